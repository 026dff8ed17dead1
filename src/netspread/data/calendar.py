"""The time axis of a panel, and the week conventions. Days are counted from 1970-01-01."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from netspread.arrays import Array

Weeks = Literal["iso", "mmwr", "52"]
Tick = Literal["index", "day", "month"] | Weeks

WEEKS: tuple[Weeks, ...] = ("iso", "mmwr", "52")
_DAYS_IN_TICK = {"index": 1.0, "day": 1.0, "month": 365.25 / 12, "iso": 7.0, "mmwr": 7.0, "52": 7.0}


def month_start(months: Array) -> Array:
    """The first day of each month, given as 12 * year + month - 1."""
    return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def month_of(days: Array) -> Array:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) + 12 * 1970


def iso_dates(days: Array) -> list[str]:
    return [str(day) for day in days.astype("datetime64[D]")]


def _days_before_thursday(weeks: Tick) -> int:
    return 4 if weeks == "mmwr" else 3


def week_tick(year: Array, week: Array, weeks: Tick) -> Array:
    """Weeks on a running count. In ISO and MMWR alike, week 1 is the one with 4 January."""
    if weeks == "52":
        return 52 * year + week - 1
    return (month_start(12 * year) + 3 + _days_before_thursday(weeks)) // 7 + week - 1


def year_and_week(ticks: Array, weeks: Tick) -> tuple[Array, Array]:
    if weeks == "52":
        return ticks // 52, ticks % 52 + 1
    year = month_of(7 * ticks - _days_before_thursday(weeks) + 3) // 12
    return year, ticks - week_tick(year, np.ones_like(year), weeks) + 1


def first_day(ticks: Array, tick: Tick) -> Array:
    if tick == "month":
        return month_start(ticks)
    if tick == "52":
        return first_day(week_tick(*year_and_week(ticks, "52"), "iso"), "iso")
    return 7 * ticks - _days_before_thursday(tick) if tick in WEEKS else ticks


def tick_of(days: Array, tick: Tick) -> Array:
    if tick == "month":
        return month_of(days)
    if tick == "52":
        year, week = year_and_week(tick_of(days, "iso"), "iso")
        return week_tick(year, np.minimum(week, 52), "52")
    return (days + _days_before_thursday(tick)) // 7 if tick in WEEKS else days


@dataclass(frozen=True)
class Calendar:
    """Names the periods 0, 1, 2, ... of a panel, also before the start and past the end of its counts.

    Period t is the `step` ticks from `first + t * step` on. Where the ticks are plain indices, they stand in for days.
    """

    frequency: int = 1
    first: int = 0
    tick: Tick = "index"
    step: int = 1
    named_by_last_day: bool = False

    @property
    def has_dates(self) -> bool:
        return self.tick != "index"

    @property
    def length(self) -> float:
        """The usual number of days in a period."""
        return self.step * _DAYS_IN_TICK[self.tick]

    def labels(self, start: int, stop: int) -> list[str]:
        """Labels of the periods start, ..., stop - 1, as they appear in the `time` column of results."""
        ticks = self._ticks(np.arange(start, stop))
        if self.tick == "index":
            return [str(tick) for tick in ticks]
        if self.tick == "day":
            return iso_dates(ticks + (self.step - 1) * self.named_by_last_day)
        if self.tick == "month":
            return [self._month_label(*divmod(tick, 12)) for tick in ticks.tolist()]
        return [f"{year}-W{week:02d}" for year, week in zip(*year_and_week(ticks, self.tick), strict=True)]

    def label(self, period: int) -> str:
        return self.labels(period, period + 1)[0]

    def end_dates(self, start: int, stop: int) -> list[str] | None:
        """The last day of each period as an ISO date, or None if the periods are only numbered."""
        return iso_dates(self.days(np.arange(start, stop))[1]) if self.has_dates else None

    def days(self, periods: Array) -> tuple[Array, Array]:
        """The first and the last day of each period."""
        ticks = self._ticks(periods)
        if self.tick == "52":  # the next period may begin a week later, after a week 53 that the series leaves out
            return first_day(ticks, "52"), first_day(ticks + self.step - 1, "52") + 6
        return first_day(ticks, self.tick), first_day(ticks + self.step, self.tick) - 1

    def period_of(self, days: Array) -> Array:
        return (tick_of(days, self.tick) - self.first) // self.step

    def locate(self, other: "Calendar", periods: Array) -> Array:
        """Our period that holds the middle of each of the other calendar's periods."""
        first, last = other.days(periods)
        return self.period_of((first + last) // 2)

    def _ticks(self, periods: Array) -> Array:
        return self.first + periods.astype(np.int64) * self.step

    def _month_label(self, year: int, month: int) -> str:
        if self.step == 12 and month == 0:
            return str(year)
        if self.step in (3, 6) and month % self.step == 0:
            return f"{year}-{'Q' if self.step == 3 else 'H'}{month // self.step + 1}"
        return f"{year}-{month + 1:02d}"
