"""Which columns hold a table's times, and how dates are spaced."""

import re
from dataclasses import dataclass, field

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Tick, month_of, month_start, tick_of, year_and_week
from netspread.data.formats.text import fold
from netspread.data.formats.timestamps import Timestamp, month_number, parse, week_number
from netspread.data.tables.arranging import is_surely_a_week
from netspread.data.tables.stacking import FILE_NAME
from netspread.drafting import words
from netspread.drafting.columns import Column, distinct_rows, is_year, timestamp
from netspread.drafting.opening import TableFile
from netspread.drafting.settings import Settings, choices

_PARTS = {"week": (words.WEEK, 53), "month": (words.MONTH, 12), "quarter": (words.QUARTER, 4), "day": (words.DAY, 31)}
_WEEK_RULES: tuple[Tick, ...] = ("iso", "mmwr")
_MOST = 0.6
_FEWEST_NUMBERED = 6


@dataclass
class Timing:
    """`roles` are the columns to use, `alternatives` others that might be meant, and `spent` all that tell a time."""

    roles: dict[str, Column] = field(default_factory=dict)
    alternatives: list[Column] = field(default_factory=list)
    spent: list[Column] = field(default_factory=list)
    weeks: Tick | None = None
    # Dates that may be meant in place of the year and its parts.
    other_time: Column | None = None

    @property
    def key(self) -> list[Column]:
        return list(self.roles.values())

    @property
    def days(self) -> Array:
        """The distinct dates, if the times are dates."""
        if "time" in self.roles:
            days = days_of(self.roles["time"])
            return np.unique(days[~np.isnan(days)]).astype(np.int64)
        if "day" not in self.roles:
            return np.zeros(0, np.int64)
        parts = zip(*(_numbers(self.roles[role]).tolist() for role in ("year", "month", "day")), strict=True)
        dates = (parse("{}-{}-{}".format(*each), "ymd") for each in set(parts))
        return np.unique(np.array([date.value for date in dates if date], np.int64))

    @property
    def is_by_day(self) -> bool:
        """Whether the dates are days, and do not stand for weeks, months or years."""
        if len(days := self.days) < 2:
            return False
        in_month, to_next = days - month_start(month_of(days)), month_start(month_of(days) + 1) - days
        is_regular = any(np.bincount(each).max() > _MOST * len(days) for each in (days % 7, in_month, to_next))
        return not is_regular and bool((np.diff(days) % 7 == 0).mean() <= _MOST)


def find_timing(file: TableFile) -> Timing:
    columns = [column for column in file.columns if not words.BIRTH.are_in(column.header)]
    years = [column for column in columns if words.YEAR.are_in(column.header) and column.holds_years]
    parts = {role: found for role in _PARTS if (found := [each for each in columns if _is_part(each, role)])}
    parts = _beside_times(parts, [each for each in columns if each.time_kind and each.varies and _holds_times(each)])
    in_parts = [*years, *(column for found in parts.values() for column in found)]
    whole = [column for column in columns if column not in in_parts and _holds_times(column)]
    timing = Timing(spent=[*in_parts, *whole, *(each for each in file.columns if each.time_kind == "date")])

    releases = [column for column in whole if fold(column.header) == "as_of"]
    whole = [each for each in whole if not any(each.mirrors(release) for release in releases)]
    whole = _without_echoes([each for each in whole if each.varies] or whole)
    by_parts = _by_parts(years, parts)
    if not whole:
        numbered = [each for each in columns if words.TIME.make_up(each.header) and each.is_whole]
        if numbered and len(by_parts) < 2 and (numbered[0] not in in_parts or not by_parts):
            timing.roles, timing.spent = {"time": numbered[0]}, [*timing.spent, numbered[0]]
        else:
            timing.roles = by_parts
            timing.alternatives = [each for role in by_parts for each in parts.get(role, years)[1:]]
        return timing
    whole.sort(key=lambda each: words.RELEASE.are_in(each.header))
    timing.roles, timing.alternatives = {"time": whole[0]}, whole[1:]
    if not whole[0].varies and len(by_parts) > 1:
        timing.roles = by_parts
    elif len(by_parts) > 1 and _may_be_releases(whole[0], list(by_parts.values())):
        timing.roles, timing.alternatives, timing.other_time = by_parts, [], whole[0]
    elif "week" in by_parts and whole[0].time_kind == "date" and not timing.alternatives:
        timing.weeks = _week_rule(whole[0], by_parts["week"])
        if not timing.weeks and not whole[0].determines(by_parts["week"]):
            timing.roles, timing.alternatives = timing.roles | by_parts, [by_parts["week"]]
    return timing


