"""Columns that have types, as in pandas, Parquet and R, as the cells that a CSV file would hold."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from netspread.data import limits
from netspread.data.formats.grid import Grid
from netspread.data.formats.text import clean
from netspread.data.formats.workbook import as_text

Columns = list[tuple[Any, Any]]


def columns_of(frame: pd.DataFrame) -> Columns:
    """An index that is named or holds labels is a column."""
    holds_labels = frame.index.dtype.kind != "i" or set(frame.index[: frame.shape[1] + 1]) == set(frame.columns)
    index = [
        (name, frame.index.get_level_values(k))
        for k, name in enumerate(frame.index.names)
        if name not in frame.columns and (name is not None or holds_labels)
    ]
    return [*index, *((name, frame.iloc[:, k]) for k, name in enumerate(frame.columns))]


def grid_of(columns: Sequence[tuple[Any, Any]], name: str, first_row: int, last_row: int | None = None) -> Grid:
    """From each column's header and values. Messages number the rows from `first_row`."""
    n = len(columns[0][1]) if columns else 0
    limits.require(n * len(columns), limits.FILE_CELLS, f"{name}: cells", "remove what is not needed")
    seen = {"": 0}
    codes = np.zeros((n + 1, len(columns)), np.int32)
    for k, (header, values) in enumerate(columns):
        index, distinct = pd.factorize(values)
        recode = np.array([seen.setdefault(cell_text(value), len(seen)) for value in (header, *distinct, None)])
        codes[0, k], codes[1:, k] = recode[0], recode[1:][index]
    rows = np.append(-1, first_row + np.arange(n))
    kept = codes.any(axis=1) & (rows <= (last_row or n))
    texts = list(seen)
    below = [[texts[code] for code in row] for row in codes[rows > (last_row or n)].tolist()]
    return Grid(codes[kept], texts, rows[kept], np.full(kept.sum(), len(columns)), below=below)


def cell_text(value: Any) -> str:
    if isinstance(value, pd.Period) and value.freqstr[0] not in "MQYA":
        value = value.end_time if value.freqstr != "W-SUN" else value.start_time
    if isinstance(value, datetime) and value.tzinfo:
        # The clock tells the day in another zone. All zones lie whole quarters of an hour apart.
        return value.replace(minute=value.minute // 15 * 15).isoformat(timespec="minutes")
    if isinstance(value, bool | np.bool_):
        value = int(value)
    return clean(as_text(float(value) if isinstance(value, np.floating | Decimal) else value))
