"""The infections and susceptibles behind under-reported counts, followed from period to period.

count / reporting rate is no stand-in for the infections I. After a count of 0 some are usually left, and a model that
takes them for none puts their offspring down to the background. Its errors also add up in the susceptibles S.
So each unit carries the means, variances and covariance of I and S, given the counts so far:

    predict   the next I is taken as negative binomial, with the mean m and the size k that those moments imply
    observe   count ~ Binomial(I, rate), so the count is negative binomial with the mean rate * m and the size k
    update    I - count is negative binomial, with the size k + count
              and the mean (1 - rate) m (k + count) / (k + rate m); S follows by its linear regression on I

The units' errors are taken as independent. At a given rate of 1 all variances are 0, which gives transmission.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import true_counts, with_size
from netspread.models.mechanistic.mle import Linearisation
from netspread.models.mechanistic.parameters import Parameter, named, typical_changes
from netspread.models.tsir.reconstruction import Reconstruction, filled_counts
from netspread.models.tsir.transmission import FLOOR, Past, Transmission, clumping, levelled, power_mean

_STEP = 1e-6  # of a typical change, for derivatives by differences
_JEFFREYS_SIZE = 0.5
_TINY = 1e-100
# For a period, the matrices w and w².
Matrices = Callable[[int], tuple[Any, Any]]
# Each distinct choice of link weights, after the sets of parameters that make it.
Links = list[tuple[Array, Matrices]]


@dataclass(frozen=True)
class FilteredState:
    """The moments of the infections and of the surplus of susceptibles at the end of a period, as (sets, n)."""

    infections: Array
    infections_variance: Array
    surplus: Array
    surplus_variance: Array
    covariance: Array

    def draw(self, row: int, seen: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Infections and surplus (count, n) for one set of parameters, where `seen` infections were counted."""
        mean, variance, surplus, surplus_variance, covariance = (values[row] for values in vars(self).values())
        infections = true_counts(seen, mean, variance, count, rng)
        slope = covariance / np.maximum(variance, _TINY)
        residual_sd = np.sqrt(np.maximum(surplus_variance - slope * covariance, 0))
        return infections, surplus + slope * (infections - mean) + residual_sd * rng.standard_normal(infections.shape)


@dataclass(frozen=True)
class Filtered:
    """Mean and size (periods, sets, n) of each count given the earlier ones, and the state after each count."""

    mean: Array
    size: Array
    states: list[FilteredState]

    def past(self, periods: range, usual_population: Array) -> Past:
        """Before these periods, for the first set of parameters."""
        before = self.states[periods.start - 1 : periods.stop - 1]
        infections, variance, surplus = np.array(
            [(each.infections[0], each.infections_variance[0], each.surplus[0]) for each in before]
        ).transpose(1, 0, 2)
        return Past(infections, surplus, usual_population, variance)


