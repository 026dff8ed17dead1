"""The counts as they were known today, one period ago, two periods ago, and so on."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Panel, Versions

_WEEK = 7
# Counts are taken as final after so many days, or so many periods if that is longer.
_LONGEST_DAYS, _FEWEST_AGES = 140, 12
# Releases that lie at least this share of a period apart are one for each period, whatever their weekday.
_ONE_A_PERIOD = 0.75
# Enough to learn the delays, and to see nowcasts made with them err a few times.
_FEWEST_RELEASES, _FEWEST_DAYS = 5, 15


@dataclass(frozen=True)
class Triangle:
    """`known[s, a, i]` is the count of unit i at the age a in snapshot s; NaN if it was not out.

    Snapshots lie one period apart, the latest last. Its age 0 is the period `top`, the latest that it could hold.
    `cycle` is the number of snapshots after which the habits of reporting repeat: 7 for days, and otherwise
    the usual gap between releases.
    `released` is the number of snapshots that follow a new release.
    """

    known: Array
    top: int
    cycle: int
    released: int
    is_daily: bool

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
        return cls(known, top, _WEEK if is_daily else min(gap, _WEEK), len(released), is_daily)

    @property
    def ages(self) -> int:
        return int(self.known.shape[1])

    @property
    def is_too_short(self) -> bool:
        return self.released < _FEWEST_RELEASES or (self.is_daily and len(self.known) < _FEWEST_DAYS)

    def of_periods(self, by_age: Array, periods: range) -> Array:
        """From the last snapshot's ages to these periods; 0 for those that it does not hold."""
        age = self.top - np.array(periods)
        return np.where(((age >= 0) & (age < self.ages))[:, None], by_age[age.clip(0, self.ages - 1)], 0)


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
