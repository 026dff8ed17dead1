"""The counts as they were known today, one period ago, two periods ago, and so on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.arrays import Array, ratio
from netspread.data.calendar import Calendar
from netspread.data.panel import Panel, Versions

_WEEK = 7
# Counts are taken as final after so many days, or so many periods if that is longer.
_LONGEST_DAYS, _FEWEST_AGES = 140, 12
# Releases that lie at least this share of a period apart are one for each period, whatever their weekday.
_ONE_A_PERIOD = 0.75
# Enough to learn the delays, and to see nowcasts made with them err a few times.
_FEWEST_RELEASES, _FEWEST_DAYS = 5, 15
# Where so many changes are usual, by the last few cycles, chance leaves none less than once in a thousand times.
_MISSED_CHANGES, _USUAL_CYCLES = 7, 5


@dataclass(frozen=True)
class Triangle:
    """`known[s, a, i]` is the count of unit i at the age a in snapshot s; NaN if it was not out.

    Snapshots lie one period apart, the latest last. Its age 0 is the period `top`, the latest that it could hold.
    `cycle` is the number of snapshots after which the habits of reporting repeat: 7 for days, and otherwise
    the usual gap between releases.
    `released` is the number of snapshots that follow a new release.
    `closing` (ages, units) is the case, if any, without which the last release would not be there.
    """

    known: Array
    top: int
    cycle: int
    released: int
    is_daily: bool
    closing: Array

    @classmethod
    def of(cls, panel: Panel) -> "Triangle":
        """It begins with the first release, or as early as is of use, and ends with the last."""
        versions, calendar, units = panel.versions, panel.calendar, panel.n_units
        assert versions is not None
        ages = max(round(_LONGEST_DAYS / calendar.length), _FEWEST_AGES) if calendar.has_dates else _FEWEST_AGES
        top, days = _dated(versions, calendar, 3 * ages) if calendar.has_dates else _numbered(versions, 3 * ages)
        first = top - len(days) - ages + 2
        counts, known = np.full((len(days) + ages - 1, units), np.nan), np.empty((len(days), ages, units))
        ends = np.searchsorted(versions.day, days, "right")
        for snapshot, (start, end) in enumerate(zip([0, *ends[:-1]], ends, strict=True)):
            row = versions.period[start:end] - first
            changes = start + np.flatnonzero((row >= 0) & (row < len(counts)))[::-1]
            cells, latest = np.unique((versions.period[changes] - first) * units + versions.unit[changes], True)
            counts.flat[cells] = versions.count[changes[latest]]
            known[snapshot] = counts[snapshot : snapshot + ages][::-1]
        is_daily, released = calendar.has_dates and calendar.length == 1, np.unique(ends, return_index=True)[1]
        gap = int(np.median(np.diff(released))) if len(released) > 1 else 1
        closing = _closing_case(versions, panel.counts.shape, top, ages)
        return cls(known, top, _WEEK if is_daily else min(gap, _WEEK), len(released), is_daily, closing)

    @property
    def ages(self) -> int:
        return int(self.known.shape[1])

    @property
    def is_too_short(self) -> bool:
        return self.released < _FEWEST_RELEASES or (self.is_daily and len(self.known) < _FEWEST_DAYS)

    @cached_property
    def skipped(self) -> Array:
        """(snapshots, units): for how many snapshots a unit has sent nothing, where that cannot be chance.

        Changes of earlier counts tell, since they go on even if the disease stops. So does a missing first count.
        """
        known, cycle, is_out = np.nan_to_num(self.known), self.cycle, ~np.isnan(self.known[:, 0])
        changes = np.nan_to_num(np.abs(self.known[1:, 1:] - self.known[:-1, :-1]))
        is_silent = (known[1:, 1:] == known[:-1, :-1]).all(axis=1) & (known[1:, 0] == 0)
        skipped = np.zeros(is_out.shape, int)
        silent_for, missed = np.zeros(is_out.shape[1], int), np.zeros(is_out.shape[1])
        for last in range(cycle, len(changes)):
            silent, before = is_silent[last], np.arange(last - cycle, -1, -cycle)[:_USUAL_CYCLES]
            then, now = known[before, :-1][..., silent], known[last, :-1][:, silent]
            # Where the counts have fallen since, so have their changes.
            due = (changes[before][..., silent] * (1 - ratio(np.maximum(then - now, 0), then))).sum(axis=1)
            is_missing = (is_out[last + 1 - cycle] & ~is_out[last + 1])[silent]
            usual = _usual_changes(due, (due > 0) & (skipped[before][:, silent] == 0))
            missed[~silent] = 0
            missed[silent] += np.where(is_missing, _MISSED_CHANGES, usual)
            silent_for = (silent_for + 1) * (missed > 0)
            skipped[last + 1] = silent_for * (missed >= _MISSED_CHANGES)
        return skipped

    def of_periods(self, by_age: Array, periods: range) -> Array:
        """From the last snapshot's ages to these periods; 0 for those that it does not hold."""
        age = self.top - np.array(periods)
        return np.where(((age >= 0) & (age < self.ages))[:, None], by_age[age.clip(0, self.ages - 1)], 0)


