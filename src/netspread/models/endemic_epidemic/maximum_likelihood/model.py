"""The endemic-epidemic model, fitted by maximum likelihood."""

from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.distributions.predictive import Predictive
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.fitting import Fitter
from netspread.models.endemic_epidemic.maximum_likelihood.summary import summarise
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.model import PARAMETER_DRAWS, EndemicEpidemicModel
from netspread.models.endemic_epidemic.simulation import simulate
from netspread.models.estimates import normal_draws
from netspread.models.interface import Summary
from netspread.numerics.bordered import Inverse


class MaximumLikelihoodModel(EndemicEpidemicModel[Estimate]):
    @cached_property
    def fitter(self) -> Fitter:
        return Fitter(self.observations, self.penalty)

    def fit(self, periods: int, start: Estimate | None = None) -> Estimate:
        return self.fitter.fit(periods, start)

    def summarise(self, fit: Estimate) -> Summary:
        observations = self.fitter.filled(fit.parameters, fit.periods)
        return summarise(observations, self.penalty, fit, self.fitter.sensitivity_at(fit.periods))

    def forecast(self, fit: Estimate, period: int) -> Predictive:
        return self._predictive(self.structure_at(fit), [fit.parameters], period)

    def simulate(
        self, fit: Estimate, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        structure = self._extended(self.structure_at(fit), periods.stop)
        if not uncertainty or not fit.converged:
            return simulate(structure, fit.parameters[None], periods, draws, rng)
        parameters = self._parameter_draws(fit, min(draws, PARAMETER_DRAWS), rng)
        return simulate(structure, parameters, periods, draws, rng, centre=fit.parameters)

    def structure_at(self, fit: Estimate) -> MeanStructure:
        """The structure whose past has the fills of this fit."""
        return self.fitter.filled(fit.parameters, fit.periods).structure

    def _covariance(self, fit: Estimate) -> tuple[Inverse, Array]:
        return fit.covariance(self.structure.layout.absent, self.fitter.sensitivity_at(fit.periods))

    def _parameter_draws(self, fit: Estimate, count: int, rng: np.random.Generator) -> Array:
        covariance, held = self._covariance(fit)
        drawn = normal_draws(fit.parameters, lambda noise: ~held * covariance.root_times(noise), count, rng)
        return np.asarray(np.maximum(drawn, self.structure.lowest))
