"""Count distributions by mean and size, with variance mean + mean² / size.

An infinite size is the Poisson; a size of -1 is the Bernoulli, whose variance that formula also gives.
"""

import numpy as np
from scipy import special

from netspread.arrays import Array

BERNOULLI = -1.0
# Counts are floats, which hold whole numbers exactly up to 2^53; an exploding simulation is held below that.
MAX_MEAN = 1e15
_POISSON_SIZE = 1e18


def log_rising(count: Array, size: Array) -> Array:
    """log(Gamma(count + size) / Gamma(size) / size^count), by Stirling's series where the gammas would cancel."""
    total = count + size
    series = (total - 0.5) * np.log1p(count / size) - count - count / (12 * total * size)
    return np.where(size > 1e4, series, special.gammaln(total) - special.gammaln(size) - count * np.log(size))


def log_rising_slopes(count: Array, size: Array) -> tuple[Array, Array]:
    """The first two derivatives of `log_rising` by log(size)."""
    total = count + size
    digamma = size * (special.digamma(total) - special.digamma(size))
    trigamma = size**2 * (special.zeta(2, total) - special.zeta(2, size))
    lead, share = size * np.log1p(count / size), count / total
    small = share * (2 - share) / (12 * size)
    slope = np.where(size > 1e4, lead - count + share / 2 + small, digamma - count)
    series = lead - size * share * (1 + 0.5 / total) - small - share * (1 - share) ** 2 / (6 * size)
    return slope, np.where(size > 1e4, series, digamma + trigamma)


def log_pmf(count: Array, mean: Array, size: Array) -> Array:
    if np.all(size == BERNOULLI):
        return np.where(count > 1, -np.inf, special.xlogy(count, mean) + special.xlog1py(1 - count, -mean))
    # Where it is safe, one logarithm for each mean, and not one for each pair of count and mean.
    powers = count * np.log(mean) if np.all((mean > 0) & (mean < np.inf)) else special.xlogy(count, mean)
    common = powers - special.gammaln(count + 1)
    if np.all(np.isinf(size)):
        return np.asarray(common - mean)
    size = np.minimum(size, _POISSON_SIZE)
    return np.asarray(common + log_rising(count, size) - (count + size) * np.log1p(mean / size))


def cdf(count: Array, mean: Array, size: Array) -> Array:
    """P(Y <= count); between whole counts, its smooth continuation."""
    if np.all(size == BERNOULLI):
        return np.where(count < 0, 0.0, np.where(count < 1, 1 - mean, 1.0))
    count, mean, size = np.broadcast_arrays(count, mean, size)
    result = np.zeros(count.shape)
    poisson = (count > -1) & (size > 1e9 * (1 + mean))
    result[poisson] = special.gammaincc(count[poisson] + 1, mean[poisson])
    rest = (count > -1) & ~poisson
    result[rest] = special.betainc(size[rest], count[rest] + 1, size[rest] / (size[rest] + mean[rest]))
    return result


def draw(rng: np.random.Generator, mean: Array, size: Array | float) -> Array:
    shape = np.minimum(np.broadcast_to(size, mean.shape), _POISSON_SIZE)
    rate = np.clip(mean, 0, MAX_MEAN) * rng.gamma(shape, 1 / shape)
    return np.asarray(rng.poisson(np.minimum(rate, MAX_MEAN)), dtype=float)
