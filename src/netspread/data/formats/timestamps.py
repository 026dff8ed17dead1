"""The usual spellings of a date, week, month, quarter, year or season."""

import re
from datetime import date
from typing import Literal, NamedTuple

Kind = Literal["integer", "date", "week", "month", "quarter", "half year", "year"]

MONTHS_IN = {"month": 1, "quarter": 3, "half year": 6, "year": 12}
EARLIEST_YEAR, LATEST_YEAR = 1500, 2200
SEASON = r"(\d{4}|\d\d) *[-/–_] *(\d{4}|\d\d)"

_LONGEST_TIME, _SHORTEST_RANGE = 60, 12  # characters
_LONGEST_RANGE = 366  # days
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_MONTH_NAMES = (
    "january januar jänner janvier gennaio enero",
    "february februar février fevrier febbraio febrero",
    "march märz maerz mrz mars marzo",
    "april avril aprile abril",
    "may mai maggio mayo",
    "june juni juin giugno junio",
    "july juli juillet luglio julio",
    "august août aout agosto",
    "september septembre settembre septiembre setiembre",
    "october oktober octobre ottobre octubre",
    "november novembre noviembre",
    "december dezember décembre decembre dicembre diciembre",
)
_CLOCK = re.compile(r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? *(?:[ap]m)? *(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$")
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|er|e|[ªº°])(?!\w)|\b(?:of|del?)\b|\bn ?[°º]"
)
_WEEK_WORDS = (
    "w wk week kw cw ew epiweek woche kalenderwoche meldewoche sem semaine settimana sett semana se s "
    "vecka uge uke viikko tydzień týden hét неделя"
)
_WEEK_WORD = rf"(?:(?:epi|iso|mmwr)[ _.-]*)?(?:{_WEEK_WORDS.replace(' ', '|')})(?: epidemiol\w+)?"
_NUMBERED_WEEK = re.compile(
    rf"{_WEEK_WORD}[ _.-]*(?:n ?[°º] *)?([0-9]{{1,2}})|([0-9]{{1,2}})(?:\.|st|nd|rd|th|[ªºe])? *{_WEEK_WORD}"
)
_BETWEEN_DATES = re.compile(r" +(?:to|bis|au|al|a|-) +| *(?:[–—]|--|\.\.+) *|[/_-]")
# As DHIS2 writes them: "W1 2024-01-01 - 2024-01-07", and 2024SunW1 for the week from a Sunday that holds 4 January.
_NAME_OF_RANGE = re.compile(r"^(?:[^\W\d]+ ?\d\d?:? +\(?(?=\d\d?\d?\d?[-./])|(?:from|vom|du|dal|del) +)|\)$")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEK_FROM = re.compile(rf"([0-9]{{4}})({'|'.join(_WEEKDAYS)})w([0-9]{{1,2}})")
# 2024-S01 is a week, but 2024-S1 may as well be a semester.
_WEEK_OR_SEMESTER = ("s", "sem")
_MARKERS: dict[str, Kind] = {
    **{word: "week" for word in _WEEK_WORDS.split() if word not in _WEEK_OR_SEMESTER},
    "m": "month",
    **dict.fromkeys(("q", "t", "qtr", "quarter", "quartal", "trim", "trimestre"), "quarter"),
    "h": "half year",
}


class Timestamp(NamedTuple):
    """A time as an integer, days since 1970, 100 * year + week, or 12 * year + its first month - 1."""

    kind: Kind
    value: int


