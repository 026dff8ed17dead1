"""How much of a file a key throws away."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from netspread.advice.changes import Change
from netspread.config.sources import CountsSource
from netspread.data.counts.records import COUNT_ROLES
from netspread.data.panel import Panel
from netspread.data.tables.files import Files
from netspread.data.tables.numbers import read_with_mark
from netspread.errors import InputError

_DROPPING = ("where", "exclude", "duplicates", "end")


def dropped_by_key(changes: Sequence[Change], panel: Panel) -> dict[str, int]:
    """The cases that each of these keys of the counts leaves out, by the ledger."""
    keys = [change.key for change in changes if change.place in ((), ("counts",)) and change.key in _DROPPING]
    entries = panel.ledger.changes if panel.ledger else ()
    dropped = {key: -sum(entry.cases for entry in entries if entry.key == key) for key in keys}
    return {key: cases for key, cases in dropped.items() if cases > 0}


def cases_below_last_row(source: CountsSource, root: Path) -> int | None:
    """The sum of the numbers that stand there in place of counts; None if those rows fit no table."""
    try:
        table = Files(root).table(source.model_copy(update={"last_row": None}), COUNT_ROLES)
        found = {role: table.find(role) for role in COUNT_ROLES}
    except InputError:
        return None
    table.keep_rows(np.flatnonzero(table.rows > (source.last_row or 0)), "last_row")
    if source.layout == "cases" and found["count"] is None:
        filled = ~table.block(list(range(len(table.header)))).is_empty.reshape(len(table), len(table.header))
        return int((filled.sum(axis=1) > 1).sum())  # a lone cell is a note
    columns = [found["count"]] if found["count"] is not None else [k for k in table.rest() if k]
    cells, mark = table.block(columns), source.decimal or ("," if table.separator == ";" else ".")
    return round(np.nansum(read_with_mark(cells.texts, mark)[cells.index]))
