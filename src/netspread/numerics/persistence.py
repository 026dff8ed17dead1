"""The error of a weighted sum a'y of a series whose values may persist, where it is not known for how long.

The series is taken as AR(1), with the covariance σ² R and R[s, t] = φ^|s - t|. Only its slow swings are read, since
fast ones say nothing about a sum: z = Z'y, where the q = ceil(T^(2/3)) columns of Z combine the lowest cosines so that
nothing that was fitted to the series is in them. With V = Z'RZ, and flat priors on φ in (0, 1) and on log σ,

    P(φ | z) ∝ |V|^(-1/2) (z'V⁻¹z)^(-q/2),        a'y given φ ~ sqrt(a'Ra z'V⁻¹z / q) t(q)

So the error is a mixture of Student's t. A short series cannot rule out a φ near 1, and the mixture's tails allow for
that, which no single estimate of φ does.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from netspread.arrays import Array

_AUTOCORRELATIONS = (np.arange(20) + 0.5) / 20
_LEVEL = 0.05
_NEWTON_STEPS = 50
SDS_OF_CHANCE = 2.0
_LAGS = 3
_FEWEST_SWINGS = 4


@dataclass(frozen=True)
class TMixture:
    """With the `probability` (components, n), each of n errors is its `scale` times Student's t on `df` degrees."""

    probability: Array
    scale: Array
    df: int

    @property
    def se(self) -> Array:
        """The geometric mean of the scales."""
        return np.asarray(np.prod(self.scale**self.probability, axis=0))

    @property
    def normal_se(self) -> Array:
        """That of a normal error with the same 95% interval."""
        return np.asarray(self.margin() / special.ndtri(1 - _LEVEL / 2))

    def p_value(self, value: Array) -> Array:
        """Two-sided."""
        with np.errstate(invalid="ignore", divide="ignore"):
            statistic = np.where(value == 0, 0.0, np.abs(value) / self.scale)
        return np.asarray(np.minimum(np.sum(self.probability * 2 * special.stdtr(self.df, -statistic), axis=0), 1))

    def margin(self) -> Array:
        """Of the 95% interval. The tail is convex, so Newton's steps rise to it from the narrowest part's."""
        df, least = self.df, self.scale.min(axis=0)
        margin = special.stdtrit(df, 1 - _LEVEL / 2) * least
        peak = 1 / (np.sqrt(df) * special.beta(0.5, df / 2))
        for _ in range(_NEWTON_STEPS):
            with np.errstate(invalid="ignore", divide="ignore"):
                density = peak / self.scale * (1 + (margin / self.scale) ** 2 / df) ** (-(df + 1) / 2)
                step = np.nan_to_num((self.p_value(margin) - _LEVEL) / (2 * np.sum(self.probability * density, axis=0)))
            margin = margin + step
            if not (np.abs(step) > 1e-8 * margin).any():
                break
        return np.asarray(margin)


@dataclass(frozen=True)
class Persistence:
    """For each φ and series: the `probability` of φ, and the `variance` σ² that goes with it, on `df` degrees."""

    probability: Array
    variance: Array
    df: int

    @classmethod
    def of(cls, series: Array, fitted: Array) -> "Persistence":
        """From `series` (periods, n), to which the columns `fitted` (periods, k) were fitted. Needs periods > k."""
        swings = _slow_swings(fitted)
        df = swings.shape[1]
        roots = np.linalg.cholesky(swings.T @ correlated(swings))
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            variance = np.mean((np.linalg.inv(roots) @ (swings.T @ series)) ** 2, axis=1)
            log_determinant = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
            log_probability = -log_determinant - df / 2 * np.log(np.maximum(variance, np.finfo(float).tiny))
            probability = np.exp(log_probability - log_probability.max(axis=0))
        return cls(probability / probability.sum(axis=0), variance, df)

    def error_of(self, weights: Array) -> TMixture:
        """Of the sums with these `weights` (periods, m). Either m or the number of series is 1."""
        return TMixture(
            self.probability, np.sqrt(self.variance * np.sum(weights * correlated(weights), axis=1)), self.df
        )


