"""`preset: forecast`: an ensemble whose members are written anew for the periods that it is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Column, Panel
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError, listing
from netspread.models.ensemble.config import Ensemble, Member, Preset
from netspread.models.ensemble.model import EnsembleFit, EnsembleModel
from netspread.models.ensemble.recipe import USUAL, Recipe, longest_lag
from netspread.models.interface import Fit, Model, Problem, Summary
from netspread.nowcasts.completing import completed

_FEWEST_PERIODS = 4
# A revision factor beyond this, either way, is warned of.
_LARGE_REVISION = 1.25


@dataclass(frozen=True)
class PresetFit(Fit):
    recipe: Recipe
    is_plain: bool
    ensemble: EnsembleFit


class PresetModel(Model[PresetFit]):
    starts_from_final_counts = True

    def __init__(self, spec: Preset, problem: Problem) -> None:
        super().__init__(problem)
        self._last: tuple[Recipe, tuple[bool, bool], EnsembleModel] | None = None
        self.first_period = longest_lag(self.panel.calendar.frequency, self.panel.n_periods)

    def check(self, periods: int, horizon: int = 0) -> None:
        if periods < _FEWEST_PERIODS:
            raise InputError(f"the preset needs at least {_FEWEST_PERIODS} periods to fit, and has {periods}")
        self._ensemble(Recipe.of(self.panel, periods)).check(periods, horizon)

    def fit(self, periods: int, start: PresetFit | None = None) -> PresetFit:
        """The members' own warnings are about estimates, such as a variance of 0, which do no harm to a forecast."""
        recipe = Recipe.of(self.panel, periods)
        fit = self._ensemble(recipe).fit(periods, start.ensemble if start else None)
        kept = {name: own for name, own in fit.members.items() if own.converged}
        warnings = list(self._doubts(periods))
        if not kept:
            plain = self._ensemble(recipe, is_plain=True).fit(periods)
            warnings.append("no member converged, so a model with a constant own-lag and endemic rate stands in")
            return PresetFit(periods, plain.converged, (*warnings, *plain.warnings), recipe, True, plain)
        if failed := [name for name in fit.members if name not in kept]:
            warnings.append(f"members that did not converge are left out: {listing(failed)}")
        return PresetFit(periods, True, tuple(warnings), recipe, False, replace(fit, converged=True, members=kept))

    def summarise(self, fit: PresetFit) -> Summary:
        summary = self._ensemble(fit.recipe, fit.is_plain).summarise(fit.ensemble)
        written = self._members(fit.recipe, fit.is_plain)
        members = {name: written[name] for name in fit.ensemble.members}
        factors = None if self.panel.revisions is None else self.panel.revisions.tolist()
        return replace(summary, statistics=summary.statistics | {"member_models": members, "revisions": factors})

    def forecast(self, fit: PresetFit, period: int) -> Predictive:
        return self._ensemble(fit.recipe, fit.is_plain).forecast(fit.ensemble, period)

    def simulate(
        self, fit: PresetFit, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        ensemble = self._ensemble(fit.recipe, fit.is_plain, looks_ahead=periods.start >= self.panel.n_periods)
        return ensemble.simulate(fit.ensemble, periods, draws, rng, uncertainty)

    def simulate_risks(
        self, fit: PresetFit, periods: range, draws: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        ensemble = self._ensemble(fit.recipe, fit.is_plain, looks_ahead=periods.start >= self.panel.n_periods)
        return ensemble.simulate_risks(fit.ensemble, periods, draws, rng)

    @cached_property
    def _completed(self) -> Panel:
        return completed(self.panel, self.problem.seed)

    def _doubts(self, periods: int) -> list[str]:
        frequency, counts = self.panel.calendar.frequency, self.panel.counts[:periods]
        unseen = listing(self.panel.units[unit] for unit in np.flatnonzero(np.isnan(counts).all(axis=0)))
        factors = self.panel.revisions if periods == self.panel.n_periods else None
        doubts = {
            "there is under a year of counts, so the season is guessed, and intervals are likely too narrow": (
                frequency > periods
            ),
            "there is no case to learn from, so the forecasts say no more than that": not np.nansum(counts),
            f"all counts are missing for {unseen}, whose forecasts only repeat what is usual elsewhere": bool(unseen),
            "the last counts were changed by much, as earlier releases revised theirs; that is wrong if the "
            "habits of reporting have just changed (see revisions in fit.json)": (
                factors is not None and np.fmax(factors, 1 / factors).max() > _LARGE_REVISION
            ),
        }
        return [text for text, holds in doubts.items() if holds]

    def _members(self, recipe: Recipe, is_plain: bool) -> dict[str, dict[str, object]]:
        return {"plain": recipe.plain()} if is_plain else recipe.members(self.panel, self.problem.weights is not None)

    def _ensemble(self, recipe: Recipe, is_plain: bool = False, looks_ahead: bool = False) -> EnsembleModel:
        """The last counts are completed by a nowcast only where none of them is to be forecast."""
        is_corrected = self.panel.versions is not None and (looks_ahead or recipe.periods == self.panel.n_periods)
        if self._last is None or self._last[0] is not recipe or self._last[1] != (is_plain, is_corrected):
            scheme = self.problem.weights.scheme if self.problem.weights else None
            members = [
                Member.model_validate({"name": name, "model": keys, "weights": scheme if keys.get("network") else None})
                for name, keys in self._members(recipe, is_plain).items()
            ]
            panel = self._completed if is_corrected else self.panel
            panel = replace(panel, columns=self.panel.columns | {USUAL: Column(recipe.usual[None])})
            ensemble = EnsembleModel(
                Ensemble.model_construct(members=members, combine="pool"), replace(self.problem, panel=panel)
            )
            self._last = recipe, (is_plain, is_corrected), ensemble
        return self._last[2]
