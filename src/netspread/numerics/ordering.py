"""Orders of elimination that keep a Cholesky factor sparse, as lists of groups of variables.

`variables` is (layers, n): the index of each unit's variable in each period, and then in any further layers.
"""

import numpy as np

from netspread.arrays import Array

_GROUP = 64
_SMOOTHING_STEPS = 20


def by_time(variables: Array, periods: int) -> list[Array]:
    """From the last period, whose block is diagonal in an autoregression, to the first, and then the further layers.

    Best for long series or dense networks.
    """
    step = max(_GROUP // (2 * variables.shape[1]), 1)
    groups = [variables[start : min(start + step, periods)].ravel() for start in range(0, periods, step)][::-1]
    return groups + ([variables[periods:].ravel()] if len(variables) > periods else [])


def by_unit(variables: Array) -> list[Array]:
    """Unit after unit, for units without links."""
    layers, n = variables.shape
    step = max(_GROUP // max(layers, 1), 1)
    return [
        variables[start : start + _GROUP, unit : unit + step].T.ravel()
        for unit in range(0, n, step)
        for start in range(0, layers, _GROUP)
    ]


def by_dissection(variables: Array, first: Array, second: Array) -> list[Array]:
    """Nested dissection: both halves of the graph, and then their separator. Best for a sparse graph on many units."""
    layers, n = variables.shape
    ends = np.concatenate([first, second]), np.concatenate([second, first])
    return [variables[:, units].T.ravel() for units in _dissect(np.arange(n), *ends, max(1.5 * _GROUP / layers, 2))]


def _dissect(units: Array, source: Array, target: Array, smallest: float) -> list[Array]:
    n = len(units)
    if n <= smallest:
        return [units] if n else []
    cuts = [_best_cut(sign * key, source, target) for key in _axes(n, source, target) for sign in (1, -1)]
    cost, side = min(cuts, key=lambda cut: cut[0])
    if not np.isfinite(cost):
        return [units]
    groups = []
    for half in (side < 0, side > 0):
        inside = half[source] & half[target]
        number = np.cumsum(half) - 1
        groups += _dissect(units[half], number[source[inside]], number[target[inside]], smallest)
    return groups + ([units[side == 0]] if (side == 0).any() else [])


def _axes(n: int, source: Array, target: Array) -> list[Array]:
    """Coordinates along which linked units lie close together."""
    component = _lowest(np.arange(n, dtype=float), source, target, 0)
    if component.any():
        return [component]
    distances = [_lowest(np.where(np.arange(n) == 0, 0, np.inf), source, target, 1)]
    for _ in range(4):
        farthest = np.argmax(np.min(distances[1:] or distances, axis=0))
        distances.append(_lowest(np.where(np.arange(n) == farthest, 0, np.inf), source, target, 1))
    along, across = distances[1] - distances[2], distances[3] - distances[4]
    degree = np.bincount(source, minlength=n) + 1
    for _ in range(min(_SMOOTHING_STEPS, n // 30 + 1)):
        along, across = ((key + np.bincount(source, key[target], n)) / degree for key in (along, across))
    return [along, across, along + across, along - across]


def _lowest(values: Array, source: Array, target: Array, step: int) -> Array:
    """Pass values along the links, `step` higher each time, and keep the lowest that reaches each unit."""
    while True:
        before = values.copy()
        np.minimum.at(values, target, values[source] + step)
        if np.array_equal(before, values):
            return values


def _best_cut(key: Array, source: Array, target: Array) -> tuple[float, Array]:
    """The cost of the best cut along `key`, and each unit's side: -1, 1, or 0 for the separator."""
    n = len(key)
    rank = np.argsort(np.argsort(key, kind="stable"))
    last_neighbour = rank.copy()
    np.maximum.at(last_neighbour, source, rank[target])
    before = np.cumsum(np.bincount(last_neighbour, minlength=n))
    after = n - 1 - np.arange(n)
    with np.errstate(divide="ignore"):
        cost = (n - before - after + 0.5) / (before * after)
    cut = int(np.argmin(cost))
    return float(cost[cut]), np.where(rank > cut, 1, np.where(last_neighbour <= cut, -1, 0))
