"""Simulated paths from a fit: past the end of the data, or over it."""

from typing import Any

import numpy as np

from netspread.arrays import Table
from netspread.errors import InputError
from netspread.models.interface import Fit, Model
from netspread.models.tables import cell_columns

HUB_LEVELS = (0.01, 0.025, *(round(0.05 * k, 2) for k in range(1, 20)), 0.975, 0.99)
HORIZON_DRAWS = 2000
MAX_DRAWN = 100_000_000
MAX_ROWS = 20_000_000


def check_horizon(model: Model[Any], horizon: int) -> None:
    most = MAX_DRAWN // (HORIZON_DRAWS * model.panel.n_units)
    if not 0 < horizon <= most:
        raise InputError(f"horizon: with {model.panel.n_units} units it can be 1 to {most} periods, not {horizon}")
    model.check(model.panel.n_periods, horizon)


def horizon_table(model: Model[Any], fit: Fit, horizon: int, name: str) -> Table:
    """Quantiles with parameter uncertainty, in hubverse's columns; no rows if the fit did not converge."""
    check_horizon(model, horizon)
    panel, end = model.panel, model.panel.n_periods
    if fit.periods < end:
        fit = model.fit(end, fit if fit.converged else None)
    quantiles = np.zeros((0, panel.n_units, len(HUB_LEVELS)))
    if fit.converged:
        paths = model.simulate(fit, range(end, end + horizon), HORIZON_DRAWS, np.random.default_rng(model.problem.seed))
        quantiles = np.moveaxis(np.quantile(paths, HUB_LEVELS, axis=0, method="inverted_cdf"), 0, -1)
    step, unit, level = np.indices(quantiles.shape).reshape(3, -1)
    labels = panel.calendar.labels(end - 1, end + horizon)
    dates = np.array(panel.calendar.end_dates(end - 1, end + horizon) or labels)
    return {
        "model_id": np.full(len(step), name),
        "reference_date": np.full(len(step), dates[0]),
        "target": np.full(len(step), "count"),
        "horizon": step + 1,
        "location": np.array(panel.units)[unit],
        "target_end_date": dates[step + 1],
        "output_type": np.full(len(step), "quantile"),
        "output_type_id": np.array(HUB_LEVELS)[level],
        "value": quantiles.ravel(),
        "time": np.array(labels)[step + 1],
    }


def simulated_periods(model: Model[Any], draws: int, periods: int | None) -> range:
    end = model.panel.n_periods
    most = end - model.first_period
    periods = most if periods is None else periods
    if not 0 < periods <= most:
        raise InputError(f"simulate: periods can be 1 to {most}, not {periods}")
    if not 0 < (rows := draws * periods * model.panel.n_units) <= MAX_ROWS:
        raise InputError(f"simulate: draws × periods × units must be 1 to {MAX_ROWS:,}, not {rows:,}")
    return range(end - periods, end)


def simulation_table(model: Model[Any], fit: Fit, draws: int, periods: int | None = None) -> Table:
    """Paths over the last periods of the data, at the estimated parameters; no rows if the fit did not converge."""
    span = simulated_periods(model, draws, periods)
    paths = np.zeros((0, 0, 0))
    if fit.converged:
        paths = model.simulate(fit, span, draws, np.random.default_rng(model.problem.seed), uncertainty=False)
    draw, step, unit = np.indices(paths.shape).reshape(3, -1)
    return {"draw": draw + 1, **cell_columns(model.panel, span.start + step, unit), "count": paths.ravel()}
