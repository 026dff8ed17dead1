"""Interpolates a concave function of one variable from its values and first derivatives."""

import numpy as np

from netspread.arrays import Array


def concave_interpolation(x: Array, knots: Array, heights: Array, slopes: Array) -> Array:
    """Minus infinity outside the knots. Cubic pieces would overshoot at a cliff, so chord and tangents bound them."""
    k = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, len(knots) - 2)
    share = (x - knots[k]) / (knots[k + 1] - knots[k])
    chord = (1 - share) * heights[k] + share * heights[k + 1]
    left, right = (heights[end] + slopes[end] * (x - knots[end]) for end in (k, k + 1))
    cubic = chord + (1 - share) ** 2 * (left - chord) + share**2 * (right - chord)
    held = np.maximum(np.minimum(cubic, np.minimum(left, right)), chord)
    return np.where((knots[0] <= x) & (x <= knots[-1]), held, -np.inf)
