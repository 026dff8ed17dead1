"""The endemic-epidemic family, fitted by maximum likelihood."""

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.distributions.predictive import Predictive
from netspread.models.endemic_epidemic import start as starts
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys
from netspread.models.endemic_epidemic.estimate import Estimate
from netspread.models.endemic_epidemic.fitting import Fitter
from netspread.models.endemic_epidemic.gaps import require_counts
from netspread.models.endemic_epidemic.likelihood import Observations
from netspread.models.endemic_epidemic.random_effects import Penalty
from netspread.models.endemic_epidemic.simulation import simulate
from netspread.models.endemic_epidemic.structure import Structure
from netspread.models.endemic_epidemic.summary import summarise
from netspread.models.interface import Model, Problem, Summary
from netspread.numerics.newton import damped_inverse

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
        self._fitter = Fitter(self.observations)

    @property
    def penalty(self) -> Penalty:
        return self._fitter.penalty

    @property
    def reach(self) -> Array:
        return self._fitter.reach

    def check(self, periods: int, horizon: int = 0) -> None:
        require_counts(self.panel.counts, self.observations.used, self.first_period, periods, self.structure.can_fill)
        starts.check_design(self._fitter.roughly_filled(self.panel.n_periods), periods)
        if horizon:
            end = self.panel.n_periods
            Structure(self.spec, self.problem, end + horizon).require(range(end, end + horizon))

    def fit(self, periods: int, start: Estimate | None = None) -> Estimate:
        return self._fitter.fit(periods, start)

    def summarise(self, fit: Estimate) -> Summary:
        return summarise(
            self._fitter.filled(fit.parameters, fit.periods), self.penalty, fit, self._fitter.reach_at(fit.periods)
        )

    def forecast(self, fit: Estimate, period: int) -> Predictive:
        mean, size = forecast_moments(self._covering(fit, period + 1), fit.parameters, period)
        return Predictive.single(mean, with_size(size))

    def simulate(
        self, fit: Estimate, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        structure = self._covering(fit, periods.stop)
        if not uncertainty or not fit.converged:
            return simulate(structure, [fit.parameters], periods, draws, rng)
        held = fit.undetermined | structure.layout.absent
        covariance = damped_inverse(fit.information.without(held), self._fitter.reach_at(fit.periods))[0]
        noise = rng.standard_normal((min(draws, _PARAMETER_DRAWS), len(held)))
        parameters = [np.maximum(fit.parameters + ~held * covariance.root_times(z), structure.lowest) for z in noise]
        return simulate(structure, parameters, periods, draws, rng, centre=fit.parameters)

    def structure_at(self, fit: Estimate) -> Structure:
        """The structure whose past has the fills of this fit."""
        return self._fitter.filled(fit.parameters, fit.periods).structure

    def _covering(self, fit: Estimate, stop: int) -> Structure:
        structure = self.structure_at(fit)
        if stop <= self.panel.n_periods:
            return structure
        return Structure(self.spec, self.problem, stop).with_past(structure.past)


def forecast_moments(structure: Structure, parameters: Array, period: int) -> tuple[Array, Array]:
    """Each unit's mean and size in one period; the mean is NaN where it depends on something missing."""
    sizes, periods = structure.sizes(structure.layout.coefficients(parameters)), range(period, period + 1)
    if period < structure.first:
        return np.full(len(sizes), np.nan), sizes
    with np.errstate(all="ignore"):
        mean = np.sum(list(structure.part_means(parameters, periods).values()), axis=0)[0]
    known = structure.known(period) & ~structure.drivers.unknown(structure.past, periods)[0]
    return np.where(known, np.maximum(mean, SMALLEST_MEAN), np.nan), sizes
