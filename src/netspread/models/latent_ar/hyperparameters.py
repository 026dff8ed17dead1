"""The hyperparameters: their priors, and the unconstrained coordinates in which they are explored."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.config.priors import Prior
from netspread.models.latent_ar.config import LatentAR
from netspread.models.latent_ar.terms import Term, Values

_LOG_SIZE_MEAN = 2.0
_COMPLEX_STEP = 1e-30


class _Guess(NamedTuple):
    """Where the search for the mode starts in a coordinate, and a large step in it."""

    start: float
    step_scale: float


_BOUNDED_LAMBDA = _Guess(1.0, 1.0)
_BOUNDED_RATE = _Guess(0.3, 0.8)
_FREE_LAMBDA = _Guess(0.45, 0.3)
_FREE_RATE = _Guess(0.15, 0.4)
_LOG_SD = _Guess(-0.3, 0.6)
# The first kind of random effect, and then the log ratio of a second to it.
_LOG_EFFECT_SDS = (_Guess(-0.5, 0.8), _Guess(0.0, 0.8))
_LOG_SIZE = _Guess(_LOG_SIZE_MEAN, 1.5)


@dataclass(frozen=True)
class HyperparameterValues:
    """Hyperparameters by name and their log prior density. `jacobian` holds d value / d coordinates, by name."""

    values: Values
    jacobian: dict[str, Array]
    log_prior: float
    prior_gradient: Array

    def gradient(self, by_value: Values) -> Array:
        """d log posterior / d coordinates, from d log evidence / d values."""
        return np.asarray(sum((row * by_value[name] for name, row in self.jacobian.items()), self.prior_gradient))


class _Received:
    """The weight that a unit receives from a term on average, as a log-linear function of the weights' parameters."""

    def __init__(self, term: Term) -> None:
        weights = term.weights
        jet = weights.at(derivatives=True)
        received = weights.mean_received(jet.value)
        derivatives = [weights.mean_received(jet.first[k]) for k in range(len(weights.names))]
        self._start = weights.start
        self._log = np.log(received)
        self._log_gradient = np.array(derivatives) / received

    def at(self, parameters: Array) -> Array:
        return np.asarray(np.exp(self._log + (parameters - self._start) @ self._log_gradient))


