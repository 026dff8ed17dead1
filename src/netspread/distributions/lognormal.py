"""Counts whose log rate is a mixture of normals, as a Predictive."""

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions.observation import MAX_MEAN, NegativeBinomial
from netspread.distributions.predictive import Predictive

_NODES = 64
# The grid covers so many sds of the heaviest component, and fewer of the lighter ones.
_GRID_SDS = 6
_MOST_SKEWNESS = 0.9
# On the log scale: how far below the largest a component's weight is nothing, and how far below the mean its rate is.
_NEGLIGIBLE_WEIGHT = 36.0
_NEGLIGIBLE_RATE = 7.0


def lognormal_counts(mean: Array, variance: Array, weight: Array, size: Array | float = np.inf) -> Predictive:
    """The log rate of each cell is N(mean[k], variance[k]) with probability weight[k]; arrays are (k, cells).

    `size` is that of the negative binomial: one number, or one for each k.

    Poisson components on a grid of rates would leave gaps between large counts. So each node is a gamma bump as wide
    as the grid's step, which makes it negative binomial, and the normal is narrowed by the bumps' own variance.
    """
    sd = np.sqrt(np.maximum(variance, 1e-12))
    sds_covered = np.sqrt(np.maximum(_GRID_SDS**2 + 2 * np.log(weight / weight.max()), 4))[:, None]
    high = np.minimum((mean + 2 * variance + sds_covered * sd).max(axis=0), np.log(MAX_MEAN))
    low = np.minimum((mean - sds_covered * sd).min(axis=0), high - 1e-6)
    step = (high - low) / (_NODES - 1)
    grid = low[:, None] + step[:, None] * np.arange(_NODES)
    bump = np.minimum(0.5 * step**2, 1.0)
    narrowed = np.maximum(variance - bump, 0.4 * step**2)
    centre = mean + (variance - narrowed) / 2
    log_density = -0.5 * (grid - centre[..., None]) ** 2 / narrowed[..., None]
    density = np.exp(log_density - log_density.max(axis=2, keepdims=True))
    density *= (weight / weight.sum())[:, None, None] / density.sum(axis=2, keepdims=True)
    weights = density.sum(axis=0)
    # Components that meet on a node share one size, which keeps their variance.
    dispersion = np.tensordot(np.broadcast_to(1 / size, weight.shape), density, axes=1) / np.maximum(weights, 1e-300)
    sizes = 1 / (np.expm1(bump)[:, None] + np.exp(bump)[:, None] * dispersion)
    return Predictive(np.exp(grid), NegativeBinomial(sizes), weights)


def tabulated_counts(mean: Array, variance: Array, weight: Array, size: Array) -> Predictive:
    """As `lognormal_counts` for one cell, with arrays (k,) whose components may span hundreds of log units.

    Rates too small to matter are raised to a floor, so that the grid is spent on those that make the counts.
    """
    mean, variance, weight, size = (array[weight > 0] for array in (mean, variance, weight, size))
    log_weight = np.log(weight)
    floor = min(special.logsumexp(log_weight + mean), 0) - _NEGLIGIBLE_RATE
    # A component of little weight can still carry the second moment.
    log_contributions = np.array([log_weight, log_weight + 2 * (mean + variance)])
    kept = (log_contributions > log_contributions.max(axis=1, keepdims=True) - _NEGLIGIBLE_WEIGHT).any(axis=0)
    return lognormal_counts(np.maximum(mean, floor)[kept, None], variance[kept, None], weight[kept], size[kept])


def skewed(mean: Array, variance: Array, weight: Array, skewness: Array) -> tuple[Array, Array, Array]:
    """Split each normal in two, which together keep its mean and variance and have each cell's skewness."""
    apart = np.cbrt(np.clip(skewness, -_MOST_SKEWNESS, _MOST_SKEWNESS) / 3)
    step = np.abs(apart) * np.sqrt(variance)
    narrowing = apart * np.abs(apart)
    variances = [variance * (1 - apart**2 + sign * narrowing) for sign in (1, -1)]
    return np.concatenate([mean + step, mean - step]), np.concatenate(variances), np.tile(weight / 2, 2)
