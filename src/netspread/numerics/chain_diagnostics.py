"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021), for one quantity's (chains, draws)."""

import numpy as np
from scipy.special import ndtri

from netspread.arrays import Array

# Chains have converged if every quantity is within both.
LARGEST_R_HAT = 1.05
SMALLEST_EFFECTIVE_SIZE = 100


def r_hat(draws: Array) -> float:
    """The worse of the values for location and for spread."""
    halves = _split(draws)
    return max(_variance_ratio(_normal_scores(x)) for x in (halves, np.abs(halves - np.median(halves)))) ** 0.5


def effective_size(draws: Array) -> float:
    """The smallest of the sizes for the bulk, and for the 5% and 95% quantiles."""
    tails = [1.0 * _split(draws <= limit) for limit in np.quantile(draws, [0.05, 0.95])]
    return min(_size_of_mean(x) for x in (_normal_scores(_split(draws)), *tails))


def _split(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Array) -> Array:
    ordered = np.sort(draws, axis=None)
    ranks = (np.searchsorted(ordered, draws, "left") + np.searchsorted(ordered, draws, "right") + 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))


def _pooled_variance(draws: Array) -> float:
    return float(draws.var(axis=1).mean() + draws.mean(axis=1).var(ddof=1))


def _variance_ratio(draws: Array) -> float:
    within = float(draws.var(axis=1, ddof=1).mean())
    return _pooled_variance(draws) / within if within > 1e-20 else np.inf


def _size_of_mean(draws: Array) -> float:
    """By Geyer's initial monotone sequence."""
    length, pooled = draws.shape[1], _pooled_variance(draws)
    if not pooled > 1e-20:
        return 0.0
    spectrum = np.abs(np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=0))[: length - length % 2] / length
    correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / pooled
    correlation[0] = 1
    pairs = np.minimum.accumulate(correlation.reshape(-1, 2).sum(axis=1))
    return float(draws.size / max(2 * pairs[pairs > 0].sum() - 1, 1 / np.log10(draws.size)))
