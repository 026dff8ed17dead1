"""The endemic-epidemic model with priors, whose forecasts average over the posterior."""

import numpy as np

from netspread.arrays import Array
from netspread.distributions.predictive import Predictive
from netspread.models.endemic_epidemic.bayes.config import EndemicEpidemicBayes
from netspread.models.endemic_epidemic.bayes.posterior import Posterior, require_sampler, sample_posterior
from netspread.models.endemic_epidemic.bayes.summary import summarise
from netspread.models.endemic_epidemic.count_model import EndemicEpidemicModel
from netspread.models.endemic_epidemic.forecast import one_step
from netspread.models.endemic_epidemic.simulation import PARAMETER_DRAWS, simulate
from netspread.models.interface import Problem, Summary


class BayesianModel(EndemicEpidemicModel[Posterior]):
    spec: EndemicEpidemicBayes

    def __init__(self, spec: EndemicEpidemicBayes, problem: Problem) -> None:
        require_sampler()
        super().__init__(spec, problem)

    def fit(self, periods: int, start: Posterior | None = None) -> Posterior:
        """An earlier fit is not used: the chains of a period are the same whatever was fitted before."""
        return sample_posterior(self.spec, self.problem, self.at(periods), periods)

    def summarise(self, fit: Posterior) -> Summary:
        return summarise(self.at(fit.periods), fit)

    def forecast(self, fit: Posterior, period: int) -> Predictive:
        return one_step(self.at(fit.periods), fit.thinned(PARAMETER_DRAWS), period)

    def simulate(
        self, fit: Posterior, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        parameters = fit.thinned(min(draws, PARAMETER_DRAWS)) if uncertainty else fit.parameters.mean(axis=0)[None]
        return simulate(self.at(fit.periods), parameters, periods, draws, rng)
