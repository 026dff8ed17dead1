"""What a network's weights would be if nothing mattered but each unit's totals, and perhaps distance:

expected[j, i] = push[j] * pull[i] * f(distance[j, i]),   log f piecewise linear in log distance
"""

from typing import Any

import numpy as np

from netspread.arrays import Array

_BALANCING_ROUNDS = 15
_KERNEL_ROUNDS = 500
_SETTLED = 2e-4  # the share of all weight that a round still moves
_KNOTS = 14
_LONGEST_STEP = 2.0  # of log f at a knot


def ratio(numerator: Array, denominator: Array) -> Array:
    """0 where there is nothing to divide by."""
    return np.divide(numerator, denominator, out=np.zeros(np.shape(denominator)), where=denominator > 1e-250)


def balance(matrix: Any, sent: Array, received: Array, rounds: int = _BALANCING_ROUNDS) -> tuple[Array, Array]:
    """Iterative proportional fitting: push and pull such that push[j] * matrix[j, i] * pull[i] has these totals.

    The totals are (n,), or (periods, n) for one fit in each period. Those received are met last, and so exactly.
    Those sent are only approached: on a sparse matrix, no push and pull may meet both.
    """
    transposed = matrix.T
    pull = 1.0 * (received > 0)
    for _ in range(rounds):
        push = ratio(sent, (matrix @ pull.T).T)
        pull = ratio(received, (transposed @ push.T).T)
    return push, pull


def expected_weights(weights: Array) -> Array:
    """The Poisson maximum-likelihood fit to weights[source, target], with f = 1 and a diagonal of 0."""
    others = 1 - np.eye(len(weights))
    push, pull = balance(others, weights.sum(axis=1), weights.sum(axis=0), 4 * _BALANCING_ROUNDS)
    return np.asarray(others * np.outer(push, pull))


def expected_by_distance(weights: Array, log_distance: Array) -> tuple[Array, bool]:
    """The same with f, and whether the fit converged."""
    sent, received = weights.sum(axis=1), weights.sum(axis=0)
    expected, spline, converged = 1 - np.eye(len(weights)), _Spline(log_distance), False
    for _ in range(_KERNEL_ROUNDS):
        before = expected * np.outer(*balance(expected, sent, received, 2))
        expected = before * spline.correction(weights, before)
        if converged := bool(np.abs(expected - before).sum() < _SETTLED * weights.sum()):
            break
    return expected * np.outer(*balance(expected, sent, received)), converged


class _Spline:
    """Hat functions of log distance. The knots crowd among the nearest pairs, where a kernel changes fastest."""

    def __init__(self, log_distance: Array) -> None:
        n = len(log_distance)
        apart = log_distance[~np.eye(n, dtype=bool)]
        # A small map has too few pairs for many knots: the spline would follow the single links.
        count = int(np.clip(n // 3, 2, _KNOTS))
        knots = np.unique(np.quantile(apart, [0, *np.geomspace(1, 0.5 / n, count - 1)]))
        place = np.interp(log_distance.ravel(), knots, np.arange(len(knots)))
        self._count = max(len(knots), 2)
        self._left = np.minimum(place.astype(np.int32), self._count - 2)
        self._right_share = place - self._left

    def correction(self, weights: Array, expected: Array) -> Array:
        """The factor on f that one Newton step of the Poisson likelihood gives."""
        right = self._right_share
        left = 1 - right
        residual, mass = (weights - expected).ravel(), expected.ravel()
        score = self._sums(residual * left, residual * right)
        between = np.bincount(self._left, mass * left * right, self._count - 1)
        information = np.diag(self._sums(mass * left**2, mass * right**2) + 1e-9 * mass.sum())
        information += np.diag(between, 1) + np.diag(between, -1)
        step = np.clip(np.linalg.solve(information, score), -_LONGEST_STEP, _LONGEST_STEP)
        return np.asarray(np.exp(step[self._left] * left + step[self._left + 1] * right).reshape(weights.shape))

    def _sums(self, on_left: Array, on_right: Array) -> Array:
        return np.bincount(self._left, on_left, self._count) + np.bincount(self._left + 1, on_right, self._count)