def _may_be_releases(dates: Column, parts: list[Column]) -> bool:
    """A release holds several periods, whereas a period's own dates lie in that one alone."""
    return words.RELEASE.are_in(dates.header) and distinct_rows([dates, *parts]) > 1.5 * len(dates.cells.texts)


def set_times(keys: Settings, timing: Timing, file: TableFile) -> None:
    columns = keys.below("columns")
    if other := timing.other_time:
        found = f"Found: {choices([None, other.name])}. null takes {choices(each.name for each in timing.key)}"
        columns.ask("time", f"Which column is the time? {found}", None)
    for role, column in timing.roles.items():
        others = [each for each in timing.alternatives if role == "time" or _is_part(each, role)]
        if role == "year":
            others = [each for each in timing.alternatives if each.holds_years]
        if not others:
            columns.set(role, column.name)
            continue
        names = [column.name, *(None if role == "time" and _is_part(each, "week") else each.name for each in others)]
        by_weeks = ". null takes the year and week" if None in names else ""
        columns.ask(role, f"Which column is the {role}? Found: {choices(names)}{by_weeks}", column.name)
    if len(file.names) > 1 and timing.roles.keys() in ({"week"}, {"month"}, {"quarter"}):
        columns.set("year", FILE_NAME, "no column has the year")
    if (time := timing.roles.get("time")) is None or timing.alternatives:
        return
    for form, kind in (("week", words.WEEK), ("month", words.MONTH)):
        if kind.are_in(time.header) and all(re.fullmatch(r"\d{4}[-/ _]?\d\d", text) for text in time.sample):
            keys.set("time_format", form, "as the header says")
    if time.time_kind == "date" and not timing.is_by_day and np.median(np.diff(timing.days, prepend=0)) == 7:
        for mark, kind in (("start", words.START), ("end", words.END)):
            if kind.are_in(time.header):
                keys.set("dates_mark", mark, "as the header says")


def time_headers(file: TableFile) -> list[Column]:
    """The columns of a table that has one for each period."""

    def is_time(header: str) -> bool:
        found = timestamp(header)
        is_coded = bool(re.fullmatch(r"(19|20)\d\d[0-5]\d(\d\d)?", header))
        return is_year(header) or is_coded or bool(week_number(header)) or bool(found and found.kind != "integer")

    found = [column for column in file.columns if is_time(column.header)]
    return found if len(found) >= 2 and 3 * len(found) > len(file.columns) else []


def parts_of_years(file: TableFile) -> list[Column]:
    """The columns for each month or week, beside one of years."""
    found = [each for each in file.columns if month_number(each.header) or is_surely_a_week(each.header)]
    return found if len(found) > 2 and 2 * len(found) > len(file.columns) else []


def numbered_headers(file: TableFile) -> list[Column]:
    """Columns 1, 2, 3 and so on, beside one that names places."""
    first, found = file.columns[0], [each for each in file.columns if each.header.isdecimal()]
    count_up = [int(each.header) for each in found] == list(range(1, len(found) + 1))
    is_beside_places = words.UNIT.are_in(first.header) and not first.is_numeric
    return found if count_up and is_beside_places and len(found) >= _FEWEST_NUMBERED else []


def days_of(column: Column) -> Array:
    """Each row's date as days since 1970, in whichever order of day and month reads most; else NaN."""
    form = max(("dmy", "mdy", "ymd"), key=lambda form: sum(_is_date(text, form) for text in column.sample))
    dates = [parse(text, form) for text in column.cells.texts]
    return np.array([each.value if each and each.kind == "date" else np.nan for each in dates])[column.cells.index]


