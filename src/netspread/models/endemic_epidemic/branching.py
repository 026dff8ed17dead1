"""An endemic-epidemic fit for scenarios. All versions of its parameters go through the mean at once:

    part(version) = factor · (part(estimate) + Σ_a δ[a] ∂part/∂a - s · part(estimate))

δ is the version's shift in the parameters a of the weights and lags, which so enter to first order. s is what that sum
adds to the log of the part after typical counts. The `factor` is exp(g), with g = s + the shift in the log of the rate.

A normal approximation holds for a part's level on the natural scale, and not for its logarithm: see `simulation`. So
there the level, the mean of g over the series, enters as 1 + g, and only the differences between series as exp(g).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import cast

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import size_of
from netspread.models.branching import WITH_SHOCKS, CannotAnswer, Parts
from netspread.models.endemic_epidemic.combinations import Feature
from netspread.models.endemic_epidemic.count_model import CountModel, EndemicEpidemicModel
from netspread.models.endemic_epidemic.dependence import shares_shocks
from netspread.models.endemic_epidemic.filling import filled_past
from netspread.models.endemic_epidemic.lasting_shocks import LastingShocks, expected_covariance, lasting_shocks
from netspread.models.endemic_epidemic.period_effect import PeriodEffect
from netspread.models.endemic_epidemic.predictors import ZERO
from netspread.models.endemic_epidemic.process import Process
from netspread.models.endemic_epidemic.strata.series import own_size
from netspread.models.interface import F
from netspread.models.paths import fit_to_all_periods
from netspread.numerics.jackknife import Jackknife

# So many that the 5th from each end is a 95% limit.
DRAWS = 199
_NUDGE = 1e-5  # in sds
_VANISHED_SHARE = 1e-5
_LARGEST_SHAPE = 1e18
_REFUSED = {
    Feature.REPORTING: "the cases that pass the disease on are mostly not the counted ones",
    Feature.PAST_COUNTS: "the mean is not linear in past counts, so a case has no single source",
    Feature.OTHER_DISTRIBUTION: "single futures are drawn as Poisson counts with a gamma factor",
}


@dataclass(frozen=True)
class Uncertainty:
    """Shifts from the estimate, by the `jackknife` and as `draws`: normal ones if some parameters can be `held`.

    `variances` are those of the random effects.
    """

    jackknife: Jackknife
    draws: Array
    variances: Array
    held: Array | None = None


def usable_fit(model: EndemicEpidemicModel[F], fit: F) -> F:
    """Like the horizon's paths, scenarios start from a fit to all periods."""
    for feature in sorted(model.count_model.structure.features & _REFUSED.keys()):
        raise CannotAnswer(f"with {feature}, {_REFUSED[feature]}")
    if not (fit := cast(F, fit_to_all_periods(model, fit))).converged:
        raise CannotAnswer("the fit did not converge")
    return fit


def with_vanished_parts(
    model: CountModel, estimate: Array, errors: Uncertainty, rng: np.random.Generator
) -> Uncertainty:
    """The log of a rate that is estimated as 0 has no error, but the rate itself has one, which bounds an effect."""
    structure, stop, held = model.structure, model.structure.panel.n_periods, np.array(errors.held)
    layout, scale, draws = structure.layout, np.ones(len(estimate)), errors.draws.copy()
    given = model.in_likelihood(estimate, stop)[1]
    for name, part in given.parts.items():
        if f"{name}.intercept" in layout.names and 0 < (share := part.sum() / given.mean.sum()) < _VANISHED_SHARE:
            index = layout.names.index(f"{name}.intercept")
            scale[index] = 1 / share if held[index] else 1.0
    held &= ~(vanished := scale > 1)
    if vanished.any():
        covariance = expected_covariance(model, estimate, errors.variances, held, scale)
        for index in np.flatnonzero(vanished).tolist():
            draws[:, index] = rng.normal(
                0, np.sqrt(covariance(1.0 * (np.arange(len(scale)) == index))[index]), len(draws)
            )
    return replace(errors, draws=draws, held=held)


