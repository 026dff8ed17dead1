"""Negative binomial counts with the mean endemic + own * last count + what the links bring. Shocks act on `endemic`."""

from typing import Any

import numpy as np

import netspread
from levels.judging import forecast_covers, recovers, weekly
from levels.suite import Interval, Outcomes, Rng, Shocks, autoregressive, cell
from netspread.arrays import Array

PLAIN = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1"}
SIZE = 15
BURN_IN = 30
WEEKS = np.arange(104)[:, None]
RING = np.roll(np.eye(8), 1, axis=1)


def simulate(rng: Rng, shape: tuple[int, int], endemic: Any, own: Any, links: Any = None, zero: Any = None) -> Array:
    """`zero` gives the probability of an extra zero from the last count."""
    endemic, own = np.broadcast_to(endemic, shape), np.broadcast_to(own, shape)
    counts = [np.zeros(shape[1])]
    for t in [0] * BURN_IN + list(range(shape[0])):
        mean = endemic[t] + own[t] * counts[-1] + (0 if links is None else counts[-1] @ links)
        drawn = rng.negative_binomial(SIZE, SIZE / (SIZE + mean))
        counts.append(drawn * (rng.random(shape[1]) > zero(counts[-1])) if zero else drawn)
    return np.array(counts[-shape[0] :], dtype=float)


@cell()
def plain(rng: Rng, shocks: Shocks) -> Outcomes:
    """8 units on a ring, 104 weeks and 4 more, a season, and a lasting covariate that all units share."""
    t, rain = np.arange(108)[:, None], np.tile(autoregressive(rng, (108, 1), 0.8), 8)
    endemic = 4 * np.exp(0.5 * np.sin(2 * np.pi * t / 52) + 0.2 * rain) * shocks.factor(rng, 108)
    counts = simulate(rng, (108, 8), endemic, 0.4, 0.15 * RING)
    model = PLAIN | {"network": "1", "endemic": "1 + season(1) + rain"}
    fitted = netspread.fit(weekly(counts, RING, rain=rain), model, "links", leave_out=4)
    return {
        "`lambda`, `rho`": Interval(recovers(fitted, {"lambda": 0.4, "rho": 0.15})),
        "season, covariate": Interval(recovers(fitted, {"endemic.sin1": 0.5, "endemic.cos1": 0, "endemic.rain": 0.2})),
        "next count": Interval(forecast_covers(fitted.forecast(4, "once"))),
    }
