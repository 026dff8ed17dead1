"""`preset: forecast`: an ensemble whose members are written anew for the periods that it is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Column, Panel
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError, listing
from netspread.models.ensemble.config import Ensemble, Member, Preset
from netspread.models.ensemble.growth import Growth
from netspread.models.ensemble.model import EnsembleFit, EnsembleModel, combined
from netspread.models.ensemble.recipe import DAILY, USUAL, Recipe, longest_lag
from netspread.models.ensemble.walk import Walk
from netspread.models.interface import Fit, Model, Problem, Summary
from netspread.models.paths import HUB_LEVELS, hub_quantiles
from netspread.nowcasts.completing import completed

_GROWTH, _WALK = "growth", "walk"
_WALK_WEIGHT = 1 / 3  # against 1 for growth
_FEWEST_PERIODS = 4
_ENOUGH_PERIODS = (10, 26)  # for the endemic-epidemic members: a year, but within these limits
_ENOUGH_DAYS_ALONE = 70  # of a single series, which has no other units to learn from
_TRIALS = (4, 6, 8, 10, 12)  # periods before the end, from which members are tried
_TRIAL_DRAWS = 100
_SEVERITY = 4  # twice the error leaves a sixteenth of the weight
_LEAST_WEIGHT = 0.01  # against 1 for growth, and 1 for all other members together
# A revision factor beyond this, either way, is warned of.
_LARGE_REVISION = 1.25


@dataclass(frozen=True)
class PresetFit(Fit):
    recipe: Recipe
    ensemble: EnsembleFit


class PresetModel(Model[PresetFit]):
    starts_from_final_counts = True

    def __init__(self, spec: Preset, problem: Problem) -> None:
        super().__init__(problem)
        self._last: tuple[Recipe, bool, EnsembleModel] | None = None
        self.first_period = longest_lag(self.panel.calendar.frequency, self.panel.n_periods)
        self._enough = int(np.clip(self.panel.calendar.frequency, *_ENOUGH_PERIODS))
        if self.panel.calendar.frequency >= DAILY and self.panel.n_units == 1:
            self._enough = _ENOUGH_DAYS_ALONE

    def check(self, periods: int, horizon: int = 0) -> None:
        if periods < _FEWEST_PERIODS:
            raise InputError(f"the preset needs at least {_FEWEST_PERIODS} periods to fit, and has {periods}")
        self._ensemble(Recipe.of(self.panel, periods)).check(periods, horizon)

    def fit(self, periods: int, start: PresetFit | None = None) -> PresetFit:
        """The members' own warnings are about estimates, such as a variance of 0, which do no harm to a forecast."""
        recipe = Recipe.of(self.panel, periods)
        ensemble = self._ensemble(recipe)
        fit = ensemble.fit(periods, start.ensemble if start else None)
        kept = {name: own for name, own in fit.members.items() if own.converged}
        warnings = list(self._doubts(periods))
        if failed := [name for name in fit.members if name not in kept]:
            warnings.append(f"members that did not converge are left out: {listing(failed)}")
        fit = replace(fit, converged=True, members=kept, weights=self._weights(ensemble, kept, periods))
        return PresetFit(periods, True, tuple(warnings), recipe, fit)

    def summarise(self, fit: PresetFit) -> Summary:
        """`growth` and `walk` have no parts, so the mean is divided as the other members divide theirs."""
        models, weights = self._ensemble(fit.recipe).members, fit.ensemble.weights
        summaries = {name: models[name].summarise(own) for name, own in fit.ensemble.members.items()}
        summary = combined(summaries, weights)
        fitted = summary.fitted
        written = self._members(fit.recipe)
        if others := {name: own for name, own in summaries.items() if name in written}:
            parts = combined(others, dict.fromkeys(others, 1.0)).fitted
            scale = fitted["mean"] / np.where(parts["mean"] > 0, parts["mean"], np.inf)
            fitted = {name: fitted.get(name, part * scale) for name, part in parts.items()}
        statistics = {
            "member_models": {name: written[name] for name in others},
            "member_weights": weights,
            "revisions": None if self.panel.revisions is None else self.panel.revisions.tolist(),
        }
        return Summary(summary.statistics | statistics, summary.estimates, fitted)

    def forecast(self, fit: PresetFit, period: int) -> Predictive:
        return self._ensemble(fit.recipe).forecast(fit.ensemble, period)

    def simulate(
        self, fit: PresetFit, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        ensemble = self._ensemble(fit.recipe, looks_ahead=periods.start >= self.panel.n_periods)
        return ensemble.simulate(self._renewed(ensemble, fit, periods.start), periods, draws, rng, uncertainty)

    def simulate_risks(
        self, fit: PresetFit, periods: range, draws: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        ensemble = self._ensemble(fit.recipe, looks_ahead=periods.start >= self.panel.n_periods)
        return ensemble.simulate_risks(self._renewed(ensemble, fit, periods.start), periods, draws, rng)

    def starts(self, fit: PresetFit, periods: int, draws: int) -> Array:
        ensemble = self._ensemble(fit.recipe, looks_ahead=True)
        return ensemble.starts(self._renewed(ensemble, fit, self.panel.n_periods), periods, draws)

    @cached_property
    def _completed(self) -> Panel:
        return completed(self.panel, self.problem.seed)

    def _renewed(self, ensemble: EnsembleModel, fit: PresetFit, periods: int) -> EnsembleFit:
        """Between refits, paths still get the growth and the weights of the day: an epidemic may have begun since."""
        if periods <= fit.periods:
            return fit.ensemble
        fits = fit.ensemble.members | {_GROWTH: ensemble.members[_GROWTH].fit(periods)}
        return replace(fit.ensemble, members=fits, weights=self._weights(ensemble, fits, periods))

    def _weights(self, ensemble: EnsembleModel, fits: dict[str, Fit], periods: int) -> dict[str, float]:
        """An endemic-epidemic member loses weight if it forecast recent totals worse than `growth`.

        It gains none by doing better, since its many parameters were fitted to these totals.
        """
        weights = dict.fromkeys(fits, 0.0) | {_GROWTH: 1.0}
        if _WALK in fits:
            weights[_WALK] = _WALK_WEIGHT
        elif min(own.periods for own in fits.values()) >= self._enough:
            origins = [periods - back for back in _TRIALS if periods - back >= ensemble.first_period]
            errors = {name: _error(ensemble.members[name], own, origins) for name, own in fits.items()}
            for name in fits.keys() - {_GROWTH}:
                weights[name] = min(errors[_GROWTH] / errors[name], 1) ** _SEVERITY / (len(fits) - 1)
        total = sum(weight for weight in weights.values() if weight > _LEAST_WEIGHT)
        return {name: weight / total if weight > _LEAST_WEIGHT else 0.0 for name, weight in weights.items()}

    def _doubts(self, periods: int) -> list[str]:
        frequency, counts = self.panel.calendar.frequency, self.panel.counts[:periods]
        unseen = listing(self.panel.units[unit] for unit in np.flatnonzero(np.isnan(counts).all(axis=0)))
        factors = self.panel.revisions if periods == self.panel.n_periods else None
        continued = "the recent growth" + " or the last count" * (frequency >= DAILY)
        doubts = {
            "there is under a year of counts, so no turn of the season can be foreseen": frequency > periods,
            f"with under {self._enough} periods the forecasts only continue {continued} and use no network, and "
            "their intervals can be too narrow": (periods < self._enough),
            "there is no case to learn from, so the forecasts say no more than that": not np.nansum(counts),
            f"all counts are missing for {unseen}, whose forecasts only repeat what is usual elsewhere": bool(unseen),
            "the last counts were changed by much, as earlier releases revised theirs; that is wrong if the "
            "habits of reporting have just changed (see revisions in fit.json)": (
                factors is not None and np.fmax(factors, 1 / factors).max() > _LARGE_REVISION
            ),
        }
        return [text for text, holds in doubts.items() if holds]

    def _members(self, recipe: Recipe) -> dict[str, dict[str, object]]:
        return recipe.members(self.panel, self.problem.weights is not None)

    def _ensemble(self, recipe: Recipe, looks_ahead: bool = False) -> EnsembleModel:
        """The last counts are completed by a nowcast only where none of them is to be forecast."""
        is_corrected = self.panel.versions is not None and (looks_ahead or recipe.periods == self.panel.n_periods)
        if self._last is None or self._last[0] is not recipe or self._last[1] != is_corrected:
            scheme = self.problem.weights.scheme if self.problem.weights else None
            members = [
                Member.model_validate({"name": name, "model": keys, "weights": scheme if keys.get("network") else None})
                for name, keys in self._members(recipe).items()
            ]
            members.append(Member(name=_GROWTH, model=Growth()))
            if self.panel.calendar.frequency >= DAILY and recipe.periods < self._enough:
                members.append(Member(name=_WALK, model=Walk()))
            panel = self._completed if is_corrected else self.panel
            panel = replace(panel, columns=self.panel.columns | {USUAL: Column(recipe.usual[None])})
            ensemble = EnsembleModel(
                Ensemble.model_construct(members=members, combine="pool"), replace(self.problem, panel=panel)
            )
            self._last = recipe, is_corrected, ensemble
        return self._last[2]


def _error(model: Model[Any], fit: Fit, origins: list[int]) -> float:
    """1 plus the summed quantile loss of the total of the known counts, over the steps from each origin."""
    levels, error = np.array(HUB_LEVELS), 1.0
    for origin in origins:
        periods = range(origin, origin + min(_TRIALS))
        counts = model.panel.counts[origin : periods.stop]
        paths = model.simulate(fit, periods, _TRIAL_DRAWS, np.random.default_rng(origin), uncertainty=False)
        misses = -hub_quantiles(np.nansum(paths - counts, axis=2, keepdims=True))
        error += np.maximum(levels * misses, (levels - 1) * misses).sum()
    return error
