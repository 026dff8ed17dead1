"""The hyperparameters: their priors, and the unconstrained coordinates in which they are explored."""

import math
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.families.latent_ar import LatentAR
from netspread.config.priors import Prior
from netspread.weights.weights import Weights

_LOG_SIZE_MEAN = 2.0
_COMPLEX_STEP = 1e-30

Values = dict[str, float]


@dataclass(frozen=True)
class Point:
    """Hyperparameters by name, and their log prior density, each with its gradient by the coordinates."""

    values: Values
    slopes: dict[str, Array]
    log_prior: float
    prior_slope: Array

    def gradient(self, by_value: Values) -> Array:
        return np.asarray(sum((slope * by_value[name] for name, slope in self.slopes.items()), self.prior_slope))


class Hyperparameters:
    """Coordinates are log(sd), log(size), lambda and rho on their priors' scale, and the weights' own parameters.

    That of rho is multiplied by 1 plus the weight that a unit receives, so that neither the weights' units nor their
    parameters change its meaning much. `reach` is a large step in each coordinate.
    """

    def __init__(self, spec: LatentAR, prior: Prior, weights: Weights | None) -> None:
        self._prior = prior
        self._bounded = prior.coefficients.fisher_z is not None or not spec.network
        self.weight_names = [f"weights.{name}" for name in weights.names] if weights else []
        rows = [("lambda", *((1.0, 1.0) if self._bounded else (0.45, 0.3)))] if spec.ar else []
        if weights:
            rows += [("rho", 0.3 if self._bounded else 0.15, 0.8 if self._bounded else 0.4)]
            self._weight_start = weights.start
            self._weight_sd = np.sqrt(prior.weights) * np.where(weights.start == 0, 1, np.abs(weights.start))
            rows += zip(self.weight_names, weights.start, self._weight_sd / 2, strict=True)
            jet = weights.at(derivatives=True)
            received = jet.value.sum(axis=1).mean() / weights.n_units
            slopes = [jet.first[k].sum(axis=1).mean() / weights.n_units for k in range(len(weights.names))]
            self._log_received, self._received_slopes = np.log(received), np.array(slopes) / received
            if weights.within is not None and spec.ar:
                largest = max(weights.within.max(), 1)
                rows[0] = ("lambda", rows[0][1] / largest, rows[0][2] / largest)
        rows += [("sd", -0.3, 0.6)] if spec.ar or spec.network else []
        rows += [(f"predictor.sd_{kind}", (-0.5, 0.0)[k], 0.8) for k, kind in enumerate(spec.predictor.kinds)]
        rows += [("size", _LOG_SIZE_MEAN, 1.5)] if spec.distribution == "negbin" else []
        self.names = [row[0] for row in rows]
        self.start, self.reach = np.array([row[1] for row in rows]), np.array([row[2] for row in rows])

    def at(self, coordinates: Array) -> Point:
        """Gradients come from a complex step, which is exact to rounding."""
        if not self.names:
            return Point({}, {}, 0.0, np.zeros(0))
        values, log_prior = self.transform(coordinates + 1j * _COMPLEX_STEP * np.eye(len(coordinates)))
        return Point(
            {name: value[0].real for name, value in values.items()},
            {name: value.imag / _COMPLEX_STEP for name, value in values.items()},
            log_prior[0].real,
            log_prior.imag / _COMPLEX_STEP,
        )

    def transform(self, points: Array) -> tuple[dict[str, Array], Array]:
        """The values at points (k, coordinates), and the log prior density of those points."""
        values, log_prior = {}, np.zeros(len(points), points.dtype)
        if "predictor.sd_iid" in self.names and "predictor.sd_icar" in self.names:
            # The data tell the two effects' total sd far better than their ratio. This change keeps volumes.
            points, k = points.copy(), self.names.index("predictor.sd_iid")
            points[:, k] -= np.log(1 + np.exp(2 * points[:, k + 1])) / 2
            points[:, k + 1] += points[:, k]
        for name, x in zip(self.names, points.T, strict=True):
            if name == "lambda":
                values[name], density = self._coefficient(x)
            elif name == "rho":
                moved = points[:, [self.names.index(other) for other in self.weight_names]] - self._weight_start
                log_scale = np.log(1 + np.exp(self._log_received + moved @ self._received_slopes))
                values[name], density = self._coefficient(x * np.exp(-log_scale))
                density = density - log_scale
            elif name in self.weight_names:
                k = self.weight_names.index(name)
                values[name], density = x, _log_normal(x - self._weight_start[k], self._weight_sd[k] ** 2)
            elif name == "size":
                values[name], density = np.exp(x), _log_normal(x - _LOG_SIZE_MEAN, self._prior.log_size)
            else:
                shape, rate = self._prior.precision.shape, self._prior.precision.rate
                constant = shape * math.log(rate) - math.lgamma(shape) + math.log(2)
                values[name], density = np.exp(x), constant - 2 * shape * x - rate * np.exp(-2 * x)
            log_prior = log_prior + density
        return values, log_prior

    def link(self, name: str) -> str:
        """The scale on which a hyperparameter is unbounded."""
        if name in ("lambda", "rho"):
            return "fisher_z" if self._bounded else "identity"
        return "identity" if name in self.weight_names else "log"

    def _coefficient(self, x: Array) -> tuple[Array, Array]:
        fisher_z, normal = self._prior.coefficients.fisher_z, self._prior.coefficients.normal
        if normal is None:
            assert fisher_z is not None
            return np.tanh(x / 2), _log_normal(x, fisher_z)
        if not self._bounded:
            return x, _log_normal(x, normal)
        # A stationary start needs |lambda| < 1, so the normal prior is cut off there.
        value, mass = np.tanh(x / 2), math.erf(1 / math.sqrt(2 * normal))
        return value, _log_normal(value, normal) + np.log((1 - value**2) / (2 * mass))


def _log_normal(x: Array, variance: float) -> Array:
    return np.asarray(-(x**2 / variance + math.log(2 * math.pi * variance)) / 2)
