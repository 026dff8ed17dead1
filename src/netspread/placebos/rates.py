"""Maximum likelihood for a mean that is linear in rates, none of which may be negative:

mean[t, i] = level[i] * endemic[t, i] + sum_k rate[k] * term[k, t, i]
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from netspread.arrays import Array

_TOLERANCE = 1e-3  # on the rise in log-likelihood that another step promises
_MAX_STEPS = 100
_MAX_HALVINGS = 20
_MAX_BOUND_PASSES = 50
_DEEPEST_FALL = 0.01  # the share of its mean that a count above 0 keeps in a full step
_SHORTENED = 0.9
_ROUNDING = 1e-13  # of a log-likelihood, relative to its size
_RIDGE = 1e-9
_TINY = 1e-100
_POISSON_SIZE = 1e12
_FEW_TERMS = 6  # up to this many, single dot products are faster than one product of matrices
_BLOCK = 30_000  # counts that are worked on together: these stay in the processor's cache


class Counts:
    """Negative binomial counts (periods, n) with a size for each unit. A cell that is left out has count and mean 0."""

    def __init__(self, counts: Array, size: Array) -> None:
        self.counts = counts
        self.size = np.minimum(size, _POISSON_SIZE)
        self._with_cases = np.flatnonzero(counts)
        self._cases = counts.ravel()[self._with_cases]
        self._count_plus_size = counts + self.size

    @cached_property
    def blocks(self) -> list[tuple[slice, "Counts"]]:
        """Runs of periods, each with its counts."""
        periods, n = self.counts.shape
        length = _BLOCK // n + 1
        runs = [slice(start, start + length) for start in range(0, periods, length)]
        return [(run, Counts(self.counts[run], self.size)) for run in runs]

    def loglik(self, mean: Array) -> float:
        """sum of y log(mean) - (y + size) log(1 + mean / size): the terms that depend on the mean."""
        of_cases = self._cases @ np.log(mean.take(self._with_cases) + _TINY)
        return float(of_cases - np.vdot(self._count_plus_size, np.log1p(mean / self.size)))

    def falls_steeply(self, before: Array, after: Array) -> bool:
        """Whether the mean of any count above 0 all but vanishes."""
        return bool((after.take(self._with_cases) < _DEEPEST_FALL * before.take(self._with_cases)).any())

    def slope_and_curvature(self, mean: Array) -> tuple[Array, Array]:
        """d loglik / d mean, and a stand-in for -d² loglik / d mean² with the same expectation that is not negative."""
        mean = mean + _TINY
        ratio = self.counts / mean
        shrinkage = self.size + mean
        np.divide(self.size, shrinkage, out=shrinkage)
        ratio *= shrinkage
        return np.subtract(ratio, shrinkage, out=shrinkage), np.divide(ratio, mean, out=ratio)


@dataclass(frozen=True)
class Rates:
    """A linear mean at given rates (k,) and levels (n,). `terms` is (k, periods, n), and `endemic` (periods, n).

    `converged` says that `maximise` has found this to be the maximum.
    """

    counts: Counts
    endemic: Array
    terms: Array
    rates: Array
    levels: Array
    converged: bool = False

    @cached_property
    def mean(self) -> Array:
        mean = np.tensordot(self.rates, self.terms, 1)
        for run, _ in self.counts.blocks:
            mean[run] += self.levels * self.endemic[run]
        return mean

    @cached_property
    def loglik(self) -> float:
        return sum(counts.loglik(self.mean[run]) for run, counts in self.counts.blocks)

    def at(self, rates: Array, levels: Array) -> "Rates":
        return Rates(self.counts, self.endemic, self.terms, rates, levels)

    def towards(self, other: "Rates", share: float) -> "Rates":
        rest = 1 - share
        return self.at(rest * self.rates + share * other.rates, rest * self.levels + share * other.levels)

    def falls_steeply_to(self, other: "Rates") -> bool:
        """A mean can only fall steeply if some rate or level does."""
        before, after = (np.append(each.rates, each.levels) for each in (self, other))
        return bool((after < _DEEPEST_FALL * before).any()) and self.counts.falls_steeply(self.mean, other.mean)

    def with_same_mean(self, **changes: Any) -> "Rates":
        """A copy that need not work out its mean and log-likelihood again."""
        result = replace(self, **changes)
        vars(result).update(mean=self.mean, loglik=self.loglik)
        return result

    def without_negligible_terms(self) -> "Rates":
        active = self.rates > 0
        return Rates(self.counts, self.endemic, self.terms[active], self.rates[active], self.levels, self.converged)

    def with_term(self, term: Array) -> "Rates":
        """The same mean, with one more term at the rate 0."""
        terms = np.concatenate([self.terms, term[None]])
        return self.with_same_mean(terms=terms, rates=np.append(self.rates, 0.0), converged=False)


class Further(NamedTuple):
    """A term that the mean lacks: its rate's score, and its information with itself, the rates and the levels."""

    term: Array
    score: float
    own: float
    by_rate: Array
    by_level: Array