class Hyperparameters:
    """Coordinates are log(sd), log(size), lambda and the rates on their priors' scale, and the weights' parameters.

    That of a rate is multiplied by 1 plus the weight that a unit receives, so that neither the weights' units nor their
    parameters change its meaning much. A rate with a formula has a coordinate for each standardised column, and each
    has the prior of rho.
    """

    def __init__(self, spec: LatentAR, prior: Prior, terms: list[Term]) -> None:
        self._prior, self._terms = prior, terms
        self._bounded = prior.coefficients.fisher_z is not None or not terms
        self._rates: dict[str, tuple[Term, _Received]] = {}
        self._weight_priors: dict[str, tuple[float, float]] = {}
        own_lag, rate = (_BOUNDED_LAMBDA, _BOUNDED_RATE) if self._bounded else (_FREE_LAMBDA, _FREE_RATE)
        guesses = {"lambda": own_lag} if spec.ar else {}
        for term in terms:
            weights = term.weights
            self._rates |= dict.fromkeys(term.rate_names, (term, _Received(term)))
            for name in term.rate_names:
                level = term.constant or name == f"{term.part}.intercept"
                guesses[name] = _Guess(rate.start / len(terms) if level else 0.0, rate.step_scale)
            sds = np.sqrt(prior.weights) * np.where(weights.start == 0, 1, np.abs(weights.start))
            self._weight_priors |= zip(term.weight_names, zip(weights.start, sds, strict=True), strict=True)
            guesses |= zip(term.weight_names, map(_Guess, weights.start, sds / 2), strict=True)
            if weights.within is not None and spec.ar:
                largest = max(weights.within.max(), 1)
                guesses["lambda"] = _Guess(own_lag.start / largest, own_lag.step_scale / largest)
        if spec.ar or terms:
            guesses["sd"] = _LOG_SD
        guesses |= {f"predictor.sd_{kind}": _LOG_EFFECT_SDS[k] for k, kind in enumerate(spec.predictor.kinds)}
        if spec.distribution == "negbin":
            guesses["size"] = _LOG_SIZE
        self.names = list(guesses)
        self.start = np.array([guess.start for guess in guesses.values()])
        self.step_scale = np.array([guess.step_scale for guess in guesses.values()])
        # Towards the Poisson, the likelihood stops changing with the size.
        self.shoulder = self.names.index("size") if "size" in guesses else None

    def at(self, coordinates: Array) -> HyperparameterValues:
        """Gradients come from a complex step, which is exact to rounding."""
        if not self.names:
            return HyperparameterValues({}, {}, 0.0, np.zeros(0))
        values, log_prior = self.transform(coordinates + 1j * _COMPLEX_STEP * np.eye(len(coordinates)))
        return HyperparameterValues(
            {name: value[0].real for name, value in values.items()},
            {name: value.imag / _COMPLEX_STEP for name, value in values.items()},
            log_prior[0].real,
            log_prior.imag / _COMPLEX_STEP,
        )

    def transform(self, points: Array) -> tuple[dict[str, Array], Array]:
        """The values at points (k, coordinates), and the log prior density of those points."""
        values = {}
        log_prior = np.zeros(len(points), points.dtype)
        if "predictor.sd_iid" in self.names and "predictor.sd_icar" in self.names:
            # The data tell the two effects' total sd far better than their ratio. This change keeps volumes.
            points = points.copy()
            k = self.names.index("predictor.sd_iid")
            points[:, k] -= np.log(1 + np.exp(2 * points[:, k + 1])) / 2
            points[:, k + 1] += points[:, k]
        for name, x in zip(self.names, points.T, strict=True):
            if name == "lambda":
                values[name], density = self._coefficient(x)
            elif name in self._rates:
                term, received = self._rates[name]
                log_scale = np.log(1 + received.at(points[:, [self.names.index(each) for each in term.weight_names]]))
                values[name], density = self._coefficient(x * np.exp(-log_scale))
                density = density - log_scale
            elif name in self._weight_priors:
                mean, sd = self._weight_priors[name]
                values[name], density = x, _log_normal(x - mean, sd**2)
            elif name == "size":
                values[name], density = np.exp(x), _log_normal(x - _LOG_SIZE_MEAN, self._prior.log_size)
            else:
                shape, rate = self._prior.precision.shape, self._prior.precision.rate
                constant = shape * math.log(rate) - math.lgamma(shape) + math.log(2)
                values[name], density = np.exp(x), constant - 2 * shape * x - rate * np.exp(-2 * x)
            log_prior = log_prior + density
        for term in self._terms:
            standard = np.array([values[name] for name in term.rate_names])
            values |= zip(term.rate_names, term.from_standard @ standard, strict=True)
        return values, log_prior

    def link(self, name: str) -> str:
        """The scale on which a hyperparameter is unbounded."""
        if name == "lambda" or (name in self._rates and self._rates[name][0].constant):
            return "fisher_z" if self._bounded else "identity"
        return "identity" if name in self._rates or name in self._weight_priors else "log"

    def _coefficient(self, x: Array) -> tuple[Array, Array]:
        fisher_z, normal = self._prior.coefficients.fisher_z, self._prior.coefficients.normal
        if normal is None:
            assert fisher_z is not None
            return np.tanh(x / 2), _log_normal(x, fisher_z)
        if not self._bounded:
            return x, _log_normal(x, normal)
        # A stationary start needs |lambda| < 1, so the normal prior is cut off there.
        value = np.tanh(x / 2)
        mass = math.erf(1 / math.sqrt(2 * normal))
        return value, _log_normal(value, normal) + np.log((1 - value**2) / (2 * mass))


def _log_normal(x: Array, variance: float) -> Array:
    return np.asarray(-(x**2 / variance + math.log(2 * math.pi * variance)) / 2)