def _is_date(text: str, form: str) -> bool:
    return bool((found := parse(text, form)) and found.kind == "date")


def _holds_times(column: Column) -> bool:
    is_named = any(kind.are_in(column.header) for kind in (words.TIME, words.WEEK, words.MONTH))
    if column.time_kind:
        return is_named or not (words.STRATUM.are_in(column.header) or column.is_numeric)
    return is_named and column.is_whole and all(re.fullmatch(r"(19|20)\d{4}(\d\d)?", each) for each in column.numbers)


def _is_part(column: Column, role: str) -> bool:
    if role not in _PARTS or not _PARTS[role][0].are_in(column.header) or column.time_kind:
        return False
    if words.COUNT.are_in(column.header) and not {"number", "numero"}.intersection(words.words_in(column.header)):
        return False
    if words.AGE.are_in(column.header) or week_number(column.header) or timestamp(column.header):
        return False
    if role == "week" and words.DAY.are_in(column.header):
        return False
    return 2 * sum(0 < _number(text) <= _PARTS[role][1] for text in column.sample) > len(column.sample)


def _beside_times(parts: dict[str, list[Column]], times: list[Column]) -> dict[str, list[Column]]:
    """Without those that may as well be counts, as under `week_total`.

    In the order of any other time, such as that of the report, the number of a week or month moves in small steps.
    """

    def follows(column: Column, time: Column) -> bool:
        order = np.argsort([(timestamp(text) or Timestamp("date", 0)).value for text in time.cells.texts])
        steps = np.diff(_numbers(column)[np.argsort(np.argsort(order)[time.cells.index], kind="stable")])
        return bool(np.isin(steps, (0, 1)).mean() > _MOST)

    def is_part(column: Column) -> bool:
        is_plain = len(words.words_in(column.header)) == 1 or not column.is_numeric
        has_other_word = any(kind.are_in(column.header) for kind in (words.RUNNING, words.AMOUNT, words.OUTCOME))
        if not times or (is_plain and not has_other_word):
            return True
        return any(follows(column, time) or (not has_other_word and time.determines(column)) for time in times)

    return {role: kept for role, found in parts.items() if (kept := list(filter(is_part, found)))}


def _number(text: str) -> int:
    found = re.fullmatch(r"[^\W\d]* ?([0-9]{1,4})([.,]0+)?", text)
    return int(found[1]) if found else month_number(text) or week_number(text) or 0


def _numbers(column: Column) -> Array:
    return np.array([_number(text) for text in column.cells.texts])[column.cells.index]


def _by_parts(years: list[Column], parts: dict[str, list[Column]]) -> dict[str, Column]:
    roles = {"year": years[0]} if years else {}
    if years and "month" in parts and "day" in parts:
        return roles | {"month": parts["month"][0], "day": parts["day"][0]}
    finest = next((role for role in ("week", "month", "quarter") if role in parts), None)
    return roles | ({finest: parts[finest][0]} if finest else {})


def _without_echoes(times: list[Column]) -> list[Column]:
    """Leave out those that only say again what another does, as a period's end or the week of a date."""

    def echoes(column: Column, other: Column) -> bool:
        if not other.determines(column):
            return False
        if column.time_kind != "date" or other.time_kind != "date":
            return other.time_kind == "date" or column.time_kind != "date"
        is_end = words.END.are_in(column.header)
        return is_end or (column.mirrors(other) and np.ptp(days_of(column) - days_of(other)) == 0)

    kept: list[Column] = []
    for column in sorted(times, key=lambda each: (each.time_kind != "date", words.END.are_in(each.header))):
        if not any(echoes(column, other) for other in kept):
            kept.append(column)
    return kept


def _week_rule(dates: Column, weeks: Column) -> Tick | None:
    """The numbering by which the dates lie in these weeks."""
    days = days_of(dates)
    known = ~np.isnan(days)
    for rule in _WEEK_RULES:
        if (year_and_week(tick_of(days[known].astype(np.int64), rule), rule)[1] == _numbers(weeks)[known]).all():
            return rule
    return None
