"""Maximum likelihood for Poisson or negative binomial counts: the estimate, its standard errors and its draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.distributions.observation import Observation
from netspread.errors import Issue, listing
from netspread.models.estimates import Row, normal_draws, robust_errors, wald_row, with_robust
from netspread.models.interface import ESTIMATE_COLUMNS, Fit, Summary
from netspread.models.mechanistic.parameters import Parameter, named, typical_changes
from netspread.models.weight_limits import with_possible_limits
from netspread.numerics import newton
from netspread.numerics.bordered import Bordered
from netspread.numerics.jackknife import Jackknife, block_edges
from netspread.numerics.persistence import Persistence, leaves_swings, move_together, persists
from netspread.weights.weights import Weights

_RIDGE = 1e-8
_UNDETERMINED_VARIANCE = 1e3
_SHOCKS = Issue(
    "the counts lie above or below the fit for several periods on end, or in many units at once, so even the robust "
    "intervals may cover too seldom",
    "unmodelled_shocks",
)


@dataclass(frozen=True)
class LastingErrors:
    """The estimate's error as a weighted sum of the periods' Pearson residuals, with `weights` (periods, parameters).

    An outbreak can be over in a few of the jackknife's blocks, which a shock then outlasts.
    """

    residuals: Persistence
    weights: Array

    def se(self, gradient: Array) -> float:
        return float(self.residuals.error_of(self.weights @ gradient[:, None]).normal_se[0])


@dataclass(frozen=True)
class MLE(Fit):
    """`values` are on the parameters' scales. `information` is in units of their typical changes.

    `with_dependence` adds the last three fields.
    """

    parameters: tuple[Parameter, ...]
    values: Array
    information: Array
    undetermined: Array
    loglik: float
    n_obs: int
    n_profiled: int = 0
    jackknife: Jackknife | None = None
    lasting: LastingErrors | None = None
    has_shocks: bool = False

    def named(self, values: Array | None = None) -> dict[str, Any]:
        """Natural values by name, of the estimate or of `values` (..., parameters)."""
        return named(self.parameters, self.values if values is None else values)

    def restart(self) -> Array:
        """Where a later fit begins. A rate that has sunk to 0 has no gradient left with which to come back."""
        return np.where(self.undetermined, [parameter.start for parameter in self.parameters], self.values)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """From the normal approximation, held to a few typical changes where the data say little."""
        variances, axes = np.linalg.eigh(_covariance(self.information, self.undetermined, 0.1))
        root = typical_changes(self.parameters)[:, None] * axes * np.sqrt(np.maximum(variances, 0))
        return normal_draws(self.values, lambda noise: self.converged * root @ noise, count, rng)

    def statistics(self) -> dict[str, Any]:
        count = len(self.values) + self.n_profiled
        return {"n_obs": self.n_obs, "n_parameters": count, "loglik": self.loglik, "aic": 2 * (count - self.loglik)}

    def rows(self, weights: Weights | None, robust: bool = False) -> list[Row]:
        axes = np.eye(len(self.values))
        # A negative binomial at its Poisson limit has an infinite size, as in the other families.
        sizes = np.array([parameter.name.startswith("size") for parameter in self.parameters])
        values = np.where(sizes & self.undetermined & (self.values > 10), np.inf, self.values)
        rows = [
            wald_row(parameter.name, value, np.nan if lost else self._error(axis, robust), parameter.scale)
            for parameter, value, lost, axis in zip(self.parameters, values, self.undetermined, axes, strict=True)
        ]
        names = [parameter.name for parameter in self.parameters if parameter.name.startswith("weights.")]
        return with_possible_limits(rows, names, weights) if weights else rows

    def derived_row(self, name: str, function: Callable[[dict[str, Any]], float], robust: bool = False) -> Row:
        """A positive function of the named parameters, with the delta method on its logarithm."""
        steps = np.diag(1e-5 * typical_changes(self.parameters))
        up, down = (np.log([function(self.named(self.values + sign * step)) for step in steps]) for sign in (1, -1))
        gradient = (up - down) / (2 * steps.diagonal())  # d log(function) / d values
        lost = (np.abs(gradient * typical_changes(self.parameters))[self.undetermined] > 0.01).any()
        return wald_row(name, np.log(function(self.named())), np.nan if lost else self._error(gradient, robust), "log")

    def summary(self, rows: Callable[[bool], list[Row]], fitted: dict[str, Array], tables: dict[str, Table]) -> Summary:
        """`rows(robust)` are those of the estimates."""
        with np.errstate(all="ignore"):
            estimates = with_robust(table_from_rows(ESTIMATE_COLUMNS, rows(False)), rows(True))
        return Summary(self.statistics(), estimates, fitted, tables, (_SHOCKS,) * self.has_shocks)

    def _error(self, gradient: Array, robust: bool) -> float:
        if not self.converged:
            return np.nan
        if robust:
            by_blocks = float(robust_errors(self.jackknife, gradient)) if self.jackknife else np.nan
            return float(np.fmax(by_blocks, self.lasting.se(gradient))) if self.lasting else by_blocks
        scaled = gradient * typical_changes(self.parameters)
        return float(
            np.sqrt(scaled @ _covariance(self.information, _not_identified(self.information), _RIDGE) @ scaled)
        )


def _in_typical_changes(at: newton.Evaluation, parameters: Sequence[Parameter]) -> Array:
    """Its information, as `MLE` holds it."""
    typical = typical_changes(parameters)
    return np.asarray(at.information.shared * np.outer(typical, typical))


def _not_identified(information: Array) -> Array:
    return np.asarray(information.diagonal() < 1 / _UNDETERMINED_VARIANCE)


def _covariance(information: Array, held: Array, ridge: float) -> Array:
    free = np.outer(~held, ~held)
    precisions, axes = np.linalg.eigh(information * free)
    return np.asarray(axes / (np.maximum(precisions, 0) + ridge) @ axes.T * free)


@dataclass(frozen=True)
class Linearisation:
    """The distribution of the fitted cells, and d log(mean) and d log(size) by each parameter; absent ones are 0."""

    mean: Array
    observation: Observation
    d_log_mean: dict[str, Array]
    d_log_size: dict[str, Array]


Linearise = Callable[[Array], Linearisation]


def maximise(
    linearise: Linearise,
    counts: Array,
    parameters: Sequence[Parameter],
    start: Array,
    periods: int,
) -> MLE:
    """By Fisher scoring. `linearise` may give NaN, from which the search steps back."""
    typical = typical_changes(parameters)
    objective = partial(_scoring, linearise, counts, parameters)
    found = newton.maximise(objective, start, 1 / typical, np.zeros(len(start), bool), 0.0, method=newton.FisherScoring)
    values, loglik = found.parameters, found.at.value
    information = _in_typical_changes(found.at, parameters)
    unidentified = _not_identified(information)
    lost = unidentified | (_covariance(information, unidentified, _RIDGE).diagonal() > _UNDETERMINED_VARIANCE)
    warnings = tuple(_trouble(parameters, values, lost)) if found.converged else ("the fit did not converge",)
    return MLE(periods, found.converged, warnings, tuple(parameters), values, information, lost, loglik, len(counts))


def scoring_step(mle: MLE, linearise: Linearise, counts: Array) -> Array:
    """The values after one step from the estimate, held to about a typical change where the data say little."""
    found, typical = _scoring(linearise, counts, mle.parameters, mle.values), typical_changes(mle.parameters)
    covariance = _covariance(_in_typical_changes(found, mle.parameters), mle.undetermined, 1.0)
    step = covariance @ (typical * found.gradient)
    return np.asarray(mle.values + typical * step / max(np.abs(step).max(), 1))


def with_profiled(mle: MLE, linearise: Linearise, counts: Array, count: int) -> MLE:
    """With the information that is left by `count` further parameters, which `linearise` has projected out."""
    found = _scoring(linearise, counts, mle.parameters, mle.values)
    return replace(mle, information=_in_typical_changes(found, mle.parameters), n_profiled=count)


def with_dependence(mle: MLE, linearise: Linearise, counts: Array, used: Array, is_one_outbreak: bool = False) -> MLE:
    """With what the robust errors need. The `counts` are those of the cells `used` (periods, n)."""
    if not mle.converged:
        return mle
    period, scores = np.nonzero(used)[0], np.zeros(used.shape)
    with np.errstate(all="ignore"):
        at, typical = linearise(mle.values), typical_changes(mle.parameters)
        scores[used] = np.nan_to_num((counts - at.mean) * at.mean / at.observation.variance(at.mean))
    covariance = _covariance(mle.information, mle.undetermined, _RIDGE) * np.outer(typical, typical)
    jackknife = Jackknife.of(
        lambda stop: _scoring(lambda _: at, counts, mle.parameters, mle.values, period < stop),
        block_edges(np.bincount(period, np.log1p(counts))),
        covariance.__matmul__,
    )
    lasting = _lasting_errors(at, scores[used], period, mle.parameters, covariance) if is_one_outbreak else None
    has_shocks = move_together(scores) or persists(scores.sum(axis=1))
    return replace(mle, jackknife=jackknife, lasting=lasting, has_shocks=has_shocks)


def _lasting_errors(
    at: Linearisation, scores: Array, period: Array, parameters: Sequence[Parameter], covariance: Array
) -> LastingErrors | None:
    """With w = mean² / variance, a period's residual is Σ scores / √Σ w, and its design Σ w d log(mean) / √Σ w."""
    with np.errstate(all="ignore"):
        weight = np.nan_to_num(at.mean**2 / at.observation.variance(at.mean))
    root = np.sqrt(np.bincount(period, weight))
    slopes = (np.nan_to_num(weight * at.d_log_mean.get(parameter.name, 0.0)) for parameter in parameters)
    design = np.column_stack([np.bincount(period, slope) for slope in slopes])[root > 0] / root[root > 0, None]
    if not leaves_swings(fitted := design * typical_changes(parameters)):
        return None
    residuals = np.bincount(period, scores)[root > 0] / root[root > 0]
    return LastingErrors(Persistence.of(residuals[:, None], fitted), design @ covariance)


