"""Diffuse log means: those that the counts bound only from above, such as that of a unit without cases.

The exact posterior has the prior's long left tail, and ends on the right where cases would have been seen. A normal
one runs on past that end, and exp() makes this tail the whole forecast. So for such a log mean v, the sites of the
cells c that bear on it are taken out of the Gaussian, and their exact likelihood is put in:

    p(v) = cavity(v) * E[prod_c likelihood_c(x_c) | v]

The expectation is found by expectation propagation, with v held at each of some knots. It is exact where v decides
the cells' log means x_c, as a unit's intercept does in a model without z.

A future log mean is its predictor, plus what the last fitted z passes on, plus noise that is yet to come. The counts
bear on the first two, here called the expected log mean. Forecasts and paths take that as v, and work out p(v) at one
node of the hyperparameters only, the mode.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions.lognormal import tabulated_counts
from netspread.distributions.predictive import Predictive
from netspread.models.latent_ar.expectation_propagation import Approximation, matching_sites
from netspread.models.latent_ar.gaussian import Gaussian, LinearCombination, Sites
from netspread.models.latent_ar.likelihood import Likelihood
from netspread.models.latent_ar.predictor import Design
from netspread.numerics.interpolated_density import concave_interpolation

# A log mean with more variance than this is diffuse. One case leaves an intercept about 1, and none about 70.
_DIFFUSE_VARIANCE = 2.0
# A cell keeps its site if its correlation with v is weaker than this, or the variance of its log mean smaller.
_LEAST_CORRELATION = 0.1
_LEAST_CELL_VARIANCE = 0.25
# The cells most correlated with v are treated exactly, and as many again that have cases.
_LEADING = 12
# The other zeros are represented by a weighted sample of this size.
_SAMPLED_ZEROS = 32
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


_Tables = dict[tuple[int, int], Tabulated | None]


def fitted_means(result: Approximation) -> Array:
    """The posterior mean of the rate in each fitted cell.

    One Poisson count cuts off its own cell's tail. One negative binomial count does not, and only all of them together
    do. So a diffuse cell gets the rate that has the posterior mean of rate / (size + rate): that is bounded, and the
    score is linear in it, so the fit holds it in place.
    """
    gaussian, tilted = result.gaussian, result.tilted
    size = result.likelihood.observation.size
    if np.isinf(size):
        return tilted.rate.copy()
    diffuse = (
        np.minimum(gaussian.predictor_variance(gaussian.prior.field.design), gaussian.variance) > _DIFFUSE_VARIANCE
    )
    return np.where(diffuse[result.used], size * tilted.saturation / (1 - tilted.saturation), tilted.rate)


def any_diffuse(gaussian: Gaussian) -> bool:
    """Whether a predictor is diffuse in the field's last period."""
    return bool((gaussian.predictor_variance(gaussian.prior.field.design.last()) > _DIFFUSE_VARIANCE).any())


def diffuse_forecasts(result: Approximation) -> dict[int, Tabulated | None]:
    """By unit, the diffuse ones among the expected log means of the field's last period; None as in `_marginal`."""
    field = result.gaussian.prior.field
    tables = _tables(result, field.design.last(), range(field.periods - 1, field.periods), True)
    return {unit: table for (_, unit), table in tables.items()}


def with_diffuse(
    predictive: Predictive, tables: dict[int, Tabulated], noise: Array, weights: Array, sizes: Array
) -> Predictive:
    """Replace these units' forecasts. The noise's variance, the weights and the sizes are by node."""
    parts = []
    for table in tables.values():
        components = np.broadcast_arrays(table.values[:, None], noise, table.masses[:, None] * weights, sizes)
        parts.append(tabulated_counts(*(array.ravel() for array in components)))
    rows = np.arange(len(predictive))
    rows[list(tables)] = len(predictive) + np.arange(len(parts))
    return Predictive.joined([predictive, *parts])[rows]


