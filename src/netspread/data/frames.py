"""Build a Panel from pandas frames, through the same checks as files."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import ValidationError

from netspread.config.sources import DataSpec
from netspread.config.tables import TableSource
from netspread.data import limits
from netspread.data.assemble import build_dataset
from netspread.data.files import Files
from netspread.data.grid import Grid, known_headers
from netspread.data.panel import Panel
from netspread.data.text import clean
from netspread.data.workbook import as_text
from netspread.errors import InputError

Frame: TypeAlias = pd.DataFrame | Mapping[str, Any]


def panel_from_frames(
    counts: Frame,
    units: Frame | None = None,
    networks: Mapping[str, Frame] | None = None,
    covariates: Frame | Sequence[Frame] | None = None,
    population: str | None = None,
    frequency: int | None = None,
    **keys: Any,
) -> Panel:
    """A Panel from frames laid out like the files of a dataset.

    To give a table's keys, pass a mapping with the frame under `frame`: `{"frame": edges, "directed": False}`.
    Further dataset keys, such as `aggregate`, `start`, `strata` or `map` (a path), are keyword arguments.
    An index that is named or holds labels is read as a column. Messages count a frame's rows from 0, as `iloc` does.
    """
    frames: dict[str, pd.DataFrame] = {}

    def named(value: Any, name: str) -> Any:
        if isinstance(value, pd.DataFrame):
            frames[name] = value
            return {"file": name}
        if isinstance(value, Mapping) and isinstance(value.get("frame"), pd.DataFrame):
            return {key: item for key, item in value.items() if key != "frame"} | named(value["frame"], name)
        if isinstance(value, Mapping):
            return {key: named(item, f"{name}.{key}".lstrip(".")) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [named(item, f"{name}[{k}]") for k, item in enumerate(value)]
        return str(value) if isinstance(value, Path) else value

    if isinstance(strata := keys.get("strata"), pd.DataFrame) or (isinstance(strata, Mapping) and "frame" in strata):
        keys["strata"] = {"population": strata}
    tables = {"counts": counts, "units": units, "networks": networks or {}, "covariates": covariates}
    try:
        spec = DataSpec.model_validate(named({**tables, "population": population, "frequency": frequency, **keys}, ""))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "panel_from_frames"
        raise InputError(f"{place}: {fault['msg'].removeprefix('Value error, ')}") from None
    panel = build_dataset(spec, _Frames(frames))
    for text in panel.warnings:
        warnings.warn(text, stacklevel=2)
    return panel


class _Frames(Files):
    def __init__(self, frames: dict[str, pd.DataFrame]) -> None:
        super().__init__(Path())
        self.frames = frames

    def grid(self, source: TableSource, expected: Collection[str]) -> Grid:
        if source.file not in self.frames:
            return super().grid(source, expected)
        frame = self.frames[source.file]
        limits.require(frame.size, limits.FILE_CELLS, f"{source.file}: cells", "remove what is not needed")
        columns = [(name, frame.iloc[:, k]) for k, name in enumerate(frame.columns)]
        columns[:0] = [
            (name, frame.index.get_level_values(k))
            for k, name in enumerate(frame.index.names)
            if name not in frame.columns and (name is not None or _holds_labels(frame))
        ]
        labelled = len(columns) > frame.shape[1] or known_headers([_text(name) for name, _ in columns], expected)
        if getattr(source, "layout", None) == "wide" and not labelled:
            raise InputError(f"{source.file}: the times are not marked; call the index or a column 'time'")
        seen = {"": 0}
        codes = np.zeros((len(frame) + 1, len(columns)), np.int32)
        for k, (name, values) in enumerate(columns):
            index, distinct = pd.factorize(values)
            recode = np.array([seen.setdefault(_text(value), len(seen)) for value in (name, *distinct, None)])
            codes[0, k], codes[1:, k] = recode[0], recode[1:][index]
        filled = codes.any(axis=1)
        rows = np.arange(-1, len(frame))[filled]
        return Grid(codes[filled], list(seen), rows, np.full(len(rows), len(columns)))


def _holds_labels(frame: pd.DataFrame) -> bool:
    return frame.index.dtype.kind != "i" or set(frame.index) == set(frame.columns)


def _text(value: Any) -> str:
    if isinstance(value, pd.Period) and value.freqstr[0] not in "MQYA":
        value = value.end_time if value.freqstr != "W-SUN" else value.start_time
    if isinstance(value, bool | np.bool_):
        value = int(value)
    return clean(as_text(value.item() if isinstance(value, np.floating) else value))