def move_together(scores: Array) -> bool:
    """Whether the products of scores (periods, units), over the pairs in each period, exceed 0.

    Their sum is set against the variance that it would have if the signs were random.
    """
    variance = 2 * _between_units(scores**2)
    return bool(variance > 0 and _between_units(scores) > SDS_OF_CHANCE * np.sqrt(variance))


def last_together(scores: Array, expected: float) -> bool:
    """The same at 5% for the sums of each two neighbouring periods, whose products have an `expected` total.

    That is the score test for a shared moving average. Its variance allows for the overlap of the sums.
    """
    padded = np.pad(scores, ((1, 1), (0, 0)))
    sums = padded[:-1] + padded[1:]
    variance = 2 * _between_units(sums**2) + 4 * max(_between_units(sums[:-1] * sums[1:]), 0)
    return bool(variance > 0 and _between_units(sums) - expected > special.ndtri(1 - _LEVEL) * np.sqrt(variance))


def _between_units(values: Array) -> float:
    """Σ values[t, i] values[t, j] over all t and i ≠ j."""
    return float(np.sum(values * (values.sum(axis=1, keepdims=True) - values)))


def last_beside_fit(scores: Array, information: Array, taken: Array) -> bool:
    """The 5% score test for a shared AR(1) shock, at the middle of φ's range, where a fit takes up much of one.

    `scores` and their `information` are (periods, units). The periods' sums S have the covariance V = diag(information)
    - taken taken'. S'RS, with each cell's own square replaced by its mean, is taken as a scaled chi-square.
    """
    by_period, middle = information.sum(axis=1, keepdims=True), np.array([0.5])
    columns = np.column_stack([scores.sum(axis=1), taken])
    spread = correlated(columns, middle)[0]
    forms = columns.T @ spread
    own = np.sum(scores**2) - information.sum() + np.sum(taken**2) / scores.shape[1]
    mean = by_period.sum() - np.trace(forms[1:, 1:])
    variance = np.sum(by_period * correlated(by_period, middle**2)[0]) - np.sum(information**2)
    variance = 2 * (variance - 2 * np.sum(by_period * spread[:, 1:] ** 2) + np.sum(forms[1:, 1:] ** 2))
    if not (mean > 0 and variance > 0):
        return False
    return bool(special.chdtrc(2 * mean**2 / variance, 2 * mean * (forms[0, 0] - own) / variance) < _LEVEL)


def persists(series: Array) -> bool:
    """Whether residuals follow the last few more than chance allows. They may differ in their variance."""
    products = series * np.convolve(series, [0, *[1] * _LAGS])[: len(series)] if len(series) else series
    return bool(products.sum() > SDS_OF_CHANCE * np.linalg.norm(products))


def leaves_swings(fitted: Array) -> bool:
    """Whether a fit of these columns leaves enough of a series to judge its persistence by."""
    return bool(len(fitted) - np.linalg.matrix_rank(fitted) >= _FEWEST_SWINGS)


def correlated(columns: Array, autocorrelations: Array = _AUTOCORRELATIONS) -> Array:
    """R times the columns (periods, m), for each φ: (φ, periods, m)."""
    forward = np.repeat(columns[:, None].astype(float), len(autocorrelations), axis=1)
    backward, autocorrelation = forward.copy(), autocorrelations[:, None]
    for t in range(1, len(columns)):
        forward[t] += autocorrelation * forward[t - 1]
        backward[-t - 1] += autocorrelation * backward[-t]
    return np.asarray((forward + backward).swapaxes(0, 1) - columns)


def _slow_swings(fitted: Array) -> Array:
    """Z."""
    periods, rank = len(fitted), np.linalg.matrix_rank(fitted)
    count = min(math.ceil(periods ** (2 / 3)) + rank, periods)
    cosines = np.cos(np.pi * np.outer(np.arange(periods) + 0.5, np.arange(count)) / periods)
    return np.asarray(cosines @ np.linalg.svd(cosines.T @ fitted)[0][:, rank:])
