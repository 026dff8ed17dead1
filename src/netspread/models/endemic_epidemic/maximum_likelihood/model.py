"""The endemic-epidemic model, fitted by maximum likelihood."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError
from netspread.models.endemic_epidemic.combinations import Feature
from netspread.models.endemic_epidemic.maximum_likelihood.curves import Curves
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.fitting import Fitter
from netspread.models.endemic_epidemic.maximum_likelihood.summary import summarise
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.model import PARAMETER_DRAWS, EndemicEpidemicModel
from netspread.models.endemic_epidemic.period_effect import Belief, PeriodEffect, without_effects_from
from netspread.models.endemic_epidemic.simulation import simulate
from netspread.models.estimates import normal_draws
from netspread.models.interface import Model, Problem, Summary
from netspread.models.weight_limits import keeps_sign
from netspread.numerics.bordered import Inverse

# Terms in past counts make each parameter draw dear. Fewer will do if each has its mirror image about the estimate.
_FEWEST_PAIRS, _MOST_PAIRS = 10, 100
_PATHS_FOR_EACH_PAIR = 80


class MaximumLikelihoodModel(EndemicEpidemicModel[Estimate]):
    @classmethod
    def for_spec(cls, spec: Any, problem: Problem) -> Model[Any]:
        from netspread.models.endemic_epidemic.maximum_likelihood.change_point import ChangePointModel
        from netspread.models.endemic_epidemic.maximum_likelihood.rebuilt import SmoothModel

        if spec.change_part:
            return ChangePointModel(cls, spec, problem)
        return SmoothModel(cls, spec, problem) if Feature.SMOOTH in spec.features else cls(spec, problem)

    @cached_property
    def fitter(self) -> Fitter:
        return Fitter(self.observations, self.penalty)

    def fit(self, periods: int, start: Estimate | None = None) -> Estimate:
        return self.fitter.fit(periods, start)

    def summarise(self, fit: Estimate) -> Summary:
        observations = self.fitter.filled(fit.parameters, fit.periods)
        summary = summarise(observations, self.penalty, fit, self.fitter.sensitivity_at(fit.periods))
        structure, tables = observations.structure, dict(summary.tables)
        if structure.smooths and fit.converged:
            with np.errstate(all="ignore"):
                curves = self._curves(fit)
                tables |= curves.smooths()
                if any(smooth.is_trend and part in structure.exposure.parts for part, smooth in structure.smooths):
                    tables["reproduction_number"] = curves.reproduction_numbers()
        return replace(summary, tables=tables)

    def reproduction_numbers(self, fit: Estimate) -> Table:
        with np.errstate(all="ignore"):
            return self._curves(fit).reproduction_numbers()

    def _curves(self, fit: Estimate) -> Curves:
        return Curves(self.fitter.filled(fit.parameters, fit.periods), fit, self.fitter.sensitivity_at(fit.periods))

    def forecast(self, fit: Estimate, period: int) -> Predictive:
        return self._forecast(fit, period, by_series=False)

    def _forecast(self, fit: Estimate, period: int, by_series: bool) -> Predictive:
        structure = self.structure_at(fit)
        if not (effect := self._period_effect(fit)):
            return self._predictive(structure, [fit.parameters], period, None, by_series)
        parameters = without_effects_from(structure, fit.parameters, period)
        belief = effect.after(self._filtered(effect, fit, period))
        return self._predictive(structure, [parameters], period, belief, by_series)

    def simulate(
        self, fit: Estimate, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        if not (laid_over := fit.laid_over(self.structure.layout, len(self.penalty.start))):
            raise InputError("the model has other parameters on these data than it had when it was fitted; refit it")
        fit = laid_over
        structure = self._extended(self.structure_at(fit), periods.stop)
        effect, is_certain = self._period_effect(fit), not uncertainty or not fit.converged
        # Parameter draws hold the last period's effect, with its ties to the others, only if that period was fitted.
        is_drawn = not is_certain and periods.start == fit.periods
        last = self._filtered(effect, fit, periods.start) if effect and not is_drawn else None
        if is_certain:
            return simulate(structure, fit.parameters[None], periods, draws, rng, None, effect, last)
        parameters = self._parameter_draws(fit, draws, rng)
        return simulate(structure, parameters, periods, draws, rng, fit.parameters, effect, last)

    def structure_at(self, fit: Estimate) -> MeanStructure:
        """The structure whose past has the fills of this fit."""
        return self.fitter.filled(fit.parameters, fit.periods).structure

    def _period_effect(self, fit: Estimate) -> PeriodEffect | None:
        if not (part := self.spec.period_part):
            return None
        sd = float(self.penalty.roots(fit.variances)[-1][0, 0])
        return PeriodEffect(part, sd, self.penalty.autocorrelation(fit.variances))

    def _filtered(self, effect: PeriodEffect, fit: Estimate, period: int) -> Belief:
        with np.errstate(all="ignore"):
            return effect.filtered(self.fitter.filled(fit.parameters, fit.periods), fit.parameters, period)

    def _covariance(self, fit: Estimate) -> tuple[Inverse, Array]:
        return fit.covariance(self.structure.layout.absent, self.fitter.sensitivity_at(fit.periods))

    @cached_property
    def _scales(self) -> list[int]:
        """The places of the weights' parameters that keep their sign."""
        places, terms = self.structure.exposure_places, self.structure.exposure.terms.values()
        return [place for term in terms for place in places[term.own][keeps_sign(term.weights)]]

    def _parameter_draws(self, fit: Estimate, paths: int, rng: np.random.Generator) -> Array:
        covariance, held = self._covariance(fit)
        reads_counts = any(bases.feedback for bases in self.structure.layout.bases.values())
        is_mirrored = reads_counts and paths >= 2 * _FEWEST_PAIRS
        pairs = min(max(paths // _PATHS_FOR_EACH_PAIR, _FEWEST_PAIRS), _MOST_PAIRS)
        count = pairs if is_mirrored else min(paths, PARAMETER_DRAWS)
        drawn = normal_draws(fit.parameters, lambda noise: ~held * covariance.root_times(noise), count, rng)
        if is_mirrored:
            drawn = np.vstack([drawn, 2 * fit.parameters - drawn])
        # A range that has crossed 0 would make the weights grow with distance.
        drawn[:, self._scales] = np.copysign(drawn[:, self._scales], fit.parameters[self._scales])
        return np.asarray(np.maximum(drawn, self.structure.lowest))
