"""The chance of a first case in a unit that has had none:

    P(first case of i in t) = 1 - exp(-hazard[t, i])
    hazard[t, i] = period[t] * population[i] ** exponent * (constant + sum_k rate[k] * term[k, t, i])

With a free factor for each period, as in Cox's model, only the order in which the units are reached counts.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.placebos.gravity import ratio
from netspread.placebos.rates import Counts, Rates, maximise

_MAX_ROUNDS = 200
_MAX_HALVINGS = 20
_TOLERANCE = 1e-2  # on the rise in log-likelihood in a round
_HAZARD_RANGE = (1e-100, 100.0)
_LONGEST_STEP = 2.0  # of the log of a factor


def at_risk(counts: Array) -> Array:
    """The cells of periods 1, 2, ... that tell about the order of arrival.

    A first case just after a missing count may have come earlier, so no cell after one is used. Nor is a period in
    which none of the units at risk is reached, or all are.
    """
    counted, has_case = np.isfinite(counts), counts > 0
    risk = counted[1:] & counted[:-1] & ~(has_case.cumsum(axis=0)[:-1] > 0)
    reached = (risk & has_case[1:]).sum(axis=1)
    telling = (reached > 0) & (reached < risk.sum(axis=1))
    return np.asarray(risk & telling[:, None])


class FirstCases(Counts):
    """A column with 1 for each cell at risk that has a case, and else 0. Its `mean` is the hazard."""

    def __init__(self, reached: Array) -> None:
        self.counts = 1.0 * reached[:, None]
        self._with_cases = np.flatnonzero(reached)
        self._spared = 1 - self.counts

    @cached_property
    def blocks(self) -> list[tuple[slice, Counts]]:
        return [(slice(None), self)]

    def loglik(self, mean: Array) -> float:
        hazard = np.clip(mean[self._with_cases], *_HAZARD_RANGE)
        return float(np.log(-np.expm1(-hazard)).sum() - np.vdot(self._spared, mean))

    def slope_and_curvature(self, mean: Array) -> tuple[Array, Array]:
        odds_against = 1 / np.expm1(np.clip(mean[self._with_cases], *_HAZARD_RANGE))
        slope, curvature = -self._spared, np.zeros(mean.shape)
        slope[self._with_cases], curvature[self._with_cases] = odds_against, odds_against * (1 + odds_against)
        return slope, curvature


@dataclass(frozen=True)
class HazardFit:
    """`at` is the maximum. The column `at.endemic` is period[t] * population[i] ** exponent, and is in its terms."""

    at: Rates

    def gain(self, terms: list[Array]) -> float:
        """The rise in log-likelihood when the best of these joins, with the factors held. NaN without convergence."""
        fits = [maximise(self.at.with_term(term[:, None] * self.at.endemic)) for term in terms]
        return max(fit.loglik for fit in fits) - self.at.loglik if all(fit.converged for fit in fits) else math.nan


def fit_hazard(reached: Array, period: Array, log_population: Array, terms: Array) -> HazardFit | None:
    """Each argument has a value for each cell at risk, and `terms` is (k, cells). None if the fit does not converge.

    It takes turns between the rates and the factors.
    """
    cases, period = FirstCases(reached), np.unique(period, return_inverse=True)[1]
    terms = terms[:, :, None]
    # At the start, each period has as many first cases as were seen, and the constant has half of them.
    rates = ratio(np.full(len(terms), len(reached) / max(len(terms), 1)), terms.sum(axis=(1, 2)))
    levels = np.ones(1)
    summed = 1 + np.tensordot(rates, terms, 1)[:, 0]
    factor = (np.bincount(period, reached) / np.bincount(period, summed))[period, None]
    before = -np.inf
    for _ in range(_MAX_ROUNDS):
        at = maximise(Rates(cases, factor, terms * factor, rates, levels))
        if not at.converged:
            break
        if at.loglik - before < _TOLERANCE:
            return HazardFit(at.without_negligible_terms())
        before, rates, levels = at.loglik, at.rates, at.levels
        factor = factor * _better_factors(cases, at.mean, period, log_population)
    return None


def _better_factors(cases: FirstCases, hazard: Array, period: Array, log_population: Array) -> Array:
    """What one step of Fisher scoring, for the periods' log factors and the exponent, multiplies the hazard by."""
    clipped = np.clip(hazard[:, 0], *_HAZARD_RANGE)
    score = cases.slope_and_curvature(hazard)[0][:, 0] * hazard[:, 0]
    weight = clipped**2 / np.expm1(clipped)

    def by_period(values: Array) -> Array:
        return ratio(np.bincount(period, values), np.bincount(period, weight))[period]

    centred = log_population - by_period(weight * log_population)
    # The 1 damps the step where the populations hardly differ.
    step = by_period(score) + centred * (score @ centred) / (weight @ centred**2 + 1)
    step = step[:, None] * _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
    before = cases.loglik(hazard)
    for _ in range(_MAX_HALVINGS):
        if cases.loglik(hazard * np.exp(step)) >= before:
            break
        step /= 2
    return np.asarray(np.exp(step))
