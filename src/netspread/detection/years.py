"""The year in a panel's periods: which past a period is compared with, and the terms of season and trend."""

import math
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.errors import InputError

LEAST_YEARS = 2
_LEAST_PERIODS = 12
_DAYS_IN_YEAR, _DAYS_IN_WEEK = 365.25, 7
_MOST_HARMONICS = 4
_SHORT_PERIODS_IN_YEAR = 26
_YEARS_BETWEEN_FITS = 8 / 52
# Prior standard deviations on the log scale: of the trend per year, of the first harmonic, and of a weekday.
_TREND_SD, _SEASON_SD, _WEEKDAY_SD = 0.15, 1.0, 1.0


@dataclass(frozen=True)
class Years:
    """A year has `length` periods, such as 52.18 ISO weeks, so that a week 53 does not move the season."""

    length: float
    past_years: int

    @classmethod
    def of(cls, calendar: Calendar, past_years: int) -> "Years":
        if calendar.tick == "52":
            return cls(52 / calendar.step, past_years)
        if calendar.has_dates:
            return cls(_DAYS_IN_YEAR / calendar.length, past_years)
        if calendar.frequency == 1:
            raise InputError("the periods are only numbered; set frequency to the number of them in a year, such as 52")
        return cls(calendar.frequency, past_years)

    def periods(self, years: float) -> int:
        return max(round(years * self.length), 1)

    @property
    def least(self) -> int:
        """The periods that a baseline has to span."""
        return max(self.periods(LEAST_YEARS), _LEAST_PERIODS)

    @property
    def left_out(self) -> int:
        return int(self.length / 2)

    @property
    def has_short_periods(self) -> bool:
        """Whether an outbreak usually outlasts a period."""
        return self.length >= _SHORT_PERIODS_IN_YEAR

    def batch(self, period: int) -> range:
        """The periods that share a baseline with this one. They are counted from the first that can be judged."""
        size = self.periods(_YEARS_BETWEEN_FITS)
        start = period - (period - self.least - self.left_out) % size
        return range(max(start, 0), start + size)

    def past(self, batch: range) -> range:
        stop = max(batch.start - self.left_out, 0)
        return range(max(stop - max(self.periods(self.past_years), self.least), 0), stop)

    def terms(self, periods: Array, centre: float) -> tuple[Array, Array]:
        """The columns (periods, terms) after the intercept, and the prior sd of each. Days have weekdays too."""
        columns, sd = [(periods - centre) / self.length], [_TREND_SD]
        for k in range(1, min(_MOST_HARMONICS, math.ceil(round(self.length) / 2) - 1) + 1):
            angle = 2 * np.pi * k * periods / self.length
            columns += [np.sin(angle), np.cos(angle)]
            sd += [_SEASON_SD / k**2] * 2
        if abs(self.length - _DAYS_IN_YEAR) < 2:
            weekday = np.floor(periods + 0.5) % _DAYS_IN_WEEK
            columns += [(weekday == day) - 1 / _DAYS_IN_WEEK for day in range(_DAYS_IN_WEEK)]
            sd += [_WEEKDAY_SD] * _DAYS_IN_WEEK
        return np.stack(columns, axis=1), np.array(sd)
