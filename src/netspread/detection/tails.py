"""The upper tail of a normal count: a negative binomial with its mean and variance, shifted to be more skewed.

Shocks multiply the rate, so they are taken as lognormal, which is more skewed than the negative binomial's gamma. If
they make up the share f of the variance, the third moment is matched by

    count = shift + negative binomial,      shift = mean f² / (2 + f²), rounded down
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc
from scipy.stats import nbinom

from netspread.arrays import Array

_LEAST_DISPERSION = 1 + 1e-6


class NormalCount(NamedTuple):
    """Arrays of one shape, with NaN where there is no baseline."""

    mean: Array
    variance: Array
    shock_share: Array
    autocorrelation: Array

    def at_least(self, counts: Array) -> Array:
        shift, size, probability = self._parameters()
        rest = counts - shift
        return np.where(rest <= 0, 1.0, betainc(np.maximum(rest, 1), size, 1 - probability))

    def limit(self, level: Array) -> Array:
        """The highest count with `at_least` above the level."""
        shift, size, probability = self._parameters()
        return np.asarray(shift + nbinom.isf(level, size, probability))

    def _parameters(self) -> tuple[Array, Array, Array]:
        shift = np.floor(self.mean * self.shock_share**2 / (2 + self.shock_share**2))
        ratio = np.maximum(self.variance / (self.mean - shift), _LEAST_DISPERSION)
        return shift, (self.mean - shift) / (ratio - 1), 1 / ratio
