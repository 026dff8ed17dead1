"""A fit of the latent model: the field's posterior at a few values of the hyperparameters, with their weights."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.models.interface import Fit
from netspread.models.latent_ar.config import Values
from netspread.models.latent_ar.diffuse import Tabulated, fitted_means
from netspread.models.latent_ar.expectation_propagation import TOLERANCE, Approximation, approximate
from netspread.models.latent_ar.field import Field
from netspread.models.latent_ar.gaussian import FieldPrior, Sites
from netspread.models.latent_ar.hyperparameters import Hyperparameters
from netspread.numerics.integration import ACCURATE, FROZEN, Evaluation
from netspread.numerics.interpolated_density import InterpolatedDensity
from netspread.numerics.ridge import StraightenedDensity

_REMEMBERED = 24
_LEAST_WEIGHT = 1e-4


@dataclass(frozen=True)
class Node:
    """The field at one point of the hyperparameters. The pairs are (mean, variance).

    `curves` holds the smooth terms on their grids, one after another.
    """

    point: Array
    values: Values
    sites: Sites
    coefficients: tuple[Array, Array]
    last_log_means: tuple[Array, Array]
    curves: tuple[Array, Array]
    period_effect: tuple[Array, Array]
    weight: float = 1.0


@dataclass(frozen=True)
class FittedValues:
    """Posterior expectations in the cells that were fitted."""

    log_mean: Array
    mean: Array
    loglik: float


@dataclass(frozen=True)
class Posterior(Fit):
    """The first node is at the mode; a fit that failed may have none. `density` is that of the hyperparameters.

    The nodes' `last_log_means` are a forecast only if there is a `skewness`. `diffuse` says that some unit's predictor
    is so diffuse that they are not enough for it, and `tables` are its `diffuse_forecasts`.
    """

    nodes: tuple[Node, ...]
    curvature: Array
    density: InterpolatedDensity | StraightenedDensity | None
    fitted: FittedValues | None
    skewness: Array | None
    log_evidence: float
    diffuse: bool = False
    tables: dict[int, Tabulated | None] | None = None

    @property
    def weights(self) -> Array:
        return np.array([node.weight for node in self.nodes])


class LogPosterior:
    """Of the hyperparameters. Each evaluation starts from sites predicted from earlier ones."""

    def __init__(self, field: Field, hyper: Hyperparameters, counts: Array, used: Array, sites: Sites | None) -> None:
        self._field, self._hyper, self._counts, self._used, self._first_sites = field, hyper, counts, used, sites
        self._history: list[tuple[Array, Sites, Array, float]] = []
        self._float32 = field.dense
        self.best: tuple[float, Approximation] | None = None

    def __call__(self, point: Array, slack: float) -> Evaluation:
        """`slack` is a factor on the tolerance of expectation propagation; with FROZEN, the sites stay as they are."""
        failure = Evaluation(point, -np.inf, np.zeros(len(point)))
        frozen = slack == FROZEN
        hyper = self._hyper.at(point)
        sites = self._history[-1][1] if frozen else self._predicted_sites(point)
        try:
            result = self._approximate(hyper.values, sites, slack)
        except np.linalg.LinAlgError:
            return failure
        value = result.log_evidence + hyper.log_prior
        gradient = hyper.gradient(result.gradient())
        if not (result.converged and np.isfinite(value) and np.isfinite(gradient).all()):
            return failure
        gaussian, tilted = result.gaussian, result.tilted
        rough = result.error > TOLERANCE
        if not frozen:
            kept = [entry for entry in self._history if not np.array_equal(entry[0], point)]
            self._history = [*kept[-_REMEMBERED:], (point, result.sites, gaussian.mean, result.error)]
        if not rough and (self.best is None or value > self.best[0]):
            self.best = value, result
        last_log_means = gaussian.mean[-1].copy(), gaussian.variance[-1].copy()
        node = Node(
            point,
            hyper.values,
            result.sites,
            gaussian.coefficients(),
            last_log_means,
            gaussian.curves(),
            gaussian.period_effect(),
        )
        fitted = FittedValues(tilted.mean.copy(), fitted_means(result), tilted.loglik.sum())
        return Evaluation(point, value, gradient, (node, fitted), rough, result.evidence_correction())

    def _approximate(self, values: Values, sites: Sites | None, slack: float) -> Approximation:
        """A dense field is factored in float32, which is twice as fast, until that first fails."""
        arguments = self._counts, self._used, sites, TOLERANCE * slack
        # A tight tolerance asks for every digit.
        if self._float32 and slack >= ACCURATE:
            with suppress(np.linalg.LinAlgError):
                result = approximate(FieldPrior(self._field, values, float32=True), *arguments)
                if result.converged:
                    return result
            self._float32 = False
        return approximate(FieldPrior(self._field, values), *arguments)

    def _predicted_sites(self, point: Array) -> Sites | None:
        """Starting sites, by a local linear regression of earlier ones on the hyperparameters."""
        if not self._history:
            return self._first_sites
        points, sites, means, errors = zip(*self._history, strict=True)
        apart = (np.array(points) - point) / self._hyper.step_scale
        squared = (apart**2).sum(axis=1)
        nearest = int(squared.argmin())
        if squared[nearest] == 0:
            return sites[nearest]
        # Kriging with a linear trend: what is not linear grows with the square of the distance.
        products = apart @ apart.T
        noise = np.array(errors) / (1 + self._counts.size) + 1e-10
        weights = np.linalg.solve(
            products + 0.3 * products**2 + np.diag(noise + 0.03 * squared**2), np.ones(len(apart))
        )
        weights /= weights.sum()
        precision = sum(weight * each.precision for weight, each in zip(weights, sites, strict=True))
        shift = sum(weight * each.shift for weight, each in zip(weights, sites, strict=True))
        kept = np.maximum(precision, 0.2 * sites[nearest].precision)
        return Sites(kept, shift + (kept - precision) * means[nearest])


def mixture(evaluations: list[Evaluation], weights: Array) -> tuple[tuple[Node, ...], FittedValues]:
    """The nodes that carry weight, and the cells' expectations over them."""
    keep = weights > _LEAST_WEIGHT
    keep[0] = True
    weights = weights[keep] / weights[keep].sum()
    nodes, fitted = zip(*(each.detail for each, kept in zip(evaluations, keep, strict=True) if kept), strict=True)
    average = FittedValues(
        *(weights @ [getattr(each, name) for each in fitted] for name in ("log_mean", "mean", "loglik"))
    )
    return tuple(replace(node, weight=weight) for node, weight in zip(nodes, weights, strict=True)), average
