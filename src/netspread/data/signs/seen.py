"""The counts as they were read, with the steps on the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import CountsSource, DataSpec
from netspread.data.counts.placement import Placement
from netspread.data.counts.reading import Counts, Reading
from netspread.data.tables.table import Table, TableCells

# How often chance alone may give a sign, in data that were read right.
FALSE_ALARMS = 1e-4


@dataclass(frozen=True)
class Seen:
    """`listed` are the ids of the units table."""

    counts: Counts
    reading: Reading
    listed: Sequence[str]

    @property
    def table(self) -> Table:
        return self.reading.table

    @property
    def placed(self) -> Placement:
        return self.reading.tally.placed

    @property
    def spec(self) -> DataSpec:
        return self.reading.tally.spec

    @property
    def source(self) -> CountsSource:
        return self.spec.counts

    @property
    def is_line_list(self) -> bool:
        return self.source.layout == "cases"

    @property
    def has_row(self) -> Array:
        """(periods, parts, strata), on the file's own calendar."""
        return self.reading.has_row[self.placed.lead :]

    @cached_property
    def stated(self) -> Array:
        """The file's own numbers, in the shape of `has_row`."""
        return np.where(self.has_row, self.reading.stated[self.placed.lead :], np.nan)

    def period_of(self, records: Array | slice) -> Array:
        return np.asarray(self.placed.cell[records] // (self.placed.shape[1] * self.placed.shape[2]) - self.placed.lead)

    @cached_property
    def part(self) -> Array:
        """Of each record."""
        return np.asarray(self.placed.cell // self.placed.shape[2] % self.placed.shape[1])

    def header(self, role: str) -> str | None:
        position = self.table.find(role)
        return None if position is None else self.table.header[position]

    def unused_columns(self, records: Array) -> Iterator[tuple[str, TableCells]]:
        """Their headers, and their cells for these records."""
        rows = self.placed.records.row[records]
        for position in self.table.rest():
            yield self.table.header[position], TableCells.of(self.table.texts, self.table.codes[rows, position], str)


def in_order_of_rows(keys: Array, n: int) -> Array:
    """0, ..., n - 1 as they first appear among the keys; last come those that never do."""
    first = np.full(n, len(keys))
    first[keys[::-1]] = np.arange(len(keys))[::-1]
    return np.argsort(first, kind="stable")
