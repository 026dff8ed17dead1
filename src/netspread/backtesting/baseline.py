"""The last-value baseline of the forecast hubs (Cramer et al. 2022, PNAS 119, e2113561119).

    y[t + h] = y[t] + d[1] + ... + d[h]

The d are drawn from the series' past changes from one period to the next, each taken with both signs. The median is
moved to y[t], and what is below 0 is set to 0. A sum of units has the baseline of its own series.
"""

from collections.abc import Sequence

import numpy as np

from netspread.arrays import Array
from netspread.backtesting.known import known_counts
from netspread.backtesting.origins import Origin
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.models.paths import HUB_LEVELS

NAME = "flat-line baseline"
# Evenly spaced quantiles of the changes stand for the draws, and each of HUB_LEVELS is one of them.
_POINTS = 2001
_AT_LEVELS = np.rint(np.array(HUB_LEVELS) * (_POINTS - 1)).astype(int)


def baseline_quantiles(panel: Panel, origins: Sequence[Origin], steps: int) -> Array:
    """(origins, steps, series, levels), from the counts known at each origin. The same data give the same baseline."""
    scopes = Scopes(panel)
    return np.array(
        [_from_last_value(scopes.sum(known_counts(panel, origin)), origin.period, steps) for origin in origins]
    )


def _from_last_value(counts: Array, origin: int, steps: int) -> Array:
    result = np.full((steps, counts.shape[1], len(HUB_LEVELS)), np.nan)
    rng = np.random.default_rng(origin)
    orders: list[Array] = []
    for k, series in enumerate(counts.T):
        changes = np.diff(series)
        if not len(changes := changes[~np.isnan(changes)]):
            continue
        last = np.flatnonzero(~np.isnan(series))[-1]
        changes = np.sort(np.concatenate([changes, -changes]))
        draws = np.interp(np.linspace(0, len(changes) - 1, _POINTS), np.arange(len(changes)), changes)
        ahead = origin + steps - 1 - last
        orders += [rng.permutation(_POINTS) for _ in range(ahead - len(orders))]
        walks = np.sort(np.cumsum(draws[np.array(orders[:ahead])], axis=0)[-steps:], axis=1)
        result[:, k] = np.maximum(series[last] + (walks[:, _AT_LEVELS] - walks[:, [_POINTS // 2]]), 0)
    return result
