"""The likelihood of each count as a function of its log mean x, and the tilted distribution: likelihood × normal.

Expectation propagation needs the tilted distribution's integral, mean and variance in every cell.
"""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import NegativeBinomial

_MAX_LOG_MEAN = 200.0
# The grid spans the x whose density is within exp(-_DROP) of the highest.
_DROP = 21.0
# A cell gets the first grid whose span holds its own. Steps are then at most 0.9, and on the finer grids 0.5.
_NODES, _SPANS = (24, 60, 120, 240), (21.6, 30, 60)
_CHUNK = 48_000
# Of the squared distance from a cell's mode, in sds.
_MODE_TOLERANCE = 1e-2
_MAX_NEWTON_STEPS = 100


@dataclass(frozen=True)
class Tilted:
    """By cell: the log integral, three cumulants of x, and then expectations.

    These are of the rate exp(x), the log likelihood, its derivative by log(size), and the `saturation`
    rate / (size + rate). The last two are 0 for the Poisson.
    """

    log_integral: Array
    mean: Array
    variance: Array
    third_cumulant: Array
    rate: Array
    loglik: Array
    size_score: Array
    saturation: Array


class Likelihood:
    """Of the counts, cell by cell. It is log-concave in x."""

    def __init__(self, counts: Array, observation: NegativeBinomial) -> None:
        self.counts, self.observation = counts, observation
        distinct, index = np.unique(counts, return_inverse=True)
        self._constant = observation.log_constant(distinct)[index]
        self._constant_size_score = (np.zeros(len(distinct)) + observation.count_terms(distinct).size_score)[index]

    def loglik(self, x: Array) -> Array:
        return np.asarray(self._kernel(x) + self._constant)

    def score_and_information(self, x: Array) -> tuple[Array, Array]:
        """dl / dx and -d²l / dx²."""
        return self.observation.log_mean_derivatives(self.counts, _exp(x))

    def third_derivative(self, x: Array) -> Array:
        return self.observation.log_mean_third_derivative(self.counts, _exp(x))

    def tilted(self, centre: Array, variance: Array, guess: Array) -> Tilted:
        """For the normal N(centre, variance), with a `guess` at the tilted mode.

        The trapezoid rule, unlike Gauss-Hermite, copes with the cliff that a zero count makes.
        """
        low, high = self._span(centre, variance, guess)
        result = np.empty((len(fields(Tilted)), len(centre)))
        grids = np.searchsorted(_SPANS, high - low)
        for grid, nodes in enumerate(_NODES):
            cells, step = np.flatnonzero(grids == grid), _CHUNK // nodes
            for start in range(0, len(cells), step):
                part = cells[start : start + step]
                result[:, part] = self._trapezoid(
                    self.counts[part], centre[part], variance[part], low[part], high[part], nodes
                )
        tilted = Tilted(*result)
        tilted.log_integral[:] += self._constant
        tilted.loglik[:] += self._constant
        tilted.size_score[:] += self._constant_size_score
        return tilted

    def _kernel(self, x: Array) -> Array:
        return self.observation.log_kernel(self.counts, x, _exp(x))

    def _trapezoid(self, counts: Array, centre: Array, variance: Array, low: Array, high: Array, nodes: int) -> Array:
        """The fields of `Tilted` as rows, without the likelihood's constant."""
        powers = _grid_powers(nodes)
        middle, half = (low + high) / 2, (high - low) / 2
        # Polynomials in the grid are matrix products, which are far faster than broadcasting.
        x = powers[:, :2] @ np.array([middle, half])
        rate = np.exp(x) if high.max() < _MAX_LOG_MEAN else _exp(x)
        kernel = self.observation.log_kernel(counts, x, rate)
        distance = powers[:, :2] @ (np.array([middle - centre, half]) / np.sqrt(2 * variance))
        log_density = np.subtract(kernel, np.square(distance, out=distance), out=distance)
        top = log_density.max(axis=0)
        log_density -= top
        density = np.exp(log_density, out=log_density)
        sums = powers.T @ density
        total = sums[0]

        def expected(values: Array) -> Array:
            return np.asarray(np.einsum("kc,kc->c", density, values) / total)

        # Raw and then central moments, on the grid from -1 to 1.
        raw1, raw2, raw3 = sums[1:] / total
        central2 = raw2 - raw1 * raw1
        central3 = raw3 - raw1 * (3 * central2 + raw1 * raw1)
        size_score = saturation = np.zeros(len(counts))
        if np.isfinite(size := self.observation.size):
            saturation = expected(rate / (size + rate))
            size_score = expected(self.observation.kernel_size_score(counts, rate))
        log_integral = top + np.log(total * half * 2 / (nodes - 1) / np.sqrt(2 * np.pi * variance))
        cumulants = middle + half * raw1, half * half * central2, half * half * half * central3
        return np.array([log_integral, *cumulants, expected(rate), expected(kernel), size_score, saturation])

    def _span(self, centre: Array, variance: Array, guess: Array) -> Array:
        """The ends of the grid, by two Newton steps towards where the log density has fallen by _DROP."""
        mode, information = self._mode(centre, variance, guess)
        radius = np.sqrt(2 * _DROP / information)
        ends = np.array([mode - radius, mode + np.minimum(radius, np.log1p(_DROP * _exp(-mode) + radius))])
        floor = self._kernel(mode) - (mode - centre) ** 2 / (2 * variance) - _DROP
        farthest = np.sqrt(2.2 * _DROP * variance)
        for _ in range(2):
            height = self._kernel(ends) - (ends - centre) ** 2 / (2 * variance) - floor
            ends -= height / (self.score_and_information(ends)[0] - (ends - centre) / variance)
            ends = np.minimum(np.maximum(ends, mode - farthest), mode + farthest)
        return ends

    def _mode(self, centre: Array, variance: Array, x: Array) -> tuple[Array, Array]:
        """The mode, and -d² log density / dx². Newton steps stay in a bracket and off the steep side of exp.

        If they run out the mode is NaN, and the approximation that asked for it does not converge.
        """
        knee = np.log(self.counts + 1 / variance)
        x = np.minimum(x, knee + 10)
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        for _ in range(_MAX_NEWTON_STEPS):
            score, information = self.score_and_information(x)
            score, information = score - (x - centre) / variance, information + 1 / variance
            step = score / information
            if not (score * step).max(initial=0) > _MODE_TOLERANCE:
                return x + np.minimum(step, 1), information
            low, high = np.where(score > 0, x, low), np.where(score < 0, x, high)
            moved = np.minimum(x + step, np.maximum(x, knee) + 1)
            wild = (np.abs(moved - x) > 0.7 * (high - low)) & (score * step > _MODE_TOLERANCE)
            x = moved
            x[wild] = (low[wild] + high[wild]) / 2
        return np.full(len(x), np.nan), information


@cache
def _grid_powers(nodes: int) -> Array:
    """(nodes, 4): the powers 0 to 3 of an even grid from -1 to 1."""
    return np.vander(np.linspace(-1, 1, nodes), 4, increasing=True)


def _exp(x: Array) -> Array:
    return np.asarray(np.exp(np.minimum(x, _MAX_LOG_MEAN)))
