"""The values of a scheme's estimated parameters among which the real network and every placebo may choose.

They are picked without a look at the counts, so that none of them suits the real network better than a placebo.
"""

import numpy as np
from scipy.special import ndtri

from netspread.arrays import Array
from netspread.weights.weights import Weights

_POOL = 48
_CHOICES_PER_PARAMETER = 6
_MOST_CHOICES = 12
_SD_OF_LOG_FACTOR = 1.4  # the pool reaches from about 1/25 to 25 times a starting value
_COMPARED_LINKS = 50_000
_ALIKE = 1e-3  # a squared Hellinger distance


def parameter_choices(weights: Weights) -> list[Array]:
    """The start, and the few values whose weights come closest to those of a wide pool around it."""
    count = len(weights.names)
    if not count:
        return [weights.start]
    rng = np.random.default_rng(0)
    quantiles = ndtri((np.arange(_POOL) + 0.5) / _POOL)
    moves = _SD_OF_LOG_FACTOR * rng.permuted(np.tile(quantiles, (count, 1)), axis=1).T
    pool = np.maximum(np.where(weights.start == 0, moves, weights.start * np.exp(moves)), weights.lowest)
    compared = rng.permutation(len(weights.source))[:_COMPARED_LINKS]
    values, roots = [], []
    for parameters in (weights.start, *pool):
        with np.errstate(all="ignore"):
            mean = weights.mean(weights.at(parameters).value)
            root = np.sqrt(mean[compared] / mean[compared].sum())
        if np.isfinite(mean).all() and np.isfinite(root).all():
            values.append(parameters)
            roots.append(root)
    if not values:
        return [weights.start]
    apart = 1 - np.array(roots) @ np.array(roots).T
    chosen = [0]
    while len(chosen) < min(_CHOICES_PER_PARAMETER * count, _MOST_CHOICES) and apart[chosen].min(axis=0).max() > _ALIKE:
        chosen.append(int(np.minimum(apart, apart[chosen].min(axis=0)).sum(axis=1).argmin()))
    return [values[k] for k in chosen]
