"""Simulated paths from a fit: past the end of the data, or over it."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.errors import InputError, listing
from netspread.models.interface import Fit, Model
from netspread.models.tables import cell_columns

T = TypeVar("T")
HUB_LEVELS = (0.01, 0.025, *(round(0.05 * k, 2) for k in range(1, 20)), 0.975, 0.99)
HORIZON_DRAWS = 2000
MAX_DRAWN = 100_000_000
MAX_ROWS = 20_000_000
# Paths explode where the quantile at such a level is so many times the unit's largest count, plus a few cases.
_EXPLOSION_FACTORS = {0.5: 2, 0.975: 50}
_FEW_CASES = 10


def hub_quantiles(paths: Array, levels: Sequence[float] = HUB_LEVELS) -> Array:
    """From (draws, steps, series) to (steps, series, levels); NaN where a path is."""
    ordered = np.sort(np.ascontiguousarray(np.moveaxis(paths, 0, -1)))
    ranks = np.quantile(np.arange(len(paths)), levels, method="inverted_cdf").astype(int)
    return np.where(np.isnan(ordered[..., -1:]), np.nan, ordered[..., ranks])


def exploding_units(panel: Panel, quantiles: Array) -> list[str]:
    """`quantiles` are (steps, series, HUB_LEVELS), and continue the panel's counts."""
    largest = np.fmax.reduce(panel.counts, axis=0) + _FEW_CASES
    explodes = np.zeros(panel.n_units, bool)
    for level, factor in _EXPLOSION_FACTORS.items():
        explodes |= (quantiles[:, : panel.n_units, HUB_LEVELS.index(level)] > factor * largest).any(axis=0)
    return [panel.units[unit] for unit in np.flatnonzero(explodes)]


def explosion_warning(units: Iterable[str]) -> str:
    median, upper = _EXPLOSION_FACTORS.values()
    return (
        f"paths explode in {listing(units)}: their median is over {median} times the unit's largest count so far, or "
        f"their 97.5% quantile over {upper} times. Unless such growth is credible, use fewer terms; seasonal ones need "
        "more than a year of counts"
    )


def check_horizon(model: Model[Any], horizon: int) -> None:
    most = MAX_DRAWN // (HORIZON_DRAWS * model.panel.n_units)
    if not 0 < horizon <= most:
        raise InputError(f"horizon: with {model.panel.n_units} units it can be 1 to {most} periods, not {horizon}")
    model.check(model.panel.n_periods, horizon)


def fit_to_all_periods(model: Model[Any], fit: Fit) -> Fit:
    """This one, unless it has left some out."""
    end = model.panel.n_periods
    return model.fit(end, fit if fit.converged else None) if fit.periods < end else fit


def ahead(
    model: Model[Any], fit: Fit, horizon: int, simulate: Callable[[Fit, range, int, np.random.Generator], T]
) -> T | None:
    """What `simulate` gives past the end of the data; None if the fit to all periods did not converge."""
    check_horizon(model, horizon)
    end = model.panel.n_periods
    fit = fit_to_all_periods(model, fit)
    if not fit.converged:
        return None
    return simulate(fit, range(end, end + horizon), HORIZON_DRAWS, np.random.default_rng(model.problem.seed))


def horizon_explosion(panel: Panel, table: Table) -> str | None:
    """The warning, if the paths behind a `horizon_table` explode."""
    units = exploding_units(panel, table["value"].reshape(-1, panel.n_units, len(HUB_LEVELS)))
    return f"past the end of the data, {explosion_warning(panel.named(units))}" if units else None


def horizon_table(panel: Panel, paths: Array | None, name: str) -> Table:
    """Quantiles of paths past the end of the data, in hubverse's columns; no rows without them."""
    end, horizon = panel.n_periods, 0 if paths is None else paths.shape[1]
    quantiles = np.zeros((0, panel.n_units, len(HUB_LEVELS))) if paths is None else hub_quantiles(paths)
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
