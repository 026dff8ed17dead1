"""What a network's weights would be if nothing mattered but each unit's totals, and perhaps distance:

expected[j, i] = push[j] * pull[i] * f(distance[j, i]),   log f piecewise linear in log distance
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.placebos.nearness import Nearness
from netspread.placebos.pairs import Pairs, all_others

_BALANCING_ROUNDS = 15
_KERNEL_ROUNDS = 500
_SETTLED = 2e-4  # the share of all weight that a round still moves
_KNOTS = 14
_NOTHING = 1e-250
_LONGEST_STEP = 2.0  # of log f at a knot


def ratio(numerator: Array, denominator: Array) -> Array:
    """0 where there is nothing to divide by."""
    if denominator.size and denominator.min() > _NOTHING:
        return np.asarray(numerator / denominator)
    return np.divide(numerator, denominator, out=np.zeros(np.shape(denominator)), where=denominator > _NOTHING)


def ratio_in_place(numerator: Array, denominator: Array) -> Array:
    """Overwrites the denominator. Where that is 0 the result is huge: this is for units whose factor meets no link."""
    denominator = np.atleast_1d(denominator)  # a sparse matrix of one row gives a scalar
    denominator += _NOTHING
    return np.asarray(np.divide(numerator, denominator, out=denominator))


def balance(
    matrix: Any,
    sent: Array,
    received: Array,
    rounds: int = _BALANCING_ROUNDS,
    start: Array | None = None,
    divide: Callable[[Array, Array], Array] = ratio,
) -> tuple[Array, Array]:
    """Iterative proportional fitting: push and pull such that push[j] * matrix[j, i] * pull[i] has these totals.

    The totals are (n,), or (periods, n) for one fit in each period. Those received are met last, and so exactly.
    Those sent are only approached: on a sparse matrix, no push and pull may meet both. `start` is a first pull.
    """
    transposed = matrix.T
    pull = 1.0 * (received > 0) if start is None else start
    for _ in range(rounds):
        push = divide(sent, (matrix @ pull.T).T)
        pull = divide(received, (transposed @ push.T).T)
    return push, pull


@dataclass(frozen=True)
class Expected:
    """`kernel` has f for each entry of `nearness`. Without these, f = 1. The diagonal is 0."""

    push: Array
    pull: Array
    nearness: Nearness | None = None
    kernel: Array = field(default_factory=lambda: np.ones(1))
    converged: bool = True

    @classmethod
    def of(cls, links: Pairs, weights: Array, nearness: Nearness | None = None) -> "Expected":
        """The Poisson maximum-likelihood fit to the links' weights."""
        sent, received = links.totals(weights)
        if not nearness:
            return cls(*balance(all_others(links.n), sent, received, 4 * _BALANCING_ROUNDS))
        observed = np.bincount(nearness.entries(links.source, links.target), weights, len(nearness.pairs))
        kernel, spline, pull, converged = np.ones(len(observed)), _Spline(nearness), None, False
        for _ in range(_KERNEL_ROUNDS):
            push, pull = balance(nearness.matrix(kernel), sent, received, 2, pull)
            expected = kernel * nearness.sums(push, pull)
            correction = spline.correction(observed, expected)
            kernel *= correction
            if converged := bool(expected @ np.abs(correction - 1) < _SETTLED * weights.sum()):
                break
        return cls(*balance(nearness.matrix(kernel), sent, received, start=pull), nearness, kernel, converged)

    def at(self, source: Array, target: Array) -> Array:
        product = self.push.take(source) * self.pull.take(target)
        return np.asarray(product * self.kernel[self.nearness.entries(source, target)] if self.nearness else product)

    def of_distance(self) -> Any:
        """The matrix of f."""
        return self.nearness.matrix(self.kernel) if self.nearness else all_others(len(self.push))

    def total(self) -> float:
        return float(self.push @ (self.of_distance() @ self.pull))

    def share_elsewhere(self, links: Pairs, weights: Array) -> float:
        """Of all weight, that which lies on other pairs than expected."""
        on_links = self.at(links.source, links.target)
        return float((np.abs(weights - on_links).sum() + self.total() - on_links.sum()) / (2 * weights.sum()))

    def draw(self, count: int, rng: np.random.Generator) -> Pairs:
        """Pairs in proportion to their expected weights. Some may come twice, and a few fewer than `count` in all."""
        if self.nearness:
            entries = _in_proportion(self.kernel * self.nearness.sums(self.push, self.pull), count, rng)
            return self.nearness.draw(entries, self.push, self.pull, rng)
        source, target = (rng.permutation(_in_proportion(each, count, rng)) for each in (self.push, self.pull))
        return Pairs(source[source != target], target[source != target], len(self.push))


def _in_proportion(weights: Array, count: int, rng: np.random.Generator) -> Array:
    possible = np.flatnonzero(weights)
    return np.repeat(possible, rng.multinomial(count, weights[possible] / weights.sum()))


class _Spline:
    """Hat functions of log distance. The knots crowd among the nearest pairs, where a kernel changes fastest."""

    def __init__(self, nearness: Nearness) -> None:
        # A small map has too few pairs for many knots: the spline would follow the single links.
        count = int(np.clip(nearness.n // 3, 2, _KNOTS))
        knots = np.unique(nearness.log_quantiles(np.append(0, np.geomspace(1, 0.5 / nearness.n, count - 1))))
        place = np.interp(np.log(nearness.distance), knots, np.arange(len(knots)))
        self._count = max(len(knots), 2)
        self._left = np.minimum(place.astype(int), self._count - 2)
        self._right_share = place - self._left

    def correction(self, weights: Array, expected: Array) -> Array:
        """For each entry, the factor on f that one Newton step of the Poisson likelihood gives."""
        right = self._right_share
        left = 1 - right
        residual = weights - expected
        score = self._sums(residual * left, residual * right)
        between = np.bincount(self._left, expected * left * right, self._count - 1)
        information = np.diag(self._sums(expected * left**2, expected * right**2) + 1e-9 * expected.sum())
        information += np.diag(between, 1) + np.diag(between, -1)
        step = np.clip(np.linalg.solve(information, score), -_LONGEST_STEP, _LONGEST_STEP)
        return np.asarray(np.exp(step[self._left] * left + step[self._left + 1] * right))

    def _sums(self, on_left: Array, on_right: Array) -> Array:
        return np.bincount(self._left, on_left, self._count) + np.bincount(self._left + 1, on_right, self._count)
