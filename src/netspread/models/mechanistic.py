"""What the models with susceptibles share: their inputs, and maximum likelihood for a few parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.distributions.counts import log_pmf, log_rising_slopes
from netspread.errors import InputError, listing, located
from netspread.models.design import Variables
from netspread.models.interface import Fit, Problem
from netspread.weights.weights import Weights

Link = Literal["identity", "log", "logit"]
Row = tuple[str, float, float, float, float]

_Z = 1.959963984540054
_MAX_STEPS = 300
_TOLERANCE = 1e-6  # on twice the gain that another step promises
_STALLED = 1e-3  # the same, where rounding keeps every step from gaining
_RIDGE = 1e-8
_UNDETERMINED_VARIANCE = 1e3


def require_population(panel: Panel, family: str) -> None:
    if (panel.population.window(0, 1) <= 1).all():
        raise InputError(
            f"{family} needs the number of individuals in each unit; add that column to the units or covariates file, "
            "and name it under the dataset's 'population'"
        )


def coupling_weights(problem: Problem, network: bool) -> Weights | None:
    if network and problem.weights is None:
        raise InputError("network: true needs a scheme under the dataset's 'weights', such as exp(-distance / 10)")
    if network and problem.weights and problem.weights.scheme.within:
        raise InputError("this family has no use for 'within: true'; list other schemes under the model's 'weights'")
    return problem.weights if network else None


def expression_values(panel: Panel, key: str, text: str, stop: int) -> Array:
    """The expression given for `key`, as (stop, n). It must be finite and not negative."""
    variables = Variables(panel, stop)
    with located(key):
        values = np.broadcast_to(variables.values(text)[:stop], (stop, panel.n_units))
        variables.require(f"'{text}'", values, range(stop))
        if (values < 0).any():
            raise InputError(f"'{text}' is negative for {panel.cell_name(*np.argwhere(values < 0)[0])}; correct it")
    return values


def natural(value: Any, link: Link) -> Any:
    return np.exp(value) if link == "log" else special.expit(value) if link == "logit" else value


@dataclass(frozen=True)
class Parameter:
    """`start` is on the scale of the link, and `scale` is a change there that alters the model a good deal."""

    name: str
    start: float
    link: Link = "identity"
    scale: float = 1.0


def weight_parameters(weights: Weights) -> list[Parameter]:
    pairs = zip(weights.names, weights.start, strict=True)
    return [Parameter(f"weights.{name}", start, scale=abs(start) or 1.0) for name, start in pairs]


def weight_values(at: dict[str, Any]) -> Array:
    """The weights' own parameters among the named values."""
    return np.array([value for name, value in at.items() if name.startswith("weights.")])


@dataclass(frozen=True)
class Moments:
    """Mean and size of the fitted cells. The slopes of their logarithms are by parameter name; absent ones are 0."""

    mean: Array
    size: Array
    mean_slopes: dict[str, Array]
    size_slopes: dict[str, Array]


@dataclass(frozen=True)
class Maximum(Fit):
    """Values on the scale of the links. `information` is for the parameters divided by their scales."""

    parameters: tuple[Parameter, ...]
    values: Array
    information: Array
    undetermined: Array
    loglik: float
    n_obs: int

    def named(self, values: Array | None = None) -> dict[str, Any]:
        """Natural values by name, of the estimate or of `values` (..., parameters)."""
        return named(self.parameters, self.values if values is None else values)

    def restart(self) -> Array:
        """Where a later fit begins. A rate that has sunk to 0 has no gradient left with which to come back."""
        return np.where(self.undetermined, [parameter.start for parameter in self.parameters], self.values)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """From the normal approximation, held within a few scales in directions that the data say little about."""
        variances, axes = np.linalg.eigh(_covariance(self.information, self.undetermined, 0.1))
        noise = rng.standard_normal((count, len(self.values))) * np.sqrt(np.maximum(variances, 0)) @ axes.T
        return np.asarray(self.values + self.converged * noise * _scales(self.parameters))

    def statistics(self) -> dict[str, Any]:
        count = len(self.values)
        return {"n_obs": self.n_obs, "n_parameters": count, "loglik": self.loglik, "aic": 2 * (count - self.loglik)}

    def rows(self) -> list[Row]:
        axes = np.eye(len(self.values))
        # A negative binomial at its Poisson limit has an infinite size, as in the other families.
        sizes = np.array([parameter.name.startswith("size") for parameter in self.parameters])
        values = np.where(sizes & self.undetermined & (self.values > 10), np.inf, self.values)
        return [
            self._row(parameter.name, value, np.nan if lost else self._error(axis), parameter.link)
            for parameter, value, lost, axis in zip(self.parameters, values, self.undetermined, axes, strict=True)
        ]

    def derived_row(self, name: str, function: Callable[[dict[str, Any]], float]) -> Row:
        """A positive function of the named parameters, with the delta method on its logarithm."""
        steps = np.diag(1e-5 * _scales(self.parameters))
        up, down = (np.log([function(self.named(self.values + sign * step)) for step in steps]) for sign in (1, -1))
        slope = (up - down) / (2 * steps.diagonal())
        lost = (np.abs(slope * _scales(self.parameters))[self.undetermined] > 0.01).any()
        return self._row(name, np.log(function(self.named())), np.nan if lost else self._error(slope), "log")

    def _error(self, slope: Array) -> float:
        if not self.converged:
            return np.nan
        scaled = slope * _scales(self.parameters)
        return float(np.sqrt(scaled @ _covariance(self.information, _flat(self.information), _RIDGE) @ scaled))

    @staticmethod
    def _row(name: str, value: float, error: float, link: Link) -> Row:
        estimate, lower, upper = natural(np.array([value, value - _Z * error, value + _Z * error]), link)
        slope = {"identity": 1.0, "log": estimate, "logit": estimate * (1 - estimate)}[link]
        return name, estimate, slope * error, lower, upper


