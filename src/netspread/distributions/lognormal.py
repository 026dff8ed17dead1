"""Counts whose log rate is a mixture of normals, as a Predictive."""

import numpy as np

from netspread.arrays import Array
from netspread.distributions.counts import MAX_MEAN
from netspread.distributions.predictive import Predictive

_NODES = 64


def lognormal_counts(mean: Array, variance: Array, weight: Array, size: float = np.inf) -> Predictive:
    """The log rate of each cell is N(mean[k], variance[k]) with probability weight[k]; arrays are (k, cells).

    Poisson components on a grid of rates would leave gaps between large counts. So each node is a gamma bump as wide
    as the grid's step, which makes it negative binomial, and the normal is narrowed by the bumps' own variance.
    """
    sd = np.sqrt(np.maximum(variance, 1e-12))
    reach = np.sqrt(np.maximum(36 + 2 * np.log(weight / weight.max()), 4))[:, None]
    high = np.minimum((mean + 2 * variance + reach * sd).max(axis=0), np.log(MAX_MEAN))
    low = np.minimum((mean - reach * sd).min(axis=0), high - 1e-6)
    step = (high - low) / (_NODES - 1)
    grid = low[:, None] + step[:, None] * np.arange(_NODES)
    bump = np.minimum(0.5 * step**2, 1.0)
    narrowed = np.maximum(variance - bump, 0.4 * step**2)
    centre = mean + (variance - narrowed) / 2
    log_density = -0.5 * (grid - centre[..., None]) ** 2 / narrowed[..., None]
    density = np.exp(log_density - log_density.max(axis=2, keepdims=True))
    weights = np.tensordot(weight / weight.sum(), density / density.sum(axis=2, keepdims=True), axes=1)
    sizes = 1 / (np.expm1(bump) + np.exp(bump) / size)
    return Predictive(np.exp(grid), np.repeat(sizes[:, None], _NODES, axis=1), weights)
