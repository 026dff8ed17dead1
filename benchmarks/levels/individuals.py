"""Units that are infected once: communes seen at surveys, and the notified farms of examples/farms.

Shocks act on all rates of infection, and change from one period to the next.
"""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np

import netspread
from levels.judging import recovers, warns, weekly
from levels.suite import Interval, Outcomes, Ratio, Rng, Shocks, cell
from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Panel

KERNEL = {"expression": "exp(-distance / range)", "estimate": {"range": 2}}
FARMS = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "farms" / "simulate.py"))
CAUCHY = {"expression": "1 / (range ** 2 + distance ** 2)", "estimate": {"range": 1}}
SINR = {"family": "point_si", "notified": "notified", "removed": "culled", "delay": 7}
SINR |= {"susceptibility": "cattle", "infectivity": "log(animals)"}


def scattered_units(rng: Rng, n: int, truth: dict[str, float], factors: Array) -> Panel:
    """One unit to the square kilometre, infected one at a time, and surveyed after each period of `factors`."""
    x, y = rng.uniform(0, np.sqrt(n), (2, 1, n))
    force, counts = np.full(n, truth["background"]), np.zeros((len(factors), n))
    healthy = np.ones(n, dtype=bool)
    for period, left in enumerate(factors.ravel()):
        while healthy.any() and (left := left - rng.exponential(1 / force[healthy].sum())) > 0:
            unit = rng.choice(n, p=force * healthy / force[healthy].sum())
            counts[period, unit], healthy[unit] = 1, False
            force += truth["theta"] * np.exp(-np.hypot(x - x[0, unit], y - y[0, unit])[0] / truth["weights.range"])
    return weekly(counts, x=x, y=y)


@cell(worlds=40)
def point_si(rng: Rng, shocks: Shocks) -> Outcomes:
    """100 units, 8 surveys and one more; 4 × 150 draws."""
    truth = {"background": 0.015, "theta": 0.03, "weights.range": 1.2}
    panel = scattered_units(rng, 100, truth, shocks.factor(rng, 9))
    if not panel.counts[:8].any():
        return {}
    fitted = netspread.fit(panel, {"family": "point_si", "draws": 150}, KERNEL, leave_out=1)
    risks = Ratio(fitted.details["risk"]["probability"].sum(), panel.counts[8].sum())
    return {"rates, range": Interval(recovers(fitted, truth)), "risks": risks}


@cell(worlds=36)
def farms(rng: Rng, shocks: Shocks) -> Outcomes:
    """100 farms and five weeks, whether or not the outbreak takes off; 4 × 80 draws."""
    outbreak = FARMS["simulate"](rng, 100, 35, by_week=shocks.factor(rng, 5).ravel())
    if np.isinf(outbreak.notified).all():
        return {}
    notified, culled = (np.where(np.isinf(t), np.nan, np.floor(t)) for t in (outbreak.notified, outbreak.removed))
    columns = dict(outbreak.farms.drop(columns="unit"), notified=notified, culled=culled)
    columns = {name: np.array([values], dtype=float) for name, values in columns.items()}
    panel = replace(weekly(notified // 7 == np.arange(5)[:, None], **columns), calendar=Calendar(step=7))
    fitted = netspread.fit(panel, SINR | {"draws": 80}, CAUCHY)
    hidden = (np.isfinite(outbreak.infected) & np.isnan(notified) & np.isnan(culled)).sum()
    risks, warned = Ratio(fitted.details["undetected"]["probability"].sum(), hidden), warns(fitted, "uncertain_delay")
    return {
        "parameters": Interval(recovers(fitted, FARMS["TRUTH"])),
        "`undetected`": Interval(recovers(fitted, {"undetected": hidden}), warned),
        "risks": risks,
    } | ({} if warned else {"risks, unwarned": risks})
