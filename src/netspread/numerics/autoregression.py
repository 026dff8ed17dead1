"""A stationary autoregression of order 1 with the variance 1. Cov(b[s], b[t]) = r^|s - t| has the precision

    Q = (I + r² J - r K) / (1 - r²)

where J is the identity without its two corners, and K has ones beside the diagonal.
"""

import numpy as np

from netspread.arrays import Array


def precision(periods: int, r: float) -> Array:
    return times_precision(np.eye(periods), r)


def log_determinant(periods: int, r: float) -> float:
    """Of Q."""
    return float(-(periods - 1) * np.log1p(-(r**2)))


def times_precision(matrix: Array, r: float) -> Array:
    return _times_band(matrix, 1, r**2, -r) / (1 - r**2)


def times_slope(matrix: Array, r: float) -> Array:
    """matrix @ dQ / dr."""
    return _times_band(matrix, 2 * r, 2 * r, -1 - r**2) / (1 - r**2) ** 2


def _times_band(matrix: Array, identity: float, inner: float, beside: float) -> Array:
    """matrix @ (identity * I + inner * J + beside * K)."""
    result = (identity + inner) * matrix
    for end in (0, -1):
        result[:, end] -= inner * matrix[:, end]
    result[:, 1:] += beside * matrix[:, :-1]
    result[:, :-1] += beside * matrix[:, 1:]
    return result
