"""Tests of whether two runs have the same mean score.

The paired permutation test takes the cells as independent. The Diebold-Mariano type test of `over_periods` allows for
neighbouring periods that are alike.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from netspread.arrays import Array

PERMUTATIONS = 9999
_CHUNK = 4_000_000
CONFIDENCE = 0.95
# More cosines give more power, but reach frequencies at which persistent differences vary less than their mean does.
_COSINES_FACTOR = 0.4
_HIGHEST_AUTOCORRELATION = 0.95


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
    """One entry for each pair of runs. `value / se` has a t distribution on `df` degrees of freedom."""

    value: Array
    se: Array
    df: int

    @property
    def p_value(self) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            statistic = np.where(self.value == 0, 0.0, self.value / self.se)
        return np.asarray(2 * special.stdtr(self.df, -np.abs(statistic)))

    @property
    def margin(self) -> Array:
        return np.asarray(special.stdtrit(self.df, (1 + CONFIDENCE) / 2) * self.se)


def over_cells(differences: Array) -> MeanDifference:
    """From differences of shape (cells, pairs), taken as independent."""
    n = len(differences)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        mean = differences.mean(axis=0)
        return MeanDifference(mean, np.sqrt(((differences - mean) ** 2).sum(axis=0) / (n * (n - 1))), n - 1)


def over_periods(totals: Array, cells: Array) -> MeanDifference:
    """From the differences' totals (periods, pairs) in time order, and the number of cells in each period.

    With e[t] = total[t] - cells[t] * mean over T periods, the equal-weighted cosine estimate is

        c[j] = sqrt(2 / T) Σ_t e[t] cos(π j (t + 1/2) / T),    j = 1, ..., df = ceil(0.4 T^(2/3))
        Var Σ_t e[t] = T mean_j(c[j]² inflation[j])
    """
    n_periods = len(totals)
    df = math.ceil(_COSINES_FACTOR * n_periods ** (2 / 3))
    frequency = np.pi * np.arange(1, df + 1)[:, None] / n_periods
    cosines = np.sqrt(2 / n_periods) * np.cos(frequency * (np.arange(n_periods) + 0.5))
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        mean = totals.sum(axis=0) / cells.sum()
        residuals = totals - cells[:, None] * mean
        inflation = _inflation(_autocorrelation(residuals), frequency, n_periods)
        variance = n_periods * ((cosines @ residuals) ** 2 * inflation).mean(axis=0)
    return MeanDifference(mean, np.sqrt(variance) / cells.sum(), df)


def _autocorrelation(residuals: Array) -> Array:
    """At lag 1, and not below 0. The sample value r is too low: E r = φ - (1 + 4 φ) / T, which is solved for φ."""
    n_periods = len(residuals)
    sample = np.nan_to_num((residuals[1:] * residuals[:-1]).sum(axis=0) / (residuals**2).sum(axis=0))
    return np.asarray(np.clip((n_periods * sample + 1) / (n_periods - 4), 0, _HIGHEST_AUTOCORRELATION))


def _inflation(autocorrelation: Array, frequency: Array, n_periods: int) -> Array:
    """For an AR(1) series, T Var(mean) over the spectral density at each frequency, which is about Var c[j]."""
    lag = np.arange(1, n_periods)[:, None]
    of_mean = 1 + 2 * ((1 - lag / n_periods) * autocorrelation**lag).sum(axis=0)
    density = (1 - autocorrelation**2) / (1 + autocorrelation**2 - 2 * autocorrelation * np.cos(frequency))
    return np.asarray(of_mean / density)
