"""The endemic-epidemic model with priors, whose forecasts average over the posterior."""

from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.distributions.predictive import Predictive
from netspread.models.endemic_epidemic.bayes.config import EndemicEpidemicBayes
from netspread.models.endemic_epidemic.bayes.posterior import Posterior, require_sampler, sample_posterior
from netspread.models.endemic_epidemic.bayes.summary import summarise
from netspread.models.endemic_epidemic.branching import DRAWS, LinearMean, Uncertainty, usable_fit
from netspread.models.endemic_epidemic.count_model import EndemicEpidemicModel
from netspread.models.endemic_epidemic.dependence import block_jackknife
from netspread.models.endemic_epidemic.forecast import one_step
from netspread.models.endemic_epidemic.parts import mean_parts
from netspread.models.endemic_epidemic.simulation import PARAMETER_DRAWS, simulate
from netspread.models.endemic_epidemic.summary import with_dependence
from netspread.models.interface import Problem, Summary
from netspread.models.parts import MeanParts
from netspread.numerics.jackknife import Jackknife

_DRAWS_OF_PARTS = 100


class BayesianModel(EndemicEpidemicModel[Posterior]):
    spec: EndemicEpidemicBayes

    def __init__(self, spec: EndemicEpidemicBayes, problem: Problem) -> None:
        require_sampler()
        super().__init__(spec, problem)

    def fit(self, periods: int, start: Posterior | None = None) -> Posterior:
        """An earlier fit is not used: the chains of a period are the same whatever was fitted before."""
        return sample_posterior(self.spec, self.problem, self.at(periods), periods)

    def summarise(self, fit: Posterior) -> Summary:
        summary = summarise(model := self.at(fit.periods), fit)
        if not fit.converged:
            return summary
        return with_dependence(summary, model, fit.parameters.mean(axis=0), fit.periods, self.jackknife(fit))

    def forecast(self, fit: Posterior, period: int) -> Predictive:
        return one_step(self.at(fit.periods), fit.thinned(PARAMETER_DRAWS), period)

    def simulate(
        self,
        fit: Posterior,
        periods: range,
        draws: int,
        rng: np.random.Generator,
        uncertainty: bool = True,
        risks: Array | None = None,
    ) -> Array:
        parameters = fit.thinned(min(draws, PARAMETER_DRAWS)) if uncertainty else fit.parameters.mean(axis=0)[None]
        return simulate(self.at(fit.periods), parameters, periods, draws, rng, risks=risks)

    def simulate_risks(
        self, fit: Posterior, periods: range, draws: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        risks = np.zeros((draws, len(periods), self.panel.n_units))
        return self.simulate(fit, periods, draws, rng, risks=risks), risks

    def mean_parts(self, fit: Posterior) -> Iterator[MeanParts]:
        return (mean_parts(self.at(fit.periods), each, fit.periods) for each in fit.thinned(_DRAWS_OF_PARTS))

    def jackknife(self, fit: Posterior) -> Jackknife:
        """Errors of the posterior mean that allow for dependence between units and over time."""
        centre = fit.parameters.mean(axis=0)
        root = (fit.parameters - centre) / np.sqrt(len(fit.parameters))
        return block_jackknife(self.at(fit.periods), centre, fit.periods, lambda score: root.T @ (root @ score))

    def branching(self, fit: Posterior, horizon: int) -> LinearMean:
        centre = (fit := usable_fit(self, fit)).parameters.mean(axis=0)
        errors = Uncertainty(self.jackknife(fit), fit.thinned(DRAWS) - centre, fit.variances.mean(axis=0))
        return LinearMean(self.at(fit.periods), centre, errors, horizon)
