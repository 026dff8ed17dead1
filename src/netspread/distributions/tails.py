"""Forecasts whose mean or variance hangs on a far tail. With q the 99% quantile, the tail is heavy if

    mean >= 2 (1 + q)    or    sd >= 10 (1 + q).

Counts up to q add at most q to the mean, so in the first case more than half of it lies beyond q. In the second,
nearly all of the variance does. The 1 spares sparse counts, whose whole mean lies beyond q = 0 and is harmless there.
"""

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import MAX_MEAN
from netspread.distributions.predictive import Predictive

TAIL_LEVEL = 0.99
# The factors on 1 + q for the mean and for the sd: from which scores are marked, and from which forecasts "explode".
HEAVY, EXPLODING = (2, 10), (10, 100)


def has_heavy_tail(predictive: Predictive, mean: Array, sd: Array, factors: tuple[int, int] = HEAVY) -> Array:
    """For each cell, given its mean and sd. One value of the cdf tells whether q is below a bound."""
    bound = np.fmax(mean / factors[0], sd / factors[1]) - 1
    # By Cantelli's inequality q is at least this, which settles nearly all cells.
    least_quantile = np.fmax(mean - sd * np.sqrt((1 - TAIL_LEVEL) / TAIL_LEVEL), 0)
    heavy = np.zeros(len(bound), bool)
    cells = np.flatnonzero(bound >= least_quantile)
    if len(cells):
        heavy[cells] = predictive[cells].cdf(np.floor(np.minimum(bound[cells], MAX_MEAN))) >= TAIL_LEVEL
    return heavy
