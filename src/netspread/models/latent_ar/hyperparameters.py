"""The hyperparameters: their priors, and the unconstrained coordinates in which they are explored."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.config.priors import LOG_SIZE_MEAN, PCSd, Prior
from netspread.models.latent_ar.config import BYM2_PHI, BYM2_SD, PERIOD_LAMBDA, PERIOD_SD, LatentAR, Values
from netspread.models.latent_ar.network_terms import NetworkRate
from netspread.models.latent_ar.pc_priors import FromScore, pc_autoregression, pc_mixing, pc_sd

_COMPLEX_STEP = 1e-30
_DIFFERENCE_STEP = 1e-5
_CURVATURE_STEP = 0.01
# For the sds of BYM2 effects, a period effect and smooth terms, unless the prior has a `pc_sd`.
_DEFAULT_PC_SD = PCSd(u=1, alpha=0.01)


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
_LOG_SIZE = _Guess(LOG_SIZE_MEAN, 1.5)
# Under a penalised-complexity prior: a low, a likely and a high value, from which a guess at the score is made.
_LIKELY_SDS = (0.15, 0.35, 0.8)
_LIKELY_LAMBDAS = (0.0, 0.45, 0.75)
_LIKELY_PHIS = (0.15, 0.5, 0.85)
_LIKELY_SCORES = np.linspace(-3, 3, 121)
_SCORE_STEPS = (0.1, 1.0)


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

    def __init__(self, term: NetworkRate) -> None:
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
    has the prior of rho. Under a penalised-complexity prior, the coordinate is a normal score.

    `icar_variances` are those of `UnitEffects`, and are needed for BYM2 effects only.
    """

    def __init__(
        self, spec: LatentAR, prior: Prior, terms: list[NetworkRate], icar_variances: Array | None = None
    ) -> None:
        self._prior, self._terms = prior, terms
        self._bounded = prior.coefficients.fisher_z is not None or not terms
        self._rates: dict[str, tuple[NetworkRate, _Received]] = {}
        self._weight_priors: dict[str, tuple[float, float]] = {}
        own_lag, rate = (_BOUNDED_LAMBDA, _BOUNDED_RATE) if self._bounded else (_FREE_LAMBDA, _FREE_RATE)
        guesses = {"lambda": own_lag} if spec.ar else {}
        for term in terms:
            weights = term.weights
            self._rates |= dict.fromkeys(term.rate_names, (term, _Received(term)))
            for name in term.rate_names:
                level = term.constant or name == f"{term.part}.intercept"
                guesses[name] = _Guess(rate.start / len(terms) if level else 0.0, rate.step_scale)
            sds = np.sqrt(prior.weights) * weights.typical
            self._weight_priors |= zip(term.weight_names, zip(weights.start, sds, strict=True), strict=True)
            guesses |= zip(term.weight_names, map(_Guess, weights.start, sds / 2), strict=True)
            if weights.within is not None and spec.ar:
                largest = max(weights.within.max(), 1)
                guesses["lambda"] = _Guess(own_lag.start / largest, own_lag.step_scale / largest)
        if spec.ar or terms:
            guesses["sd"] = _LOG_SD
        if spec.predictor.random != "bym2":
            guesses |= {f"predictor.sd_{kind}": _LOG_EFFECT_SDS[k] for k, kind in enumerate(spec.predictor.kinds)}
        self._from_score: dict[str, FromScore] = {}
        for name, (from_score, likely) in _pc_priors(spec, prior, list(guesses), icar_variances).items():
            self._from_score[name] = from_score
            low, start, high = np.interp(likely, from_score(_LIKELY_SCORES), _LIKELY_SCORES)
            guesses[name] = _Guess(start, np.clip((high - low) / 2 or np.inf, *_SCORE_STEPS))
        if spec.predictor.period_effect == "ar1":
            guesses.setdefault(PERIOD_LAMBDA, _BOUNDED_LAMBDA)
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

    def prior_precision(self, coordinates: Array, names: list[str]) -> Array:
        """Of these hyperparameters' values, from the curvature of the log prior along their coordinates."""
        axes, here = [self.names.index(name) for name in names], self.at(coordinates)
        steps = _CURVATURE_STEP * np.eye(len(coordinates))[axes]
        below, above = np.split(self.transform(coordinates + np.concatenate([-steps, steps]))[1], 2)
        curvature = np.maximum(2 * here.log_prior - below - above, 0) / _CURVATURE_STEP**2
        inverse = np.linalg.inv([here.jacobian[name][axes] for name in names])
        return np.asarray(inverse.T * curvature @ inverse)

    def transform(self, points: Array) -> tuple[dict[str, Array], Array]:
        """The values at points (k, coordinates), and the log prior density of those points."""
        values = {}
        log_prior = np.zeros(len(points), points.dtype)
        if "predictor.sd_iid" in self.names and "predictor.sd_icar" in self.names and not self._prior.pc_sd:
            # The data tell the two effects' total sd far better than their ratio. This change keeps volumes.
            points = points.copy()
            k = self.names.index("predictor.sd_iid")
            points[:, k] -= np.log(1 + np.exp(2 * points[:, k + 1])) / 2
            points[:, k + 1] += points[:, k]
        for name, x in zip(self.names, points.T, strict=True):
            if name in self._from_score:
                values[name], density = _with_complex_step(self._from_score[name], x), _log_normal(x, 1.0)
            elif name in ("lambda", PERIOD_LAMBDA):
                values[name], density = self._coefficient(x, self._bounded or name == PERIOD_LAMBDA)
            elif name in self._rates:
                term, received = self._rates[name]
                log_scale = np.log(1 + received.at(points[:, [self.names.index(each) for each in term.weight_names]]))
                values[name], density = self._coefficient(x * np.exp(-log_scale), self._bounded)
                density = density - log_scale
            elif name in self._weight_priors:
                mean, sd = self._weight_priors[name]
                values[name], density = x, _log_normal(x - mean, sd**2)
            elif name == "size":
                values[name], density = np.exp(x), _log_normal(x - LOG_SIZE_MEAN, self._prior.log_size)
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
        """The scale on which a hyperparameter is unbounded; "share" for one that may lie at 0 or 1."""
        if name == BYM2_PHI:
            return "share"
        if name == PERIOD_LAMBDA or (name == "lambda" and name in self._from_score):
            return "fisher_z"
        if name == "lambda" or (name in self._rates and self._rates[name][0].constant):
            return "fisher_z" if self._bounded else "identity"
        return "identity" if name in self._rates or name in self._weight_priors else "log"

    def _coefficient(self, x: Array, bounded: bool) -> tuple[Array, Array]:
        fisher_z, normal = self._prior.coefficients.fisher_z, self._prior.coefficients.normal
        if normal is None:
            assert fisher_z is not None
            return np.tanh(x / 2), _log_normal(x, fisher_z)
        if not bounded:
            return x, _log_normal(x, normal)
        # A stationary start needs |lambda| < 1, so the normal prior is cut off there.
        value = np.tanh(x / 2)
        mass = math.erf(1 / math.sqrt(2 * normal))
        return value, _log_normal(value, normal) + np.log((1 - value**2) / (2 * mass))


