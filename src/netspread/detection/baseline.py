"""The normal year of many series at once, by quasi-likelihood:

    log mean[t, i] = log share[t, i] + level[i] + trend[i] t + season[i](t)

`share` is the part of a sum that was counted. Trend and season have a normal prior around those of all series, so a
sparse series follows the others. Each round fits the mean, then the variance, and then looks for past outbreaks.

The variance comes from each year's errors under a fit to the other years. Residuals of the fit itself are too small
where counts are autocorrelated or seasons differ, since trend and season absorb a part of that.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.detection.outbreaks import capped, high_stretches, lead_in, recent
from netspread.detection.tails import NormalCount
from netspread.detection.variance import PARTS, fitted_coefficients, persistence, variance_of, variance_parts, widening
from netspread.detection.years import Years

_FIRST_STEPS, _SUSPICIOUS_ROUNDS, _FULL_ROUNDS, _ROUNDS = 4, 3, 2, 8
_LONGEST_STEP = 1.5  # in the log mean
_STRETCH_YEARS = 0.25
# What such a shift of the season would change is no outbreak, even if the other years were all alike.
_USUAL_SHIFT_YEARS = 3 / 52
# Jeffreys' prior for the level, which gives a series without cases a mean above 0.
_PRIOR_CASES = 0.5
# The prior's sd is at least this share of its default, and at least what puts a series within _FAR errors of it.
_LEAST_SD, _FAR = 0.03, 2.0
_LOG_MEAN_RANGE = -20.0, 30.0


class NormalYear(NamedTuple):
    """`swing` says for each series how much its past years differ."""

    past: NormalCount
    judged: NormalCount
    swing: Array


def normal_year(counts: Array, share: Array, years: Years, past: range, judged: range) -> NormalYear:
    """The distributions in the `past`, whose `counts` are given, and in the `judged` periods.

    Arrays are (periods, series). `share` has a row for each past period, and then for each judged one.
    """
    known = np.isfinite(counts)
    known[: lead_in(counts, years)] = False
    counts, share = np.where(known, counts, 0.0), np.where(share > 0, share, 1.0)
    fit, width = _Regression(counts, known, share[: len(past)], years, past), years.periods(_STRETCH_YEARS) | 1
    fit.used = known & ~recent(known, years)
    for _ in range(_FIRST_STEPS):
        fit.step()
    for done in range(_ROUNDS):
        mean, slope = fit.mean, fit.slope
        passing, lasting = variance_parts(fit.dispersion, mean, slope)
        if done:
            fit.counts = capped(counts, mean, passing + lasting)
        steepness = np.maximum(slope**2, np.mean(slope**2, axis=0))
        lasting = np.maximum(lasting, steepness * (mean * _USUAL_SHIFT_YEARS) ** 2)
        fit.used = known & ~high_stretches(counts, mean, passing, lasting, known, width, done < _SUSPICIOUS_ROUNDS)
        fit.step()
        fit.update_prior()
        fit.step()
        fit.update_dispersion(with_prior_mean=done >= _ROUNDS - _FULL_ROUNDS)

    design, slopes = fit.columns(judged)
    mean = share[len(past) :] * _exp(design @ fit.coefficients.T)
    passing, lasting = variance_parts(fit.dispersion, mean, slopes @ fit.coefficients.T)
    # The errors of past years hold those of the fit within them. Beyond them, the trend's error grows.
    beyond = np.maximum(fit.jackknife_variance(design) - fit.jackknife_variance(fit.design).mean(axis=0), 0)
    variance = (passing + lasting + mean**2 * beyond) * fit.widening()
    of_log_mean = np.einsum("tj,ijk,tk->ti", design, np.linalg.inv(fit.information), design, optimize=True)
    variance = np.maximum(variance, mean + mean**2 * of_log_mean)
    persists = fit.persistence()
    ahead = NormalCount(mean, variance, lasting / (passing + lasting), persists * (1 - mean / variance))
    mean = fit.mean
    passing, lasting = variance_parts(fit.dispersion, mean, fit.slope)
    variance = passing + lasting
    earlier = NormalCount(mean, variance, lasting / variance, persists * (1 - mean / variance))
    return NormalYear(earlier, ahead, fit.swing())


class _Regression:
    """The state of the fit. `coefficients` are (series, terms), and `dispersion` those of the variance.

    `without_year` says how the coefficients move if a year is left out.
    """

    def __init__(self, counts: Array, known: Array, share: Array, years: Years, past: range) -> None:
        self.counts, self.used, self.share, self.years = counts, known, share, years
        self.centre = (past.start + past.stop - 1) / 2
        self.design, self.slopes = self.columns(past)
        self.products = (self.design[:, :, None] * self.design[:, None, :]).reshape(len(past), -1)
        edges = np.linspace(0, len(past), max(round(len(past) / years.length), 2) + 1).round().astype(int)
        self.each_year = [slice(start, stop) for start, stop in pairwise(edges)]

        series, terms = counts.shape[1], self.design.shape[1]
        self.default_sd = years.terms(np.zeros(1), 0)[1]
        self.prior_mean, self.prior_precision = np.zeros(terms), np.zeros((series, terms))
        self.prior_precision[:, 1:] = self.default_sd**-2
        self.coefficients, self.dispersion = np.zeros((series, terms)), np.zeros((series, PARTS))
        self.coefficients[:, 0] = np.log((counts.sum(axis=0) + _PRIOR_CASES) / (share * known).sum(axis=0))
        self.information = np.zeros((series, terms, terms))
        self.without_year = np.zeros((len(self.each_year), series, terms))
        self._move(0.0)

    def columns(self, periods: range) -> tuple[Array, Array]:
        """The design, and its derivative by time in years, to which weekdays add nothing."""
        times, nudge = np.array(periods, float), 0.01
        here, later = (self.years.terms(each, self.centre)[0] for each in (times, times + nudge))
        return np.insert(here, 0, 1, axis=1), np.insert((later - here) * self.years.length / nudge, 0, 0, axis=1)

    def _move(self, step: Array | float) -> None:
        self.coefficients += step
        self.mean, self.slope = self.share * _exp(self.design @ self.coefficients.T), self.slopes @ self.coefficients.T

    def step(self) -> None:
        """Of Fisher scoring."""
        score, self.information = self._with_prior(*self._sums(*self._working(), slice(None)))
        self._move(self._bounded(score, self.information))

    def update_prior(self) -> None:
        """Its mean and sd by the method of moments, from each series' estimate without the prior."""
        if len(self.coefficients) == 1:
            return
        precision = self.prior_precision[:, 1:]
        posterior = np.diagonal(np.linalg.inv(self.information), axis1=1, axis2=2)[:, 1:]
        own_share = np.clip(1 - posterior * precision, 1e-6, 1)
        error = posterior / own_share
        estimate = self.prior_mean[1:] + (self.coefficients - self.prior_mean)[:, 1:] / own_share
        weight = own_share * precision
        centre = (weight * estimate).sum(axis=0) / (weight.sum(axis=0) + self.default_sd**-2)
        squares = (estimate - centre) ** 2
        # The default sd counts like one more series, whose error is as large as that sd.
        excesses = np.vstack([squares - error, self.default_sd**2])
        between = np.average(excesses, axis=0, weights=np.vstack([weight, self.default_sd**-2 / 2]) ** 2)
        least = np.maximum((_LEAST_SD * self.default_sd) ** 2, squares - _FAR**2 * error)
        self.prior_mean[1:], self.prior_precision[:, 1:] = centre, 1 / np.maximum(between, least)

    def update_dispersion(self, with_prior_mean: bool) -> None:
        """From the errors without each year, which are found by one step of Fisher scoring."""
        working = self._working()
        by_year = [self._sums(*working, year) for year in self.each_year]
        score, information = self._with_prior(*(np.sum(each, axis=0) for each in zip(*by_year, strict=True)))
        for year, own in enumerate(by_year):
            rest = score - own[0], information - own[1]
            pull = self._pull_of_prior_mean(*rest) if with_prior_mean and len(score) > 1 else 0
            self.without_year[year] = self._bounded(rest[0] + pull, rest[1])
        mean, slope = self._mean_from_other_years(), self.slope
        self.dispersion = fitted_coefficients(self.counts, mean, slope, self.used, self.dispersion)

    def jackknife_variance(self, design: Array) -> Array:
        """Of the log mean."""
        return np.asarray((len(self.each_year) - 1) * (design @ self.without_year.swapaxes(1, 2)).var(axis=0))

    def widening(self) -> Array:
        mean = self._mean_from_other_years()
        variance = variance_of(self.dispersion, mean, self.slope)
        return widening(self.used * (self.counts - mean) ** 2, self.used * variance, self.each_year)

    def persistence(self) -> Array:
        mean = self._mean_from_other_years()
        variance = variance_of(self.dispersion, mean, self.slope)
        return persistence(self.counts - mean, mean, variance, self.used)

    def swing(self) -> Array:
        """The highest year's cases over the lowest's, each against the other years and moved 2 sd of chance inwards."""
        cases, expected = (
            np.array([(self.used * each)[year].sum(axis=0) for year in self.each_year])
            for each in (self.counts, self._mean_from_other_years())
        )
        chance = _FAR * np.sqrt((1 + self.dispersion[:, 0]) * (np.maximum(cases, expected) + 1))
        highest = ((cases - chance) / (expected + 1)).max(axis=0)
        lowest = ((cases + chance) / (expected + 1)).min(axis=0)
        return np.asarray(np.maximum(highest / lowest, 1))

    def _pull_of_prior_mean(self, score: Array, information: Array) -> Array:
        """The prior's mean moves with the series, or a shock that they share would stay in a fit without its year.

        With prior precisions P, it moves by d in: (default + Σ (P - P information⁻¹ P)) d = Σ P information⁻¹ score.
        """
        precision = self.prior_precision
        passed_on = precision[:, :, None] * np.linalg.inv(information)
        stiffness = np.diag(precision.sum(axis=0) + np.append(1, self.default_sd**-2))
        stiffness -= np.einsum("ijk,ik->jk", passed_on, precision)
        return np.asarray(precision * np.linalg.solve(stiffness, np.einsum("ijk,ik->j", passed_on, score)))

    def _mean_from_other_years(self) -> Array:
        shifts = [self.design[year] @ own.T for year, own in zip(self.each_year, self.without_year, strict=True)]
        return np.asarray(self.mean * np.exp(np.vstack(shifts)))

    def _working(self) -> tuple[Array, Array]:
        """Each count's score and information for its log mean."""
        mean = self.mean
        weight = self.used * mean / variance_of(self.dispersion, mean, self.slope)
        return weight * (self.counts - mean), weight * mean

    def _sums(self, score: Array, information: Array, rows: slice) -> tuple[Array, Array]:
        matrices = (information[rows].T @ self.products[rows]).reshape(self.information.shape)
        return score[rows].T @ self.design[rows], matrices

    def _with_prior(self, score: Array, information: Array) -> tuple[Array, Array]:
        score = score - self.prior_precision * (self.coefficients - self.prior_mean)
        score[:, 0] += _PRIOR_CASES / (1 + self.dispersion[:, 0])
        return score, information + (self.prior_precision[:, :, None] + 1e-6) * np.eye(len(self.prior_mean))

    def _bounded(self, score: Array, information: Array) -> Array:
        step = np.linalg.solve(information, score[..., None])[..., 0]
        longest = np.abs(step @ self.design.T).max(axis=1, keepdims=True)
        return np.asarray(step * _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP))


def _exp(log_mean: Array) -> Array:
    return np.asarray(np.exp(np.clip(log_mean, *_LOG_MEAN_RANGE)))
