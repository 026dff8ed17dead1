"""Simulated herds and cattle trade, shaped after what Schrödle, Held and Rue say of the Swiss ones."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from netspread.arrays import Array

# From the paper: its Table 2, and the range of the regions' mean herd sizes.
SHARE_WITHOUT_TRADE = 17060 / 34039
LOWER_QUANTILES = (1, 3, 11, 37)
MEAN_TRADE, MAX_TRADE = 49, 4768
HERD_SIZES = (10, 60)

# Not published, so chosen here.
MEDIAN_HERDS, HERDS_LOG_SD, FEWEST_HERDS = 180, 0.75, 10
DISTANCE_DECAY = 2.0
TRADE_LOG_SD = 1.0
TRADED_WITHIN_PER_HEAD, WITHIN_LOG_SD = 0.2, 0.3


def draw_herds(n: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Each region's number of herds and head of cattle."""
    herds = np.maximum(FEWEST_HERDS, rng.lognormal(np.log(MEDIAN_HERDS), HERDS_LOG_SD, n)).round()
    shape = rng.beta(2, 3, n)
    sizes = np.interp(shape, (shape.min(), shape.max()), HERD_SIZES)
    return herds.astype(int), (herds * sizes).round().astype(int)


def draw_trade(cattle: Array, distance: Array, rng: np.random.Generator) -> Array:
    """Head of cattle moved, [source, target]. A noisy gravity rule ranks the pairs; Table 2 gives the amounts."""
    n = len(cattle)
    source, target = np.nonzero(~np.eye(n, dtype=bool))
    pull = np.log(cattle[source]) + np.log(cattle[target]) - DISTANCE_DECAY * np.log(distance[source, target])
    ranked = np.argsort(pull + rng.normal(0, TRADE_LOG_SD, len(pull)))
    trading = ranked[round(SHARE_WITHOUT_TRADE * len(ranked)) :]
    trade = np.zeros((n, n), int)
    trade[source[trading], target[trading]] = _amounts(len(trading))
    np.fill_diagonal(trade, np.ceil(TRADED_WITHIN_PER_HEAD * cattle * rng.lognormal(0, WITHIN_LOG_SD, n)))
    return trade


def _amounts(links: int) -> Array:
    """Ascending whole numbers with Table 2's quantiles; the top quarter's curve is bent until the mean fits too."""
    shares = (np.arange(links) + 0.5) / links
    lower = np.interp(shares, (0, 0.25, 0.5, 0.75), np.log(LOWER_QUANTILES))
    above_quartile = np.maximum(ndtri(shares) - ndtri(0.75), 0)
    height = above_quartile / above_quartile[-1]

    def amounts(bend: float) -> Array:
        return np.asarray(np.exp(lower + height**bend * np.log(MAX_TRADE / LOWER_QUANTILES[-1])))

    return amounts(brentq(lambda bend: amounts(bend).mean() - MEAN_TRADE, 0.1, 10)).round().astype(int)