def _usual_changes(past: Array, is_regular: Array) -> Array:
    """From (cycles ago, units), as the Poisson mean that gives none as often: cases may come in clusters.

    A negative binomial with the mean m and the variance m · (1 + d) has  -log P(0) = m · log(1 + d) / d.
    """
    n = is_regular.sum(axis=0)
    mean = ratio((past * is_regular).sum(axis=0), n)
    variance = ratio(((past - mean) ** 2 * is_regular).sum(axis=0), np.maximum(n - 1, 0))
    excess = np.maximum(ratio(variance, mean) - 1, np.finfo(float).eps)
    return np.asarray(np.minimum(np.median(past, axis=0), past[0]) * np.log1p(excess) / excess)


def _closing_case(versions: Versions, shape: tuple[int, ...], top: int, ages: int) -> Array:
    """A number n that cannot be 0 overstates its Poisson mean. It is unbiased if n = 1 counts as 0."""
    if not versions.ends_with_report:
        return np.zeros((ages, shape[1]))
    new = np.subtract(*(np.nan_to_num(versions.counts_on(versions.day[-1] - ago, shape)) for ago in (0, 1)))
    return np.asarray((top - np.arange(ages)[:, None] == np.arange(len(new))) @ new * (new.sum() == 1))


def _dated(versions: Versions, calendar: Calendar, most: int) -> tuple[int, Array]:
    """Each snapshot is taken as far into its period as the last, since a running period fills day by day."""
    day = versions.day[-1]
    top = int(calendar.period_of(np.array([day]))[0])
    starts, ends = calendar.days(np.arange(top - most + 1, top + 1))
    days, releases = np.minimum(starts + day - starts[-1], ends), np.unique(versions.day)
    if len(releases) > 1 and np.median(np.diff(releases)) >= _ONE_A_PERIOD * calendar.length:
        nearest = releases[np.abs(releases - days[:, None]).argmin(axis=1)]
        days = np.where(np.abs(nearest - days) < calendar.length / 2, nearest, days)
    lags = (calendar.period_of(versions.day) - versions.period)[~np.isnan(versions.count)]
    return top - max(int(lags.min(initial=top)), 0), days[days >= releases[0]]


def _numbered(versions: Versions, most: int) -> tuple[int, Array]:
    """Without dates, a snapshot is the last release that ends with its period."""
    days, firsts = np.unique(versions.day, return_index=True)
    reach = np.maximum.accumulate(np.where(np.isnan(versions.count), 0, versions.period))
    reach = reach[np.append(firsts[1:], len(reach)) - 1]
    usual = max(round(float(np.median(np.unique(reach, return_counts=True)[1]))), 1)
    # Releases that go on after the data's end still make the last counts older.
    reach[reach == reach[-1]] += np.arange((reach == reach[-1]).sum()) // usual
    periods = np.arange(max(reach[-1] - most + 1, reach[0]), reach[-1] + 1)
    return int(reach[-1]), days[np.searchsorted(reach, periods, "right") - 1]
