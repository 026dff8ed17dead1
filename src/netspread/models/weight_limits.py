"""Intervals for the parameters of a weight scheme, which must stay among the values that the expression allows."""

from collections.abc import Sequence

import numpy as np

from netspread.arrays import Array
from netspread.models.estimates import Row, wald_limits
from netspread.weights.weights import Weights

_HAIR = 1e-12
_BISECTIONS = 30


def with_possible_limits(rows: Sequence[Row], names: Sequence[str], weights: Weights, wald: bool = True) -> list[Row]:
    """The rows of estimates.csv, in which the weights' parameters are called `names`.

    A limit is cut where a weight would turn negative. A parameter that keeps its sign has a `wald` interval on the
    log scale, estimate * exp(±1.96 se / estimate), and any other interval is cut at 0.
    """
    by_name = {row[0]: row for row in rows}
    estimates = np.array([by_name[name][1] for name in names])
    for k, (name, is_scale) in enumerate(zip(names, keeps_sign(weights), strict=True)):
        _, estimate, se, *given = by_name[name]
        limits = np.array(given)
        if not np.isfinite(limits).all():
            continue
        if is_scale and estimate:
            if wald:
                with np.errstate(over="ignore"):
                    limits = np.sort(estimate * np.exp(wald_limits(0.0, se / abs(estimate))))
            limits = np.where(limits * estimate < 0, 0.0, limits)
        lower, upper = (_last_possible(weights, estimates, k, end) for end in np.maximum(limits, weights.lowest[k]))
        by_name[name] = name, estimate, se, lower, upper
    return [by_name[row[0]] if row[0] in names else row for row in rows]


def keeps_sign(weights: Weights) -> Array:
    """For each parameter, whether it is a scale such as a kernel's range: 0 is a pole, or its sign is immaterial."""

    def is_scale(k: int, start: float) -> bool:
        given, mirrored, at_zero, beyond = (
            _weights_with(weights, weights.start, k, factor * start) for factor in (1, -1, 0, -_HAIR)
        )
        is_pole = not at_zero.any() or not np.isfinite(at_zero).all() or not np.isfinite(beyond).all()
        return bool(start) and (is_pole or np.array_equal(given, mirrored))

    return np.array([is_scale(k, start) for k, start in enumerate(weights.start)], dtype=bool)


def _last_possible(weights: Weights, estimates: Array, k: int, limit: float) -> float:
    """On the way from the estimate to the limit, with the other parameters at their estimates."""

    def is_possible(value: float) -> bool:
        return bool((_weights_with(weights, estimates, k, value) >= 0).all())

    if not limit or not np.isfinite(limit) or is_possible(limit):
        return float(limit)
    inside = estimates[k]
    for _ in range(_BISECTIONS):
        middle = (inside + limit) / 2
        inside, limit = (middle, limit) if is_possible(middle) else (inside, middle)
    return float(inside)


def _weights_with(weights: Weights, parameters: Array, k: int, value: float) -> Array:
    with np.errstate(all="ignore"):
        return weights.unscaled(np.where(np.arange(len(parameters)) == k, value, parameters)).value
