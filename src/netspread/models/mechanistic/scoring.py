"""The search for the maximum of a Poisson or negative binomial likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.distributions.rising import log_rising_slopes
from netspread.errors import listing
from netspread.models.mechanistic.maximum import RIDGE, UNDETERMINED_VARIANCE, Maximum, covariance_of, flat_in
from netspread.models.mechanistic.parameters import Parameter, scales_of

_MAX_STEPS = 300
_TOLERANCE = 1e-6  # on twice the gain that another step promises
_STALLED = 1e-3  # the same, where rounding keeps every step from gaining


@dataclass(frozen=True)
class Moments:
    """Mean and size of the fitted cells. The slopes of their logarithms are by parameter name; absent ones are 0."""

    mean: Array
    size: Array
    mean_slopes: dict[str, Array]
    size_slopes: dict[str, Array]


def maximise(
    moments: Callable[[Array], Moments], counts: Array, parameters: Sequence[Parameter], start: Array, periods: int
) -> Maximum:
    """Fisher scoring with Levenberg damping. `moments` may give NaN, from which the search steps back."""
    scales, damping, promise = scales_of(parameters), 0.0, np.inf
    values, (loglik, gradient, information) = start, _scoring(moments, counts, parameters, start)
    for _ in range(_MAX_STEPS if np.isfinite(loglik) else 0):
        # Adding the gradient keeps steps to about one scale, and is the true curvature for a log rate on its way to 0.
        curvature = information + np.diag(np.abs(gradient) + RIDGE + 1e-14 * information.diagonal())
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
    flat = flat_in(information)
    loose = covariance_of(information, flat, RIDGE).diagonal() > UNDETERMINED_VARIANCE
    warnings = _trouble(parameters, values, flat | loose) if converged else ["the fit did not converge"]
    return Maximum(
        periods, converged, tuple(warnings), tuple(parameters), values, information, flat | loose, loglik, len(counts)
    )


def _scoring(
    moments: Callable[[Array], Moments], counts: Array, parameters: Sequence[Parameter], values: Array
) -> tuple[float, Array, Array]:
    """Log-likelihood, gradient and information: the expected one for the means, squared scores for the sizes."""
    places, scales = {parameter.name: k for k, parameter in enumerate(parameters)}, scales_of(parameters)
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
        loglik = float(with_size(size).log_probability(counts, mean).sum())
        add(at.mean_slopes, (counts - mean) / excess, np.sqrt(mean / excess))
        if at.size_slopes:
            score = log_rising_slopes(counts, size)[0] - size * np.log1p(mean / size)
            score += (counts + size) * mean / (size + mean)
            add(at.size_slopes, score, score)
    if not (np.isfinite(loglik) and np.isfinite(information).all() and np.isfinite(gradient).all()):
        return -np.inf, np.zeros_like(gradient), np.zeros_like(information)
    return loglik, gradient * scales, information * np.outer(scales, scales)


def _trouble(parameters: Sequence[Parameter], values: Array, undetermined: Array) -> list[str]:
    causes: dict[str, list[str]] = {}
    for parameter, value, lost in zip(parameters, values, undetermined, strict=True):
        cause = "not determined by the data"
        if parameter.link != "identity" and abs(value - parameter.start) > 5:
            cause = "estimated as 0" if value < parameter.start else "estimated at its upper limit"
        if lost:
            causes.setdefault(cause, []).append(parameter.name)
    return [f"{cause}, so without standard errors: {listing(names)}" for cause, names in causes.items()]