class LinearMean:
    """The `Branching` of a fit to all periods, which reaches `horizon` periods further."""

    def __init__(
        self, model: CountModel, estimate: Array, errors: Uncertainty, horizon: int, effect: PeriodEffect | None = None
    ) -> None:
        stop = model.structure.panel.n_periods + horizon
        self._structure = structure = model.structure.covering(stop)
        layout, self._end, self._effect, self._estimate = structure.layout, structure.panel.n_periods, effect, estimate
        structure.require(range(self._end, stop))
        self.jackknife, self.first_period = errors.jackknife, structure.first_period
        self.counts, self.filled = structure.series.panel.counts, filled_past(model.structure, estimate, self._end)
        self.lags, self.generations = structure.lagged.longest_lag, len(structure.lagged.generations)
        self.parts, self.shares_shocks = list(structure.parts), shares_shocks(model, estimate, self._end)
        self._is_normal = errors.held is not None
        self.undetermined = [] if errors.held is None else [x for x in self.parts if self._is_held(x, errors.held)]

        self._shocks = LastingShocks(0 * estimate)
        if self.shares_shocks:
            held = layout.absent if errors.held is None else errors.held
            self._shocks = lasting_shocks(model, estimate, errors.variances, held)
        self._shifts = np.vstack([0 * estimate, self._shocks.shift, errors.jackknife.shifts, errors.draws])
        self.n_versions, self._coefficients = len(self._shifts), layout.coefficients(estimate)
        self._coefficient_shifts = np.array([layout.coefficients(own)[: layout.n_bases].copy() for own in self._shifts])
        periods = range(self.first_period, stop)
        self._process, self._nudged = Process(structure, estimate, periods), []
        for index in (*structure.weight_indices, *structure.mixing_indices):
            if nudge := _NUDGE * self._shifts[:, index].std():
                nudged = Process(structure, estimate + nudge * (np.arange(len(estimate)) == index), periods)
                self._nudged.append((nudged, self._shifts[:, index] / nudge))
        typical = self.filled.mean(axis=0) + 1 / self._end
        self._typical = np.broadcast_to(typical, (1, 1, self.lags, len(typical))), typical[None, None]

    def at(self, period: int, versions: slice) -> Parts:
        nudged = [(process, times[versions, None, None]) for process, times in self._nudged if times[versions].any()]

        def with_changes(past: Array, present: Array | None) -> Iterator[tuple[str, Array, Array | float]]:
            own = self._parts(self._process, period, past, present)
            others = [(self._parts(process, period, past, present), times) for process, times in nudged]
            for name, part in own.items():
                yield name, part, sum(times * (other[name] - part) for other, times in others if name != "endemic")

        factors, kept = {}, {}
        for name, part, change in with_changes(*self._typical):
            if (part < 0).any() or self._has_negative_rate(name, period):
                raise CannotAnswer(f"with link: identity, the part {name} is negative, and so is no source of cases")
            relative = change / np.where(part > 0, part, np.inf)
            factors[name], kept[name] = self._factor(name, period, versions, part, relative), 1 - relative

        def parts(past: Array, present: Array | None = None) -> dict[str, Array]:
            return {
                name: factors[name] * (np.maximum(part * kept[name] + change, 0) if nudged else part)
                for name, part, change in with_changes(past, present)
            }

        return parts

    def noise(self, shape: tuple[int, int], rng: np.random.Generator) -> Iterator[dict[str, Array]]:
        structure, series, effects = self._structure, self._structure.series, np.zeros((*shape, 1))

        def gamma(size: Array | float, columns: int) -> Array:
            size = np.minimum(size, _LARGEST_SHAPE)
            return np.asarray(rng.standard_gamma(size, (*shape, columns)) / size)

        for period in count(self._end):
            size = size_of(structure.distribution(self._coefficients, range(period, period + 1)))
            shared = series.shared_variance
            factor = series.from_observed(gamma(own_size(size, shared), series.observed.shape[1]))
            if shared:
                factor *= series.repeated(gamma(1 / shared, structure.panel.n_units))
            if structure.spec.zero:
                zero = self._process.zero_probability(period)
                factor = np.where(rng.random(factor.shape) < zero, 0.0, factor / np.where(zero < 1, 1 - zero, 1))
            factors = dict.fromkeys(self.parts, factor)
            if effect := self._effect:
                effects = effect.drawn_after(effects, rng)
                factors[effect.part] = factor * np.exp(effects - self._effect_ahead(effect, period)[1] / 2)
            yield factors

    def traffic(self) -> Array:
        result = np.zeros(self._structure.panel.n_units)
        for term in self._structure.lagged.terms.values():
            weights, own = term.weights, self._estimate[self._structure.weight_indices[term.own]]
            links = weights.mean(weights.unscaled(own).value)[None]
            result += (weights.sum_by(weights.source, links) + weights.sum_by(weights.target, links))[0] / links.sum()
        return result

    def _parts(self, process: Process, period: int, past: Array, present: Array | None) -> dict[str, Array]:
        series, batch, m = self._structure.series, past.shape[:2], past.shape[-1]
        past = series.shared_out(past.reshape(batch[0] * batch[1], self.lags, m))
        parts = process.parts(past, period, None if present is None else series.shared_out(present.reshape(-1, m)))
        return {
            name: np.broadcast_to(series.shared_out(part), (len(past), m)).reshape(*batch, m)
            for name, part in parts.items()
        }

    def _factor(self, name: str, period: int, versions: slice, typical: Array, relative: Array) -> Array:
        shift, known = self._predictor_shift(name, period, versions), 1 - self._process.zero_probability(period)
        if (effect := self._effect) and effect.part == name:
            index = self._structure.layout.period_indices[min(period, self._end - 1)]
            memory, variance = self._effect_ahead(effect, period)
            shift = shift + memory * self._shifts[versions, index, None, None]
            if period >= self._end:
                known = known * np.exp(memory * self._estimate[index] + variance / 2)
        if period >= self._end:
            has_shocks = np.arange(self.n_versions)[versions, None, None] == WITH_SHOCKS
            known = known * np.where(has_shocks, self._shocks.factor(period + 1 - self._end), 1.0)
        is_identity = name in self._structure.identity_parts
        if is_identity:
            predictor = self._structure.predictor(name, self._coefficients, range(period, period + 1))
            shift = shift / np.where(predictor > 0, predictor, np.inf)
        if self._structure.spec.zero:
            odds = np.expm1(np.minimum(self._predictor_shift(ZERO, period, versions), 30))
            shift = shift - np.log1p(self._process.zero_probability(period) * odds)
        shift = shift + relative
        if is_identity:
            return np.asarray(known * np.maximum(1 + shift, 0))
        return np.asarray(known * (_with_natural_level(shift, typical) if self._is_normal else np.exp(shift)))

    def _predictor_shift(self, name: str, period: int, versions: slice) -> Array:
        bases = self._structure.layout.bases[name]
        own, timed = self._coefficient_shifts[versions, bases.span], len(bases.by_time)
        by_cell = (basis[period] * own[:, timed + k] for k, basis in enumerate(bases.by_cell))
        return np.asarray(sum(by_cell, bases.by_time[:, period] @ own[:, :timed]))[:, None]

    def _effect_ahead(self, effect: PeriodEffect, period: int) -> tuple[float, float]:
        """How much is left of the last fitted effect, and the variance that has come since."""
        memory = effect.autocorrelation ** max(period + 1 - self._end, 0)
        if period >= self._end and memory and effect.part != "endemic":
            raise CannotAnswer(
                f"an ar1 period_effect in {effect.part} multiplies the cases that it has caused, so the expected cases "
                "follow no recursion; use iid, or put it into the endemic part"
            )
        return memory, effect.sd**2 * (1 - memory**2)

    def _has_negative_rate(self, name: str, period: int) -> bool:
        structure, periods = self._structure, range(period, period + 1)
        return name in structure.identity_parts and structure.predictor(name, self._coefficients, periods).min() < 0

    def _is_held(self, name: str, held: Array) -> bool:
        layout = self._structure.layout
        own = layout.indices_of(name)
        own = own[~layout.absent[own] & ~layout.random[own]]
        return bool(held[own[own < len(layout.shared)]].any() or (len(own) and held[own].all()))


def _with_natural_level(shift: Array, typical: Array) -> Array:
    weights = (typical + 1e-300) / (typical + 1e-300).sum()
    level = (shift * weights).sum(axis=-1, keepdims=True)
    # Past e, the exponential goes on along its tangent.
    shape = np.exp(np.minimum(shift - level, 1)) * np.maximum(shift - level, 1)
    return np.asarray(np.maximum(1 + level, 0) * shape / (shape * weights).sum(axis=-1, keepdims=True))
