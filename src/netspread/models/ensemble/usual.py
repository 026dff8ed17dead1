"""What is usual in the counts (periods, n): the units' shares, the growth at this time of year, and the weekdays."""

import numpy as np

from netspread.arrays import Array
from netspread.models.ensemble.recipe import DAILY

FEW_CASES = 4  # are added to a count before its growth is taken
_EARLIER_YEARS = 5
_FEWEST_DAYS, _MOST_DAYS = 14, 104  # for a weekday pattern
_SHARE_ROUNDS = 10


def usual_shares(counts: Array, population: Array | None) -> Array:
    """Halfway, on the log scale, between the shares of the cases and those of the population.

    With gaps, a unit's cases are set against the totals of the periods in which it was seen, by turns.
    """
    seen = np.isfinite(counts).sum(axis=0)
    cases = np.nansum(counts, axis=0) + 0.5
    means = cases / seen.clip(1)
    for _ in range(_SHARE_ROUNDS if seen.any() and np.isnan(counts).any() else 0):
        totals = whole_totals(counts, means / means.sum()) + 0.5 / len(counts)
        means = cases / np.where(seen > 0, np.nan_to_num(totals) @ np.isfinite(counts) / np.nanmean(totals), 1)
    size = np.ones(len(seen)) if population is None else population
    if seen.any():
        means = np.where(seen > 0, means, size * means[seen > 0].sum() / size[seen > 0].sum())
    shares = means if population is None else np.sqrt(means * population)
    return np.asarray(shares / shares.sum())


def whole_totals(counts: Array, shares: Array) -> Array:
    """Over the last axis, scaled up for the units that are missing."""
    known = np.isfinite(counts) @ shares
    return np.asarray(np.nansum(counts, axis=-1) / np.where(known > 0, known, np.nan))


def earlier_growth(logs: Array, frequency: int, stop: int, weeks: int) -> Array:
    """The mean growth (stop, m) at the same time of earlier years, with weights that fall over so many `weeks`."""
    growth, sums = np.diff(logs, axis=0, prepend=np.nan), np.zeros((2, stop, logs.shape[1]))
    known = np.array([np.nan_to_num(growth), np.isfinite(growth)])
    width = round(weeks * frequency / 52) + 1
    for years in range(1, _EARLIER_YEARS + 1 if 4 <= frequency < DAILY else 0):
        for shift in range(1 - width, width):
            lag = years * frequency + shift
            sums[:, lag : lag + len(logs)] += (width - abs(shift)) / width**2 * known[:, : max(stop - lag, 0)]
    return np.asarray(sums[0] / sums[1].clip(1))


def weekday_factors(totals: Array, stop: int) -> Array:
    """From the mean growth on each day of the week, shrunk by the share of its variance that is noise."""
    growth = np.diff(np.log(totals + FEW_CASES), prepend=np.nan)
    days = np.flatnonzero(np.isfinite(growth))[-_MOST_DAYS:]
    seen = np.bincount(days % 7, minlength=7)
    if len(days) < _FEWEST_DAYS or not seen.all():
        return np.ones(stop)
    means = np.bincount(days % 7, growth[days]) / seen
    noise = np.var(growth[days] - means[days % 7], ddof=7) / seen.mean()
    pattern = np.cumsum(means - means.mean()) * max(1 - noise / max(means.var(ddof=1), 1e-12), 0)
    return np.asarray(np.exp(pattern - pattern.mean())[np.arange(stop) % 7])
