"""From simulated counts to a panel, and from a result to whether it covered."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import netspread
from levels.suite import Interval
from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Network, Panel
from netspread.errors import Issue


def weekly(counts: Array, links: Array | None = None, strata: Any = None, **columns: Array) -> Panel:
    """`counts` are (periods, units), `links` (sources, targets), and `columns` (periods or 1, units)."""
    units = tuple(f"u{k:03}" for k in range(counts.shape[1]))
    networks = {} if links is None else {"links": Network(*np.nonzero(links), links[links != 0][None])}
    named = {name: Column(values, 0 if len(values) > 1 else None) for name, values in columns.items()}
    return Panel(1.0 * counts, units, Calendar(frequency=52), networks=networks, columns=named, strata=strata)


def covers(table: pd.DataFrame, truth: Any, prefix: str = "") -> float:
    """The share of the rows whose limits hold the truth. One without limits does not."""
    lower, upper = (table[prefix + name].to_numpy() for name in ("lower", "upper"))
    return float(np.mean((lower <= truth) & (truth <= upper)))


def recovers(fitted: netspread.Fitted, truth: Mapping[str, float], prefix: str = "") -> float:
    """The share of these parameters that are covered. The prefix `robust_` takes the robust limits."""
    return covers(fitted.estimates.set_index("parameter").loc[list(truth)], np.array(list(truth.values())), prefix)


def warns(fitted: netspread.Fitted, code: str = "unmodelled_shocks") -> bool:
    return any(Issue.of(text).code == code for text in fitted.warnings)


def robustly(fitted: netspread.Fitted, truth: Mapping[str, float]) -> Interval:
    """By the robust limits, which the report uses. A fit that did not converge covers nothing."""
    return Interval(recovers(fitted, truth, "robust_") if fitted.converged else 0.0, warns(fitted))


def forecast_covers(forecast: netspread.Forecast) -> float:
    """By the PIT: a count at an end of the interval counts in part, so that small counts can give exactly 95%."""
    lower, upper = (forecast.scores[name].to_numpy() for name in ("pit_lower", "pit_upper"))
    below = np.clip((np.array([[0.025], [0.975]]) - lower) / np.maximum(upper - lower, 1e-300), 0, 1)
    return float(np.mean(below[1] - below[0]))


def horizon_covers(fitted: netspread.Fitted, panel: Panel, later: Array) -> float:
    """Of the last of the counts `later` (steps, units) that follow the panel's. The ends are included."""
    ahead = fitted.horizon(len(later))
    ahead = ahead[(ahead["horizon"] == len(later)) & ahead["location"].isin(panel.units)]
    lower, upper = (ahead[ahead["output_type_id"] == level]["value"].to_numpy() for level in (0.025, 0.975))
    return float(np.mean((lower <= later[-1]) & (later[-1] <= upper)))
