"""The key `time_zone`: the day on which a time with an offset, or in UTC, falls."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from netspread.arrays import Array
from netspread.data.tables.table import Table
from netspread.errors import InputError

_ZONED = re.compile(
    r"(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? *([ap]m)? *(?:z|utc|gmt|([+-])(\d\d)(?::?(\d\d))?)$", re.IGNORECASE
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MINUTES_A_DAY = 24 * 60


class _Clock(NamedTuple):
    """Minutes since the written day began, and minutes ahead of UTC."""

    minute: int
    offset: int


def _clock(text: str) -> _Clock | None:
    if ":" not in text or not (match := _ZONED.search(text)):
        return None
    hour, minute, half, sign, hours, minutes = match.groups()
    hour = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    offset = 60 * int(hours or 0) + int(minutes or 0)
    return _Clock(60 * hour + int(minute), -offset if sign == "-" else offset)


def _local(day: int, clock: _Clock, zone: ZoneInfo) -> int:
    minutes = day * _MINUTES_A_DAY + clock.minute - clock.offset
    ahead = (_EPOCH + timedelta(minutes=minutes)).astimezone(zone).utcoffset() or timedelta()
    return (minutes + ahead // timedelta(minutes=1)) // _MINUTES_A_DAY


def local_days(texts: list[str], days: Array, table: Table) -> Array:
    """`days` are the dates of the texts as written."""
    if table.source.time_zone is None:
        return days
    zone, clocks = ZoneInfo(table.source.time_zone), map(_clock, texts)
    return np.array([_local(day, own, zone) if own else day for day, own in zip(days.tolist(), clocks, strict=True)])


def refuse_needless_zone(table: Table) -> None:
    # R's times were cut to the days of that zone when the file was opened.
    if table.source.time_zone and not table.source.is_named_as_from_r and not any(map(_clock, table.texts)):
        raise InputError(
            f"{table.name}: no time has an offset or is marked as UTC, as 2024-01-31T23:00Z is; remove 'time_zone'"
        )
