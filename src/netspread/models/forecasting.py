"""Rolling one-step-ahead forecasts, the same for every family."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.distributions.predictive import Predictive
from netspread.distributions.tails import TAIL_LEVEL, has_heavy_tail
from netspread.errors import listing
from netspread.models.interface import Fit, Model

_EXPLOSION = 1000


@dataclass(frozen=True)
class Forecasts:
    """The cells that could be forecast, by period and unit position. `failed` lists origins whose fit failed."""

    period: Array
    unit: Array
    predictive: Predictive
    failed: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


def rolling_forecasts(
    model: Model[Any], periods: Iterable[int], refit: str | int = "every", known: Fit | None = None
) -> Forecasts:
    """Forecast each period from a fit on earlier ones, renewed at every origin, at every k-th, or made once.

    A refit starts from the fit before it, never from a later one. `known` is used if it is the first fit needed.
    """
    gap = {"every": 1, "once": np.inf}[refit] if isinstance(refit, str) else refit
    fit: Fit | None = None
    parts, failed, warnings = {}, [], dict[str, int]()
    for period in periods:
        if fit is None or period - fit.periods >= gap:
            if fit is None and known is not None and known.periods == period:
                fit = known
            else:
                fit = model.fit(period, fit if fit is not None and fit.converged else None)
            if not fit.converged:
                failed.append(period)
            for warning in fit.warnings if fit is not known else ():
                warnings[warning] = warnings.get(warning, 0) + 1
        parts[period] = model.forecast(fit, period)
    notes = tuple(f"in {count} of the fits for forecasts: {warning}" for warning, count in warnings.items())
    forecasts = _collect(parts, tuple(failed), notes)
    return replace(forecasts, warnings=forecasts.warnings + _explosions(model.panel, forecasts))


def in_sample_forecasts(model: Model[Any], periods: Iterable[int], fit: Fit) -> Forecasts:
    """One-step predictions from a fit that has seen the periods it predicts."""
    return _collect({period: model.forecast(fit, period) for period in periods}, (), ())


def _explosions(panel: Panel, forecasts: Forecasts) -> tuple[str, ...]:
    predictive = forecasts.predictive
    huge = predictive.mean > _EXPLOSION * np.nanmax(panel.counts, initial=1)
    with np.errstate(over="ignore", invalid="ignore"):
        heavy = has_heavy_tail(predictive, predictive.mean, np.sqrt(predictive.variance))
    reasons = {
        f"their mean is over {_EXPLOSION:,} times the largest count, which swamps the squared error and the ranked "
        "probability score; see the spectral radius and the largest weights": huge,
        f"their mean or sd is out of all proportion to their {TAIL_LEVEL:.0%} quantile, so a far tail decides the "
        "squared error and the Dawid-Sebastiani score; look for parameters that the counts say little about, and use "
        "fewer terms or a narrower prior": heavy & ~huge,
    }
    return tuple(
        f"forecasts explode in {listing(panel.units[unit] for unit in np.unique(forecasts.unit[cells]))}: {reason}"
        for reason, cells in reasons.items()
        if cells.any()
    )


def _collect(parts: dict[int, Predictive], failed: tuple[int, ...], warnings: tuple[str, ...]) -> Forecasts:
    if not parts:
        return Forecasts(np.zeros(0, int), np.zeros(0, int), Predictive.single(np.zeros(0)))
    predictive = Predictive.joined(list(parts.values()))
    cells = np.flatnonzero(np.isfinite(predictive.mean))
    row, unit = np.divmod(cells, len(predictive) // len(parts))
    return Forecasts(np.array(list(parts))[row], unit, predictive[cells], failed, warnings)
