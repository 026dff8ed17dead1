"""The uncertainty of a mean score difference when neighbouring periods are alike: a Diebold-Mariano type test."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from netspread.arrays import Array

CONFIDENCE = 0.95
# More cosines give more power, but reach frequencies at which persistent differences vary less than their mean does.
_COSINES_FACTOR = 0.4
_HIGHEST_AUTOCORRELATION = 0.95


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
