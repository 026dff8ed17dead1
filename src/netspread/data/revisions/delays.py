"""Which share of a count is added, and which is taken back, at each age: a chain ladder, read backwards in time.

    rate[a] = Σ changes at the age a / Σ counts at the age a        over past snapshots, the recent weighing more
    known[a] = Π_(b > a) (1 - rate_up[b] + rate_down[b])            the share of the final count that is out at age a

The rates of all units together are multiplied in turn by factors for the weekday of the release, for the unit, for the
unit's weekday, and for the unit's latest snapshots. Each is (changes + k) / (expected changes + k) in a band of ages
(the weekday's first in all ages), so that it stays near 1 where cases are few.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from netspread.arrays import Array, ratio
from netspread.data.revisions.triangle import Triangle

# In snapshots: of the usual rates, and of a unit's latest.
_HALF_LIVES, _DAILY_HALF_LIVES = (20.0, 10.0), (28.0, 3.5)
_HALF_LIVES_USED = 4
_PRIOR_CHANGES = 30.0
# A weekday may well have no reports, or all of them.
_WEEKDAY_PRIOR_CHANGES = 1.0
_NEIGHBOURING_BAND = 0.5  # its weight in a unit's factor
_LARGEST_RATE = 0.999
# Where every case was withdrawn, the rate's denominator would be 0.
_LEAST_KEPT = 0.001
_NOISE_SDS = 3
# A count that changes by less than this share is settled. It should be, from this share of the oldest age on.
SETTLED, _LATE_AGES = 0.02, 2 / 3
_WEEKDAYS, _UNITS = 0, 2  # axes


class Shares(NamedTuple):
    """Of a final count, by its period's place in the cycle, age and unit: out by then, and added or removed then."""

    known: Array
    up: Array
    down: Array


class Delays:
    def __init__(self, triangle: Triangle) -> None:
        self._cycle, known = triangle.cycle, triangle.known
        self._half_lives = _DAILY_HALF_LIVES if triangle.is_daily else _HALF_LIVES
        change = np.full(known.shape, np.nan)
        change[1:, 1:] = known[1:, 1:] - known[:-1, :-1]
        # Neither a skipped release nor the one that makes up for it shows the usual delays.
        is_unusual = triangle.skipped > 0
        is_unusual[1:] |= triangle.skipped[:-1] > 0
        change = np.where(is_unusual[:, None], np.nan, change)
        self._counts = np.where(np.isnan(change), 0, known)
        self._changes = [np.fmax(sign * change, 0) for sign in (1, -1)]
        bands, ages = age_bands(triangle.ages), np.eye(triangle.ages)
        self._near_bands = toeplitz(_NEIGHBOURING_BAND ** np.arange(len(bands))) @ bands, bands
        # How each factor gathers the ages, and the axes that it pools.
        self._steps = [
            ((bands, bands), (_UNITS,)),
            ((ages, ages), (_UNITS,)),
            (self._near_bands, (_WEEKDAYS,)),
            ((bands, bands), ()),
        ]

    @property
    def are_cut_off(self) -> bool:
        """Whether counts were still changing at the greatest ages that have been seen."""
        counts = self._counts.sum(axis=(0, 2))
        oldest = int(np.flatnonzero(counts).max(initial=0))
        late = slice(int(_LATE_AGES * oldest) + 1, oldest + 1)
        up, down = (_without_restatement(changes, self._counts)[:, None] * changes for changes in self._changes)
        return bool(abs(ratio((up - down).sum(axis=(0, 2)), counts)[late].sum()) > SETTLED)

    def shares(self, snapshot: int) -> Shares:
        """From the snapshots up to this one. The place in the cycle is that of the period's age in this snapshot."""
        cycle = self._cycle
        past = slice(max(snapshot + 1 - _HALF_LIVES_USED * int(self._half_lives[0]), 0), snapshot + 1)
        counts = self._counts[past][::-1]
        ages = np.arange(counts.shape[1])
        # A period of age h reaches the age a in a - h periods, on the weekday of h - a periods ago.
        weekday = (np.arange(cycle)[:, None] - ages) % cycle
        up, down = (self._rates(changes[past][::-1], counts)[weekday, ages] for changes in self._changes)
        up = np.minimum(up, _LARGEST_RATE + down)
        known = np.ones(up.shape)
        known[:, :-1] = np.cumprod((1 - up + down)[:, :0:-1], axis=1)[:, ::-1]
        return Shares(known, up * known, down * known)

    def _rates(self, changes: Array, counts: Array) -> Array:
        """(weekday, age, unit), from (periods ago, age, unit)."""
        ago = np.arange(len(counts))
        on_weekday = ago % self._cycle == np.arange(self._cycle)[:, None]
        weights = np.vstack([on_weekday * 0.5 ** (ago / half) for half in self._half_lives])
        changes = changes * _without_restatement(changes, counts)[:, None]
        (seen, lately), (exposed, lately_exposed) = (
            np.split(np.tensordot(weights, x, 1), 2) for x in (changes, counts)
        )
        all_seen, all_exposed = seen.sum(axis=(0, 2)), exposed.sum(axis=(0, 2))
        rates = ratio(all_seen, np.maximum(all_exposed, _LEAST_KEPT * all_seen))[None, :, None]
        by_weekday = (each.sum(axis=(1, 2), keepdims=True) + _WEEKDAY_PRIOR_CHANGES for each in (seen, rates * exposed))
        rates = rates * np.divide(*by_weekday)
        for kernel, pooled in self._steps:
            rates = rates * _factor(seen, rates * exposed, kernel, pooled)
        return np.asarray(rates * _factor(lately, rates * lately_exposed, self._near_bands, (_WEEKDAYS,)))


def _factor(seen: Array, expected: Array, kernel: tuple[Array, Array], pooled: tuple[int, ...]) -> Array:
    """The `kernel` sums ages to bands, and hands each band's factor back to its ages."""
    gather, scatter = kernel
    seen, expected = (gather @ each.sum(axis=pooled, keepdims=True) for each in (seen, expected))
    return np.asarray(scatter.T @ ((seen + _PRIOR_CHANGES) / (expected + _PRIOR_CHANGES)))


def age_bands(ages: int) -> Array:
    """(bands, ages) of 0 and 1: the ages 0, 1, 2, 3 to 4, 5 to 8, and so on."""
    band = np.append(0, 1 + np.ceil(np.log2(np.arange(1, ages))))
    return np.asarray(1.0 * (band == np.unique(band)[:, None]))


def _without_restatement(changes: Array, counts: Array) -> Array:
    """Weights (snapshots, units) that cut a unit's largest revision down to its second: a one-off is no habit."""
    if len(changes) < 2:
        return np.ones((len(changes), changes.shape[2]))
    seen = np.einsum("sai->si", changes)
    expected = ratio(np.einsum("sai->a", changes), np.einsum("sai->a", counts)) @ counts
    has_second = np.count_nonzero(expected, axis=0) > 1
    usual = np.where(has_second, np.sort(ratio(seen, expected), axis=0)[-2], 1) * expected
    return np.minimum(ratio(usual + _NOISE_SDS * np.sqrt(usual + 1), seen), 1)
