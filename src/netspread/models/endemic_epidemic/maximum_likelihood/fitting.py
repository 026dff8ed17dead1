"""From starting values to an estimate: the climb, the rounds of filling, and the search for a higher maximum."""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.maximum_likelihood.alternation import alternate, averaged, effect_sds
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate, conclude
from netspread.models.endemic_epidemic.random_effects import at_variances
from netspread.models.endemic_epidemic.search import LOST_MAXIMUM, Explored, Search, can_have_several_maxima
from netspread.models.endemic_epidemic.strata.series import SPOILT_ERRORS, shared_shock
from netspread.numerics.newton import Maximum

_SUNK_LOG_SD = -3.0
_FILL_ROUNDS = 100
_FILL_TOLERANCE = 1e-5  # on the change of a fill, relative to 1 + the fill
_LEAST_RELAXATION = 0.05
_OTHER_WEIGHT_FACTORS = (8, 1 / 8)
_WORTHWHILE_GAIN = 1e-3  # in log-likelihood


def maximum_likelihood(model: CountModel, periods: int, start: Estimate | None = None) -> Estimate:
    """Of the first `periods` periods, from an earlier estimate if one is given."""
    estimate = _Fitter(model, periods).fit(start)
    if estimate.converged and shared_shock(model.observations, estimate.parameters, periods).spoils_errors:
        return replace(estimate, warnings=(*estimate.warnings, SPOILT_ERRORS))
    return estimate


