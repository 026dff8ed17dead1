"""The ledger's entries for the file, and for the rows and records that were left out of it.

The file is counted on its own, from the table's cells. Among cells that are not used, whatever is no whole number is
no count.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import CountsSource
from netspread.data import limits
from netspread.data.counts.marks import without_marks
from netspread.data.counts.placement import Placement
from netspread.data.counts.records import CountRecords, rows_among
from netspread.data.ledger import Entry, joined
from netspread.data.tables.numbers import is_missing, read_with_mark
from netspread.data.tables.table import Table, TableCells

_STEP_OF_KEY = {"duplicates": "copies", "where": "filtered"}


class Account:
    """`numbers` are those of the placed `records`."""

    def __init__(self, table: Table, source: CountsSource, records: CountRecords, numbers: Array) -> None:
        self._table, self._source, self._records = table, source, records
        # What was read stays as it was read, and shows the decimal mark for the rest.
        self._read: dict[str, float] = {}
        if records.count is not None:
            by_text = np.zeros(len(records.count.texts))
            by_text[records.count.index] = numbers
            self._read = dict(zip(records.count.texts, by_text.tolist(), strict=True))
        self._mark = source.decimal or self._mark_as_read()

    def file(self) -> Entry:
        table, columns = self._table, [*self._records.columns, *self._records.excluded_columns]
        blocks = [table.codes[:, columns], *table.left_out(columns).values()]
        parts = [self._of_codes("file", "", blocks), Entry("file", "", len(table.passed_over)), self._below("file", "")]
        return joined(parts)[0]

    def _below(self, step: str, key: str) -> Entry:
        records = self._records
        rows, cells = self._table.below_last_row([*records.columns, *records.excluded_columns])
        if records.count is None:
            return Entry(step, key, rows, len(cells), len(cells))
        sizes = Counter(text for row in cells for text in row)
        return self._of_texts(step, key, rows, list(sizes), np.array(list(sizes.values()), int))

    def before_placing(self) -> Iterator[Entry]:
        table, records = self._table, self._records
        yield -self._below("cut_off", "last_row")
        yield Entry("headers", "", -len(table.passed_over))
        for key, codes in table.left_out([*records.columns, *records.excluded_columns]).items():
            yield -self._of_codes(_STEP_OF_KEY[key], key, [codes])
        if records.excluded_columns:
            yield -replace(
                self._of_codes("excluded", "exclude", [table.codes[:, list(records.excluded_columns)]]), rows=0
            )
        for each in records.left_out:
            yield -self._of_texts(each.step, each.key, each.rows, each.texts, each.sizes)

    def zeros(self) -> Iterator[Entry]:
        """The placed cells that hold no number, and were read as 0."""
        if (cells := self._records.count) is None or not (self._source.zero or self._source.empty == "zero"):
            return
        sizes = np.bincount(cells.index, minlength=len(cells.texts))
        is_filled = np.isnan(self._values(cells.texts)) & [self._read[text] == 0 for text in cells.texts]
        is_empty = np.array([not text for text in cells.texts])
        yield Entry("zeros", "zero", counts=int(sizes[is_filled & ~is_empty].sum()))
        yield Entry("zeros", "empty", counts=int(sizes[is_filled & is_empty].sum()))

    def _mark_as_read(self) -> str:
        marked = [text for text, value in self._read.items() if not text.isdigit() and value > 0]
        values = np.array([self._read[text] for text in marked])
        plain = self._plain(marked).texts
        point, comma = (np.count_nonzero(read_with_mark(plain, mark) == values) for mark in ".,")
        return "," if comma > point or (comma == point and self._table.separator == ";") else "."

    def _plain(self, texts: list[str]) -> TableCells:
        return without_marks(TableCells(texts, np.arange(len(texts)), str), self._table, self._source, zero="")

    def _values(self, texts: list[str]) -> Array:
        """NaN for all but counts, and so for the marks of `zero` and for empty cells."""
        plain = self._plain(texts)
        values = read_with_mark(plain.texts, self._mark)
        is_count = (
            ~is_missing(plain, self._table) & (np.abs(values) <= limits.LARGEST_COUNT) & (np.floor(values) == values)
        )
        return np.where(is_count, values, np.nan)

    def _of_texts(self, step: str, key: str, rows: int, texts: list[str] | None, sizes: Array) -> Entry:
        """`sizes` says how often each text stands. Without texts, each record is one case."""
        values = np.ones(len(sizes)) if texts is None else self._values(texts)
        is_count = ~np.isnan(values)
        return Entry(step, key, rows, int(sizes[is_count].sum()), int(sizes[is_count] @ values[is_count]))

    def _of_codes(self, step: str, key: str, blocks: list[Array]) -> Entry:
        rows, texts = sum(map(len, blocks)), self._table.texts
        if self._records.count is None:
            return Entry(step, key, rows, rows, rows)
        sizes = np.sum([np.bincount(codes.ravel(), minlength=len(texts)) for codes in blocks], axis=0)
        used = np.flatnonzero(sizes)
        return self._of_texts(step, key, rows, [texts[k] for k in used.tolist()], sizes[used])


class RowsInUse:
    """A row is in use while one of its placed records is."""

    def __init__(self, placed: Placement) -> None:
        self._placed, self._is_used = placed, np.ones(len(placed.cell), bool)
        self.count = rows_among(placed.records.row)

    def keep(self, is_kept: Array) -> int:
        """The change in their number."""
        self._is_used &= is_kept
        before, self.count = self.count, rows_among(self._placed.records.row[self._is_used])
        return self.count - before

    def by_unit(self) -> Array:
        """Those that hold one unit alone."""
        placed = self._placed
        unit = placed.parts.unit[placed.cell[self._is_used] // placed.shape[2] % placed.shape[1]]
        if len(unit) > self.count:
            starts = np.flatnonzero(np.diff(placed.records.row[self._is_used], prepend=-1))
            lowest, highest = np.minimum.reduceat(unit, starts), np.maximum.reduceat(unit, starts)
            unit = lowest[lowest == highest]
        return np.bincount(unit, minlength=len(placed.units))
