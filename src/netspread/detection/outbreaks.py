"""Past outbreaks, which must not pass for normal: a single high count is capped, and a high stretch is left out.

Both are measured by Anscombe's residual, which is about standard normal for counts:

    residual = 1.5 (count^(2/3) - mean^(2/3)) mean^(1/3) / sqrt(variance)
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from netspread.arrays import Array
from netspread.detection.years import Years

_CAP = 3.0
# One count is not to make its stretch high, but most of its counts together must be able to.
_CAP_IN_STRETCH = 6.0
# In a sparse series every case has a large residual, and is normal nonetheless.
_LEAST_CAP = 2.0
_HIGH_STRETCH, _SUSPECT_STRETCH = 3.0, 1.0
_MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745
_RECENT_YEARS = 2
# A lead-in falls short of this share of the later years' cases, by at least so many, and leaves so many years.
_LEAD_IN_SHARE, _LEAD_IN_CASES, _YEARS_AFTER_LEAD_IN = 0.2, 10, 1.5
_TINY = 1e-12


def capped(counts: Array, mean: Array, variance: Array, residual: float = _CAP) -> Array:
    root = np.cbrt(mean)
    cap = root**2 + residual * np.sqrt(variance) / (1.5 * root)
    return np.asarray(np.minimum(counts, np.maximum(cap * np.sqrt(cap), _LEAST_CAP)))


def high_stretches(
    counts: Array, mean: Array, passing: Array, lasting: Array, known: Array, width: int, on_suspicion: bool
) -> Array:
    """Marks the periods around which the sum over `width` periods is high, in a series or in all together.

    Of the two parts of a count's variance, `lasting` is taken to hold through the stretch, and in all series.
    High is measured against the series' other stretches too, so that slow swings are no outbreaks where they are usual.
    An epidemic inflates the fit that should expose it, so the first fits leave out much more, `on_suspicion`.
    """

    def summed(values: Array) -> Array:
        sums = width * uniform_filter1d(values * known, width, axis=0, mode="constant")
        return np.asarray(np.maximum(np.column_stack([sums, sums.sum(axis=1)]), _TINY))

    observed, expected = summed(capped(counts, mean, passing + lasting, _CAP_IN_STRETCH)), summed(mean)
    spread = summed(passing) + summed(np.sqrt(lasting)) ** 2
    root = np.cbrt(expected)
    residual = 1.5 * (np.cbrt(observed) ** 2 - root**2) * root / np.sqrt(spread)
    scale = _median(np.abs(residual), np.column_stack([known, known.any(axis=1)])) / _MEDIAN_OF_ABSOLUTE_NORMAL
    limit = _SUSPECT_STRETCH * scale if on_suspicion else _HIGH_STRETCH * np.maximum(scale, 1)
    is_high = (residual > limit) & (observed > 2 * _LEAST_CAP)
    return np.asarray(is_high[:, :-1] | is_high[:, -1:])


def recent(known: Array, years: Years) -> Array:
    """The last two years, as far as a series has enough history before them. The first fit does without them, or it
    would take an epidemic that goes on for a trend.
    """
    start = max(len(known) - years.periods(_RECENT_YEARS), years.least)
    return np.outer(np.arange(len(known)) >= start, 2 * known[:start].sum(axis=0) > years.least)


def lead_in(counts: Array, years: Years) -> int:
    """The first periods, within a year, before reporting set in. All series together have next to no cases there,
    against the same season of every later year. They would pass for a steep trend and a vast variance.
    """
    year = years.periods(1)
    first = counts[: min(year, len(counts) - years.periods(_YEARS_AFTER_LEAD_IN))]
    starts = range(year, len(counts) - len(first) + 1, year)
    later = np.min([np.nansum(counts[start : start + len(first)] * np.isfinite(first), axis=1) for start in starts], 0)
    shortfall = np.cumsum(_LEAD_IN_SHARE * later - np.nansum(first, axis=1))
    length = int(shortfall.argmax()) + 1
    leaves_counts = np.isfinite(counts[length:]).any(axis=0).all()
    return length if shortfall.max() >= _LEAD_IN_CASES and leaves_counts else 0


def _median(values: Array, known: Array) -> Array:
    ordered = np.sort(np.where(known, values, np.inf), axis=0)
    return np.asarray(ordered[known.sum(axis=0) // 2, np.arange(values.shape[1])])