class Filter:
    def __init__(self, transmission: Transmission, counts: Array, rebuilt: Reconstruction) -> None:
        self.transmission = transmission
        self.usual_population = transmission.usual_population(len(rebuilt.rates))
        self.rates = rebuilt.rates_until(len(counts) + 1)
        # An estimated rate above 1 only rescales the counts.
        self.detection = np.minimum(self.rates, 1)
        self.rebuilt_infections = rebuilt.infections(counts)
        self.seen = filled_counts(counts) / np.maximum(self.rates[:-1], 1)
        self.rebuilt_variance = self.rebuilt_infections * (1 / self.detection[:-1] - 1)
        self.first_surplus = -rebuilt.constant
        # The constant centres a sum of count / rate, and so has the error of a random walk's average.
        fitted = len(rebuilt.rates)
        self.first_variance = np.linspace(1, 0, fitted, endpoint=False) ** 2 @ self.rebuilt_variance[:fitted]
        if not rebuilt.is_complete:
            # Nor need a unit's susceptibles average the usual share in these periods. Their own swings say by how much.
            self.first_variance += rebuilt.surplus(self.rebuilt_infections[:fitted], transmission.births).var(axis=0)
        known = ~np.isnan(counts)
        self.predictable = known & np.roll(known, 1, axis=0)
        self.predictable[: transmission.first] = False

    def run(self, at: dict[str, Array], stop: int) -> Filtered:
        """Over the periods before `stop`, of which the last needs no count. The values in `at` are (sets, 1)."""
        transmission = self.transmission
        shape = (len(at["background"]), len(self.usual_population))
        zero = np.zeros(shape)
        state = FilteredState(zero, zero, zero + self.first_surplus, zero + self.first_variance, zero)
        by_set = {name: values[:, None] for name, values in at.items()}
        beta = np.exp(transmission.log_beta(by_set, range(stop)))
        beta = np.broadcast_to(beta, (shape[0], stop, shape[1]))
        links = self._links(at)
        means, dispersions = np.full((2, stop, *shape), np.nan)
        states = []
        for period in range(stop):
            if period >= transmission.first:
                mean, dispersion, covariance = self._predict(state, at, beta[:, period], links, period)
                means[period], dispersions[period] = mean, dispersion
            if period == len(self.seen):
                break
            predictable = self.predictable[period]
            if predictable.all():
                state = self._update(state, mean, dispersion, covariance, period)
            elif not predictable.any():
                state = self._restart(state, period)
            else:
                both = self._update(state, mean, dispersion, covariance, period), self._restart(state, period)
                pairs = zip(*(vars(each).values() for each in both), strict=True)
                state = FilteredState(*(np.where(predictable, *pair) for pair in pairs))
            states.append(state)
        with np.errstate(divide="ignore"):
            return Filtered(means * self.rates[:stop, None], 1 / dispersions, states)

    def linearise(self, parameters: list[Parameter], values: Array, periods: range, used: Array) -> Linearisation:
        """For the counts in the cells `used` of these periods."""
        steps = _STEP * typical_changes(parameters)
        sets = np.vstack([values, values + np.diag(steps)])
        filtered = self.run(named(parameters, sets[:, None]), periods.stop)
        mean, size = (each[periods.start :].transpose(1, 0, 2)[:, used] for each in (filtered.mean, filtered.size))
        size = np.minimum(size, 1e12)  # where nothing is in doubt, Poisson counts have an infinite one

        def d_log(each: Array) -> dict[str, Array]:
            slopes = np.log(each[1:] / each[0]) / steps[:, None]
            return {parameter.name: slope for parameter, slope in zip(parameters, slopes, strict=True)}

        return Linearisation(mean[0], with_size(size[0]), d_log(mean), d_log(size))

    def _links(self, at: dict[str, Array]) -> Links:
        if not (weights := self.transmission.weights):
            return []
        own = np.hstack([np.zeros_like(at["coupling"]), *(at[f"weights.{name}"] for name in weights.names)])
        distinct, which = np.unique(own, axis=0, return_inverse=True)
        return [
            (np.flatnonzero(which == k), self._by_period(weights.at(row[1:]).value)) for k, row in enumerate(distinct)
        ]

    def _by_period(self, values: Array) -> Matrices:
        weights = self.transmission.weights
        assert weights
        if weights.periods is None:
            matrix = weights.matrix(values[0])
            both = matrix, matrix**2
            return lambda period: both
        ones = np.ones(weights.n_units)
        return lambda period: ((matrix := weights.matrix_in(values, period, ones)), matrix**2)

    def _infectives(self, state: FilteredState, at: dict[str, Array], links: Links, period: int) -> tuple[Array, Array]:
        """Their mean and variance."""
        mean, variance = state.infections + at["background"], state.infections_variance
        if not links:
            return mean, variance
        sent, sent_variance = state.infections, variance
        if "source_power" in at or self.transmission.spec.source_power != 1:
            power = at.get("source_power", self.transmission.spec.source_power)
            sent = power_mean(state.infections, variance, power)
            sent_variance = (power * sent / np.maximum(state.infections, _TINY)) ** 2 * variance
        arriving, arriving_variance = np.empty((2, *mean.shape))
        for sets, by_period in links:
            matrix, squared = by_period(period)
            arriving[sets], arriving_variance[sets] = sent[sets] @ matrix, sent_variance[sets] @ squared
        return mean + at["coupling"] * arriving, variance + at["coupling"] ** 2 * arriving_variance

    def _predict(
        self, state: FilteredState, at: dict[str, Array], beta: Array, links: Links, period: int
    ) -> tuple[Array, Array, Array]:
        """The mean of the period's infections, 1 / their size, and their covariance with the surplus before them."""
        spec = self.transmission.spec
        alpha = at.get("alpha", spec.alpha)
        infectives, infectives_variance = self._infectives(state, at, links, period)
        usual = at.get("susceptible", spec.susceptible) * self.usual_population
        susceptibles = usual * levelled(1 + state.surplus / usual)[0]
        # The slope of log S peaks at the floor. Unless its variance rounds that off, the likelihood has kinks.
        from_floor = np.sqrt((state.surplus + (1 - FLOOR) * usual) ** 2 + np.abs(state.surplus_variance))
        # The slopes of log(mean) in the surplus and in the infectives, and its covariances with both.
        by_surplus, by_infectives = 1 / (FLOOR * usual + from_floor), alpha / infectives
        with_surplus = by_surplus * state.surplus_variance + by_infectives * state.covariance
        crossed = by_surplus * state.covariance
        with_infectives = crossed + by_infectives * infectives_variance
        mean = beta * susceptibles / self.transmission.population[period - 1]
        mean *= power_mean(infectives, infectives_variance, alpha) * np.exp(by_infectives * crossed)
        dispersion = np.maximum(by_surplus * with_surplus + by_infectives * with_infectives, 0)
        if spec.distribution == "negbin":
            dispersion += (1 + dispersion) / at["size"] + sum(clumping(at, infectives, state.infections))
        return mean, dispersion, mean * with_surplus

    def _update(
        self, state: FilteredState, mean: Array, dispersion: Array, covariance: Array, period: int
    ) -> FilteredState:
        detection, seen = self.detection[period], self.seen[period]
        excess = mean * dispersion  # m / k
        damped = (1 - detection) / (1 + detection * excess)
        unseen = damped * (mean + excess * seen)
        infections, variance = seen + unseen, unseen * (1 + damped * excess)
        slope = covariance / (mean * (1 + excess) + _TINY)  # of the earlier surplus on the new infections
        surplus = state.surplus + slope * (infections - mean) + self.transmission.births[period] - infections
        new_covariance = (slope - 1) * variance
        surplus_variance = state.surplus_variance - slope * covariance + (slope - 1) * new_covariance
        return FilteredState(infections, variance, surplus, surplus_variance, new_covariance)

    def _restart(self, state: FilteredState, period: int) -> FilteredState:
        """From the count alone, where there is no prediction to set it against: at first, and around a gap."""
        detection, seen, zero = self.detection[period], self.seen[period], np.zeros_like(state.surplus)
        unseen = zero + (seen + _JEFFREYS_SIZE) * (1 / detection - 1)
        surplus = state.surplus + self.transmission.births[period] - self.rebuilt_infections[period]
        variance = self.rebuilt_variance[period]
        return FilteredState(
            seen + unseen, unseen / detection, surplus, state.surplus_variance + variance, zero - variance
        )
