"""How far counts stray from a normal year:

    variance = mean + a mean + b mean² + c (mean × slope)²,      a, b, c ≥ 0

a is for cases that come in clusters, b for shocks to the rate, which do not average out in a sum of units that share
them, and c for seasons that come early or late. `slope` is that of the log mean over time.
"""

from itertools import combinations

import numpy as np

from netspread.arrays import Array

PARTS = 3
# With so many cases, a series' own coefficients count as much as those of all series together.
_BORROWED_CASES = 10
# The same for the persistence, in pairs of periods whose variance is all beyond Poisson's.
_BORROWED_PAIRS = 25
# The mean chi-square of coefficients that are bounded at 0, and the most standard errors that one series is moved.
_CHANCE_CHI_SQUARE, _MOST_ERRORS_MOVED = PARTS / 2, 2
_RIDGE = 1e-9
# Akaike's penalty, in chi-square, for the two parts that most series do without.
_PENALTIES = np.array([0, 2, 2])
_Z_99 = 2.326


def variance_parts(coefficients: Array, mean: Array, slope: Array) -> tuple[Array, Array]:
    """That of chance and clusters, and that of the rate. `coefficients` are (series, 3), the rest (periods, series)."""
    clusters, shocks, shifts = coefficients.T
    return mean * (1 + clusters), mean**2 * (shocks + shifts * slope**2)


def variance_of(coefficients: Array, mean: Array, slope: Array) -> Array:
    return np.asarray(np.add(*variance_parts(coefficients, mean, slope)))


def widening(squares: Array, variance: Array, each_year: list[slice]) -> Array:
    """A factor for a variance that is itself unsure, as Student's t widens the normal: 1 + (z² + 1) cv² / 4.

    Its relative error cv is judged by how far the years' squared errors differ from it.
    """
    surplus, total = (squares - variance) / (variance + 1), (variance / (variance + 1)).sum(axis=0) + 1
    yearly = np.array([surplus[year].sum(axis=0) for year in each_year])
    return np.asarray(1 + (_Z_99**2 + 1) / 4 * np.minimum(len(yearly) * yearly.var(axis=0, ddof=1) / total**2, 1))


def persistence(errors: Array, mean: Array, variance: Array, used: Array) -> Array:
    """k in: autocorrelation = k (1 - mean / variance). Poisson's part of the variance does not outlast its period."""
    residuals, extra = used * errors / np.sqrt(variance), used * (1 - mean / variance)
    extra = np.sqrt(extra[1:] * extra[:-1])
    products, squares = (extra * residuals[1:] * residuals[:-1]).sum(axis=0), (extra**2).sum(axis=0)
    common = products.sum() / (squares.sum() + 1)
    return np.asarray(np.maximum((products + _BORROWED_PAIRS * common) / (squares + _BORROWED_PAIRS), 0))


def fitted_coefficients(counts: Array, mean: Array, slope: Array, used: Array, before: Array) -> Array:
    """Regress the squared errors on the three parts, with weights from the coefficients `before`."""
    variance = variance_of(before, mean, slope)
    ratio = variance / mean
    weight = used / (variance * (2 * variance + 1 + 6 * ratio * (ratio - 1)))  # 1 / Var(error²), negative binomial
    parts = np.stack([mean.T, mean.T**2, (mean * slope).T ** 2], axis=1)
    weighted = parts * weight.T[:, None]
    gram, moments = weighted @ parts.swapaxes(1, 2), weighted @ ((counts - mean) ** 2 - mean).T[..., None]
    own = _not_negative(gram, moments)
    common = _not_negative(gram.sum(axis=0, keepdims=True), moments.sum(axis=0, keepdims=True))
    own = _shrunk(own, common, gram)
    cases = (counts * used).sum(axis=0)[:, None]
    return np.asarray((cases * own + _BORROWED_CASES * common) / (cases + _BORROWED_CASES))


def _shrunk(own: Array, common: Array, gram: Array) -> Array:
    """Towards the common coefficients, by the share of the series' differences that chance explains (James, Stein)."""
    gap = own - common
    chi_square = np.einsum("ij,ijk,ik->i", gap, gram, gap) + _RIDGE
    share = np.minimum(min(_CHANCE_CHI_SQUARE / chi_square.mean(), 1), _MOST_ERRORS_MOVED / np.sqrt(chi_square))
    return np.asarray(own - share[:, None] * gap)


def _not_negative(gram: Array, moments: Array) -> Array:
    """Least squares without a negative coefficient, for all series at once: the best subset of parts that has none."""
    gram = gram + np.eye(PARTS) * (_RIDGE * gram + np.finfo(float).tiny ** 0.5)
    best, best_gain = np.zeros((len(gram), PARTS)), np.zeros(len(gram))
    for size in range(1, PARTS + 1):
        for subset in map(list, combinations(range(PARTS), size)):
            solution = np.zeros_like(best)
            solution[:, subset] = np.linalg.solve(gram[:, subset][:, :, subset], moments[:, subset])[..., 0]
            gain = (solution * moments[..., 0]).sum(axis=1) - _PENALTIES[subset].sum()
            is_better = (solution >= 0).all(axis=1) & (gain > best_gain)
            best[is_better], best_gain[is_better] = solution[is_better], gain[is_better]
    return best
