"""The likelihood of each count as a function of its log mean x, and its product with a normal density in x."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions.rising import log_rising, log_rising_slopes

_LARGEST = 200.0
# The grid spans the x whose density is within exp(-_DROP) of the highest.
_DROP = 21.0
_NODES, _WIDE_NODES, _WIDEST_STEP = 24, 240, 0.9
_CHUNK = 2000


@dataclass(frozen=True)
class Tilted:
    """By cell, for likelihood × normal: its log integral, the cumulants of x, and expectations under it.

    `saturation` is that of rate / (size + rate), and 0 for the Poisson.
    """

    log_integral: Array
    mean: Array
    variance: Array
    third: Array
    rate: Array
    loglik: Array
    size_slope: Array
    saturation: Array


class Likelihood:
    """Poisson if `size` is infinite, else negative binomial. Both are log-concave in x."""

    def __init__(self, counts: Array, size: float = np.inf) -> None:
        self.counts, self.size = counts, size
        distinct, index = np.unique(counts, return_inverse=True)
        constant, slope = -special.gammaln(distinct + 1), np.zeros(len(distinct))
        if np.isfinite(size):
            constant += log_rising(distinct, np.asarray(size))
            slope = log_rising_slopes(distinct, np.asarray(size))[0]
        self._constant, self._constant_slope = constant[index], slope[index]

    def loglik(self, x: Array) -> Array:
        return np.asarray(self._kernel(self.counts, x, _exp(x)) + self._constant)

    def slopes(self, x: Array) -> tuple[Array, Array]:
        """The first derivative by x, and minus the second."""
        rate = _exp(x)
        if np.isinf(self.size):
            return self.counts - rate, rate
        damped = 1 / (1 + rate / self.size)
        return (self.counts - rate) * damped, rate * (1 + self.counts / self.size) * damped**2

    def third_slope(self, x: Array) -> Array:
        return np.asarray(-self.slopes(x)[1] * (2 / (1 + _exp(x) / self.size) - 1))

    def tilted(self, centre: Array, variance: Array, guess: Array) -> Tilted:
        """By the trapezoid rule, which unlike Gauss-Hermite copes with the cliff that a zero count makes."""
        low, high = self._span(centre, variance, guess)
        result = np.empty((8, len(centre)))
        wide = high - low > _WIDEST_STEP * _NODES
        for nodes, cells in ((_NODES, np.flatnonzero(~wide)), (_WIDE_NODES, np.flatnonzero(wide))):
            step = _CHUNK * _NODES // nodes
            for start in range(0, len(cells), step):
                part = cells[start : start + step]
                result[:, part] = self._moments(
                    self.counts[part], centre[part], variance[part], low[part], high[part], nodes
                )
        result[[0, 5]] += self._constant
        result[6] += self._constant_slope
        return Tilted(*result)

    def _kernel(self, counts: Array, x: Array, rate: Array) -> Array:
        if np.isinf(self.size):
            return np.asarray(counts * x - rate)
        return np.asarray(counts * x - (counts + self.size) * np.log1p(rate / self.size))

    def _moments(self, counts: Array, centre: Array, variance: Array, low: Array, high: Array, nodes: int) -> Array:
        powers, middle, half = _grid_powers(nodes), (low + high) / 2, (high - low) / 2
        # Polynomials in the grid are matrix products, which are far faster than broadcasting.
        x = powers[:, :2] @ np.array([middle, half])
        rate = np.exp(x) if high.max() < _LARGEST else _exp(x)
        kernel = self._kernel(counts, x, rate)
        distance = powers[:, :2] @ (np.array([middle - centre, half]) / np.sqrt(2 * variance))
        log_density = np.subtract(kernel, np.square(distance, out=distance), out=distance)
        top = log_density.max(axis=0)
        log_density -= top
        density = np.exp(log_density, out=log_density)
        sums = powers.T @ density
        total, (a, b, c) = sums[0], sums[1:] / sums[0]
        second, squared = b - a * a, half * half
        third = c - a * (3 * second + a * a)
        size_slope = saturation = np.zeros(len(counts))
        if np.isfinite(self.size):
            saturated = rate / (self.size + rate)
            saturation = np.einsum("kc,kc->c", density, saturated) / total
            slope = (counts + self.size) * saturated - self.size * np.log1p(rate / self.size)
            size_slope = np.einsum("kc,kc->c", density, slope) / total
        return np.array(
            [
                top + np.log(total * half * 2 / (nodes - 1) / np.sqrt(2 * np.pi * variance)),
                middle + half * a,
                squared * second,
                squared * half * third,
                np.einsum("kc,kc->c", density, rate) / total,
                np.einsum("kc,kc->c", density, kernel) / total,
                size_slope,
                saturation,
            ]
        )

    def _span(self, centre: Array, variance: Array, guess: Array) -> Array:
        mode, curvature = self._mode(centre, variance, guess)
        reach = np.sqrt(2 * _DROP / curvature)
        ends = np.array([mode - reach, mode + np.minimum(reach, np.log1p(_DROP * _exp(-mode) + reach))])
        floor = self._kernel(self.counts, mode, _exp(mode)) - (mode - centre) ** 2 / (2 * variance) - _DROP
        farthest = np.sqrt(2.2 * _DROP * variance)
        for _ in range(2):
            height = self._kernel(self.counts, ends, _exp(ends)) - (ends - centre) ** 2 / (2 * variance) - floor
            ends -= height / (self.slopes(ends)[0] - (ends - centre) / variance)
            ends = np.minimum(np.maximum(ends, mode - farthest), mode + farthest)
        return ends

    def _mode(self, centre: Array, variance: Array, x: Array) -> tuple[Array, Array]:
        """Newton steps, kept inside a bracket and off the steep side of exp."""
        knee = np.log(self.counts + 1 / variance)
        x = np.minimum(x, knee + 10)
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        for _ in range(100):
            slope, curvature = self.slopes(x)
            slope, curvature = slope - (x - centre) / variance, curvature + 1 / variance
            step = slope / curvature
            if not (slope * step).max(initial=0) > 1e-2:
                return x + np.minimum(step, 1), curvature
            low, high = np.where(slope > 0, x, low), np.where(slope < 0, x, high)
            moved = np.minimum(x + step, np.maximum(x, knee) + 1)
            wild = (np.abs(moved - x) > 0.7 * (high - low)) & (slope * step > 1e-2)
            x = moved
            x[wild] = (low[wild] + high[wild]) / 2
        return x, curvature


@cache
def _grid_powers(nodes: int) -> Array:
    """(nodes, 4): the powers 0 to 3 of an even grid from -1 to 1."""
    return np.vander(np.linspace(-1, 1, nodes), 4, increasing=True)


def _exp(x: Array) -> Array:
    return np.asarray(np.exp(np.minimum(x, _LARGEST)))
