"""Times that were read in one way, where the file points to another."""

import re
from collections.abc import Iterator

from netspread.data.formats.text import shown
from netspread.data.signs.seen import Seen
from netspread.errors import ADVICE, Issue, Remedy

_IN_UTC = re.compile(r"(?i)[t ](\d\d):(\d\d)(?::00(?:\.0+)?)? *(?:z|utc|gmt|\+00(?::?00)?)$")
# By the times in UTC at which their days begin, in winter and in summer. Further west a day begins on its own date.
_ZONES = {
    "Europe/London": ("00:00", "23:00"),
    "Europe/Berlin": ("23:00", "22:00"),
    "Europe/Helsinki": ("22:00", "21:00"),
    "Australia/Sydney": ("14:00", "13:00"),
    "Australia/Adelaide": ("14:30", "13:30"),
    "Pacific/Auckland": ("12:00", "11:00"),
    "Asia/Dubai": ("20:00",),
    "Asia/Tehran": ("20:30", "19:30"),
    "Asia/Karachi": ("19:00",),
    "Asia/Kolkata": ("18:30",),
    "Asia/Kathmandu": ("18:15",),
    "Asia/Dhaka": ("18:00",),
    "Asia/Yangon": ("17:30",),
    "Asia/Bangkok": ("17:00",),
    "Asia/Shanghai": ("16:00",),
    "Asia/Tokyo": ("15:00",),
}
_PLAIN_DATES = ({"00:00"}, {"12:00"})
_WEEK = re.compile(r"(?i)week|woche|semaine|settimana|semana|(?<![a-z])(wk|kw|cw|ew|se|sem|sett)(?![a-z])")
_TWO_NUMBERS = re.compile(r"\d{4}\D?\d\d?|\d\d?\D\d{4}")


def utc_days(seen: Seen) -> Iterator[Issue]:
    """All times are midnight of one zone east of Greenwich, so each is cut to the day before."""
    texts = seen.placed.records.time.texts
    if seen.source.time_zone or not all(map(_IN_UTC.search, texts)):
        return
    clocks = {f"{found[1]}:{found[2]}" for text in texts if (found := _IN_UTC.search(text))}
    zones = sorted(
        (zone for zone, own in _ZONES.items() if clocks <= set(own)), key=lambda z: _ZONES[z][0] not in clocks
    )
    if zones and clocks not in _PLAIN_DATES:
        yield Issue(
            f"all times are {' or '.join(sorted(clocks))} in UTC, which is midnight in {zones[0]}, so each may be cut "
            "to the day before the one that is meant"
            f"{ADVICE}; set 'time_zone: {zones[0]}' or the like, or 'time_zone: UTC'",
            "utc_days",
            Remedy("time_zone", (zones[0], "UTC")),
        )


def weeks_as_months(seen: Seen) -> Iterator[Issue]:
    """Times such as 2024_03 fit both, and are months unless a key says otherwise."""
    calendar, time = seen.placed.fine, seen.placed.records.time
    if calendar.tick != "month" or seen.source.time_format or not all(map(_TWO_NUMBERS.fullmatch, time.texts)):
        return
    header = seen.header("time") or ""
    is_from_names = len(seen.table.files) == len(time.texts) > 1
    for name in (header, seen.table.files[0].rpartition("/")[2] * is_from_names):
        if _WEEK.search(name):
            yield Issue(
                f"times such as {time.texts[0]} are read as months, but {shown(name)} speaks of weeks"
                f"{ADVICE}; set 'time_format' to week or month",
                "weeks_as_months",
                Remedy("time_format", ("week", "month")),
            )
            return
