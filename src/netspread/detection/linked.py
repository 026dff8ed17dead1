"""The score of a unit with its linked units, in which each member's excess counts by its own standard deviation:

    score[t] = Σ_i w[i] count[t, i],      w[i] ∝ 1 / sqrt(variance[i] + 1), and three times that for the unit itself

So a large unit does not drown the small ones. An outbreak around a unit is surer to touch it than any one neighbour,
and touches it sooner. The score has a normal year of its own, which takes in the correlation between members.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from netspread.arrays import Array

OWN_WEIGHT = 3.0


class Score(NamedTuple):
    """`weights` are (units, sets). Arrays of counts are (..., units), and those of scores (..., sets)."""

    weights: csr_array

    @classmethod
    def of(cls, members: csr_array, mean: Array, variance: Array) -> "Score":
        """Scaled so that the score of Poisson counts has a variance equal to its mean, and can pass for a count."""
        shares = members + diags_array((OWN_WEIGHT - 1) * members.diagonal())
        weights = csr_array(shares.multiply(1 / np.sqrt(variance[:, None] + 1)))
        return cls(csr_array(weights.multiply((mean @ weights) / (mean @ weights.power(2)))))

    def weighted(self, counts: Array) -> Array:
        return np.asarray(np.nan_to_num(counts) @ self.weights)


def rounded(score: Array) -> Array:
    return np.asarray(np.floor(score + 0.5))


def limit_in_cases(limit: Array, weight_of_case: Array) -> Array:
    """The most cases of this mean weight whose rounded score is within the limit."""
    return np.asarray(np.ceil((limit + 0.5) / weight_of_case) - 1)
