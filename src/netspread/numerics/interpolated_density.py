"""A cheap stand-in for a costly log density, interpolated from its values and gradients at a few nodes."""

from functools import cache

import numpy as np
from scipy import linalg, special

from netspread.arrays import Array

# The kernel's length scales to choose from, in sds.
_LENGTHS = (1.0, 2.0, 4.0)
# The fall of the log density that is squashed to 1/2.
_SOFTNESS = 6.0
# Of the importance sampler's proposal, against the density's own sd.
_WIDENING = 1.4
# Points at a time, so that their kernels stay in the processor's cache.
_CHUNK = 2048


class InterpolatedDensity:
    """Works in standard coordinates u = (x - centre) @ inverse(axes), where a normal log density falls by |u|² / 2.

    A Gaussian process with a Matérn 5/2 kernel interpolates the difference between the true fall and that one. Both
    are squashed first, so that a cliff at one node raises no false peak beside it. Far from all nodes it is normal.
    """

    def __init__(self, centre: Array, axes: Array, points: Array, values: Array, gradients: Array) -> None:
        self.centre, self.axes = centre, axes
        self._top = values.max()
        self.nodes = self.standard(points)
        self._falls = self._top - values
        fall, d_squashed = _squash(self._falls)
        normal, d_normal = _squash(_half_square(self.nodes))
        slopes = -gradients @ axes.T * d_squashed[:, None] - self.nodes * d_normal[:, None]
        size = np.linalg.norm(slopes, axis=1, keepdims=True)
        observed = np.column_stack([fall - normal, slopes / np.maximum(size, 1)]).ravel()
        # A steep slope holds only close to its node.
        nugget = np.column_stack([np.full(len(size), 1e-4), np.broadcast_to(1e-3 + 0.1 * size**2, slopes.shape)])
        fits = [(*self._fit(observed, np.minimum(nugget.ravel(), 1), length), length) for length in _LENGTHS]
        _, self._variance, self._root, self._length = min(fits, key=lambda fit: fit[0])
        self._coefficients = linalg.cho_solve((self._root, True), observed).reshape(len(values), -1)
        self._correction: tuple[Array, Array] | None = None

    def correct(self, corrections: Array) -> None:
        """Add a term known by its values at the nodes: a plane plus a smooth rest, held near their range."""
        kernel = _matern(self._distances(self.nodes), _LENGTHS[-1])[0] + 1 + self.nodes @ self.nodes.T
        noise = 1e-3 * (1 + self._falls.clip(max=100) / _SOFTNESS) ** 4
        self._correction = np.linalg.solve(kernel + np.diag(noise), corrections), corrections

    def standard(self, points: Array) -> Array:
        return np.asarray((points - self.centre) @ np.linalg.inv(self.axes))

    def point(self, u: Array) -> Array:
        return np.asarray(self.centre + u @ self.axes)

    def log_density(self, u: Array, plus_sds: float = 0.0) -> Array:
        """`plus_sds` raises it by that many sds of the interpolation."""
        if len(u) > _CHUNK:
            return np.concatenate([self.log_density(u[k : k + _CHUNK], plus_sds) for k in range(0, len(u), _CHUNK)])
        level, slopes = self._coefficients[:, 0], self._coefficients[:, 1:]
        distances = self._distances(u)
        value, slope, _ = _matern(distances, self._length)
        along = u @ slopes.T - (self.nodes * slopes).sum(axis=1)
        squashed = _squash(_half_square(u))[0] + value @ level + np.einsum("sk,sk->s", slope, along)
        if plus_sds:
            kernel = np.concatenate([value[..., None], slope[..., None] * (u[:, None] - self.nodes)], axis=2)
            known = (linalg.solve_triangular(self._root, kernel.reshape(len(u), -1).T, lower=True) ** 2).sum(axis=0)
            squashed -= plus_sds * np.sqrt(self._variance * np.maximum(1 - known, 0))
        result = self._top - np.maximum(_unsquash(squashed), -0.5)
        if self._correction:
            coefficients, known = self._correction
            smooth = (
                _matern(distances, _LENGTHS[-1])[0] @ coefficients
                + coefficients.sum()
                + u @ (coefficients @ self.nodes)
            )
            result += np.clip(smooth, known.min() - np.ptp(known), known.max() + np.ptp(known))
        return np.asarray(result)

    def sample(self, count: int) -> tuple[Array, Array, float]:
        """Evenly spread standard points, their importance weights, and the log of the posterior's integral."""
        d = len(self.centre)
        centre, root = np.zeros(d), 1.2 * np.eye(d)
        for size in (min(count, 256 * d), count):
            normals = even_normals(size, d)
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
        # A node beyond a cliff says nothing of the mass beside it.
        depth = np.maximum(self._falls - u.shape[1] / 2 - 3, 0)
        nearest = (self._distances(u) + depth).argmin(axis=1)
        with np.errstate(divide="ignore"):
            base = np.log(np.bincount(nearest, weights, len(self.nodes)))
        first, second = np.triu_indices(u.shape[1])
        sampled, features = (np.hstack([x, x[:, first] * x[:, second] / 2]) for x in (u, self.nodes))
        features = features - weights @ sampled
        tilt = np.zeros(features.shape[1])
        ridge = 0.01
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

    def _distances(self, u: Array) -> Array:
        squared = (u**2).sum(axis=1)[:, None] + (self.nodes**2).sum(axis=1) - 2 * u @ self.nodes.T
        return np.asarray(np.sqrt(np.maximum(squared, 0)))

    def _fit(self, observed: Array, nugget: Array, length: float) -> tuple[float, float, Array]:
        """For one length of the kernel: the deviance, the variance of the process, and the kernel's Cholesky root."""
        count, d = self.nodes.shape
        apart = self.nodes[:, None] - self.nodes
        value, slope, second = _matern(np.linalg.norm(apart, axis=2), length)
        kernel = np.empty((count, count, d + 1, d + 1))
        kernel[..., 0, 0], kernel[..., 0, 1:] = value, slope[..., None] * apart
        kernel[..., 1:, 0] = -kernel[..., 0, 1:]
        kernel[..., 1:, 1:] = slope[..., None, None] * np.eye(d) - np.einsum("ij,ija,ijb->ijab", second, apart, apart)
        root = np.linalg.cholesky(kernel.swapaxes(1, 2).reshape(len(nugget), -1) + np.diag(nugget))
        variance = np.mean(linalg.solve_triangular(root, observed, lower=True) ** 2) + 1e-12
        return np.log(variance) + 2 * np.log(root.diagonal()).mean(), variance, root


