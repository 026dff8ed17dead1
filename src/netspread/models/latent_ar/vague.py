"""Fitted means, forecasts and paths where the counts leave the predictor vague, and a normal log mean will not do.

A future log mean is its predictor, plus what the last fitted z passes on, plus noise that is yet to come. The counts
bear on the first two, here called the expected log mean. It gets the posterior of `vague_marginal`, which is worked
out at one node of the hyperparameters only, the mode.
"""

from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.distributions.lognormal import tabulated_counts
from netspread.distributions.predictive import Predictive
from netspread.models.latent_ar.expectation_propagation import Approximation
from netspread.models.latent_ar.gaussian import Gaussian, LinearCombination
from netspread.models.latent_ar.predictor import Design
from netspread.models.latent_ar.vague_marginal import Tabulated, vague_marginal

# A log mean with more posterior variance than this is vague. One case leaves an intercept about 1, and none about 70.
VAGUE_VARIANCE = 2.0


def fitted_means(result: Approximation) -> Array:
    """The posterior mean of the rate in each fitted cell.

    One Poisson count cuts off its own cell's tail. One negative binomial count does not, and only all of them together
    do. So a vague cell gets the rate that has the posterior mean of rate / (size + rate): that is bounded, and the
    score is linear in it, so the fit holds it in place.
    """
    gaussian, tilted = result.gaussian, result.tilted
    size = result.likelihood.observation.size
    if np.isinf(size):
        return tilted.rate.copy()
    vague = np.minimum(gaussian.predictor_variance(gaussian.prior.field.design), gaussian.variance) > VAGUE_VARIANCE
    return np.where(vague[result.used], size * tilted.saturation / (1 - tilted.saturation), tilted.rate)


def any_vague(gaussian: Gaussian) -> bool:
    """Whether a predictor is vague in the field's last period."""
    return bool((gaussian.predictor_variance(gaussian.prior.field.design.last()) > VAGUE_VARIANCE).any())


def vague_forecasts(result: Approximation) -> dict[int, Tabulated]:
    """By unit, the vague ones among the expected log means of the field's last period."""
    field = result.gaussian.prior.field
    tables = _tables(result, field.design.last(), range(field.periods - 1, field.periods), True)
    return {unit: table for (_, unit), table in tables.items()}


def with_vague(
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


class VaguePaths:
    """Moves each drawn expected log mean to the value of the same rank in its corrected posterior.

    Ranks keep the draws' dependence over time and between units. The first node that is given serves as the mode.
    """

    def __init__(self, design: Design, periods: range) -> None:
        self._design, self._periods = design, periods
        self._tables: dict[tuple[int, int], Tabulated] | None = None

    def shifts(self, result: Approximation, coefficients: Array, z: Array | None) -> Array | float:
        """What to add to the log means (draws, periods, n) that follow from these draws of `result`.

        `z` (draws, n) is that of the field's last period but one; None if the paths' z is drawn apart from the field.
        """
        if self._tables is None:
            self._tables = _tables(result, self._design, self._periods, z is not None)
        if not self._tables:
            return 0.0
        predictor = self._design.predictor(coefficients)
        shifts = np.zeros(predictor.shape)
        cells = np.zeros(self._design.known.shape, bool)
        cells[tuple(np.transpose(list(self._tables)))] = True
        for step, unit, expected in _expected(result.gaussian, self._design, self._periods, cells, z is not None):
            mean, variance, _ = result.gaussian.marginal(expected)
            drawn = predictor[:, step, unit] + (0 if z is None else z @ expected.on_z)
            shifts[:, step, unit] = self._tables[step, unit].from_normal((drawn - mean) / np.sqrt(variance)) - drawn
        return shifts


def _tables(result: Approximation, design: Design, periods: range, with_z: bool) -> dict[tuple[int, int], Tabulated]:
    """By row of the design and unit: where both the predictor and the expected log mean are vague."""
    gaussian = result.gaussian
    tables = {}
    cells = gaussian.predictor_variance(design) > VAGUE_VARIANCE
    for step, unit, expected in _expected(gaussian, design, periods, cells, with_z):
        if VAGUE_VARIANCE < gaussian.marginal(expected)[1] < np.inf and (table := vague_marginal(result, expected)):
            tables[step, unit] = table
    return tables


def _expected(
    gaussian: Gaussian, design: Design, periods: range, cells: Array, with_z: bool
) -> Iterator[tuple[int, int, LinearCombination]]:
    """The expected log means of the cells in a mask (periods, n); z is carried by the product of the transitions."""
    if not cells.any():
        return
    field = gaussian.prior.field
    carried = None
    transition = field.transition if with_z else None
    entries = transition.entries(gaussian.prior.values, periods) if transition else np.zeros((1, 0))
    for step, row in enumerate(np.broadcast_to(entries, (len(periods), entries.shape[1]))):
        if transition:
            carried = (np.eye(field.n) if carried is None else carried) @ transition.matrix(row)
        for unit in np.flatnonzero(cells[step]).tolist():
            on_z = np.zeros(field.n) if carried is None else carried[:, unit]
            terms = design.log_offset[step, unit], design.shared[step, unit], design.effects[:, step, unit]
            yield step, unit, LinearCombination(unit, *terms, on_z)
