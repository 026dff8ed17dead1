"""R's ways of keeping time, as the texts that a table would hold."""

import numpy as np
import pandas as pd

from netspread.arrays import Array
from netspread.data.formats.timestamps import EARLIEST_YEAR, LATEST_YEAR

_MARKS = {52: "W", 12: "M", 4: "Q", 2: "H"}
_DAYS_A_YEAR = 365
_MEAN_YEAR = 365.25
_SECONDS_A_DAY = 86_400
_NO_ZONE = "a POSIXct without a time zone: set 'time_zone'"


def dates(days: Array) -> Array:
    known = np.abs(days) < 1e9
    return np.where(known, np.floor(np.where(known, days, 0)).astype("datetime64[D]").astype(str), "").astype(object)


def nearest_dates(seconds: Array) -> Array:
    """Of midnights, which xts has stored in UTC or in the writer's zone, depending on its version."""
    return dates(np.round(seconds / _SECONDS_A_DAY))


def local_dates(seconds: Array, zone: str | None) -> Array:
    if zone:
        local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)
        return np.asarray(local.strftime("%Y-%m-%d"), object)
    # The zone was that of the computer that wrote the file, and the day depends on it.
    if not np.nansum(seconds % _SECONDS_A_DAY):
        return dates(seconds / _SECONDS_A_DAY)
    return np.array([None if np.isnan(second) else _NO_ZONE for second in seconds], object)


def is_on_calendar(year: float, frequency: float) -> bool:
    return frequency in (1, _DAYS_A_YEAR, *_MARKS) and EARLIEST_YEAR <= year <= LATEST_YEAR


def parts_of_years(year: int, ticks: Array, frequency: int) -> Array:
    """The periods that lie `ticks` after the first of `year`."""
    if frequency == _DAYS_A_YEAR:
        return dates(_new_year(year) + ticks)
    years, parts = np.divmod(year * frequency + ticks, frequency)
    if frequency == 1:
        return np.asarray(years)
    return np.array([f"{y}-{_MARKS[frequency]}{p + 1:02d}" for y, p in zip(years, parts, strict=True)], object)


def days_a_period(year: float, frequency: float) -> int | None:
    """For a frequency such as 365.25 / 7, which counts days where a whole number counts parts of a year."""
    days = round(_MEAN_YEAR / frequency)
    counts_days = frequency % 1 and days in (1, 7, 14, 28) and abs(days * frequency - _MEAN_YEAR) < 0.5
    return days if counts_days and EARLIEST_YEAR <= year <= LATEST_YEAR else None


def regular_times(times: Array, frequency: float) -> Array:
    """Of `time(x)`, where 2023.5 is the middle of 2023. Off the calendar, periods are numbered from time 1."""
    year = int(np.floor(times[0] + 1e-6))
    if is_on_calendar(year, frequency):
        return parts_of_years(year, np.round((times - year) * frequency).astype(int), int(frequency))
    if days := days_a_period(year, frequency):
        first = _new_year(year) + round((times[0] - year) * (_new_year(year + 1) - _new_year(year)))
        return dates(first + days * np.round((times - times[0]) * frequency))
    return np.round((times[0] - 1) * frequency) + np.round((times - times[0]) * frequency) + 1


def _new_year(year: int) -> float:
    return float(np.datetime64(f"{year}-01-01").astype(float))
