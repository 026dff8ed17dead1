"""What is still to be added to each count, and taken from it.

    up[t] = level[t] · (the shares that are added after its age),  and likewise down[t]
    level[t] = z · reported[t] / known[t] + (1 - z) · prior[t]

A unit's prior is its recent part of the level of all units, and theirs is the recent level with its weekday pattern.
The credibility z is near 1 unless little is out yet, and is the higher the worse the prior did for earlier periods.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from netspread.arrays import Array, ratio
from netspread.data.revisions.delays import Delays
from netspread.data.revisions.triangle import Triangle

# In cycles: how fast earlier periods fade from the prior of all units, and from a unit's part of it.
_LEVEL_HALF_LIFE, _PART_HALF_LIFE = 0.4, 0.5
# A small share k is itself uncertain, with the squared relative error variance · (1 - k)^power / k.
_SHARE_VARIANCE, _SHARE_POWER = 0.03, 4
_LEAST_VARIANCE = 0.01
_PRIOR_CASES = 0.5


class Expected(NamedTuple):
    """Arrays (ages, units), 0 where a count is not out. `level_variance` is that of `up - down` from the level."""

    up: Array
    down: Array
    level: Array
    level_variance: Array


def expected_changes(triangle: Triangle, delays: Delays, snapshot: int) -> tuple[Expected, Expected]:
    """As seen from a snapshot: all that is to come, and the part that was due by the triangle's last snapshot."""
    reported, shares, ages = triangle.known[snapshot], delays.shares(snapshot), np.arange(triangle.ages)[:, None]
    is_out, is_last = ~np.isnan(reported), snapshot == len(triangle.known) - 1
    # A count is as old as it was when its unit last reported.
    reached = ages - triangle.skipped[snapshot]

    def at(by_age: Array, age: Array) -> Array:
        return np.asarray(by_age[ages % triangle.cycle, age.clip(0), np.arange(age.shape[1])] * (age >= 0) * is_out)

    reported, known = np.nan_to_num(reported), at(shares.known, reached)
    level, variance = _levels(reported - is_last * triangle.closing, known, triangle.cycle)
    # Only what has been or will be reported can be taken back.
    at_risk = (reported + level * np.maximum(1 - known, 0)) / np.maximum(known, 1)
    added, removed = shares.known[:, :1] + shares.up.cumsum(axis=1), shares.down.cumsum(axis=1)

    def within(periods: Array | int) -> Expected:
        last = np.clip(ages + periods, reached, ages[-1])
        up, down = (at(each, last) - at(each, reached) for each in (added, removed))
        return Expected(level * up, at_risk * down, level * is_out, variance * (up - down) ** 2)

    return within(triangle.ages), within(len(triangle.known) - 1 - snapshot - triangle.skipped[-1])


def _levels(reported: Array, known: Array, cycle: int) -> tuple[Array, Array]:
    sizes = ratio(reported.sum(axis=0), known.sum(axis=0))
    overall, _ = _overall(reported, known, sizes, cycle)
    levels, variance = _credible(reported, known, overall, _PART_HALF_LIFE * cycle)
    # A chance case has now raised a level twice, through the prior and on its own. As far as the noise is that of
    # counting, the units therefore only share the overall level.
    overall, all_known = _overall(reported, known, levels, cycle)
    scale = ratio(overall, levels.sum(axis=1, keepdims=True)) ** (1 / _noise(overall, all_known))
    return levels * scale, variance * scale**2


def _overall(reported: Array, known: Array, sizes: Array, cycle: int) -> tuple[Array, Array]:
    """The level (ages, 1) of all units together, and the share of it that is out."""
    all_reported = reported.sum(axis=1, keepdims=True)
    all_known = ratio((known * sizes).sum(axis=1), sizes.sum(axis=-1))[:, None]
    place = np.arange(len(reported)) % cycle
    by_weekday = [np.bincount(place, each[:, 0]) for each in (all_reported, all_known)]
    weekdays = ratio(by_weekday[0] + _PRIOR_CASES, by_weekday[1])[place, None]
    return _credible(all_reported, all_known, weekdays, _LEVEL_HALF_LIFE * cycle)[0], all_known


def _noise(level: Array, known: Array) -> Array:
    """The variance of a reported count, as a multiple of Poisson's."""
    return np.asarray(1 + _SHARE_VARIANCE * level * np.maximum(1 - known, 0) ** _SHARE_POWER)


def _credible(reported: Array, known: Array, pattern: Array, half_life: float) -> tuple[Array, Array]:
    """The level and its variance. The prior follows the `pattern`, at the height of the periods before."""
    fading = np.triu(toeplitz(0.5 ** ((np.arange(len(reported)) - 1) / half_life)), 1)
    exposure = fading @ (known * pattern)
    # The half case comes with the time in which it is usual. Alone, it would inflate a rare disease.
    usual_wait = (known * pattern).sum(axis=0) / (reported.sum(axis=0) + _PRIOR_CASES / reported.shape[1])
    cases = fading @ reported + _PRIOR_CASES
    prior = pattern * ratio(cases, exposure + _PRIOR_CASES * usual_wait) * (exposure > 0)
    due = prior * known
    # The prior's squared relative error, beyond the noise of counting.
    weight = ratio(np.minimum(known, 1) ** 2, (1 + due) ** 2) * (due > 0)
    excess = ratio((weight * ((reported - due) ** 2 - due)).sum(), (weight * due**2).sum())
    spread = max(float(excess), _LEAST_VARIANCE) + ratio(np.ones(1), cases)
    credibility = np.where(prior > 0, spread * due / (spread * due + _noise(prior, known)), 1)
    level = credibility * ratio(reported, known) + (1 - credibility) * prior
    return level, (1 - credibility) * spread * prior * level
