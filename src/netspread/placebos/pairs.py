"""Lists of pairs of units, and values for all pairs that need no n × n array."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from netspread.arrays import Array

# Up to this many units, every pair has its own distance and may get a link in a placebo.
MOST_UNITS_WITH_ALL_PAIRS = 3000
_DENSE_SHARE = 0.05


def has_all_pairs(n: int) -> bool:
    return n <= MOST_UNITS_WITH_ALL_PAIRS


def is_dense(links: int, n: int) -> bool:
    """Whether a dense matrix of these is faster than a sparse one."""
    return links > _DENSE_SHARE * n**2


@dataclass(frozen=True)
class Pairs:
    """The links source[e] -> target[e] between different ones of n units."""

    source: Array
    target: Array
    n: int

    def taken(self, positions: Array) -> "Pairs":
        return Pairs(self.source.take(positions), self.target.take(positions), self.n)

    def keys(self) -> Array:
        """A number for each, which is the same in both directions: the lower end * n + the higher."""
        lower, higher = np.minimum(self.source, self.target), np.maximum(self.source, self.target)
        return np.asarray(lower.astype(np.int64) * self.n + higher)

    def dense(self, row: Array) -> Array:
        matrix = np.zeros((self.n, self.n))
        matrix[self.source, self.target] = row
        return matrix

    def sparse(self, row: Array) -> sparse.csr_array:
        return sparse.csr_array((row, (self.source, self.target)), shape=(self.n, self.n))

    def matrix(self, row: Array) -> Any:
        """Dense where that is faster."""
        if is_dense(len(row), self.n):
            return self.dense(row)
        return sparse.coo_array((row, (self.source, self.target)), shape=(self.n, self.n))

    def totals(self, row: Array) -> tuple[Array, Array]:
        """What each unit sends, and what it receives."""
        return np.bincount(self.source, row, self.n), np.bincount(self.target, row, self.n)


def all_others(n: int) -> LinearOperator:
    """The matrix with 0 on the diagonal and 1 elsewhere."""

    def times(values: Array) -> Array:
        return np.asarray(values.sum(axis=0) - values)

    return LinearOperator((n, n), times, times, times, float, times)