def named(parameters: Sequence[Parameter], values: Array) -> dict[str, Any]:
    return {parameter.name: natural(values[..., k], parameter.link) for k, parameter in enumerate(parameters)}


def maximise(
    moments: Callable[[Array], Moments], counts: Array, parameters: Sequence[Parameter], start: Array, periods: int
) -> Maximum:
    """Fisher scoring with Levenberg damping. `moments` may give NaN, from which the search steps back."""
    scales, damping, promise = _scales(parameters), 0.0, np.inf
    values, (loglik, gradient, information) = start, _scoring(moments, counts, parameters, start)
    for _ in range(_MAX_STEPS if np.isfinite(loglik) else 0):
        # Adding the gradient keeps steps to about one scale, and is the true curvature for a log rate on its way to 0.
        curvature = information + np.diag(np.abs(gradient) + _RIDGE + 1e-14 * information.diagonal())
        promise = float(gradient @ np.linalg.solve(curvature, gradient))
        if promise < _TOLERANCE or damping > 1e8:
            break
        step = np.linalg.solve(curvature + np.diag(damping * (1 + 1e-3 * information.diagonal())), gradient)
        step /= max(1.0, np.abs(step).max() / 2)
        trial = _scoring(moments, counts, parameters, values + step * scales)
        gain, slope = trial[0] - loglik, gradient @ step
        if gain < 0.2 * slope:
            # The step overshoots: go to the top of the parabola along it.
            step *= max(slope / (2 * (slope - gain)), 0.1)
            trial = _scoring(moments, counts, parameters, values + step * scales)
        if trial[0] > loglik:
            values, (loglik, gradient, information), damping = values + step * scales, trial, damping / 10
        else:
            damping = max(10 * damping, 1.0)
    converged = bool(promise < _STALLED)
    flat = _flat(information)
    loose = _covariance(information, flat, _RIDGE).diagonal() > _UNDETERMINED_VARIANCE
    warnings = _trouble(parameters, values, flat | loose) if converged else ["the fit did not converge"]
    return Maximum(
        periods, converged, tuple(warnings), tuple(parameters), values, information, flat | loose, loglik, len(counts)
    )


def _scoring(
    moments: Callable[[Array], Moments], counts: Array, parameters: Sequence[Parameter], values: Array
) -> tuple[float, Array, Array]:
    """Log-likelihood, gradient and information: the expected one for the means, squared scores for the sizes."""
    places, scales = {parameter.name: k for k, parameter in enumerate(parameters)}, _scales(parameters)
    gradient, information = np.zeros(len(places)), np.zeros((len(places), len(places)))

    def add(slopes: dict[str, Array], score: Array, root_weight: Array) -> None:
        own = [places[name] for name in slopes]
        matrix = np.array([np.broadcast_to(slope, counts.shape) for slope in slopes.values()], dtype=float)
        gradient[own] += matrix @ score
        matrix *= root_weight
        information[np.ix_(own, own)] += matrix @ matrix.T

    with np.errstate(all="ignore"):
        at = moments(values)
        mean, size, excess = at.mean, at.size, 1 + at.mean / at.size
        loglik = float(log_pmf(counts, mean, size).sum())
        add(at.mean_slopes, (counts - mean) / excess, np.sqrt(mean / excess))
        if at.size_slopes:
            score = log_rising_slopes(counts, size)[0] - size * np.log1p(mean / size)
            score += (counts + size) * mean / (size + mean)
            add(at.size_slopes, score, score)
    if not (np.isfinite(loglik) and np.isfinite(information).all() and np.isfinite(gradient).all()):
        return -np.inf, np.zeros_like(gradient), np.zeros_like(information)
    return loglik, gradient * scales, information * np.outer(scales, scales)


def _scales(parameters: Sequence[Parameter]) -> Array:
    return np.array([parameter.scale for parameter in parameters])


def _flat(information: Array) -> Array:
    return np.asarray(information.diagonal() < 1 / _UNDETERMINED_VARIANCE)


def _covariance(information: Array, held: Array, ridge: float) -> Array:
    free = np.outer(~held, ~held)
    precisions, axes = np.linalg.eigh(information * free)
    return np.asarray(axes / (np.maximum(precisions, 0) + ridge) @ axes.T * free)


def _trouble(parameters: Sequence[Parameter], values: Array, undetermined: Array) -> list[str]:
    causes: dict[str, list[str]] = {}
    for parameter, value, lost in zip(parameters, values, undetermined, strict=True):
        cause = "not determined by the data"
        if parameter.link != "identity" and abs(value - parameter.start) > 5:
            cause = "estimated as 0" if value < parameter.start else "estimated at its upper limit"
        if lost:
            causes.setdefault(cause, []).append(parameter.name)
    return [f"{cause}, so without standard errors: {listing(names)}" for cause, names in causes.items()]


def residuals(counts: Array, mean: Array, size: Array | float) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray((counts - mean) / np.sqrt(np.maximum(mean + mean**2 / size, 1e-300)))


def compartments_table(panel: Panel, **compartments: Array) -> Table:
    """From the state (periods, n) at the end of each period."""
    totals = {name: values.sum(axis=1) for name, values in compartments.items()}
    return {"time": np.array(panel.calendar.labels(0, len(totals["susceptible"]))), **totals}
