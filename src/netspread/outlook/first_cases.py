"""Who is next: for a unit without a recent case, the probability of one by each step.

Counting the paths with a first case would lose all below 1 / draws. Each path knows its own risk of a case, so

    hazard[k]      = the mean of risk[k] over the paths in which the unit has had no case before step k
    probability[k] = 1 - Π_(s <= k) (1 - hazard[s])
"""

from typing import Any

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.models.interface import Fit, Model

RECENT_PERIODS = 4


def recent_counts(counts: Array) -> Array:
    """The last few periods, up to the last that has any count."""
    return counts[: np.flatnonzero(~np.isnan(counts).all(axis=1)).max(initial=-1) + 1][-RECENT_PERIODS:]


def quiet_units(counts: Array) -> Array:
    """Those that were counted lately and had no case. Where no unit is a case twice, those that never were one."""
    recent, cases = recent_counts(counts), np.nansum(counts, axis=0)
    had_case = cases > 0 if cases.max() <= 1 else (recent > 0).any(axis=0)
    return np.asarray(~had_case & ~np.isnan(recent).all(axis=0))


def paths_and_first_cases(
    reported: Panel, model: Model[Any], fit: Fit, periods: range, draws: int, rng: np.random.Generator, steps: int = 0
) -> tuple[Array, Array]:
    """The model's paths over the last `steps` of the periods, or all, and the probabilities (steps, n) in these.

    Units are quiet by the `reported` counts: the model's may hold cases that a nowcast only expects.
    """
    if not (quiet := quiet_units(reported.counts)).any():
        paths = model.simulate(fit, periods, draws, rng)[:, -steps:]
        return paths, np.full(paths.shape[1:], np.nan)
    paths, risks = (each[:, -steps:] for each in model.simulate_risks(fit, periods, draws, rng))
    return paths, first_case_probabilities(paths, risks, quiet)


def first_case_probabilities(paths: Array, risks: Array, quiet: Array) -> Array:
    """(steps, n), from paths and their risks (draws, steps, n). NaN for a unit that is not quiet, or has no paths."""
    result = np.full(paths.shape[1:], np.nan)
    waiting, log_escape = np.ones((len(paths), quiet.sum()), bool), np.zeros(quiet.sum())
    for step in range(len(result)):
        counts, risk = paths[:, step, quiet], risks[:, step, quiet]
        # Where no path is left waiting, next to no probability is left either.
        waiting |= ~waiting.any(axis=0)
        with np.errstate(divide="ignore"):
            log_escape += np.log1p(
                -np.where(np.isnan(counts), np.nan, risk * waiting).sum(axis=0) / waiting.sum(axis=0)
            )
        result[step, quiet] = 0.0 - np.expm1(log_escape)
        waiting &= counts == 0
    return result


def next_table(panel: Panel, probabilities: Array | None) -> Table:
    """The likeliest unit first, by the last step."""
    probabilities = np.zeros((0, panel.n_units)) if probabilities is None else probabilities
    units = np.flatnonzero(~np.isnan(probabilities).all(axis=0))
    units = units[np.lexsort(-probabilities[:, units])] if len(units) else units
    unit, step = units.repeat(len(probabilities)), np.tile(np.arange(len(probabilities)), len(units))
    labels = np.array([*panel.calendar.labels(0, panel.n_periods + len(probabilities)), ""])
    last_case = np.where(panel.counts > 0, np.arange(panel.n_periods)[:, None], -1).max(axis=0)
    return {
        "unit": np.array(panel.units)[unit],
        "step": step + 1,
        "probability": probabilities[step, unit],
        "time": labels[panel.n_periods + step],
        "last_case": labels[last_case[unit]],
    }
