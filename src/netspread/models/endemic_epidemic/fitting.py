"""From starting values to an estimate: the climb, the rounds of filling, and the search for a higher maximum."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic import start as starts
from netspread.models.endemic_epidemic.estimate import Estimate, conclude
from netspread.models.endemic_epidemic.filling import filled_past, rough_past
from netspread.models.endemic_epidemic.likelihood import Likelihood, Observations
from netspread.models.endemic_epidemic.random_effects import Penalty, alternate, at_variances
from netspread.models.endemic_epidemic.search import LOST_MAXIMUM, Explored, Search, can_have_several_maxima
from netspread.numerics.newton import Maximum, maximise

_SUNK_LOG_SD = -3.0
_FILL_ROUNDS = 100
_FILL_TOLERANCE = 1e-5  # on the change of a fill, relative to 1 + the fill
_LEAST_RELAXATION = 0.05
_OTHER_WEIGHT_FACTORS = (8, 1 / 8)
_WORTHWHILE_GAIN = 1e-3  # in log-likelihood


class Fitter:
    def __init__(self, observations: Observations) -> None:
        self.observations = observations
        self.structure = observations.structure
        self._last_filled: tuple[tuple[int, bytes], Observations] | None = None

    @cached_property
    def penalty(self) -> Penalty:
        return Penalty(self.structure.layout)

    @cached_property
    def reach(self) -> Array:
        return starts.reach(self.observations)

    def fit(self, periods: int, start: Estimate | None) -> Estimate:
        estimate = None if start is None else self._settle(periods, *self._warm_start(periods, start))
        if estimate is None or not estimate.converged:
            estimate = self._from_scratch(periods)
        if not estimate.n_obs or not can_have_several_maxima(self.structure):
            return estimate
        return self._highest(estimate, None if start is None else start.explored)

    def filled(self, parameters: Array, periods: int) -> Observations:
        if not self.structure.fills:
            return self.observations
        key = (periods, parameters.tobytes())
        if self._last_filled is None or self._last_filled[0] != key:
            self._last_filled = key, self.observations.with_past(filled_past(self.structure, parameters, periods))
        return self._last_filled[1]

    def roughly_filled(self, periods: int) -> Observations:
        if not self.structure.fills:
            return self.observations
        return self.observations.with_past(rough_past(self.structure.panel.counts, periods))

    def reach_at(self, periods: int) -> Array:
        return starts.with_identity_links(self.roughly_filled(periods), periods, self.reach)

    def _from_scratch(self, periods: int) -> Estimate:
        usual_start = partial(starts.starting_values, self.roughly_filled(periods), periods)
        estimate = self._settle(periods, usual_start(), self.penalty.start)
        for own in self._other_weights(estimate):
            other = self._settle(periods, usual_start(own), self.penalty.start)
            if other.converged and (not estimate.converged or other.loglik > estimate.loglik + _WORTHWHILE_GAIN):
                estimate = other
        return estimate

    def _highest(self, estimate: Estimate, earlier: Explored | None) -> Estimate:
        """All starts are compared on one objective, which has the fills and the variances of `estimate`."""
        periods = estimate.periods
        observations = self.filled(estimate.parameters, periods)
        likelihood = Likelihood(observations, periods)
        objective = at_variances(likelihood, self.penalty, estimate.spread)
        usual_start = partial(starts.starting_values, observations, periods)
        search = Search(
            self.structure, objective, usual_start, self.reach_at(periods), likelihood.noise, periods, estimate.n_obs
        )
        outcome = search.around(estimate.parameters, estimate.converged, earlier)
        warnings = outcome.warnings
        if outcome.higher is not None:
            higher = self._settle(periods, outcome.higher, estimate.spread)
            if higher.converged:
                estimate = higher
            else:
                warnings = (LOST_MAXIMUM,)
        return replace(estimate, warnings=estimate.warnings + warnings, explored=outcome.explored)

    def _warm_start(self, periods: int, start: Estimate) -> tuple[Array, Array]:
        """A rate that has sunk to 0 has no gradient left with which to come back, and so starts afresh."""
        spread = np.where(start.spread < _SUNK_LOG_SD, self.penalty.start, start.spread)
        if not start.undetermined.any():
            return start.parameters, spread
        fresh = starts.starting_values(self.roughly_filled(periods), periods)
        if self.structure.layout.split(start.undetermined)[0].any():
            return fresh, spread
        return np.where(start.undetermined, fresh, start.parameters), spread

    def _settle(self, periods: int, parameters: Array, spread: Array) -> Estimate:
        """Fit, fill the gaps from the fit, and refit, until the fills are those of the fit that they lead to."""
        observations = self.filled(parameters, periods)
        estimate = self._climb(observations, periods, parameters, spread)
        if not self.structure.fills:
            return estimate
        past, last_move, relaxation = observations.structure.past, None, 1.0
        for _ in range(_FILL_ROUNDS):
            target = self.filled(estimate.parameters, periods).structure.past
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
        structure, reach = self.structure, self.reach_at(periods)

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
        return [np.where(of_weights, factor, 1) * drivers.start for factor in _OTHER_WEIGHT_FACTORS]
