"""The preset's member `walk`, for the first weeks of daily counts: a random walk from the last count.

    root[t, i] = sqrt(count[t, i] / weekday[t] + 1/2),      root[t] = root[t - 1] ± a past day's changes

All units take their changes from the same past day and with the same sign, so that they err together as they have.
The reports of a young outbreak stall and jump, which `growth` takes for turns of its trend.
The count of a quiet weekday, such as a Sunday without reports, says little about the level, and is taken as missing.
"""

from typing import Literal

import numpy as np

from netspread.arrays import Array, carried_forward, table_from_rows
from netspread.config.family import ModelSpec
from netspread.distributions.observation import NegativeBinomial
from netspread.distributions.predictive import Predictive
from netspread.models.ensemble.recipe import populations
from netspread.models.ensemble.usual import usual_shares, weekday_factors, whole_totals
from netspread.models.interface import ESTIMATE_COLUMNS, Fit, Model, Problem, Summary

_HALF_CASE = 0.5
_PAST_CHANGES = 8
_QUIET_WEEKDAY = 0.5  # of the median weekday's count


class Walk(ModelSpec):
    model_class = "netspread.models.ensemble.walk:WalkModel"

    family: Literal["walk"] = "walk"


class WalkModel(Model[Fit]):
    starts_from_final_counts = True

    def __init__(self, spec: Walk, problem: Problem) -> None:
        super().__init__(problem)

    def fit(self, periods: int, start: Fit | None = None) -> Fit:
        return Fit(periods, True, ())

    def summarise(self, fit: Fit) -> Summary:
        counts = self.panel.counts[: fit.periods]
        mean, residual = np.full((2, *counts.shape), np.nan)
        for period in range(self.first_period, fit.periods):
            mean[period], noise = self._next_count(period)
            residual[period] = noise.pearson_residual(counts[period], mean[period])
        fitted = {"mean": np.where(np.isnan(counts), np.nan, mean), "residual": residual}
        return Summary({}, table_from_rows(ESTIMATE_COLUMNS, []), fitted)

    def forecast(self, fit: Fit, period: int) -> Predictive:
        return Predictive.single(*self._next_count(period))

    def simulate(
        self, fit: Fit, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        roots, weekday = self._roots(periods)
        changes, last, final = _changes(roots), roots[-1:], self.panel.final_counts
        if final is not None and periods.start == self.panel.n_periods:
            drawn = final[np.arange(draws) % len(final), -1] / _telling(weekday)[periods.start - 1]
            last = np.where(np.isnan(drawn), last, np.sqrt(drawn + _HALF_CASE))
        steps = changes[rng.integers(len(changes), size=(draws, len(periods)))]
        return _counts(last[:, None] + steps.cumsum(axis=1), weekday[periods, None])

    def _next_count(self, period: int) -> tuple[Array, NegativeBinomial]:
        """With the mean and the variance of one step, but at least Poisson's. No count is impossible."""
        roots, weekday = self._roots(range(period, period + 1))
        counts = _counts(roots[-1] + _changes(roots), weekday[period])
        mean = np.maximum(counts.mean(axis=0), _HALF_CASE / period)
        return mean, NegativeBinomial(mean**2 / np.maximum(counts.var(axis=0) - mean, 1e-6 * mean))

    def _roots(self, periods: range) -> tuple[Array, Array]:
        """Those before `periods`, and all weekday factors. A unit without a count yet has its share of the total."""
        counts = self.panel.counts[: periods.start]
        shares = usual_shares(counts, populations(self.panel, periods.start))
        totals = whole_totals(counts, shares)
        weekday = weekday_factors(totals, periods.stop)
        telling = _telling(weekday)[: len(counts), None]
        own, shared = (carried_forward(each / telling) for each in (counts, np.outer(totals, shares)))
        return np.sqrt(np.where(np.isnan(own), np.nan_to_num(shared), own) + _HALF_CASE), weekday


def _telling(weekday: Array) -> Array:
    return np.where(weekday < _QUIET_WEEKDAY * np.median(weekday[:7]), np.nan, weekday)


def _changes(roots: Array) -> Array:
    """The last ones, each with both signs. A single period has the change 0."""
    changes = np.diff(roots, axis=0)[-_PAST_CHANGES:] if len(roots) > 1 else 0 * roots
    return np.vstack([changes, -changes])


def _counts(roots: Array, weekday: Array) -> Array:
    return np.asarray(np.round(np.maximum(roots.clip(0) ** 2 - _HALF_CASE, 0) * weekday))
