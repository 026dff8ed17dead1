"""Simulated worlds for the question `arrival`. They share no code with the test.

An outbreak starts in one unit, and has new cases with the mean

    (R * y[t - 1, i] + exported * sum_j route[j, i] * y[t - 1, j]) * share of i that is still susceptible

An endemic disease passes between no units, and is so rare that most of them start without a case.
Beside the networks of worlds.py there are stars, whose links all start in the outbreak's first unit: `outflow` (its
row of `trade`, which is gravity × noise), `travellers` (a sparse sample of that) and `gravity` (with little noise).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from worlds import NEGBIN_SIZE, Land, as_panel, draw_land

from netspread.arrays import Array
from netspread.data.panel import Panel

UNITS, PERIODS = 100, 30
STARS = ("outflow", "travellers", "gravity")
# R, the susceptibles of a unit of mean size, the first cases, and the cases that a case causes in other units.
OUTBREAKS = {"sparse": (1.4, 100, 10, 0.15), "large": (1.8, 20_000, 20, 0.02)}
# A function of distance, and the exponents of the target's and of the source's size. No control is one of these.
GRAVITIES: dict[str, tuple[Callable[[Array], Array | float], float, float]] = {
    "steep_power": (lambda d: (0.2 + d) ** -3.0, 0.5, 0.0),
    "slow_power": (lambda d: (1 + d) ** -1.5, 1.5, -0.5),
    "bell": (lambda d: np.exp(-((d / 4) ** 2)), 0.7, 0.3),
    "like_trade": (lambda d: (0.5 + d) ** -2.0, 1.0, 0.0),
    "sizes_only": (lambda d: 1.0, 1.4, -0.3),
}
# The mean count and the periods.
ENDEMIC_COUNTS = {"rare": (0.05, 156), "sparse": (0.5, 156), "one_season": (0.3, 40), "large_season": (10.0, 40)}
ENDEMIC = ("risk_by_kind", "regional_weather", "seasonal_start")
KINDS = 5


def with_stars(land: Land, hub: int, rng: np.random.Generator) -> Land:
    from_hub = np.outer(np.arange(UNITS) == hub, np.arange(UNITS) != hub)
    outflow = from_hub * land.networks["trade"]
    gravity = from_hub * land.size**1.2 * (0.3 + land.distance) ** -2.5 * rng.lognormal(0, 0.2, UNITS)
    travellers = 1.0 * rng.poisson(outflow * 3 * UNITS / outflow.sum())
    return replace(land, networks=land.networks | {"outflow": outflow, "travellers": travellers, "gravity": gravity})


def route(land: Land, truth: str, hub: int) -> Array:
    """(1 or periods, n, n). `truth` is a network or one of GRAVITIES; with `hub_` before it, only the hub exports."""
    if truth in land.networks:
        weights = land.networks[truth].reshape(-1, UNITS, UNITS)
        return np.asarray(weights / np.maximum(weights.sum(axis=2, keepdims=True), 1e-300))
    kernel, of_target, of_source = GRAVITIES[truth.removeprefix("hub_")]
    weights = (1 - np.eye(UNITS)) * kernel(land.distance) * land.size**of_target * land.size[:, None] ** of_source
    if truth.startswith("hub_"):
        weights[np.arange(UNITS) != hub] = 0
    return np.asarray(weights[None] / weights.sum(axis=1)[weights.any(axis=1)].mean())


def draw_outbreak(truth: str, counts: str, seed: int) -> Panel:
    """It starts in the largest unit. Where no other unit exports, that one exports enough for about 150 cases."""
    rng = np.random.default_rng([seed, *f"outbreak {truth} {counts}".encode()])
    land = draw_land(rng, UNITS, PERIODS)
    hub = int(land.size.argmax())
    land = with_stars(land, hub, rng)
    weights = route(land, truth, hub)
    reproduction, susceptibles, first_cases, exported = OUTBREAKS[counts]
    people = susceptibles * land.size
    if truth in STARS or truth.startswith("hub_"):
        exported = 150 / (0.6 * people[hub])
    series = [first_cases * (np.arange(UNITS) == hub) * 1.0]
    for period in range(1, PERIODS):
        susceptible = np.maximum(1 - np.sum(series, axis=0) / people, 0)
        mean = (reproduction * series[-1] + exported * series[-1] @ weights[period % len(weights)]) * susceptible
        series.append(_counts(rng, mean))
    return as_panel(np.array(series), land)


def draw_endemic(truth: str, counts: str, seed: int) -> Panel:
    """Units of a kind trade 20 times as much, and their risks share a lasting part and one that drifts.

    With `regional_weather` neighbours share both instead. With `seasonal_start` the counts begin in the dead season.
    """
    rng = np.random.default_rng([seed, *f"endemic {truth} {counts}".encode()])
    mean_count, periods = ENDEMIC_COUNTS[counts]
    land = draw_land(rng, UNITS, periods)
    kind = rng.integers(KINDS, size=UNITS)
    trade = land.networks["trade"] * np.where(kind[:, None] == kind, 20, 1)
    land = replace(land, networks={"trade": trade})
    regional = truth == "regional_weather"
    loadings = np.linalg.cholesky(np.exp(-land.distance / 6)) if regional else np.eye(KINDS)[kind]
    lasting, drift = rng.standard_normal((2, loadings.shape[1]))
    logs = np.empty((periods, UNITS))
    for period in range(periods):
        drift = 0.95 * drift + np.sqrt(1 - 0.95**2) * rng.standard_normal(len(drift))
        season = (3.0 if truth == "seasonal_start" else 0.5) * -np.cos(2 * np.pi * period / 52)
        logs[period] = loadings @ (lasting + 0.6 * drift) + season
    mean = land.size * np.exp(logs)
    return as_panel(_counts(rng, mean * mean_count / mean.mean()), land)


def draw_unmapped(truth: str, counts: str, seed: int) -> Panel:
    """An outbreak without coordinates, and with one count in 20 missing."""
    panel = draw_outbreak(truth, counts, seed)
    missing = np.random.default_rng(seed).random(panel.counts.shape) < 0.05
    return replace(panel, counts=np.where(missing, np.nan, panel.counts), columns={})


def arrival_worlds() -> Iterator[tuple[str, str, str, Callable[[int], Panel]]]:
    """The truth, the size of counts, the scheme to test, and the way from a seed to a world."""
    by_gravity = [
        *zip(GRAVITIES, ("trade", "monthly", "adjacency", "trade_power", "movements"), strict=True),
        *[("steep_power", "outflow"), ("slow_power", "gravity"), ("hub_slow_power", "gravity")],
        *[("hub_bell", "travellers"), ("hub_like_trade", "outflow")],
    ]
    by_network = [(name, name) for name in ("trade", "monthly", "outflow", "travellers")]
    unmapped = [("sizes_only", "trade"), ("hub_sizes_only", "outflow"), ("trade", "trade"), ("outflow", "outflow")]
    for counts in OUTBREAKS:
        for truth, weights in by_gravity + by_network:
            yield truth, counts, weights, partial(draw_outbreak, truth, counts)
        for truth, weights in unmapped:
            yield f"{truth}_unmapped", counts, weights, partial(draw_unmapped, truth, counts)
    for counts in ENDEMIC_COUNTS:
        for truth in ENDEMIC:
            yield truth, counts, "trade", partial(draw_endemic, truth, counts)


def _counts(rng: np.random.Generator, mean: Array) -> Array:
    return np.asarray(1.0 * rng.negative_binomial(NEGBIN_SIZE, NEGBIN_SIZE / (NEGBIN_SIZE + mean)))
