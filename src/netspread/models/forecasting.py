"""Which periods are forecast, and their rolling one-step-ahead forecasts: the same for every family."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.distributions.predictive import Predictive
from netspread.distributions.tails import EXPLODING, TAIL_LEVEL, has_heavy_tail
from netspread.errors import InputError, listing
from netspread.models.interface import Fit, Model
from netspread.models.tables import cell_columns

_EXPLOSION = 1000


def held_out(model: Model[Any], holdout: int) -> range:
    end = model.panel.n_periods
    if not 0 < holdout < end:
        raise InputError(f"holdout: {holdout} must be at least 1 and leave some of the {end} periods to fit")
    return range(end - holdout, end)


def seen(model: Model[Any], fit: Fit, holdout: int) -> range:
    """The periods of in-sample predictions: the last `holdout` of those fitted, or all if that is 0."""
    return range(max(model.first_period, fit.periods - holdout if holdout else 0), fit.periods)


@dataclass(frozen=True)
class Forecasts:
    """The cells that could be forecast, by period and unit position. `failed` lists origins whose fit failed.

    `strata` has the cells of single strata, with their forecasts and their counts, if asked for and the model has any.
    """

    period: Array
    unit: Array
    predictive: Predictive
    failed: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    strata: tuple[Table, Predictive, Array] | None = None


def rolling_forecasts(
    model: Model[Any],
    periods: Iterable[int],
    refit: str | int = "every",
    known: Fit | None = None,
    by_stratum: bool = False,
) -> Forecasts:
    """Forecast each period from a fit on earlier ones, renewed at every origin, at every k-th, or made once.

    A refit starts from the fit before it, never from a later one. `known` is used if it is the first fit needed.
    """
    gap = {"every": 1, "once": np.inf}[refit] if isinstance(refit, str) else refit
    fit: Fit | None = None
    totals, strata = {}, {}
    failed, warnings = [], Counter[str]()
    for period in periods:
        if fit is None or period - fit.periods >= gap:
            if fit is None and known is not None and known.periods == period:
                fit = known
            else:
                fit = model.fit(period, fit if fit is not None and fit.converged else None)
            if not fit.converged:
                failed.append(period)
            warnings.update(fit.warnings if fit is not known else ())
        strata[period] = model.forecast_strata(fit, period) if by_stratum else None
        totals[period] = model.forecast(fit, period)
    notes = tuple(f"in {count} of the fits for forecasts: {warning}" for warning, count in warnings.items())
    forecasts = _collect(model.panel, totals, strata)
    return replace(forecasts, failed=tuple(failed), warnings=notes + _explosions(model.panel, forecasts))


def in_sample_forecasts(model: Model[Any], periods: range, fit: Fit, by_stratum: bool = False) -> Forecasts:
    """One-step predictions from a fit that has seen the periods it predicts."""
    strata = {period: model.forecast_strata(fit, period) for period in periods if by_stratum}
    return _collect(model.panel, {period: model.forecast(fit, period) for period in periods}, strata)


def _explosions(panel: Panel, forecasts: Forecasts) -> tuple[str, ...]:
    predictive, units = forecasts.predictive, np.array(panel.units)[forecasts.unit]
    huge = predictive.mean > _EXPLOSION * np.nanmax(panel.counts, initial=1)
    with np.errstate(over="ignore", invalid="ignore"):
        heavy = has_heavy_tail(predictive, predictive.mean, np.sqrt(predictive.variance), EXPLODING)
    reasons = {
        f"their mean is over {_EXPLOSION:,} times the largest count, which swamps the squared error and the ranked "
        "probability score; see the spectral radius and the largest weights": huge,
        f"their mean or sd is out of all proportion to their {TAIL_LEVEL:.0%} quantile, so a far tail decides the "
        "squared error and the Dawid-Sebastiani score; look for parameters that the counts say little about, and use "
        "fewer terms or a narrower prior": heavy & ~huge,
    }
    return tuple(
        f"forecasts explode in {listing(panel.named(np.unique(units[cells])))}: {reason}"
        for reason, cells in reasons.items()
        if cells.any()
    )


def _collect(panel: Panel, totals: dict[int, Predictive], strata: dict[int, Predictive | None]) -> Forecasts:
    if not totals:
        return Forecasts(np.zeros(0, int), np.zeros(0, int), Predictive.single(np.zeros(0)))
    forecasts = Forecasts(*_known_cells(totals))
    made = {period: each for period, each in strata.items() if each is not None}
    if not made or not panel.strata:
        return forecasts
    period, cell, predictive = _known_cells(made)
    stratum, unit = np.divmod(cell, panel.n_units)
    columns = cell_columns(panel, period, unit) | {"stratum": np.array(panel.strata.names)[stratum]}
    return replace(forecasts, strata=(columns, predictive, panel.strata.counts[period, unit, stratum]))


def _known_cells(by_period: dict[int, Predictive]) -> tuple[Array, Array, Predictive]:
    """The period of each cell that has a forecast, its index within the period, and the forecasts."""
    predictive = Predictive.joined(list(by_period.values()))
    cells = np.flatnonzero(np.isfinite(predictive.mean))
    row, index = np.divmod(cells, len(predictive) // len(by_period))
    return np.array(list(by_period))[row], index, predictive[cells]