def _scoring(
    linearise: Linearise,
    counts: Array,
    parameters: Sequence[Parameter],
    values: Array,
    cells: Array | bool = True,
) -> newton.Evaluation:
    """Log-likelihood, gradient and information: the expected one for the means, squared scores for the sizes.

    The last two are of the `cells` alone.
    """
    indices = {parameter.name: k for k, parameter in enumerate(parameters)}
    gradient, information = np.zeros(len(indices)), np.zeros((len(indices), len(indices)))

    def add(derivatives: dict[str, Array], score: Array, root_weight: Array) -> None:
        own = [indices[name] for name in derivatives]
        matrix = np.array([np.broadcast_to(each, counts.shape) for each in derivatives.values()], dtype=float)
        gradient[own] += matrix @ (cells * score)
        matrix *= cells * root_weight
        information[np.ix_(own, own)] += matrix @ matrix.T

    with np.errstate(all="ignore"):
        at = linearise(values)
        of_mean = at.observation.mean_terms(counts, at.mean, second=False)
        of_count = at.observation.count_terms(counts)
        loglik = of_mean.loglik + of_count.loglik
        # By log(mean), the score is mean * dl / d mean, and the expected information is mean² / variance.
        add(at.d_log_mean, at.mean * of_mean.mean_score, at.mean / np.sqrt(at.observation.variance(at.mean)))
        if at.d_log_size:
            size_score = of_mean.size_score + of_count.size_score
            add(at.d_log_size, size_score, size_score)
    if not (np.isfinite(loglik) and np.isfinite(information).all() and np.isfinite(gradient).all()):
        loglik, gradient, information = -np.inf, np.zeros_like(gradient), np.zeros_like(information)
    return newton.Evaluation(
        loglik, gradient, Bordered(information, np.zeros((0, 0, len(values))), np.zeros((0, 0, 0)))
    )


def _trouble(parameters: Sequence[Parameter], values: Array, undetermined: Array) -> list[str]:
    causes: dict[str, list[str]] = {}
    for parameter, value, lost in zip(parameters, values, undetermined, strict=True):
        cause = "not determined by the data"
        if parameter.scale != "identity" and abs(value - parameter.start) > 5:
            cause = "estimated as 0" if value < parameter.start else "estimated at its upper limit"
        if lost:
            causes.setdefault(cause, []).append(parameter.name)
    return [f"{cause}, so without standard errors: {listing(names)}" for cause, names in causes.items()]
