"""The search for the maximum of a Poisson or negative binomial likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import Observation
from netspread.errors import listing
from netspread.models.mechanistic.mle import MLE, RIDGE, UNDETERMINED_VARIANCE, covariance_of, flat_in
from netspread.models.mechanistic.parameters import Parameter, typical_changes

_MAX_STEPS = 300
_TOLERANCE = 1e-6  # on the Newton decrement: twice the gain that another step promises
_STALLED = 1e-3  # the same, where rounding keeps every step from gaining


@dataclass(frozen=True)
class Linearisation:
    """The distribution of the fitted cells, and d log(mean) and d log(size) by each parameter; absent ones are 0."""

    mean: Array
    observation: Observation
    d_log_mean: dict[str, Array]
    d_log_size: dict[str, Array]


def maximise(
    linearise: Callable[[Array], Linearisation],
    counts: Array,
    parameters: Sequence[Parameter],
    start: Array,
    periods: int,
) -> MLE:
    """Fisher scoring with Levenberg damping. `linearise` may give NaN, from which the search steps back."""
    typical = typical_changes(parameters)
    damping = 0.0
    decrement = np.inf
    values = start
    loglik, gradient, information = _scoring(linearise, counts, parameters, values)
    for _ in range(_MAX_STEPS if np.isfinite(loglik) else 0):
        # Adding the gradient keeps steps to one typical change, and is the curvature for a log rate on its way to 0.
        curvature = information + np.diag(np.abs(gradient) + RIDGE + 1e-14 * information.diagonal())
        decrement = float(gradient @ np.linalg.solve(curvature, gradient))
        if decrement < _TOLERANCE or damping > 1e8:
            break
        step = np.linalg.solve(curvature + np.diag(damping * (1 + 1e-3 * information.diagonal())), gradient)
        step /= max(1.0, np.abs(step).max() / 2)
        trial = _scoring(linearise, counts, parameters, values + step * typical)
        gain = trial[0] - loglik
        slope = gradient @ step  # d loglik / d (length of the step), at 0
        if gain < 0.2 * slope:
            # The step overshoots: go to the top of the parabola along it.
            step *= max(slope / (2 * (slope - gain)), 0.1)
            trial = _scoring(linearise, counts, parameters, values + step * typical)
        if trial[0] > loglik:
            values = values + step * typical
            loglik, gradient, information = trial
            damping /= 10
        else:
            damping = max(10 * damping, 1.0)
    converged = bool(decrement < _STALLED)
    flat = flat_in(information)
    lost = flat | (covariance_of(information, flat, RIDGE).diagonal() > UNDETERMINED_VARIANCE)
    warnings = _trouble(parameters, values, lost) if converged else ["the fit did not converge"]
    return MLE(periods, converged, tuple(warnings), tuple(parameters), values, information, lost, loglik, len(counts))


def _scoring(
    linearise: Callable[[Array], Linearisation], counts: Array, parameters: Sequence[Parameter], values: Array
) -> tuple[float, Array, Array]:
    """Log-likelihood, gradient and information: the expected one for the means, squared scores for the sizes."""
    places = {parameter.name: k for k, parameter in enumerate(parameters)}
    typical = typical_changes(parameters)
    gradient, information = np.zeros(len(places)), np.zeros((len(places), len(places)))

    def add(derivatives: dict[str, Array], score: Array, root_weight: Array) -> None:
        own = [places[name] for name in derivatives]
        matrix = np.array([np.broadcast_to(each, counts.shape) for each in derivatives.values()], dtype=float)
        gradient[own] += matrix @ score
        matrix *= root_weight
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
        return -np.inf, np.zeros_like(gradient), np.zeros_like(information)
    return loglik, gradient * typical, information * np.outer(typical, typical)


def _trouble(parameters: Sequence[Parameter], values: Array, undetermined: Array) -> list[str]:
    causes: dict[str, list[str]] = {}
    for parameter, value, lost in zip(parameters, values, undetermined, strict=True):
        cause = "not determined by the data"
        if parameter.scale != "identity" and abs(value - parameter.start) > 5:
            cause = "estimated as 0" if value < parameter.start else "estimated at its upper limit"
        if lost:
            causes.setdefault(cause, []).append(parameter.name)
    return [f"{cause}, so without standard errors: {listing(names)}" for cause, names in causes.items()]
