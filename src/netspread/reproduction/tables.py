"""A paper's table in its own rows and columns."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.arrays import Table
from netspread.config.study import is_simulated
from netspread.report.wording import fixed, number
from netspread.reproduction.sources import Sources
from netspread.validation.pieces import Column, PaperTable, TableRow
from netspread.validation.statuses import DIFFERS, FAILED

_HEAVY_TAIL = "heavy tail: a forecast's mean or variance hangs on a far tail, which can decide this number"
_UNCHECKED = "the published value is shown, but not checked"
# Beyond this, a cell gives significant digits and not decimals.
_LARGE = 1e5


@dataclass(frozen=True)
class Cell:
    """`status` is that of validation.csv. `lack` says why we have no value, and `remarks` go under the table."""

    published: float
    ours: float
    decimals: int
    status: str = ""
    lack: str = ""
    remarks: tuple[str, ...] = ()

    @property
    def decimal_places(self) -> int:
        """A column's decimals, or more where the paper prints more."""
        written = "" if math.isnan(self.published) else np.format_float_positional(self.published)
        return max(self.decimals, len(written.partition(".")[2]))

    @property
    def published_text(self) -> str:
        return fixed(self.published, self.decimal_places)

    @property
    def our_text(self) -> str:
        """With one more decimal, so that a reader can see how it rounds."""
        if abs(self.ours) >= _LARGE:
            return number(self.ours)
        return fixed(self.ours, 0 if not self.decimal_places and self.ours.is_integer() else self.decimal_places + 1)


@dataclass(frozen=True)
class FilledTable:
    """That of a simulated dataset holds no published value."""

    layout: PaperTable
    cells: list[list[Cell]]
    simulated: bool

    @cached_property
    def remarks(self) -> list[str]:
        return list(dict.fromkeys(text for row in self.cells for cell in row for text in cell.remarks))

    @property
    def lacks(self) -> list[str]:
        return list(dict.fromkeys(cell.lack for row in self.cells for cell in row if cell.lack))

    @property
    def has_values(self) -> bool:
        return not all(math.isnan(cell.ours) for row in self.cells for cell in row)

    def columns(self) -> Table:
        """For the CSV file."""
        layout = self.layout
        table = {name: np.array([row.names[k] for row in layout.rows]) for k, name in enumerate(layout.names)}
        for heading, cells in zip(layout.columns, zip(*self.cells, strict=True), strict=True):
            if not self.simulated:
                table[f"{heading} published"] = np.array([cell.published for cell in cells])
            table[heading if self.simulated else f"{heading} ours"] = np.array([cell.ours for cell in cells])
        return table | {"remarks": np.array([self._remarks_of(row) for row in self.cells])}

    def _remarks_of(self, row: list[Cell]) -> str:
        headings: dict[str, list[str]] = {}
        for heading, cell in zip(self.layout.columns, row, strict=True):
            for text in filter(None, (cell.lack, *cell.remarks)):
                headings.setdefault(text, []).append(heading)
        return "; ".join(f"{', '.join(names)}: {text}" for text, names in headings.items())


def filled(layout: PaperTable, dataset: str, sources: Sources) -> FilledTable:
    cells = [[_cell(row, column, dataset, sources) for column in layout.columns.values()] for row in layout.rows]
    return FilledTable(layout, cells, is_simulated(dataset))


def _cell(row: TableRow, column: Column, dataset: str, sources: Sources) -> Cell:
    lookup, numbers = row.lookup(column), sources.numbers
    value = None if sources.scope.absence(dataset, lookup.runs) else numbers.value(dataset, lookup)
    lack = sources.lack(dataset, lookup.runs) if value is None else ""
    published, status, remarks = math.nan, "", []
    if not is_simulated(dataset):
        if check := sources.checks.get((dataset, lookup)):
            published, status = check["published"], check["status"]
            if status in (DIFFERS, FAILED):
                remarks.append(f"{status}: {check['reason']}")
        elif column.quantity in row.unchecked:
            published = row.unchecked[column.quantity]
            remarks += [_UNCHECKED] * (value is not None)
    if (
        value is not None
        and lookup.rests_on_moments
        and any(numbers.has_heavy_tail(dataset, run) for run in lookup.runs)
    ):
        remarks.append(_HEAVY_TAIL)
    return Cell(published, math.nan if value is None else float(value), column.decimals, status, lack, tuple(remarks))
