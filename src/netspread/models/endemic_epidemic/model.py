"""The endemic-epidemic family, fitted by maximum likelihood."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.config.families.endemic_epidemic import EndemicEpidemicKeys
from netspread.distributions.predictive import Predictive
from netspread.models.endemic_epidemic import start as starts
from netspread.models.endemic_epidemic.estimate import Estimate, conclude
from netspread.models.endemic_epidemic.filling import filled_past, rough_past
from netspread.models.endemic_epidemic.gaps import require_counts
from netspread.models.endemic_epidemic.likelihood import Likelihood, Observations
from netspread.models.endemic_epidemic.newton import Maximum, damped_inverse, maximise
from netspread.models.endemic_epidemic.random_effects import Penalty, alternate
from netspread.models.endemic_epidemic.simulation import simulate
from netspread.models.endemic_epidemic.structure import Structure
from netspread.models.endemic_epidemic.summary import summarise
from netspread.models.interface import Model, Problem, Summary

SMALLEST_MEAN = 1e-12
_PARAMETER_DRAWS = 200
_SUNK_LOG_SD = -3.0
_FILL_ROUNDS = 100
_FILL_TOLERANCE = 1e-5  # on the change of a fill, relative to 1 + the fill
_LEAST_RELAXATION = 0.05


class EndemicEpidemicModel(Model[Estimate]):
    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem) -> None:
        super().__init__(problem)
        self.spec = spec
        self.structure = Structure(spec, problem, self.panel.n_periods)
        self.first_period = self.structure.first
        self.observations = Observations(self.structure)
        self.structure.require(self.observations.periods, self.observations.used[self.structure.first :])
        self._last_filled: tuple[tuple[int, bytes], Observations] | None = None

    @cached_property
    def penalty(self) -> Penalty:
        return Penalty(self.structure.layout)

    @cached_property
    def reach(self) -> Array:
        return starts.reach(self.observations)

    def check(self, periods: int, horizon: int = 0) -> None:
        require_counts(self.panel.counts, self.observations.used, self.first_period, periods, self.structure.can_fill)
        starts.check_design(self._roughly_filled(self.panel.n_periods), periods)
        if horizon:
            end = self.panel.n_periods
            Structure(self.spec, self.problem, end + horizon).require(range(end, end + horizon))

    def fit(self, periods: int, start: Estimate | None = None) -> Estimate:
        if start is not None:
            estimate = self._settle(periods, *self._warm_start(periods, start))
            if estimate.converged:
                return estimate
        estimate = self._settle(
            periods, starts.starting_values(self._roughly_filled(periods), periods), self.penalty.start
        )
        for own in self._other_weights(estimate):
            other = self._settle(
                periods, starts.starting_values(self._roughly_filled(periods), periods, own), self.penalty.start
            )
            if other.converged and (not estimate.converged or other.loglik > estimate.loglik + 1e-3):
                estimate = other
        return estimate

    def summarise(self, fit: Estimate) -> Summary:
        return summarise(self._filled(fit.parameters, fit.periods), self.penalty, fit, self._reach(fit.periods))

    def forecast(self, fit: Estimate, period: int) -> Predictive:
        return Predictive.single(*forecast_moments(self._covering(fit, period + 1), fit.parameters, period))

    def simulate(
        self, fit: Estimate, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        structure = self._covering(fit, periods.stop)
        if not uncertainty or not fit.converged:
            return simulate(structure, [fit.parameters], periods, draws, rng)
        held = fit.undetermined | structure.layout.absent
        covariance = damped_inverse(fit.information.without(held), self._reach(fit.periods))[0]
        noise = rng.standard_normal((min(draws, _PARAMETER_DRAWS), len(held)))
        parameters = [np.maximum(fit.parameters + ~held * covariance.root_times(z), structure.lowest) for z in noise]
        return simulate(structure, parameters, periods, draws, rng, centre=fit.parameters)

    def structure_at(self, fit: Estimate) -> Structure:
        """The structure whose past has the fills of this fit."""
        return self._filled(fit.parameters, fit.periods).structure

    def _filled(self, parameters: Array, periods: int) -> Observations:
        if not self.structure.fills:
            return self.observations
        key = (periods, parameters.tobytes())
        if self._last_filled is None or self._last_filled[0] != key:
            self._last_filled = key, self.observations.with_past(filled_past(self.structure, parameters, periods))
        return self._last_filled[1]

    def _roughly_filled(self, periods: int) -> Observations:
        if not self.structure.fills:
            return self.observations
        return self.observations.with_past(rough_past(self.panel.counts, periods))

    def _covering(self, fit: Estimate, stop: int) -> Structure:
        structure = self.structure_at(fit)
        if stop <= self.panel.n_periods:
            return structure
        return Structure(self.spec, self.problem, stop).with_past(structure.past)

    def _reach(self, periods: int) -> Array:
        return starts.with_identity_links(self._roughly_filled(periods), periods, self.reach)

    def _warm_start(self, periods: int, start: Estimate) -> tuple[Array, Array]:
        """A rate that has sunk to 0 has no gradient left with which to come back, and so starts afresh."""
        spread = np.where(start.spread < _SUNK_LOG_SD, self.penalty.start, start.spread)
        if not start.undetermined.any():
            return start.parameters, spread
        fresh = starts.starting_values(self._roughly_filled(periods), periods)
        if self.structure.layout.split(start.undetermined)[0].any():
            return fresh, spread
        return np.where(start.undetermined, fresh, start.parameters), spread

    def _settle(self, periods: int, parameters: Array, spread: Array) -> Estimate:
        """Fit, fill the gaps from the fit, and refit, until the fills are those of the fit that they lead to."""
        observations = self._filled(parameters, periods)
        estimate = self._climb(observations, periods, parameters, spread)
        if not self.structure.fills:
            return estimate
        past, last_move, relaxation = observations.structure.past, None, 1.0
        for _ in range(_FILL_ROUNDS):
            target = self.structure_at(estimate).past
            # The last period fitted is no lag of another.
            move = ((target - past) / (1 + target))[: periods - 1]
            if not estimate.converged or np.abs(move).max(initial=0) < _FILL_TOLERANCE:
                return estimate
            if last_move is not None and (change := move - last_move).any():
                # Over a long gap the rounds can swing; Aitken's factor damps that.
                relaxation *= -np.vdot(last_move, change) / np.vdot(change, change)
                relaxation = min(max(relaxation, _LEAST_RELAXATION), 1.0) if relaxation > 0 else 1.0
            past, last_move = past + relaxation * (target - past), move
            estimate = self._climb(self.observations.with_past(past), periods, *self._warm_start(periods, estimate))
        warning = "the fit did not converge: the fills of missing counts did not settle; exclude units with long gaps"
        return replace(estimate, converged=False, warnings=(warning,))

    def _climb(self, observations: Observations, periods: int, parameters: Array, spread: Array) -> Estimate:
        structure, reach = self.structure, self._reach(periods)

        def climb(likelihood: Likelihood, parameters: Array, spread: Array) -> tuple[Maximum, Array]:
            if self.penalty.groups:
                return alternate(likelihood, self.penalty, parameters, spread, reach, structure.lowest)
            absent = structure.layout.absent
            return maximise(likelihood, parameters, reach, absent, likelihood.noise, lowest=structure.lowest), spread

        likelihood = Likelihood(observations, periods)
        maximum, found = climb(likelihood, parameters, spread)
        if not maximum.converged and structure.identity_parts:
            # The maximum may lie where a mean is 0, which Newton's steps can only approach from inside.
            for barrier in np.logspace(-1, -9, 9):
                likelihood = Likelihood(observations, periods, barrier)
                maximum, found = climb(likelihood, parameters, spread)
                parameters, spread = maximum.parameters, found
        if (mirrored := self._mirrored(maximum.parameters)) is not None:
            maximum, found = climb(likelihood, mirrored, found)
        return conclude(likelihood, self.penalty, maximum, found, reach)

    def _mirrored(self, parameters: Array) -> Array | None:
        """The same weights with the signs of the starting values, where a sign is immaterial, as in a Gaussian."""
        result = parameters.copy()
        for term in self.structure.drivers.terms.values():
            weights, places = term.weights, self.structure.driver_places[term.own]
            for place in places[parameters[places] * weights.start < 0]:
                result[place] *= -1
                if not np.array_equal(weights.at(result[places]).value, weights.at(parameters[places]).value):
                    result[place] *= -1
        return None if np.array_equal(result, parameters) else result

    def _other_weights(self, estimate: Estimate) -> list[Array]:
        """More starting values for the drivers, if those given led to a kernel that is flat or has one link left."""
        drivers = self.structure.drivers
        of_weights = np.arange(len(drivers.start)) < drivers.n_weight_parameters
        if not drivers.start[of_weights].any():
            return []
        if estimate.converged and not estimate.undetermined[self.structure.driver_places[of_weights]].any():
            return []
        return [np.where(of_weights, factor, 1) * drivers.start for factor in (8, 1 / 8)]


def forecast_moments(structure: Structure, parameters: Array, period: int) -> tuple[Array, Array]:
    """Each unit's mean and size in one period; the mean is NaN where it depends on something missing."""
    sizes, periods = structure.sizes(structure.layout.coefficients(parameters)), range(period, period + 1)
    if period < structure.first:
        return np.full(len(sizes), np.nan), sizes
    with np.errstate(all="ignore"):
        mean = np.sum(list(structure.part_means(parameters, periods).values()), axis=0)[0]
    known = structure.known(period) & ~structure.drivers.unknown(structure.past, periods)[0]
    return np.where(known, np.maximum(mean, SMALLEST_MEAN), np.nan), sizes


build = EndemicEpidemicModel
