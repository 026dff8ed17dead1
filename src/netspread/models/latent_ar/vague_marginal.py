"""The posterior of a log mean that the counts bound only from above, such as that of a unit without cases.

The exact posterior has the prior's long left tail, and ends on the right where cases would have been seen. A normal
one runs on past that end, and exp() makes this tail the whole forecast. So for such a log mean v, the sites of the
cells c that bear on it are taken out of the Gaussian, and their exact likelihood is put in:

    p(v) = cavity(v) * E[prod_c likelihood_c(x_c) | v]

The expectation is found by expectation propagation, with v held at each of some knots. It is exact where v decides
the cells' log means x_c, as a unit's intercept does in a model without z.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.models.latent_ar.expectation_propagation import Approximation, matching_sites
from netspread.models.latent_ar.gaussian import Gaussian, LinearCombination, Sites
from netspread.models.latent_ar.likelihood import Likelihood
from netspread.numerics.interpolated_density import concave_interpolation

# A cell keeps its site if its correlation with v is weaker than this, or the variance of its log mean smaller.
_LEAST_CORRELATION = 0.1
_LEAST_CELL_VARIANCE = 0.25
# The cells most correlated with v are treated exactly, and as many again that have cases.
_LEADING = 12
# The other zeros are represented by a weighted sample of this size.
_STAND_INS = 32
_KNOTS = 24
_POINTS_PER_KNOT = 12
# The knots' range, in sds of the Gaussian; upwards also in log units, beyond which no count is in question.
_SDS_BELOW, _SDS_ABOVE = 30, 10
_MOST_ABOVE = 40.0
# The log mean at which a few dozen zeros end the posterior.
_USUAL_END = -4.0
# How near to the peak of p(v) exp(v) the knots must centre.
_NEAR_PEAK = 3.0
_MAX_CENTRINGS = 5
_MAX_SWEEPS = 60
_TOLERANCE = 0.01
# Variance added to each x_c, so that one which v decides still has a density.
_JITTER = 1e-4


@dataclass(frozen=True)
class Tabulated:
    """A distribution as rising `values` and their probabilities."""

    values: Array
    masses: Array

    def from_normal(self, scores: Array) -> Array:
        """The values with the same rank as these standard normal scores."""
        return np.asarray(np.interp(special.ndtr(scores), np.cumsum(self.masses) - self.masses / 2, self.values))


def vague_marginal(result: Approximation, combination: LinearCombination) -> Tabulated | None:
    """p(v) for a combination v of the field's variables; None where the Gaussian is all that can be had."""
    mean, variance, covariance = result.gaussian.marginal(combination)
    replaced, cells, weights = _informative_cells(result, covariance / np.sqrt(variance * result.gaussian.variance))
    if not len(cells):
        return None
    density = _Density(result, combination, replaced, cells, weights)
    sd = np.sqrt(variance)
    peak = np.clip(_USUAL_END, mean, mean + variance)
    for _ in range(_MAX_CENTRINGS):
        # The knots lie close together at the peak, where the forecast is decided, and ever farther apart beyond it.
        ends = np.arcsinh([mean - _SDS_BELOW * sd - peak, min(_SDS_ABOVE * sd, _MOST_ABOVE)])
        steps = np.linspace(ends[0], ends[1], (_KNOTS - 1) * _POINTS_PER_KNOT + 1)
        values = peak + np.sinh(steps)
        with np.errstate(all="ignore"):
            knots, log_densities, derivatives = density.at(values[::_POINTS_PER_KNOT])
        if len(knots) < _KNOTS / 3:
            return None
        log_density = concave_interpolation(values, knots, log_densities, derivatives)
        centre, peak = peak, values[np.argmax(log_density + values)]
        if abs(peak - centre) < _NEAR_PEAK:
            break
    return Tabulated(values, special.softmax(log_density + np.log(np.cosh(steps))))


def _informative_cells(result: Approximation, correlation: Array) -> tuple[Array, Array, Array]:
    """The cells whose sites are replaced, and the few that represent them with their weights; all by t * n + i.

    Zeros are sampled evenly in proportion to their sites' precision, which is about their rate.
    """
    gaussian = result.gaussian
    counts = np.zeros(result.used.size)
    counts[result.used.ravel()] = result.likelihood.counts
    informative = result.used & (np.abs(correlation) > _LEAST_CORRELATION) & (gaussian.variance > _LEAST_CELL_VARIANCE)
    order = np.flatnonzero(informative)[np.argsort(-correlation[informative], kind="stable")]
    single, rest = np.split(order, [_LEADING])
    single = np.append(single, rest[counts[rest] > 0][:_LEADING])
    zeros = rest[counts[rest] == 0]
    replaced = np.append(single, zeros)
    rates = gaussian.sites.precision.ravel()[zeros]
    if len(zeros) <= _STAND_INS:
        return replaced, replaced, np.ones(len(replaced))
    # Half of the sample is taken evenly, as a zero that is no surprise at the mean can be one in the tail.
    chances = rates + (rates.mean() or 1.0)
    # A weight below 1 would leave a cell no cavity, so the likeliest zeros are taken for certain.
    places = _STAND_INS
    while chances.max() > chances.sum() / places:
        likeliest = chances.argmax()
        single = np.append(single, zeros[likeliest])
        zeros, chances = np.delete(zeros, likeliest), np.delete(chances, likeliest)
        places -= 1
    portion = chances.sum() / places
    picked = np.searchsorted(np.cumsum(chances), (np.arange(places) + 0.5) * portion)
    return replaced, np.append(single, zeros[picked]), np.append(np.ones(len(single)), portion / chances[picked])


