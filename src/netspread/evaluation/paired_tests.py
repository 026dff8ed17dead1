"""Tests of whether two runs have the same mean score.

The paired permutation test takes the cells as independent. The Diebold-Mariano type test of `over_periods` allows for
neighbouring periods that are alike.
"""

from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.numerics.persistence import Persistence, TMixture

PERMUTATIONS = 9999
_CHUNK = 4_000_000
# Fewer periods say too little about how each depends on the last.
FEWEST_PERIODS = 8


def paired_p_values(scores: Array, seed: int, permutations: int = PERMUTATIONS) -> Array:
    """Two-sided p-values (runs, runs) for equal mean scores, from scores of shape (cells, runs).

    With scores (cells, kinds, runs), there is one such matrix for each kind of score.
    Every pair sees the same random swaps, so a p-value does not depend on which other runs are in the study.
    """
    by_kind = scores if scores.ndim == 3 else scores[:, None]
    n_cells, n_kinds, n_runs = by_kind.shape
    p_values = np.full((n_kinds, n_runs, n_runs), np.nan)
    if n_cells:
        finite = np.asarray(np.isfinite(by_kind).all(axis=0))
        by_kind = np.where(finite, by_kind, 0.0)
        signed = _signed_sums(by_kind.reshape(n_cells, -1), seed, permutations).reshape(n_kinds, n_runs, -1)
        for kind, known in enumerate(finite):
            p_values[kind] = np.where(known & known[:, None], _share_as_extreme(by_kind[:, kind], signed[kind]), np.nan)
    return p_values if scores.ndim == 3 else p_values[0]


def _signed_sums(scores: Array, seed: int, permutations: int) -> Array:
    """Each column's sums (columns, permutations) with a random sign for each cell."""
    rng, n_cells = np.random.default_rng(seed), len(scores)
    rows = max(_CHUNK // n_cells, 1)
    sums = []
    for done in range(0, permutations, rows):
        signs = 2 * rng.integers(2, size=(min(rows, permutations - done), n_cells), dtype=np.int8) - 1
        sums.append(signs.astype(float) @ scores)
    return np.ascontiguousarray(np.concatenate(sums).T)


def _share_as_extreme(scores: Array, signed: Array) -> Array:
    n_runs, permutations = signed.shape
    total, size = scores.sum(axis=0), np.abs(scores).sum(axis=0)
    p_values = np.empty((n_runs, n_runs))
    for run in range(n_runs):
        # Ties count as extreme, whatever rounding does to them.
        threshold = np.abs(total[run:] - total[run]) - 1e-12 * (size[run:] + size[run])
        extreme = (np.abs(signed[run:] - signed[run]) >= threshold[:, None]).sum(axis=1)
        p_values[run, run:] = p_values[run:, run] = (1 + extreme) / (1 + permutations)
    return p_values


class MeanDifference(NamedTuple):
    """One entry for each pair of runs, and the distribution of its `error`."""

    value: Array
    error: TMixture

    @property
    def se(self) -> Array:
        return self.error.se

    @property
    def p_value(self) -> Array:
        return self.error.p_value(self.value)

    @property
    def margin(self) -> Array:
        """Of the 95% interval."""
        return self.error.margin()


def over_cells(differences: Array) -> MeanDifference:
    """From differences of shape (cells, pairs), taken as independent."""
    n = len(differences)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        mean = differences.mean(axis=0)
        se = np.sqrt(((differences - mean) ** 2).sum(axis=0) / (n * (n - 1)))
    return MeanDifference(mean, TMixture(np.ones((1, 1)), se[None], n - 1))


def over_periods(totals: Array, cells: Array) -> MeanDifference:
    """From the differences' totals (periods, pairs) in time order, and the number of cells in each period."""
    with np.errstate(invalid="ignore", over="ignore"):
        mean = totals.sum(axis=0) / cells.sum()
        persistence = Persistence.of(totals - cells[:, None] * mean, cells[:, None])
        return MeanDifference(mean, persistence.error_of(np.full((len(cells), 1), 1 / cells.sum())))