class DiffusePaths:
    """Moves each drawn expected log mean to the value of the same rank in its corrected posterior.

    Ranks keep the draws' dependence over time and between units. The first node that is given serves as the mode.
    """

    def __init__(self, design: Design, periods: range) -> None:
        self._design, self._periods = design, periods
        self.tables: _Tables | None = None

    def shifts(self, result: Approximation, coefficients: Array, z: Array | None) -> Array | float:
        """What to add to the log means (draws, periods, n) that follow from these draws of `result`.

        `z` (draws, n) is that of the field's last period but one; None if the paths' z is drawn apart from the field.
        """
        if self.tables is None:
            self.tables = _tables(result, self._design, self._periods, z is not None)
        if not self.tables:
            return 0.0
        predictor = self._design.predictor(coefficients)
        shifts = np.zeros(predictor.shape)
        cells = np.zeros(self._design.known.shape, bool)
        cells[tuple(np.transpose(list(self.tables)))] = True
        for step, unit, expected in _expected(result.gaussian, self._design, self._periods, cells, z is not None):
            if table := self.tables[step, unit]:
                mean, variance, _ = result.gaussian.marginal(expected)
                drawn = predictor[:, step, unit] + (0 if z is None else z @ expected.on_z)
                shifts[:, step, unit] = table.from_normal((drawn - mean) / np.sqrt(variance)) - drawn
        return shifts


def _tables(result: Approximation, design: Design, periods: range, with_z: bool) -> _Tables:
    """By row of the design and unit: where predictor and expected log mean are diffuse, and counts bear on it."""
    gaussian = result.gaussian
    tables = {}
    cells = gaussian.predictor_variance(design) > _DIFFUSE_VARIANCE
    for step, unit, expected in _expected(gaussian, design, periods, cells, with_z):
        mean, variance, covariance = gaussian.marginal(expected)
        if _DIFFUSE_VARIANCE < variance < np.inf:
            replaced, kept, weights = _informative_cells(result, covariance / np.sqrt(variance * gaussian.variance))
            if len(kept):
                tables[step, unit] = _marginal(_Density(result, expected, replaced, kept, weights), mean, variance)
    return tables


def _expected(
    gaussian: Gaussian, design: Design, periods: range, cells: Array, with_z: bool
) -> Iterator[tuple[int, int, LinearCombination]]:
    """The expected log means of the cells in a mask (periods, n); z reaches them by the product of the transitions."""
    if not cells.any():
        return
    field = gaussian.prior.field
    product = None
    transition = field.transition if with_z else None
    entries = transition.entries(gaussian.prior.values, periods) if transition else np.zeros((1, 0))
    for step, row in enumerate(np.broadcast_to(entries, (len(periods), entries.shape[1]))):
        if transition:
            product = (np.eye(field.n) if product is None else product) @ transition.matrix(row)
        for unit in np.flatnonzero(cells[step]).tolist():
            on_z = np.zeros(field.n) if product is None else product[:, unit]
            terms = design.log_offset[step, unit], design.shared[step, unit], design.effects[:, step, unit]
            yield step, unit, LinearCombination(unit, *terms, on_z)


def _marginal(density: "_Density", mean: float, variance: float) -> Tabulated | None:
    """p(v), whose Gaussian has this mean and variance; None where too few knots settle, so that the Gaussian stays."""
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
    if len(zeros) <= _SAMPLED_ZEROS:
        return replaced, replaced, np.ones(len(replaced))
    # Half of the sample is taken evenly, as a zero that is no surprise at the mean can be one in the tail.
    chances = rates + (rates.mean() or 1.0)
    # A weight below 1 would leave a cell no cavity, so the likeliest zeros are taken for certain.
    to_sample = _SAMPLED_ZEROS
    while chances.max() > chances.sum() / to_sample:
        likeliest = chances.argmax()
        single = np.append(single, zeros[likeliest])
        zeros, chances = np.delete(zeros, likeliest), np.delete(chances, likeliest)
        to_sample -= 1
    portion = chances.sum() / to_sample
    picked = np.searchsorted(np.cumsum(chances), (np.arange(to_sample) + 0.5) * portion)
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
