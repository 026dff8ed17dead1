"""Coordinates in which a posterior with a long shoulder along one coordinate is nearly normal.

Where a likelihood flattens and the prior takes over, the posterior has a low, wide shoulder that its curvature at the
mode does not show. The other coordinates also stop moving with that one there, so its ridge bends. With s that
coordinate, the ridge r(s) is the mode of the others given s, and the profile is the density along it. The straight
coordinates are

    score = the normal quantile of the profile's mass below s
    rest  = the other coordinates - r(s)
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.numerics.interpolated_density import InterpolatedDensity

_TABLE = 2000
# The table goes this many sds of a normal tail beyond the ends of the ridge.
_TAIL_SDS = 6.0


class Ridge:
    """From points (k, d) on the ridge, in rising order of the coordinate `axis`, and the log density at them.

    `slopes` are the derivatives of that along the ridge. It must fall outwards at both ends.
    """

    def __init__(self, axis: int, points: Array, values: Array, slopes: Array) -> None:
        # Slow to import, and most fits have no ridge.
        from scipy import interpolate

        self.axis = axis
        s = points[:, axis]
        # Beyond the ends, the profile goes on as the normal tail that has the same fall and slope there.
        falls = np.maximum(values.max() - values[[0, -1]], 1.0)
        end_slopes = slopes[[0, -1]]
        sds = np.sqrt(2 * falls) / np.abs(end_slopes)
        reach = _TAIL_SDS * sds * [-1, 1]
        far_values = values[[0, -1]] + end_slopes * reach - _TAIL_SDS**2 / 2
        knots = _between(s[[0, -1]] + reach, s)
        profile = interpolate.CubicHermiteSpline(
            knots, _between(far_values, values) - values.max(), _between(end_slopes - reach / sds**2, slopes)
        )
        self._s = np.interp(np.linspace(0, len(knots) - 1, _TABLE), np.arange(len(knots)), knots)
        masses = np.exp(profile((self._s[1:] + self._s[:-1]) / 2)) * np.diff(self._s)
        self._s = self._s[1:-1]
        # Each tail is summed from its own end, which keeps its digits.
        below, above = np.cumsum(masses)[:-1] / masses.sum(), np.cumsum(masses[::-1])[-2::-1] / masses.sum()
        self._scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        self._log_stretch = np.log(masses.sum() / np.sqrt(2 * np.pi)) - self._scores**2 / 2 - profile(self._s)
        self._d_log_stretch = -self._scores - profile(self._s, 1) * np.exp(self._log_stretch)
        path = interpolate.PchipInterpolator(knots, _between(points[[0, -1]], points))
        self._path, self._tangent = path(self._s), path(self._s, 1)
        self._path[:, axis], self._tangent[:, axis] = self._s, 1.0

    def original(self, straight: Array) -> Array:
        rest = straight.copy()
        rest[..., self.axis] = 0
        return np.asarray(rest + self._at(straight[..., self.axis], self._path))

    def straight(self, points: Array) -> Array:
        scores = np.interp(points[..., self.axis], self._s, self._scores)
        result = points - self._at(scores, self._path)
        result[..., self.axis] = scores
        return np.asarray(result)

    def log_density(self, straight: Array, value: float, gradient: Array) -> tuple[float, Array]:
        """The log density and its gradient at a straight point, from those in the original coordinates."""
        score = straight[self.axis]
        if not self._scores[0] < score < self._scores[-1]:
            return -np.inf, np.zeros(len(straight))
        log_stretch = float(np.interp(score, self._scores, self._log_stretch))
        result = gradient.copy()
        result[self.axis] = np.exp(log_stretch) * gradient @ self._at(score, self._tangent)
        result[self.axis] += np.interp(score, self._scores, self._d_log_stretch)
        return value + log_stretch, result

    def _at(self, scores: Array, table: Array) -> Array:
        return np.stack([np.interp(scores, self._scores, column) for column in table.T], axis=-1)


@dataclass(frozen=True)
class StraightenedDensity:
    """A density that was interpolated in a ridge's straight coordinates, and takes and gives the original ones."""

    ridge: Ridge
    interpolated: InterpolatedDensity

    def standard(self, points: Array) -> Array:
        return self.interpolated.standard(self.ridge.straight(points))

    def point(self, u: Array) -> Array:
        return self.ridge.original(self.interpolated.point(u))

    def sample(self, count: int) -> tuple[Array, Array, float]:
        return self.interpolated.sample(count)


def _between(ends: Array, middle: Array) -> Array:
    return np.concatenate([ends[:1], middle, ends[1:]])