def _pc_priors(
    spec: LatentAR, prior: Prior, others: list[str], icar_variances: Array | None
) -> dict[str, tuple[FromScore, tuple[float, ...]]]:
    """By name, with likely values. The `others` are the hyperparameters that have another prior by default."""
    predictor = spec.predictor
    sds: list[str] = [
        name for name in ("sd", "predictor.sd_iid", "predictor.sd_icar") if name in others and prior.pc_sd
    ]
    sds += [BYM2_SD] * (predictor.random == "bym2") + predictor.smooth_sds + [PERIOD_SD] * bool(predictor.period_effect)
    result: dict[str, tuple[FromScore, tuple[float, ...]]] = dict.fromkeys(
        sds, (pc_sd(prior.pc_sd or _DEFAULT_PC_SD), _LIKELY_SDS)
    )
    if icar_variances is not None:
        result[BYM2_PHI] = pc_mixing(prior.pc_mixing, icar_variances), _LIKELY_PHIS
    if prior.pc_ar:
        lambdas = ["lambda"] * spec.ar + [PERIOD_LAMBDA] * (predictor.period_effect == "ar1")
        result |= dict.fromkeys(lambdas, (pc_autoregression(prior.pc_ar), _LIKELY_LAMBDAS))
    return result


def _with_complex_step(function: FromScore, x: Array) -> Array:
    """For a function of real numbers only, whose slope is found by differences."""
    if not np.iscomplexobj(x):
        return function(x)
    slope = (function(x.real + _DIFFERENCE_STEP) - function(x.real - _DIFFERENCE_STEP)) / (2 * _DIFFERENCE_STEP)
    return np.asarray(function(x.real) + 1j * x.imag * slope)


def _log_normal(x: Array, variance: float) -> Array:
    return np.asarray(-(x**2 / variance + math.log(2 * math.pi * variance)) / 2)