@dataclass(frozen=True)
class Quadratic:
    """The log-likelihood to second order. The levels do not meet each other, and are eliminated unit by unit."""

    at: Rates
    rate_score: Array
    level_score: Array
    rate_information: Array
    cross_information: Array
    level_information: Array

    @classmethod
    def of(cls, at: Rates) -> "Quadratic":
        k, _, n = at.terms.shape
        rate_score, level_score = np.zeros(k), np.zeros(n)
        rate_information, cross_information, level_information = np.zeros((k, k)), np.zeros((k, n)), np.zeros(n)
        for run, counts in at.counts.blocks:
            slope, curvature = counts.slope_and_curvature(at.mean[run])
            terms, endemic = at.terms[:, run], at.endemic[run]
            by_cell, weighted_endemic = terms.reshape(k, endemic.size), curvature * endemic
            weighted = by_cell * curvature.ravel()
            rate_score += by_cell @ slope.ravel()
            level_score += np.einsum("ti,ti->i", endemic, slope)
            rate_information += np.vecdot(weighted[:, None], by_cell) if k <= _FEW_TERMS else weighted @ by_cell.T
            cross_information += np.einsum("kti,ti->ki", terms, weighted_endemic)
            level_information += np.einsum("ti,ti->i", endemic, weighted_endemic)
        return cls(at, rate_score, level_score, rate_information, cross_information, level_information)

    def step(self) -> tuple[Array, Array, float]:
        """The rates and levels at its maximum within the bounds, and the first-order rise on the way there.

        With the best levels for any rates, it is concave in the rates, and quadratic wherever the same levels are 0.
        Each pass heads for the maximum of the piece that it is in. The rise is infinite if none of them ends there.
        """
        at = self.at
        rates, levels = at.rates, self._best_levels(at.rates)
        for _ in range(_MAX_BOUND_PASSES):
            height = self._rise(rates, levels)
            new_rates = self._best_rates(free=levels > 0)
            new_levels = self._best_levels(new_rates)
            if np.array_equal(new_levels > 0, levels > 0):
                return new_rates, new_levels, self._first_order_rise(new_rates, new_levels)
            for _ in range(_MAX_HALVINGS):
                if self._rise(new_rates, new_levels) > height:
                    break
                new_rates = (new_rates + rates) / 2
                new_levels = self._best_levels(new_rates)
            else:  # the maximum is on the edge between two pieces
                return rates, levels, self._first_order_rise(rates, levels)
            rates, levels = new_rates, new_levels
        return rates, levels, np.inf

    def _best_levels(self, rates: Array) -> Array:
        has_cases = self.level_information > 0
        score = self.level_score - (rates - self.at.rates) @ self.cross_information
        return np.asarray(has_cases * np.maximum(self.at.levels + self._level_variance(has_cases) * score, 0))

    def _best_rates(self, free: Array) -> Array:
        """If the `free` levels have no bound, and the others are 0."""
        variance = self._level_variance(free)
        # The change of the levels if the rates stayed as they are.
        alone = np.where(free, variance * self.level_score, -self.at.levels)
        score = self.rate_score - self.cross_information @ alone
        return _bounded_maximum(self.at.rates, score, self._profile_information(variance), self._rate_scale)

    def _first_order_rise(self, rates: Array, levels: Array) -> float:
        return float(self.rate_score @ (rates - self.at.rates) + self.level_score @ (levels - self.at.levels))

    def _rise(self, rates: Array, levels: Array) -> float:
        of_rates, of_levels = rates - self.at.rates, levels - self.at.levels
        bend = of_rates @ (self.rate_information @ of_rates + 2 * self.cross_information @ of_levels)
        return self._first_order_rise(rates, levels) - float(bend + self.level_information @ of_levels**2) / 2

    def further(self, term: Array) -> Further:
        slope, curvature = self._slope_and_curvature
        k, _, n = self.at.terms.shape
        own, by_rate, by_level = 0.0, np.zeros(k), np.zeros(n)
        for run, _ in self.at.counts.blocks:
            weighted = term[run] * curvature[run]
            own += np.vdot(weighted, term[run])
            by_rate += self.at.terms[:, run].reshape(k, weighted.size) @ weighted.ravel()
            by_level += np.einsum("ti,ti->i", weighted, self.at.endemic[run])
        return Further(term, float(np.vdot(term, slope)), own, by_rate, by_level)

    def score_statistic(self, further: Further) -> float:
        """At a maximum: the score of a further term's rate over its standard deviation."""
        variance, inverse = self._at_maximum
        by_rate = further.by_rate - self.cross_information @ (variance * further.by_level)
        information = further.own - variance @ further.by_level**2 - by_rate @ inverse @ by_rate
        return float(further.score / np.sqrt(max(information, _RIDGE * further.own, _TINY)))

    def with_term(self, further: Further) -> "Quadratic":
        """With one more term at the rate 0. It holds until the next call, which reuses the terms' memory."""
        self._longer_terms[-1] = further.term
        information = np.pad(self.rate_information, (0, 1))
        information[-1] = information[:, -1] = np.append(further.by_rate, further.own)
        return replace(
            self,
            at=self.at.with_same_mean(terms=self._longer_terms, rates=np.append(self.at.rates, 0.0), converged=False),
            rate_score=np.append(self.rate_score, further.score),
            rate_information=information,
            cross_information=np.vstack([self.cross_information, further.by_level]),
        )

    @cached_property
    def _longer_terms(self) -> Array:
        return np.concatenate([self.at.terms, self.at.endemic[None]])

    @cached_property
    def _slope_and_curvature(self) -> tuple[Array, Array]:
        return self.at.counts.slope_and_curvature(self.at.mean)

    @cached_property
    def _at_maximum(self) -> tuple[Array, Array]:
        variance = self._level_variance((self.at.levels > 0) & (self.level_information > 0))
        scales = np.outer(self._rate_scale, self._rate_scale)
        ridged = self._profile_information(variance) / scales + _RIDGE * np.eye(len(scales))
        return variance, np.linalg.inv(ridged) / scales

    @cached_property
    def _rate_scale(self) -> Array:
        return np.asarray(np.sqrt(self.rate_information.diagonal()) + np.abs(self.rate_score) * 1e-6 + _TINY)

    def _level_variance(self, free: Array) -> Array:
        return np.divide(1.0, self.level_information, out=np.zeros(len(free)), where=free)

    def _profile_information(self, level_variance: Array) -> Array:
        return np.asarray(self.rate_information - (self.cross_information * level_variance) @ self.cross_information.T)


