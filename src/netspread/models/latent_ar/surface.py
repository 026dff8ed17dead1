"""A smooth stand-in for the log posterior of the hyperparameters, from its value and gradient at a few nodes."""

from functools import cache

import numpy as np
from scipy import special

from netspread.arrays import Array

_LENGTH = 3.0
_SOFTNESS = 8.0
_NUGGET = 1e-4
_WIDENING = 1.4


class Surface:
    """Works in standard coordinates u = (x - centre) @ inverse(axes), where a normal posterior falls by |u|² / 2.

    A Gaussian process interpolates the log of the ratio between the true fall and that one, each plus a constant.
    On that scale a cliff at one node cannot raise a false peak beside it, and far from all nodes the tails are normal.
    """

    def __init__(self, centre: Array, axes: Array, points: Array, values: Array, gradients: Array) -> None:
        self.centre, self.axes, self._top = centre, axes, values.max()
        self.nodes = self.standard(points)
        fall, normal = _SOFTNESS + self._top - values, _SOFTNESS + (self.nodes**2).sum(axis=1) / 2
        slopes = -gradients @ axes.T / fall[:, None] - self.nodes / normal[:, None]
        count, d = self.nodes.shape
        apart = (self.nodes[:, None] - self.nodes) / _LENGTH
        kernel = np.ones((count, d + 1, count, d + 1))
        kernel[:, 0, :, 1:], kernel[:, 1:, :, 0] = apart, -apart.transpose(0, 2, 1)
        kernel[:, 1:, :, 1:] = np.eye(d)[:, None] - np.einsum("ija,ijb->iajb", apart, apart)
        kernel *= np.exp(-(apart**2).sum(axis=2) / 2)[:, None, :, None]
        # Nodes far down the slopes matter little, and need not be met exactly.
        nugget = _NUGGET * np.outer((fall / _SOFTNESS) ** 4, [1] + [10] * d).ravel()
        self._inverse = np.linalg.inv(kernel.reshape(len(nugget), -1) + np.diag(nugget))
        observed = np.column_stack([np.log(fall / normal), _LENGTH * slopes]).ravel()
        self._coefficients = (self._inverse @ observed).reshape(count, d + 1)

    def standard(self, points: Array) -> Array:
        return np.asarray((points - self.centre) @ np.linalg.inv(self.axes))

    def point(self, u: Array) -> Array:
        return np.asarray(self.centre + u @ self.axes)

    def log_density(self, u: Array) -> Array:
        level, slopes = self._coefficients[:, 0], self._coefficients[:, 1:] / _LENGTH
        terms = level - (self.nodes * slopes).sum(axis=1) + u @ slopes.T
        ratio = np.exp(np.einsum("sk,sk->s", self._closeness(u), terms))
        return np.asarray(self._top + _SOFTNESS - ratio * (_SOFTNESS + (u**2).sum(axis=1) / 2))

    def doubt(self, u: Array) -> Array:
        """The variance of the interpolation, from 0 at a node to 1 far from all."""
        apart = (u[:, None] - self.nodes) / _LENGTH
        kernel = self._closeness(u)[..., None] * np.concatenate([np.ones((*apart.shape[:2], 1)), apart], axis=2)
        kernel = kernel.reshape(len(u), -1)
        return np.asarray(np.maximum(1 - (kernel @ self._inverse * kernel).sum(axis=1), 0))

    def sample(self, count: int) -> tuple[Array, Array, float]:
        """Evenly spread standard points, their importance weights, and the log of the posterior's integral."""
        d = len(self.centre)
        centre, root = np.zeros(d), 1.2 * np.eye(d)
        for size in (min(count, 256 * d), count):
            normals = _even_normals(size, d)
            u = centre + _WIDENING * normals @ root.T
            log_weights = self.log_density(u) + (normals**2).sum(axis=1) / 2
            total = np.log(np.exp(log_weights - log_weights.max()).sum()) + log_weights.max()
            weights = np.exp(log_weights - total)
            volume = np.linalg.slogdet(_WIDENING * np.sqrt(2 * np.pi) * root.T @ self.axes)[1]
            centre = weights @ u
            root = np.linalg.cholesky((u - centre).T * weights @ (u - centre) + 0.1 * np.eye(d))
        return u, weights, float(total + volume - np.log(count))

    def node_weights(self, u: Array, weights: Array) -> Array:
        """The mass nearest to each node, tilted so that the nodes have the sample's means and covariances."""
        nearest = self._closeness(u).argmax(axis=1)
        base = np.log(np.bincount(nearest, weights, len(self.nodes)) + 1e-12)
        first, second = np.triu_indices(u.shape[1])
        sampled, features = (np.hstack([x, x[:, first] * x[:, second] / 2]) for x in (u, self.nodes))
        features = features - weights @ sampled
        tilt, ridge = np.zeros(features.shape[1]), 0.01
        for _ in range(30):
            result = special.softmax(base + features @ tilt)
            mean = result @ features
            curvature = (features - mean).T * result @ (features - mean) + ridge * np.eye(len(tilt))
            step = np.linalg.solve(curvature, mean + ridge * tilt)
            size = np.abs(features @ step).max()
            if size < 1e-4:
                break
            tilt -= step / max(size / 2, 1)
        return np.asarray(result)

    def _closeness(self, u: Array) -> Array:
        squared = (u**2).sum(axis=1)[:, None] + (self.nodes**2).sum(axis=1) - 2 * u @ self.nodes.T
        return np.asarray(np.exp(squared * (-0.5 / _LENGTH**2)))


@cache
def _even_normals(count: int, d: int) -> Array:
    """A Kronecker sequence on the generalised golden ratio: evener than random draws, and without a seed."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (d + 1))
    return np.asarray(special.ndtri((0.5 + np.arange(1, count + 1)[:, None] * ratio ** -np.arange(1.0, d + 1)) % 1))
