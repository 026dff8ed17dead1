"""The endemic-epidemic family with priors, whose forecasts average over the posterior."""

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.distributions.predictive import Predictive
from netspread.models.endemic_epidemic.bayes.config import EndemicEpidemicBayes
from netspread.models.endemic_epidemic.bayes.posterior import Posterior, sample_posterior
from netspread.models.endemic_epidemic.bayes.sampler import require_sampler
from netspread.models.endemic_epidemic.bayes.summary import summarise
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.model import EndemicEpidemicModel, forecast_moments
from netspread.models.endemic_epidemic.simulation import simulate
from netspread.models.endemic_epidemic.structure import Structure
from netspread.models.interface import Model, Problem, Summary

_FORECAST_DRAWS = 200


class BayesianModel(Model[Posterior]):
    def __init__(self, spec: EndemicEpidemicBayes, problem: Problem) -> None:
        super().__init__(problem)
        require_sampler()
        self.spec, self.plain = spec, EndemicEpidemicModel(spec, problem)
        self.first_period = self.plain.first_period

    def check(self, periods: int, horizon: int = 0) -> None:
        self.plain.check(periods, horizon)

    def fit(self, periods: int, start: Posterior | None = None) -> Posterior:
        """An earlier fit is not used: the chains of a period are the same whatever was fitted before."""
        return sample_posterior(
            self.spec, self.problem, Likelihood(self.plain.observations, periods), self.plain.penalty
        )

    def summarise(self, fit: Posterior) -> Summary:
        return summarise(self.plain.observations, self.plain.penalty, fit)

    def forecast(self, fit: Posterior, period: int) -> Predictive:
        structure = self._covering(period + 1)
        moments = np.array([forecast_moments(structure, x, period) for x in fit.thinned(_FORECAST_DRAWS)])
        return Predictive.of_draws(moments[:, 0], with_size(moments[:, 1]))

    def simulate(
        self, fit: Posterior, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        parameters = list(fit.thinned(min(draws, _FORECAST_DRAWS))) if uncertainty else [fit.parameters.mean(axis=0)]
        return simulate(self._covering(periods.stop), parameters, periods, draws, rng)

    def _covering(self, stop: int) -> Structure:
        return Structure(self.spec, self.problem, stop) if stop > self.panel.n_periods else self.plain.structure