def _bounded_maximum(start: Array, score: Array, information: Array, scale: Array) -> Array:
    """Of score' d - d' information d / 2 over start + d >= 0, as a problem of non-negative least squares."""
    if not len(start):
        return start
    curvatures, axes = np.linalg.eigh(information / np.outer(scale, scale))
    roots = np.sqrt(np.maximum(curvatures, 0) + _RIDGE)
    design = roots[:, None] * axes.T
    response = design @ (start * scale) + (score / scale) @ axes / roots
    return np.asarray(nnls(design, response, maxiter=100 * len(start))[0] / scale)


def maximise(start: Rates, first: Quadratic | None = None) -> Rates:
    """Newton's steps within the bounds, halved until the log-likelihood rises.

    A quadratic does not see the pole of y log(mean) at 0, and from beside that pole a step only doubles the mean.
    So a step that would end there stops short of it. `first` is the quadratic at the start, if that is known.
    """
    current = start
    for _ in range(_MAX_STEPS):
        if not np.isfinite(current.loglik):
            break
        rates, levels, promised = (first if first and current is start else Quadratic.of(current)).step()
        if abs(promised) <= max(_TOLERANCE, _ROUNDING * abs(current.loglik)):
            return current.with_same_mean(converged=True)
        trial = current.at(rates, levels)
        if current.falls_steeply_to(trial):
            trial = current.towards(trial, _SHORTENED)
        for _ in range(_MAX_HALVINGS):
            if trial.loglik > current.loglik:
                break
            trial = current.towards(trial, 0.5)
        else:
            break
        current = trial
    return current.with_same_mean(converged=False)