def _matern(distance: Array, length: float) -> tuple[Array, Array, Array]:
    """The kernel k(r), then -k'(r) / r, and the same of that."""
    rate = np.sqrt(5) / length
    r = rate * distance
    decay = np.exp(-r)
    linear = (1 + r) * decay
    return linear + r * r * (decay * (1 / 3)), rate**2 / 3 * linear, rate**4 / 3 * decay


def _half_square(u: Array) -> Array:
    return np.asarray(np.einsum("sd,sd->s", u, u) / 2)


def _squash(fall: Array) -> tuple[Array, Array]:
    """A fall on a scale that ends at 1, and that scale's derivative by the fall."""
    return fall / (fall + _SOFTNESS), _SOFTNESS / (fall + _SOFTNESS) ** 2


def _unsquash(squashed: Array) -> Array:
    return np.asarray(_SOFTNESS * squashed / np.maximum(1 - squashed, 1e-3))


@cache
def even_normals(count: int, d: int) -> Array:
    """A Kronecker sequence on the generalised golden ratio: evener than random draws, and without a seed."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (d + 1))
    return np.asarray(special.ndtri((0.5 + np.arange(1, count + 1)[:, None] * ratio ** -np.arange(1.0, d + 1)) % 1))


def concave_interpolation(x: Array, knots: Array, heights: Array, slopes: Array) -> Array:
    """A concave function of one variable from its values and slopes; minus infinity outside the knots.

    Cubic pieces would overshoot at a cliff, so chord and tangents bound them.
    """
    k = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, len(knots) - 2)
    share = (x - knots[k]) / (knots[k + 1] - knots[k])
    chord = (1 - share) * heights[k] + share * heights[k + 1]
    left, right = (heights[end] + slopes[end] * (x - knots[end]) for end in (k, k + 1))
    cubic = chord + (1 - share) ** 2 * (left - chord) + share**2 * (right - chord)
    held = np.maximum(np.minimum(cubic, np.minimum(left, right)), chord)
    return np.where((knots[0] <= x) & (x <= knots[-1]), held, -np.inf)
