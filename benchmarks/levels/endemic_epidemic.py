"""Negative binomial counts with the mean endemic + own * last count + what the links bring. Shocks act on `endemic`."""

from typing import Any

import numpy as np
from scipy import special

import netspread
from levels.judging import covers, forecast_covers, horizon_covers, recovers, robustly, warns, weekly
from levels.suite import LASTING_SHOCKS, Finding, Interval, Outcomes, Rng, Shocks, autoregressive, cell
from netspread.arrays import Array
from netspread.data.panel import Panel

PLAIN = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1"}
SIZE = 15
BURN_IN = 30
WEEKS = np.arange(104)[:, None]
RATES = {"lambda": 0.4, "rho": 0.15}
TERMS = {"endemic.sin1": 0.5, "endemic.cos1": 0.0, "endemic.rain": 0.2}
FORMULA = "1 + season(1) + rain"
ON_A_RING = PLAIN | {"network": "1", "endemic": FORMULA}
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


def on_a_ring(rng: Rng, shocks: Shocks, levels: Any = 1.0) -> Panel:
    """8 units, 108 weeks, a season, and a lasting covariate that all units share."""
    t, rain = np.arange(108)[:, None], autoregressive(rng, (108, 1), 0.8)
    endemic = 4 * levels * np.exp(0.5 * np.sin(2 * np.pi * t / 52) + 0.2 * rain) * shocks.factor(rng, 108)
    return weekly(simulate(rng, (108, 8), endemic, RATES["lambda"], RATES["rho"] * RING), RING, rain=rain)


def judged(fitted: netspread.Fitted) -> Outcomes:
    return {"rates": robustly(fitted, RATES), "terms": robustly(fitted, TERMS)}


@cell()
def plain(rng: Rng, shocks: Shocks) -> Outcomes:
    """`on_a_ring`, of which 104 weeks are fitted."""
    fitted = netspread.fit(on_a_ring(rng, shocks), ON_A_RING, "links", leave_out=4)
    return judged(fitted) | {
        "not robust": Interval(recovers(fitted, RATES | TERMS), warns(fitted)),
        "next count": Interval(forecast_covers(fitted.forecast(4, "once"))),
    }


@cell()
def random_effects(rng: Rng, shocks: Shocks) -> Outcomes:
    """The same, with an endemic level for each unit."""
    model = ON_A_RING | {"endemic": {"formula": FORMULA, "random": "iid"}}
    return judged(netspread.fit(on_a_ring(rng, shocks, np.exp(0.5 * rng.standard_normal(8))), model, "links"))


@cell(conditions=(LASTING_SHOCKS,))
def period_effect(rng: Rng, shocks: Shocks) -> Outcomes:
    """The same as `plain`, with the period effect that its warning advises."""
    model = ON_A_RING | {"endemic": {"formula": FORMULA, "period_effect": "ar1"}}
    return judged(netspread.fit(on_a_ring(rng, shocks), model, "links"))


@cell()
def sampled(rng: Rng, shocks: Shocks) -> Outcomes:
    """The same as `plain`, by short chains."""
    model = ON_A_RING | {"family": "endemic_epidemic_bayes", "chains": 2, "warmup": 150, "draws": 400}
    fitted = netspread.fit(on_a_ring(rng, shocks), model, "links", seed=int(rng.integers(2**31)))
    return {"all": robustly(fitted, RATES | TERMS)} if fitted.converged else {}


@cell()
def season(rng: Rng, shocks: Shocks) -> Outcomes:
    """8 units, 104 weeks. A band finds a season if no level line fits inside it. The twin's has the amplitude 0.5."""
    bands, wave = [], 0.5 * np.sin(2 * np.pi * WEEKS / 52)
    for amplitude in (0, 1):
        counts = simulate(rng, (104, 8), 4 * np.exp(amplitude * wave) * shocks.factor(rng, 104), 0.5)
        fitted = netspread.fit(weekly(counts), PLAIN | {"endemic": "smooth(season)"})
        bands.append(fitted.details["smooths"])
    false, power = (band["lower"].max() > band["upper"].min() for band in bands)
    return {"found": Finding(false, power), "band": Interval(covers(bands[1], wave[:52, 0]), warns(fitted))}


@cell()
def change_point(rng: Rng, shocks: Shocks) -> Outcomes:
    """8 units, 104 weeks. In the twin, lambda steps from 0.4 to 0.7 in week 61. Its time is judged if it is found."""
    rows = []
    for after in (0.4, 0.7):
        panel = weekly(simulate(rng, (104, 8), 4 * shocks.factor(rng, 104), np.where(WEEKS < 60, 0.4, after)))
        fitted = netspread.fit(panel, PLAIN | {"ar": "changepoint(t)"})
        rows.append(fitted.details["changepoint"].iloc[0])
    outcomes: Outcomes = {"found": Finding(rows[0]["found"], rows[1]["found"])}
    if rows[1]["found"]:
        covered = int(rows[1]["lower"]) <= int(panel.calendar.label(60)) <= int(rows[1]["upper"])
        outcomes["time"] = Interval(covered, warns(fitted))
    return outcomes


@cell()
def trend(rng: Rng, shocks: Shocks) -> Outcomes:
    """8 units, 104 weeks and 4 more, and a reproduction number that swings between 0.2 and 0.8."""
    own = 0.5 + 0.3 * np.sin(np.arange(108)[:, None] / 25)
    counts = simulate(rng, (108, 8), 4 * shocks.factor(rng, 108), own)
    fitted = netspread.fit(panel := weekly(counts[:104]), PLAIN | {"ar": "smooth(t)"})
    return {
        "band": Interval(covers(fitted.details["reproduction_number"], own[1:104, 0]), warns(fitted)),
        "4 weeks ahead": Interval(horizon_covers(fitted, panel, counts[104:])),
    }


@cell()
def reporting(rng: Rng, shocks: Shocks) -> Outcomes:
    """One series of 416 weeks, and 8 of 104, each with 50 true cases a week, of which a fifth is reported."""
    outcomes: Outcomes = {}
    for weeks, units in ((416, 1), (104, 8)):
        true = simulate(rng, (weeks, units), 15 * shocks.factor(rng, weeks), 0.7)
        fitted = netspread.fit(weekly(rng.binomial(true.astype(int), 0.2)), PLAIN | {"reporting": 0.2})
        outcomes[f"`lambda`, {units} series"] = robustly(fitted, {"lambda": 0.7})
    return outcomes


@cell()
def extra_zeros(rng: Rng, shocks: Shocks) -> Outcomes:
    """8 units, 156 weeks, and extra zeros that are rarer after a high count."""
    counts = simulate(rng, (156, 8), shocks.factor(rng, 156), 0.5, zero=lambda last: special.expit(-0.4 * last))
    fitted = netspread.fit(weekly(counts), PLAIN | {"zero": "1 + lag(count, 1)"})
    return {"`lambda`, slope": robustly(fitted, {"lambda": 0.5, "zero.lag(count, 1)": -0.4})}