class _Density:
    """Given v, the cavity makes the cells' x normal, with a mean linear in v. A cell of weight k counts k times."""

    def __init__(
        self, result: Approximation, combination: LinearCombination, replaced: Array, cells: Array, weights: Array
    ) -> None:
        sites = np.array([result.gaussian.sites.precision, result.gaussian.sites.shift])
        self._first_sites = sites.reshape(2, -1)[:, cells]
        sites.reshape(2, -1)[:, replaced] = 0
        cavity = Gaussian(result.gaussian.prior, Sites(*sites))
        self._centre, self._variance, covariance = cavity.marginal(combination)
        self._mean = cavity.mean.ravel()[cells]
        self._regression = covariance.ravel()[cells] / self._variance
        self._covariance = cavity.covariance_among(cells) - self._variance * np.outer(
            self._regression, self._regression
        )
        self._covariance += _JITTER * np.eye(len(cells))
        self._counts = result.likelihood.counts[np.searchsorted(np.flatnonzero(result.used), cells)]
        self._observation = result.likelihood.observation
        self._weights = weights

    def at(self, values: Array) -> tuple[Array, Array, Array]:
        """The values at which the sites settle, and there log p(v), up to a constant, and d log p(v) / dv."""
        apart = values - self._centre
        sites = np.repeat(self._first_sites[:, None], len(values), axis=1)
        log_expectation, derivative = np.zeros((2, len(values)))
        error = np.full(len(values), np.inf)
        damping = np.full(len(values), 0.5)
        active = np.arange(len(values))
        for _ in range(_MAX_SWEEPS):
            log_expectation[active], derivative[active], change, now = self._sweep(apart[active], sites[:, active])
            damping[active] = np.where(now < error[active], np.minimum(1.2 * damping[active], 1), damping[active] / 2)
            sites[:, active] += damping[active, None] * change
            error[active] = now
            if not len(active := active[(now > _TOLERANCE) & np.isfinite(now)]):
                break
        minus_cavity_score = apart / self._variance
        settled = (error <= _TOLERANCE) & np.isfinite(log_expectation + derivative)
        return (
            values[settled],
            (log_expectation - minus_cavity_score * apart / 2)[settled],
            (derivative - minus_cavity_score)[settled],
        )

    def _sweep(self, apart: Array, sites: Array) -> tuple[Array, Array, Array, Array]:
        """For sites (2, values, cells): the log expectation, its derivative by v, their update, and their error."""
        start = self._mean + apart[:, None] * self._regression
        precision, shift = sites
        all_precision, all_shift = self._weights * sites
        system = np.eye(len(self._mean)) + self._covariance * all_precision[:, None]
        inverse = np.linalg.inv(system)
        posterior = inverse @ self._covariance
        site_score = all_shift - all_precision * start
        mean, variance = start + np.einsum("vab,vb->va", posterior, site_score), np.einsum("vaa->va", posterior)
        of_sites = ((all_shift * start + site_score * mean).sum(axis=1) - np.linalg.slogdet(system)[1]) / 2

        cavity_share = 1 - precision * variance
        cavity = ((mean - shift * variance) / cavity_share).ravel(), (variance / cavity_share).ravel()
        tilted = Likelihood(np.tile(self._counts, len(apart)), self._observation).tilted(*cavity, mean.ravel())
        # Dividing a cell's normal by its site leaves its own cavity, times exp(log_ratio).
        log_ratio = ((precision * mean - 2 * shift) * mean + shift**2 * variance) / cavity_share - np.log(cavity_share)
        log_expectation = of_sites + (log_ratio / 2 + tilted.log_integral.reshape(mean.shape)) @ self._weights

        missed = self._weights * (tilted.mean.reshape(mean.shape) - mean) / variance
        derivative = (all_shift - all_precision * mean) @ self._regression + (
            missed * (inverse @ self._regression)
        ).sum(axis=1)
        change = matching_sites(tilted, *cavity).reshape(sites.shape) - sites
        error = np.abs(np.einsum("va,vab,vb->v", missed, posterior, missed))
        error += ((change[0] * variance) @ self._weights) ** 2 / 2
        return log_expectation, derivative, change, error
