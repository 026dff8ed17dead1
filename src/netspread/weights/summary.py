"""Tables that describe networks and weights."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Network
from netspread.errors import InputError
from netspread.weights.pairs import distances
from netspread.weights.weights import Weights

_MOST_LINKS = 200
_MOST_LINKS_OF_UNIT = 5
_DISTANCE_BINS = 30


def network_summary(network: Network, n_units: int) -> dict[str, float]:
    """Ordered pairs of different units, those without a link, and the spread of the others' values over all time."""
    values = network.totals()[network.source != network.target]
    values, pairs = values[values > 0], n_units * (n_units - 1)
    names = ("min", "q1", "median", "mean", "q3", "max")
    spread = np.full(6, np.nan)
    if len(values):
        spread = np.insert(np.quantile(values, [0, 0.25, 0.5, 0.75, 1]), 3, values.mean())
    return {"pairs": pairs, "zeros": pairs - len(values), **dict(zip(names, spread, strict=True))}


def link_tables(weights: Weights, values: Array, cases: Array, whole: float) -> dict[str, Table]:
    """The busiest links, of all and of each unit, with their shares of the `whole`; and the weights by distance."""
    units, order = np.array(weights.panel.units), np.argsort(-np.abs(cases), kind="stable")
    of_units = _first_of_each_unit(weights, order)
    tables = {
        name: {
            "source": units[weights.source[top]],
            "target": units[weights.target[top]],
            "weight": values[top],
            "cases": cases[top],
            "share": cases[top] / (whole or 1.0),
        }
        for name, top in {"links": order[:_MOST_LINKS], "unit_links": of_units}.items()
    }
    for end, ends in (("source", weights.source), ("target", weights.target)):
        tables["unit_links"][f"{end}_cases"] = np.bincount(ends, cases, len(units)).astype(float)[ends[of_units]]
    return tables | weights_by_distance(weights, values)


def _first_of_each_unit(weights: Weights, order: Array) -> Array:
    """Of the links in this order, each unit's first few from other units and to them."""
    order = order[weights.source[order] != weights.target[order]]
    kept = np.zeros(len(order), dtype=bool)
    for ends in (weights.source[order], weights.target[order]):
        by_unit = np.argsort(ends, kind="stable")
        rank = np.arange(len(order)) - np.searchsorted(ends[by_unit], ends[by_unit])
        kept[by_unit[rank < _MOST_LINKS_OF_UNIT]] = True
    return np.asarray(order[kept])


def weights_by_distance(weights: Weights, values: Array) -> dict[str, Table]:
    """The weights of linked pairs in bins of distance, if the units have coordinates."""
    try:
        distance = distances(weights.panel, weights.source, weights.target)
    except InputError:
        return {}
    order = np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]
    if not len(order):
        return {}
    # Bins grow with distance, since a kernel changes fastest among the few nearest pairs.
    edges = np.unique(np.linspace(0, 1, _DISTANCE_BINS + 1)[1:-1] ** 2 * len(order) // 1).astype(int)
    bins = [links for links in np.split(order, edges) if len(links)]
    lower, upper = np.array([np.quantile(values[links], [0.05, 0.95]) for links in bins]).T
    table = {
        "distance": np.array([distance[links].mean() for links in bins]),
        "links": np.array([len(links) for links in bins]),
        "mean": np.array([values[links].mean() for links in bins]),
        "lower": lower,
        "upper": upper,
    }
    return {"weights_by_distance": table}
