"""Simulated worlds for the question `timing`: linked units share a risk, or infect each other, or both.

    mean[t, i] = own[i] * y[t - 1, i] + share * sum_j route[j, i] * y[t - 1, j] + size[i] * season[t] * exp(risk[t, i])

The land and its networks are those of worlds.py. Where the risk goes by kind, units of a kind trade more.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.signal import lfilter
from worlds import BURN_IN, MEAN_COUNTS, NEGBIN_SIZE, OWN_SHARE, ROUTE_SHARE, Land, as_panel, draw_land, route

from netspread.arrays import Array
from netspread.data.panel import Panel

KINDS = 5
WITHIN_KIND = 20.0  # the factor on trade between units of a kind
RISK_SD = 0.8


@dataclass(frozen=True)
class Truth:
    """`memory` is the risk's autocorrelation, and `share` that of the cases which `network` carries.

    A period has `generations` steps of the equation, and `lags` weights the steps before. `delays` are of reporting.
    With `uneven`, sizes are squared, and each unit has its own noise and own-lag rate. With `gaps`, a fifth of the
    reports are wrongly 0, and a tenth are missing.
    """

    risk: Literal["kind", "link", "wave", "weather"] | None = None
    memory: float = 0.8
    share: float = 0.0
    network: str = "trade"
    lags: tuple[float, ...] = (1.0,)
    generations: int = 1
    delays: Literal["random", "whole_periods", "small_units"] | None = None
    uneven: bool = False
    gaps: bool = False


NO_TRANSMISSION = {
    "risk_by_kind": Truth("kind"),
    "risk_by_link": Truth("link"),
    "travelling_wave": Truth("wave"),
    "regional_weather": Truth("weather"),
    "delays": Truth("kind", delays="random"),
    "delays_of_whole_periods": Truth("kind", delays="whole_periods"),
    "delays_and_risk_by_link": Truth("link", delays="random"),
    "small_units_report_late": Truth("kind", delays="small_units"),
    "small_units_report_late_by_link": Truth("link", delays="small_units"),
    "short_lived_risk": Truth("kind", memory=0.3),
    "short_lived_risk_and_delays": Truth("kind", memory=0.3, delays="small_units"),
    "long_lived_risk": Truth("kind", memory=0.98),
    "uneven_units": Truth("kind", uneven=True),
    "uneven_units_by_link": Truth("link", uneven=True),
    "zeros_and_gaps": Truth("kind", gaps=True),
    "weather_and_borders": Truth("weather", network="adjacency"),
    "wave_and_borders": Truth("wave", network="adjacency"),
}
TRANSMISSION = {
    "trade": Truth(share=ROUTE_SHARE),
    "trade_and_risk_by_kind": Truth("kind", share=ROUTE_SHARE),
    "latent_period": Truth(share=ROUTE_SHARE, lags=(0.6, 0.4)),
    "three_generations": Truth(share=ROUTE_SHARE, generations=3),
    "changing_movements": Truth(share=ROUTE_SHARE, network="monthly"),
    "borders": Truth(share=ROUTE_SHARE, network="adjacency"),
}
TRUTHS = NO_TRANSMISSION | TRANSMISSION


def draw_risk_world(name: str, counts: str, seed: int, units: int = 50, periods: int = 156) -> Panel:
    truth, rng = TRUTHS[name], np.random.default_rng([seed, *f"{name} {counts}".encode()])
    land, kind = draw_land(rng, units, periods), rng.integers(KINDS, size=units)
    if truth.risk == "kind":
        land.networks["trade"] *= np.where(kind[:, None] == kind, WITHIN_KIND, 1.0)
    if truth.uneven:
        land = replace(land, size=land.size**2 / np.mean(land.size**2))
    steps = (BURN_IN + periods) * truth.generations
    season = np.exp(0.5 * np.sin(2 * np.pi * np.arange(steps) / (52 * truth.generations)))
    endemic = land.size * season[:, None] * np.exp(RISK_SD * risk(rng, truth, land, kind, steps))
    endemic *= (1 - OWN_SHARE - truth.share) * MEAN_COUNTS[counts] / truth.generations / endemic.mean()
    cases = infections(rng, truth, land, endemic).reshape(-1, truth.generations, units).sum(axis=1)
    return as_panel(reported(rng, truth, land, cases)[-periods:], replace(land, networks=_only(land, truth.network)))


def risk(rng: np.random.Generator, truth: Truth, land: Land, kind: Array, steps: int) -> Array:
    """(steps, n), with variance 1."""

    def drifting(count: int) -> Array:
        shocks = rng.standard_normal((steps, count))
        shocks[1:] *= np.sqrt(1 - truth.memory**2)
        return np.asarray(lfilter([1], [1, -truth.memory], shocks, axis=0))

    n = len(kind)
    match truth.risk:
        case "kind":
            return drifting(KINDS)[:, kind]
        case "link":
            # Each pair has a risk of its own, which both take as far as they trade with each other.
            both_ways = land.networks["trade"] + land.networks["trade"].T
            pairs = np.zeros((steps, n, n))
            pairs[:, *np.triu_indices(n, 1)] = drifting(n * (n - 1) // 2)
            loadings = both_ways / np.linalg.norm(both_ways, axis=0)
            return np.asarray(((pairs + pairs.transpose(0, 2, 1)) * loadings).sum(axis=1))
        case "wave":
            # It crosses the map in 13 steps, and comes again every 20.
            angle = rng.uniform(0, 2 * np.pi)
            reached = 13 * land.places @ [np.cos(angle), np.sin(angle)]
            return np.asarray(np.sqrt(2) * np.sin(2 * np.pi * (np.arange(steps)[:, None] - reached) / 20))
        case "weather":
            return np.asarray(drifting(n) @ np.linalg.cholesky(np.exp(-land.distance / 4)).T)
    return np.zeros((steps, n))


def infections(rng: np.random.Generator, truth: Truth, land: Land, endemic: Array) -> Array:
    n, weights = len(land.size), route(land, truth.network)
    # Units that send nothing pass on no cases, which the others make up for.
    rate = truth.share / (weights.sum(axis=2).mean(axis=0) @ land.size / n)
    own = rng.uniform(0, 2 * OWN_SHARE, n) if truth.uneven else OWN_SHARE
    size = np.exp(rng.uniform(0, np.log(100), n)) if truth.uneven else NEGBIN_SIZE
    series = [np.round(endemic[0])] * len(truth.lags)
    for step, background in enumerate(endemic):
        lagged = sum(weight * series[-lag] for lag, weight in enumerate(truth.lags, 1))
        period = max(step // truth.generations - BURN_IN, 0)
        mean = own * lagged + rate * lagged @ weights[period % len(weights)] + background
        series.append(rng.negative_binomial(size, size / (size + mean)))
    return np.array(series[len(truth.lags) :])


def reported(rng: np.random.Generator, truth: Truth, land: Land, cases: Array) -> Array:
    """With delays, each case is up to two periods late: twice, it waits with its unit's chance."""
    n = len(land.size)
    if truth.delays:
        waits = {
            "random": rng.random(n),
            "whole_periods": rng.integers(2, size=n),
            "small_units": 1 - land.size.argsort().argsort() / (n - 1),
        }[truth.delays]
        for _ in range(2):
            late = rng.binomial(cases, waits)
            cases = cases - late + np.vstack([np.zeros(n, dtype=int), late[:-1]])
    if truth.gaps:
        return np.where(rng.random(cases.shape) < 0.1, np.nan, cases * (rng.random(cases.shape) > 0.2))
    return 1.0 * cases


def _only(land: Land, network: str) -> dict[str, Array]:
    return {network: land.networks[network]}
