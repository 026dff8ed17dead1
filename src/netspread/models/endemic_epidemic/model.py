"""The endemic-epidemic family, fitted by maximum likelihood."""

from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.config.families.endemic_epidemic import EndemicEpidemicKeys
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError
from netspread.models.endemic_epidemic import start as starts
from netspread.models.endemic_epidemic.estimate import Estimate, conclude
from netspread.models.endemic_epidemic.likelihood import Likelihood, Observations
from netspread.models.endemic_epidemic.newton import damped_inverse, maximise
from netspread.models.endemic_epidemic.random_effects import Penalty, alternate
from netspread.models.endemic_epidemic.simulation import simulate
from netspread.models.endemic_epidemic.structure import Structure
from netspread.models.endemic_epidemic.summary import summarise
from netspread.models.interface import Model, Problem, Summary

SMALLEST_MEAN = 1e-12
_PARAMETER_DRAWS = 200


class EndemicEpidemicModel(Model[Estimate]):
    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem) -> None:
        super().__init__(problem)
        self.spec = spec
        self.structure = Structure(spec, problem, self.panel.n_periods)
        self.first_period = self.structure.first
        self.observations = Observations(self.structure)
        self.structure.require(self.observations.periods, self.observations.used[self.structure.first :])

    @cached_property
    def penalty(self) -> Penalty:
        return Penalty(self.structure.layout)

    @cached_property
    def reach(self) -> Array:
        return starts.reach(self.observations)

    def check(self, periods: int, horizon: int = 0) -> None:
        if not self.observations.used[:periods].any():
            first = self.structure.first
            raise InputError(f"no count is left to fit in {periods} periods, of which the first {first} serve as lags")
        starts.check_design(self.observations, periods)
        if horizon:
            end = self.panel.n_periods
            Structure(self.spec, self.problem, end + horizon).require(range(end, end + horizon))

    def fit(self, periods: int, start: Estimate | None = None) -> Estimate:
        layout, likelihood = self.structure.layout, Likelihood(self.observations, periods)
        if start is None or start.undetermined.any():
            # A rate that has sunk to 0 has no gradient left with which to come back.
            parameters = starts.starting_values(self.observations, periods)
            if start is not None and not layout.split(start.undetermined)[0].any():
                parameters = np.where(start.undetermined, parameters, start.parameters)
        else:
            parameters = start.parameters
        spread = self.penalty.start if start is None else np.where(start.spread < -3, self.penalty.start, start.spread)
        if self.penalty.groups:
            maximum, spread = alternate(likelihood, self.penalty, parameters, spread, self.reach)
        else:
            maximum = maximise(likelihood, parameters, self.reach, layout.absent, likelihood.noise)
        if start is not None and not maximum.converged:
            return self.fit(periods)
        return conclude(likelihood, self.penalty, maximum, spread, self.reach)

    def summarise(self, fit: Estimate) -> Summary:
        return summarise(self.observations, self.penalty, fit, self.reach)

    def forecast(self, fit: Estimate, period: int) -> Predictive:
        return Predictive.single(*forecast_moments(self.structure, fit.parameters, period))

    def simulate(
        self, fit: Estimate, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        parameters = [fit.parameters]
        if uncertainty:
            held = fit.undetermined | self.structure.layout.absent
            covariance = damped_inverse(fit.information.without(held), self.reach)[0]
            noise = rng.standard_normal((min(draws, _PARAMETER_DRAWS), len(held)))
            parameters = [fit.parameters + ~held * covariance.root_times(row) for row in noise]
        structure = Structure(self.spec, self.problem, max(periods.stop, self.panel.n_periods))
        return simulate(structure, parameters, periods, draws, rng)


def forecast_moments(structure: Structure, parameters: Array, period: int) -> tuple[Array, Array]:
    """Each unit's mean and size in one period; the mean is NaN where it depends on something missing."""
    sizes, periods = structure.sizes(structure.layout.coefficients(parameters)), range(period, period + 1)
    if period < structure.first:
        return np.full(len(sizes), np.nan), sizes
    with np.errstate(all="ignore"):
        mean = np.sum(list(structure.part_means(parameters, periods).values()), axis=0)[0]
    known = structure.known(period) & ~structure.drivers.unknown(structure.panel.counts, periods)[0]
    return np.where(known, np.maximum(mean, SMALLEST_MEAN), np.nan), sizes


build = EndemicEpidemicModel