class _Fitter:
    def __init__(self, model: CountModel, periods: int) -> None:
        self.model, self.structure, self.penalty = model, model.structure, model.penalty
        self.periods = periods
        self.parameter_scale = model.parameter_scale(periods)
        self.fill_rounds: int | None = getattr(self.structure.spec, "fill_rounds", None)

    def fit(self, start: Estimate | None) -> Estimate:
        start = start and start.aligned_to(self.structure.layout, len(self.penalty.start))
        estimate = None if start is None else self._settle(*self._warm_start(start))
        if estimate is None or not estimate.converged:
            estimate = self._from_scratch()
        searches = getattr(self.structure.spec, "search", True) and can_have_several_maxima(self.structure)
        if not estimate.n_obs or not searches:
            return estimate
        return self._highest(estimate, None if start is None else start.explored)

    def _from_scratch(self) -> Estimate:
        # Fills from starting values are so far off that a few rounds would not mend them.
        filled = self.model.roughly_filled(self.periods) if self.fill_rounds else None
        estimate = self._settle(self.model.starting_values(self.periods), self.penalty.start, filled)
        for own in self._other_weights(estimate):
            other = self._settle(self.model.starting_values(self.periods, own), self.penalty.start, filled)
            if other.converged and (not estimate.converged or other.loglik > estimate.loglik + _WORTHWHILE_GAIN):
                estimate = other
        return estimate

    def _highest(self, estimate: Estimate, earlier: Explored | None) -> Estimate:
        """All starts are compared on one objective, which has the fills and the variances of `estimate`."""
        likelihood = self.model.filled(estimate.parameters, self.periods).likelihood(self.periods)
        smoothed = averaged(likelihood, effect_sds(likelihood, estimate.information))
        objective = at_variances(smoothed, self.penalty, estimate.variances)
        # Each stratum's mean has a term for every other, which makes a cell that much dearer.
        cells = int(likelihood.observations.used[: self.periods].sum()) * self.structure.series.n_strata
        search = Search(likelihood, objective, self.parameter_scale, cells)
        outcome = search.around(estimate.parameters, estimate.converged, earlier)
        warnings = outcome.warnings
        if outcome.higher is not None:
            higher = self._settle(outcome.higher, estimate.variances)
            if higher.converged:
                estimate = higher
            else:
                warnings = (LOST_MAXIMUM,)
        return replace(estimate, warnings=estimate.warnings + warnings, explored=outcome.explored)

    def _warm_start(self, start: Estimate) -> tuple[Array, Array]:
        """A rate that has sunk to 0 has no gradient left with which to come back, and so starts afresh."""
        variances = np.where(start.variances < _SUNK_LOG_SD, self.penalty.start, start.variances)
        if not start.undetermined.any():
            return start.parameters, variances
        fresh = self.model.starting_values(self.periods)
        sunk = start.undetermined.copy()
        sunk[self.structure.mixing_indices] = False
        if self.structure.layout.split(sunk)[0].any():
            return fresh, variances
        return np.where(start.undetermined, fresh, start.parameters), variances

    def _settle(self, parameters: Array, variances: Array, filled: CountModel | None = None) -> Estimate:
        """Fit, fill the gaps from the fit, and refit, until the fills are those of the fit that they lead to."""
        filled = filled or self.model.filled(parameters, self.periods)
        estimate = self._climb(filled, parameters, variances)
        if not self.structure.fills:
            return estimate
        past, last_move, relaxation = filled.structure.past, None, 1.0
        for _ in range(self.fill_rounds or _FILL_ROUNDS):
            target = self.model.filled(estimate.parameters, self.periods).structure.past
            # The last period fitted is no lag of another.
            move = ((target - past) / (1 + target))[: self.periods - (not self.structure.spec.same_period_parts)]
            if not estimate.converged or np.abs(move).max(initial=0) < _FILL_TOLERANCE:
                return estimate
            if last_move is not None and (change := move - last_move).any():
                # Over a long gap the rounds can swing; Aitken's factor damps that.
                relaxation *= -np.vdot(last_move, change) / np.vdot(change, change)
                relaxation = min(max(relaxation, _LEAST_RELAXATION), 1.0) if relaxation > 0 else 1.0
            past, last_move = past + relaxation * (target - past), move
            estimate = self._climb(self.model.with_past(past), *self._warm_start(estimate))
        if self.fill_rounds:
            return estimate
        warning = "the fit did not converge: the fills of missing counts did not settle; exclude units with long gaps"
        return replace(estimate, converged=False, warnings=(warning,))

    def _climb(self, filled: CountModel, parameters: Array, variances: Array) -> Estimate:
        structure, parameter_scale = self.structure, self.parameter_scale

        def climb(likelihood: Likelihood, parameters: Array, variances: Array) -> tuple[Maximum, Array]:
            if self.penalty.applies:
                return alternate(likelihood, self.penalty, parameters, variances, parameter_scale, structure.lowest)
            return likelihood.maximum(likelihood, parameters, parameter_scale), variances

        likelihood = filled.likelihood(self.periods)
        maximum, found = climb(likelihood, parameters, variances)
        if not maximum.converged and structure.identity_parts:
            # The maximum may lie where a mean is 0, which Newton's steps can only approach from inside.
            for barrier in np.logspace(-1, -9, 9):
                likelihood = filled.likelihood(self.periods, barrier)
                maximum, found = climb(likelihood, parameters, variances)
                parameters, variances = maximum.parameters, found
        if (mirrored := self._mirrored(maximum.parameters)) is not None:
            maximum, found = climb(likelihood, mirrored, found)
        return conclude(likelihood, self.penalty, maximum, found, parameter_scale)

    def _mirrored(self, parameters: Array) -> Array | None:
        """The same weights with the signs of the starting values, where a sign is immaterial, as in a Gaussian."""
        result = parameters.copy()
        for term in self.structure.lagged.terms.values():
            weights, indices = term.weights, self.structure.weight_indices[term.own]
            for index in indices[parameters[indices] * weights.start < 0]:
                result[index] *= -1
                if not np.array_equal(weights.at(result[indices]).value, weights.at(parameters[indices]).value):
                    result[index] *= -1
        return None if np.array_equal(result, parameters) else result

    def _other_weights(self, estimate: Estimate) -> list[Array]:
        """More starting values for the weights, if those given led to uniform weights, or to one link alone."""
        lagged = self.structure.lagged
        of_weights = np.arange(len(lagged.start)) < lagged.n_link_parameters
        if not lagged.start[of_weights].any():
            return []
        if estimate.converged and not estimate.undetermined[self.structure.weight_indices[of_weights]].any():
            return []
        return [np.where(of_weights, factor, 1) * lagged.start for factor in _OTHER_WEIGHT_FACTORS]
