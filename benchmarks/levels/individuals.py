"""Units that are infected once: communes seen at surveys, and the notified farms of examples/farms.

Shocks act on all rates of infection, and change from one period to the next.
"""

import runpy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import netspread
from levels.judging import recovers, warns, weekly
from levels.suite import NO_SHOCKS, Interval, Outcomes, Ratio, Rng, Shocks, cell
from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Panel

KERNEL = {"expression": "exp(-distance / range)", "estimate": {"range": 2}}
FARMS = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "farms" / "simulate.py"))
CAUCHY = {"expression": "1 / (range ** 2 + distance ** 2)", "estimate": {"range": 1}}
SINR = {"family": "point_si", "notified": "notified", "removed": "culled", "delay": 7}
SINR |= {"susceptibility": "cattle", "infectivity": "log(animals)"}
SURVEYED = {"background": 0.015, "theta": 0.03, "weights.range": 1.2}


def theta_of(spread: float, weights: Array) -> float:
    return float(spread * len(weights) / weights.sum(where=~np.eye(len(weights), dtype=bool)))


def scattered_units(rng: Rng, n: int, truth: dict[str, float], factors: Array) -> Panel:
    """One unit to the square kilometre, infected one at a time, and surveyed after each period of `factors`."""
    x, y = rng.uniform(0, np.sqrt(n), (2, 1, n))
    weights = np.exp(-np.hypot(x - x.T, y - y.T) / truth["weights.range"])
    theta = truth["theta"] if "theta" in truth else theta_of(truth["spread"], weights)
    force, counts = np.full(n, truth["background"]), np.zeros((len(factors), n))
    healthy = np.ones(n, dtype=bool)
    for period, left in enumerate(factors.ravel()):
        while healthy.any() and (left := left - rng.exponential(1 / force[healthy].sum())) > 0:
            unit = rng.choice(n, p=force * healthy / force[healthy].sum())
            counts[period, unit], healthy[unit] = 1, False
            force += theta * weights[unit]
    return weekly(counts, x=x, y=y)


def judged(fitted: netspread.Fitted, truth: dict[str, float], table: str, infections: int) -> Outcomes:
    """The parameters count the warning of shocks; the risks count all that are about them."""
    warned = any(warns(fitted, code) for code in ("unmodelled_shocks", "vague_priors", "uncertain_delay"))
    outcomes: Outcomes = {"parameters": Interval(recovers(fitted, truth), warns(fitted))}
    if table == "undetected":
        outcomes["`undetected`"] = Interval(recovers(fitted, {"undetected": infections}), warned)
    return outcomes | {"risks": Ratio(fitted.details[table]["probability"].sum(), infections, warned)}


def judge_surveys(panel: Panel, truth: dict[str, float]) -> Outcomes:
    if not panel.counts[:-1].any():
        return {}
    fitted = netspread.fit(panel, {"family": "point_si", "draws": 150}, KERNEL, leave_out=1)
    return judged(fitted, truth, "risk", panel.counts[-1].sum())


def judge_farms(outbreak: Any, truth: dict[str, float], start: float = 0) -> Outcomes:
    """On the five weeks from `start`, with dates in whole days."""
    infected, notified, culled = (
        np.where(times < start + 35, np.floor(times - start), np.nan)
        for times in (outbreak.infected, outbreak.notified, outbreak.removed)
    )
    if np.isnan(notified).all():
        return {}
    columns = dict(outbreak.farms.drop(columns="unit"), notified=notified, culled=culled)
    columns = {name: np.array([values], dtype=float) for name, values in columns.items()}
    panel = replace(weekly(notified // 7 == np.arange(5)[:, None], **columns), calendar=Calendar(step=7))
    hidden = (np.isfinite(infected) & np.isnan(notified) & np.isnan(culled)).sum()
    return judged(netspread.fit(panel, SINR | {"draws": 50}, CAUCHY), truth, "undetected", hidden)


def drawn_range(rng: Rng, start: float) -> float:
    return float(stats.truncnorm.rvs(-1, np.inf, start, start, random_state=rng))


@cell()
def point_si(rng: Rng, shocks: Shocks) -> Outcomes:
    """100 units, 8 surveys and one more; 4 × 150 draws."""
    return judge_surveys(scattered_units(rng, 100, SURVEYED, shocks.factor(rng, 9)), SURVEYED)


@cell((NO_SHOCKS,), worlds=60)
def point_si_early(rng: Rng, shocks: Shocks) -> Outcomes:
    """The same after 1 to 3 surveys, which find a handful of cases."""
    return judge_surveys(scattered_units(rng, 100, SURVEYED, np.ones(rng.integers(2, 5))), SURVEYED)


@cell((NO_SHOCKS,))
def point_si_prior(rng: Rng, shocks: Shocks) -> Outcomes:
    """Truths from the priors, until two surveys find at most 70 of 100 units. A choice by the data biases nothing."""
    while True:
        truth = {"background": rng.exponential(1), "spread": rng.exponential(10), "weights.range": drawn_range(rng, 2)}
        # At a higher background, so few cases are all but impossible.
        if truth["background"] < 1.5 and (panel := scattered_units(rng, 100, truth, np.ones(3))).counts[:2].sum() <= 70:
            return judge_surveys(panel, truth)


@cell()
def farms(rng: Rng, shocks: Shocks) -> Outcomes:
    """100 farms and five weeks, whether or not the outbreak takes off; 4 × 50 draws."""
    return judge_farms(FARMS["simulate"](rng, 100, 35, by_week=shocks.factor(rng, 5).ravel()), FARMS["TRUTH"])


@cell((NO_SHOCKS,), worlds=40)
def farms_ban(rng: Rng, shocks: Shocks) -> Outcomes:
    """The same, but all rates fall to a fifth after three weeks."""
    found = judge_farms(FARMS["simulate"](rng, 100, 35, by_week=(1, 1, 1, 0.2)), FARMS["TRUTH"])
    return {claim: outcome for claim, outcome in found.items() if claim != "parameters"}


@cell((NO_SHOCKS,), worlds=100)
def farms_prior(rng: Rng, shocks: Shocks) -> Outcomes:
    """Truths from the priors, until at most 50 farms are notified, over three to five weeks from the first."""
    while True:
        background, spread = rng.gamma(0.5, 2 * np.array([1, 10]) / 7)
        if background > 0.15:  # so few cases are then all but impossible
            continue
        seed, reach = rng.integers(2**32), drawn_range(rng, 1)
        units = FARMS["simulate"](seed, 100, 0).farms
        x, y = units[["x", "y"]].to_numpy().T[:, None]
        truth = {
            "background": background,
            "theta": theta_of(spread, 1 / (reach**2 + (x - x.T) ** 2 + (y - y.T) ** 2)),
            "weights.range": reach,
            "susceptibility.cattle": rng.normal() / units.cattle.std(ddof=0),
            "infectivity.log(animals)": rng.normal() / np.log(units.animals).std(ddof=0),
            "notified_infectivity": rng.random(),
            "delay": rng.lognormal(np.log(7), 0.25),
        }
        outbreak = FARMS["simulate"](seed, 100, 80, truth)
        start = outbreak.notified.min() - rng.uniform(0, 14)
        if (outbreak.notified < start + 35).sum() <= 50:
            return judge_farms(outbreak, truth, start)
