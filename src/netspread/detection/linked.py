"""The score of a unit with its linked units, in which each member's excess counts by its own standard deviation:

    score[t] = Σ_i w[i] (count[t, i] + count[t-1, i] / 2),      w[i] ∝ 1 / sqrt(variance[i] + 1)

So a large unit does not drown the small ones, and an outbreak that reaches some members a period later adds up.
The score has a normal year of its own, which takes in the correlation between members and between periods.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netspread.arrays import Array

CARRIED = 0.5
# The period before counts up to so many sd above its mean: it can support an alarm, but not raise one by itself.
_MOST_CARRIED = 2.0


class Score(NamedTuple):
    """`weights` are (units, sets). Arrays of counts are (..., units), and those of scores (..., sets)."""

    weights: csr_array

    @classmethod
    def of(cls, members: csr_array, mean: Array, variance: Array) -> "Score":
        """Scaled so that the score of Poisson counts has a variance equal to its mean, and can pass for a count."""
        weight = 1 / np.sqrt(variance + 1)
        scale = (1 + CARRIED) * (weight * mean) @ members / ((1 + CARRIED**2) * (weight**2 * mean) @ members)
        return cls(csr_array(members.multiply(weight[:, None]).multiply(scale)))

    def weighted(self, counts: Array) -> Array:
        return np.asarray(np.nan_to_num(counts) @ self.weights)

    def carried(self, counts: Array, mean: Array, variance: Array) -> Array:
        """What these counts add to the score of the next period."""
        known = np.isfinite(counts)
        most = self.weighted(known * mean) + _MOST_CARRIED * np.sqrt((known * variance) @ self.weights.power(2))
        return np.asarray(CARRIED * np.minimum(self.weighted(counts), most))


def rounded(score: Array) -> Array:
    return np.asarray(np.floor(score + 0.5))


def limit_in_cases(limit: Array, carried: Array, weight_of_case: Array) -> Array:
    """The most cases of this mean weight whose rounded score is within the limit."""
    return np.asarray(np.ceil((limit + 0.5 - carried) / weight_of_case) - 1)
