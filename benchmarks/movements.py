"""Simulated animal movements, and counts of which they carry a share."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Network, Panel
from netspread.data.sparse import SparseRows


def random_movements(units: int, periods: int, movements: int) -> Panel:
    """Each movement has a week and a pair of units at random. The units have no coordinates."""
    rng = np.random.default_rng(1)
    source = rng.integers(units, size=movements)
    target = (source + rng.integers(1, units, movements)) % units
    keys, link = np.unique(source * units + target, return_inverse=True)
    values = SparseRows.summed(rng.integers(periods, size=movements), link, np.ones(movements), (periods, len(keys)))
    network = Network(keys // units, keys % units, values, 0)
    counts = _counts(rng, network, np.ones(units), periods)
    return Panel(counts, _names(units), Calendar(frequency=52), networks={"movements": network})


def holdings(units: int, periods: int, partners: int) -> Panel:
    """Holdings of unequal size on a map. Each sends to about `partners` others, from next door to across the map."""
    rng = np.random.default_rng(1)
    places, size = rng.random((units, 2)), rng.lognormal(-0.25, 0.7, units)
    source = rng.choice(units, partners * units, p=size / size.sum())
    reach = rng.lognormal(1.5, 1.2, (len(source), 1)) / np.sqrt(units)
    target = KDTree(places).query((places[source] + reach * rng.standard_normal((len(source), 2))) % 1)[1]
    keys, loads = np.unique((source * units + target)[source != target], return_counts=True)
    network = Network(keys // units, keys % units, 1.0 * loads[None])
    columns = {axis: Column(values[None]) for axis, values in zip("xy", places.T, strict=True)}
    counts = _counts(rng, network, 0.3 * size, periods)
    return Panel(counts, _names(units), Calendar(frequency=52), columns, Column(size[None]), {"movements": network})


def _counts(rng: np.random.Generator, network: Network, endemic: Array, periods: int) -> Array:
    """Negative binomial, with an own-lag rate of 0.3. A source passes on 0.2 cases for each of its own."""
    n, rows = len(endemic), SparseRows.of(network.values)
    counts = np.zeros((periods, n))
    for t in range(1, periods):
        row = rows if len(rows) == 1 else rows.rows(t, t + 1)
        moved = sparse.csr_array((row.value, (network.source[row.column], network.target[row.column])), (n, n))
        received = (counts[t - 1] / np.maximum(moved.sum(axis=1), 1)) @ moved
        mean = 0.3 * counts[t - 1] + 0.2 * received + endemic * np.exp(0.5 * np.sin(2 * np.pi * t / 52))
        counts[t] = rng.negative_binomial(3, 3 / (3 + mean))
    return counts


def _names(units: int) -> tuple[str, ...]:
    return tuple(f"simulated_{k}" for k in range(units))
