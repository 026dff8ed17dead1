"""The rising factorial in the negative binomial's probability, accurate up to the Poisson limit."""

import numpy as np
from scipy import special

from netspread.arrays import Array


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