def month_number(word: str) -> int | None:
    word = word.casefold().rstrip(".")
    found = [k for k, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def parse(text: str, form: str | None) -> Timestamp | None:
    """Read a time, given the `time_format` where its spelling leaves a choice; None if it is not a time.

    A range of dates gives its first day.
    """
    if len(text) > _LONGEST_TIME:
        return None
    if timestamp := _single(text, form):
        return timestamp
    return Timestamp("date", days[0]) if (days := date_range(text, form)) else None


def week_number(text: str) -> int | None:
    """Of a week without a year, such as Week 1, KW01 or Semana 1."""
    match = _NUMBERED_WEEK.fullmatch(text.casefold())
    return number if match and 1 <= (number := int(match[1] or match[2])) <= 53 else None


def date_range(text: str, form: str | None) -> tuple[int, int] | None:
    """The first and the last day of a range such as 2024-01-01/2024-01-07 or 01.01.-07.01.2024."""
    if named := _WEEK_FROM.fullmatch(text := text.casefold()):
        return _week_from(int(named[1]), _WEEKDAYS.index(named[2]), int(named[3]))
    if not _SHORTEST_RANGE <= len(text) <= _LONGEST_TIME or not re.search(r"\d{4}|\d\d?[./]\d\d?[./]\d\d\D", text):
        return None
    text = _NAME_OF_RANGE.sub("", text)
    for between in _BETWEEN_DATES.finditer(text):
        if not (last := _single(text[between.end() :], form)) or last.kind != "date":
            continue
        before, end = text[: between.start()], date.fromordinal(_EPOCH + last.value)
        firsts = [_single(before + ending, form) for ending in ("", f" {end.year}", f" {end.year - 1}")]
        if re.fullmatch(r"[0-9]{1,2}\.?", before):  # as in 1-7 Jan 2024
            firsts = [_day(end.year, end.month, int(before.rstrip(".")))]
        for first in firsts:
            if first and first.kind == "date" and 0 <= last.value - first.value <= _LONGEST_RANGE:
                return first.value, last.value
    return None


def _week_from(year: int, weekday: int, week: int) -> tuple[int, int] | None:
    if not (EARLIEST_YEAR <= year <= LATEST_YEAR and week):
        return None
    fourth = date(year, 1, 4)
    first = fourth.toordinal() - (fourth.weekday() - weekday) % 7 + 7 * (week - 1)
    return (first - _EPOCH, first - _EPOCH + 6) if date.fromordinal(first + 3).year == year else None


def _single(text: str, form: str | None) -> Timestamp | None:
    if number := re.fullmatch(r"(-?\d{1,12})(?:[.,]0)?", text):
        return _from_integer(int(number[1]), form)
    if form == "excel" and re.fullmatch(r"\d{1,6}[.,]\d+", text):
        return _from_integer(int(re.split("[.,]", text)[0]), form)
    text = _FILLER.sub(" ", _CLOCK.sub("", text.casefold()))
    if re.search(r"[^\w\s.,/-]", text):
        return None
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    if len(words) == 1:
        return _with_word(words[0], numbers, form)
    if words:
        return None
    if len(numbers) == 3:
        order = "ymd" if len(numbers[0]) == 4 else form or ""
        if order not in ("dmy", "mdy", "ymd"):
            return None
        year, month, day = (numbers[order.index(part)] for part in "ymd")
        return _day(_year(year), int(month), int(day))
    # 2020.1 may be a decimal year, or October after a spreadsheet dropped its zero.
    is_stated = form in ("week", "month") and len(text) == len("2020.01")
    if len(numbers) == 2 and (is_stated or not re.fullmatch(r"\d{4}[.,]\d+", text)):
        return _part_of_year("week" if form == "week" else "month", numbers)
    return None


def _from_integer(number: int, form: str | None) -> Timestamp | None:
    if form == "year":
        return _part_of_year("year", [str(number), "1"])
    if form in ("week", "month"):
        return _part_of_year("week" if form == "week" else "month", [str(number // 100), str(number % 100)])
    if form == "ymd":
        return _day(number // 10_000, number // 100 % 100, number % 100)
    if form == "excel":
        return Timestamp("date", number + _EXCEL_EPOCH - _EPOCH) if 60 < number < 110_000 else None
    return Timestamp("integer", number)


def _with_word(word: str, numbers: list[str], form: str | None) -> Timestamp | None:
    if word in _MARKERS:
        return _part_of_year(_MARKERS[word], numbers) if len(numbers) == 2 else None
    if word in _WEEK_OR_SEMESTER and len(numbers) == 2:
        is_week = form == "week" or {"1", "2"}.isdisjoint(numbers)
        return _part_of_year("week", numbers) if is_week else None
    month = month_number(word)
    if month and len(numbers) == 1:
        return _part_of_year("month", [str(_year(numbers[0])), str(month)])
    if month and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 or (form == "ymd" and len(numbers[1]) < 4) else numbers[::-1]
        return _day(_year(year), month, int(day))
    return None


def _year(digits: str) -> int:
    year = int(digits)
    return year + (2000 if year < 40 else 1900) if len(digits) == 2 else year


def _day(year: int, month: int, day: int) -> Timestamp | None:
    try:
        return (
            Timestamp("date", date(year, month, day).toordinal() - _EPOCH)
            if EARLIEST_YEAR <= year <= LATEST_YEAR
            else None
        )
    except (ValueError, OverflowError):
        return None


def _part_of_year(kind: Kind, numbers: list[str]) -> Timestamp | None:
    year, part = map(int, numbers if len(numbers[0]) == 4 else numbers[::-1])
    if not (EARLIEST_YEAR <= year <= LATEST_YEAR and 1 <= part <= (53 if kind == "week" else 12 // MONTHS_IN[kind])):
        return None
    return Timestamp(kind, 100 * year + part if kind == "week" else 12 * year + (part - 1) * MONTHS_IN[kind])


def first_year(text: str) -> int | None:
    """Of a season; None for any other text."""
    if not (match := re.fullmatch(rf"(?:[^\W\d]+ )?{SEASON}", text)):
        return None
    year, end = int(match[1]), int(match[2])
    if len(match[1]) == 2:
        year += 2000 if year < 40 else 1900
    return year if end in (year + 1, (year + 1) % 100) else None
