"""Simulated worlds whose truth is known. They share no code with the models or the test.

    mean[t, i] = own * y[t - 1, i] + rho * sum_j route[j, i] * y[t - 1, j] + size[i] * background[t]

Every world has the networks `trade` (gravity × noise, directed, between all pairs), `movements` (a sparse sample of
it), `monthly` (movements that change every four periods) and `adjacency`. At most one of them is the route.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Network, Panel

MEAN_COUNTS = {"sparse": 0.5, "large": 200.0}
# A rare disease in yearly counts, as in the Coxiellosis study: the mean count, the units and the periods.
RARE = (0.3, 150, 6)
OWN_SHARE = 0.3
ROUTE_SHARE = 0.25
NEGBIN_SIZE = 10.0
BURN_IN = 20
NO_SPREAD = ("common_rise", "misfitted_season", "unequal_sizes")
KERNELS = ("exponential", "gaussian", "power")


@dataclass(frozen=True)
class Land:
    """`distance` is in multiples of the median distance to the nearest unit. Sizes average 1."""

    places: Array
    distance: Array
    size: Array
    networks: dict[str, Array]


def draw_land(rng: np.random.Generator, units: int, periods: int) -> Land:
    """Large units lie near each other, as towns do."""
    places = rng.random((units, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    regional = np.linalg.cholesky(np.exp(-distance / 0.3)) @ rng.standard_normal(units)
    size = np.exp(0.7 * regional + 0.7 * rng.standard_normal(units))
    size /= size.mean()
    others = 1 - np.eye(units)
    distance /= np.median(np.where(others > 0, distance, np.inf).min(axis=1))
    trade = others * np.outer(size, size) * (0.5 + distance) ** -2 * rng.lognormal(0, 1, (units, units))
    adjacency = np.zeros((units, units))
    for corners in Delaunay(places).simplices:
        adjacency[np.ix_(corners, corners)] = 1
    loads = trade * (8 * units / trade.sum())
    months = rng.poisson(loads, (-(-periods // 4), units, units))
    networks = {
        "trade": trade,
        "movements": 1.0 * rng.poisson(loads),
        "monthly": 1.0 * months.repeat(4, axis=0)[:periods],
        "adjacency": others * adjacency,
    }
    return Land(places, distance, size, networks)


def background(rng: np.random.Generator, truth: str, periods: int) -> Array:
    """By period, with mean 1. Only the plain wave is what the fitted model assumes."""
    t = np.arange(periods)
    logs = 0.5 * np.sin(2 * np.pi * t / 52)
    if truth == "misfitted_season":
        logs = np.log(0.2 + 6 * np.exp(-0.5 * ((t % 52 - 30) / 2.5) ** 2))
    elif truth in ("common_rise", "unequal_sizes"):
        shock = 0.0
        for period in t:
            shock = 0.9 * shock + 0.3 * rng.standard_normal()
            logs[period] += shock
    return np.asarray(np.exp(logs) / np.exp(logs).mean())


def route(land: Land, truth: str) -> Array:
    """(1 or periods, n, n), with each source's weights summing to 1. No control of the test is one of these kernels."""
    others = 1 - np.eye(len(land.size))
    weights = {
        "exponential": others * np.exp(-land.distance / 1.4),
        "gaussian": others * np.exp(-((land.distance / 2.5) ** 2)) * np.sqrt(land.size),
        "power": others * np.maximum(land.distance, 0.01) ** -2.0,
        **dict.fromkeys(NO_SPREAD, 0 * others),
        **land.networks,
    }[truth]
    weights = weights.reshape(-1, *others.shape)
    return np.asarray(weights / np.maximum(weights.sum(axis=2, keepdims=True), 1e-300))


def draw_world(truth: str, counts: str, seed: int, units: int = 50, periods: int = 156) -> Panel:
    """`truth` is one of NO_SPREAD or KERNELS, or a network. With `unequal_sizes` the panel has no population."""
    rng = np.random.default_rng([seed, *f"{truth} {counts}".encode()])
    mean_count, units, periods = RARE if counts == "rare" else (MEAN_COUNTS[counts], units, periods)
    land = draw_land(rng, units, periods)
    weights = route(land, truth)
    # Units that send nothing pass on no cases, which the others make up for.
    rho = ROUTE_SHARE / (weights.sum(axis=2).mean(axis=0) @ land.size / units) if weights.any() else 0.0
    level = mean_count * land.size
    endemic = (1 - OWN_SHARE - ROUTE_SHARE * weights.any()) * level * background(rng, truth, periods)[:, None]
    series = [np.round(level)]
    for period in [0] * BURN_IN + list(range(periods)):
        mean = OWN_SHARE * series[-1] + rho * series[-1] @ weights[period % len(weights)] + endemic[period]
        series.append(1.0 * rng.negative_binomial(NEGBIN_SIZE, NEGBIN_SIZE / (NEGBIN_SIZE + mean)))
    return as_panel(np.array(series[-periods:]), land, with_population=truth != "unequal_sizes")


def as_panel(counts: Array, land: Land, with_population: bool = True) -> Panel:
    return Panel(
        counts,
        tuple(f"simulated_{k}" for k in range(len(land.size))),
        Calendar(frequency=52),
        {axis: Column(values[None]) for axis, values in zip("xy", land.places.T, strict=True)},
        Column(land.size[None] if with_population else np.ones((1, 1))),
        {name: _network(matrix) for name, matrix in land.networks.items()},
    )


def _network(matrix: Array) -> Network:
    stack = matrix.reshape(-1, *matrix.shape[-2:])
    source, target = np.nonzero(stack.any(axis=0))
    return Network(source, target, stack[:, source, target], 0 if matrix.ndim == 3 else None)
