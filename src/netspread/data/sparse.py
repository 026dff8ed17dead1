"""Values by period and link, of which few are not 0."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array

_SMALL_ARRAY = 1_000_000
_FULL_SHARE = 0.2


def is_worth_keeping_sparse(entries: int, cells: int, most_cells: int) -> bool:
    """A small or well filled array is faster when it is dense."""
    return cells > most_cells or (cells > _SMALL_ARRAY and entries < _FULL_SHARE * cells)


@dataclass(frozen=True)
class SparseRows:
    """An array of `shape` that is 0 but for value[k] at (row[k], column[k]). Each cell comes once, in row order."""

    row: Array
    column: Array
    value: Array
    shape: tuple[int, int]

    @classmethod
    def of(cls, values: "Array | SparseRows") -> "SparseRows":
        if isinstance(values, SparseRows):
            return values
        row, column = np.nonzero(values)
        return cls(row, column, values[row, column], values.shape)

    @classmethod
    def summed(cls, row: Array, column: Array, value: Array, shape: tuple[int, int]) -> "SparseRows":
        """From entries in any order. Those of one cell are added up in that order."""
        cells, index = np.unique(row.astype(np.int64) * shape[1] + column, return_inverse=True)
        return cls(cells // shape[1], cells % shape[1], np.bincount(index, value, len(cells)).astype(float), shape)

    def __len__(self) -> int:
        return self.shape[0]

    def dense(self) -> Array:
        result = np.zeros(self.shape)
        result[self.row, self.column] = self.value
        return result

    def rows(self, start: int, stop: int) -> "SparseRows":
        """Those that lie outside the array are 0."""
        part = slice(*np.searchsorted(self.row, [start, stop]))
        return SparseRows(self.row[part] - start, self.column[part], self.value[part], (stop - start, self.shape[1]))

    def columns(self, kept: Array) -> "SparseRows":
        """Those that are marked in `kept`."""
        inside = kept[self.column]
        column = (np.cumsum(kept) - 1)[self.column[inside]]
        return SparseRows(self.row[inside], column, self.value[inside], (len(self), int(kept.sum())))

    def nonzero(self) -> "SparseRows":
        kept = self.value != 0
        return SparseRows(self.row[kept], self.column[kept], self.value[kept], self.shape)

    def column_sums(self) -> Array:
        return np.bincount(self.column, self.value, self.shape[1])
