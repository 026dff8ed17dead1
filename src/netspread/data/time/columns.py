"""Find a table's times, and settle on one reading for all of them."""

import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.formats.text import fold, shown
from netspread.data.formats.timestamps import (
    EARLIEST_YEAR,
    LATEST_YEAR,
    Kind,
    Timestamp,
    first_year,
    month_number,
    parse,
    week_number,
)
from netspread.data.tables.arranging import is_surely_a_week
from netspread.data.tables.numbers import is_missing
from netspread.data.tables.stacking import FILE_NAME, own_parts
from netspread.data.tables.table import Table, TableCells
from netspread.data.time.ranges import without_times
from netspread.data.time.seasons import are_seasons, calendar_years, season_and_week
from netspread.data.time.week_years import in_own_years
from netspread.data.time.zones import local_days, refuse_needless_zone
from netspread.errors import ADVICE, InputError, Issue, Remedy

TIME_ROLES = ("time", "year", "week", "month", "quarter", "day")

_YEAR_AND_NUMBER = re.compile(r"((?:19|20)\d\d)[-/ _]?(\d\d?)|(\d\d?)[-/ .]((?:19|20)\d\d)")
_SAMPLE = 100
_SEMESTER = re.compile(r"(?i)s(em)?[ .]*[12]")
_YEAR_IN_NAME = re.compile(r"(?<!\d)(?:19|20)\d\d(?![-_.]?\d)")
_FORMS = ("dmy", "mdy", "ymd", "week", "month")
# As a week or a month, these stand for the whole year or for no known time.
_CODES_OF_NO_PERIOD = ("0", "00", "13", "88", "99")
_UNREADABLE = (
    "time is {}, which is not a time or does not exist; write it like 2020-01-31, 2020-W05, 2020-01, 2020-Q1, "
    f"2020 or 17{ADVICE}, or set 'time_format'"
)


def time_cells(table: Table) -> TableCells | None:
    """The time of each row, from one column or from a year and its parts."""
    by_parts = any(table.is_mapped(role) and table.find(role) is not None for role in TIME_ROLES[1:])
    if table.is_mapped("time") and table.find("time") is None and not by_parts:
        return None
    if (table.is_mapped("time") or not by_parts) and (time := table.get("time")) is not None:
        if parts := season_and_week(time):
            return _from_parts("week", *parts, None, table)
        if are_numbered_weeks(time):
            return with_years(time, np.arange(len(table)), table)
        return _unless_pinned(in_own_years(time, table), "time", table)
    year = table.get("year")
    for role in ("week", "month", "quarter"):
        if (part := table.get(role)) is not None:
            day = table.get("day") if role == "month" else None
            if (year := year or season_cells(table)) is None:
                _refuse_files_without_years(part, role, table)
                if are_numbered_weeks(part):
                    return with_years(part, np.arange(len(table)), table)
                if role == "month" and all(map(month_number, part.texts)):
                    return replace(part, texts=[str(month_number(text)) for text in part.texts])
                return in_own_years(_as_weeks(part) if role == "week" and not table.source.time_format else part, table)
            return _from_parts(role, year, part, day, table)
    return table.get("day") if year is None else _unless_pinned(year, "year", table)


def offer_time_columns(table: Table) -> None:
    """For a table in which `time_cells` found none: stop if other columns look like times."""
    if dated := [table.header[k] for k in table.rest() if _looks_like_times(table.column(k))]:
        table.need("time", "", Remedy("columns", tuple({"time": header} for header in dated)))


def _looks_like_times(cells: TableCells) -> bool:
    sample = cells.texts[:_SAMPLE]
    found = (parse(text, "dmy") or parse(text, "mdy") or parse(text, "week") for text in sample if not text.isdigit())
    return len(sample) > 1 and 2 * sum(map(bool, found)) > len(sample)


def _as_weeks(cells: TableCells) -> TableCells:
    """In a column of weeks, 2024_03 is no month."""
    found = [_YEAR_AND_NUMBER.fullmatch(text) for text in cells.texts]
    # 2024 and 20245 have too few digits to be a year and a week.
    if not any(found) or any(match and match[0].isdigit() and len(match[0]) < 6 for match in found):
        return cells
    texts = [f"{m[1] or m[4]}-W{m[2] or m[3]}" if m else text for m, text in zip(found, cells.texts, strict=True)]
    return replace(cells, texts=texts)


def are_numbered_weeks(cells: TableCells) -> bool:
    sample = cells.texts[:_SAMPLE]
    return 2 * sum(week_number(text) is not None for text in sample) > len(sample) and not all(
        map(_SEMESTER.fullmatch, sample)
    )


def with_years(parts: TableCells, rows: Array, table: Table) -> TableCells:
    """Weeks or months, such as Week 1, in the year of their `rows`: that in a column, or else in the file's name."""
    are_weeks = are_numbered_weeks(parts)
    if are_weeks:
        parts = replace(parts, texts=[str(week_number(text) or text) for text in parts.texts])
    if (year := table.get("year") or season_cells(table)) is None:
        years = [_YEAR_IN_NAME.findall(name.rpartition("/")[2]) for name in table.files]
        if table.is_mapped("year") or any(len(own) != 1 for own in years):
            return parts
        distinct, index = np.unique([own[0] for own in years], return_inverse=True)
        year = TableCells(distinct.tolist(), index[table.file], table.place)
        table.notes.append(
            f"{table.name}: the weeks' year is that in the file's name; 'columns: {{year: null}}' drops it"
        )
    role, year = "week" if are_weeks else "month", year.take(rows)
    if len(rows) == len(table):
        return _from_parts(role, year, parts, None, table)
    # Headers tell nothing of a week's own year, and the checks on that look at rows.
    return _joined(role, [calendar_years(year, parts, role, table), parts])


def names_parts_of_years(headers: TableCells, beside_unit: bool) -> bool:
    """Without a column of units, the headers may as well be those."""
    if are_numbered_weeks(headers):
        return beside_unit or any(map(is_surely_a_week, headers.texts))
    return 2 * sum(bool(month_number(text)) for text in headers.texts) > len(headers.texts)


def season_cells(table: Table) -> TableCells | None:
    """A column 'season' may also be a covariate that holds winter and summer."""
    for position in [] if table.is_mapped("year") else table.rest(with_filters=True):
        if fold(table.header[position]) in ("season", "saison") and are_seasons(table.column(position)):
            table.claim("year", position)
    return table.get("year")


def _refuse_files_without_years(part: TableCells, role: str, table: Table) -> None:
    if len(table.files) > 1 and all(map(str.isdigit, part.texts)) and max(map(len, part.texts)) < 3:
        years = own_parts(table.files)
        if not table.is_mapped("year") and all(re.fullmatch(r"\d{4}", text) or first_year(text) for text in years):
            text = (
                f"{table.name}: the files have {role}s but no column 'year'{ADVICE}; "
                f"take it from their names with 'columns: {{year: {FILE_NAME}}}'"
            )
            raise InputError(Issue(text, None, Remedy("columns", ({"year": FILE_NAME},))))


def _from_parts(role: str, year: TableCells, part: TableCells, day: TableCells | None, table: Table) -> TableCells:
    year.refuse_errors("year")
    part.refuse_errors(role)
    if "" in year.texts and year.looks_dittoed():
        year.refuse_empty("year")
    for cells, own in ((year, "year"), (part, role)):
        if "" not in cells.texts or not (own == "year" and are_seasons(year)):
            _refuse_missing(cells, own, table)
    year = calendar_years(year, part, role, table)
    return in_own_years(_joined(role, [year, part] if day is None else [year, part, day]), table)


def _unless_pinned(cells: TableCells, role: str, table: Table) -> TableCells | None:
    """Once `where` has picked one time, such as a census year, the values hold at all times."""
    if table.find(role) not in table.pinned:
        return cells
    table.notes.append(f"{table.name}: 'where' leaves the one time {cells.texts[0]}, so it was read as without times")
    return None


def _joined(role: str, parts: list[TableCells]) -> TableCells:
    sizes = [len(part.texts) for part in parts]
    combined = np.ravel_multi_index([part.index for part in parts], sizes)
    if math.prod(sizes) <= len(combined):  # counting is several times faster than sorting
        used = np.bincount(combined) > 0
        keys, index = np.flatnonzero(used), (np.cumsum(used) - 1)[combined]
    else:
        keys, index = np.unique(combined, return_inverse=True)
    texts = []
    for codes in zip(*np.unravel_index(keys, sizes), strict=True):
        year, part, *day = (re.sub(r"[.,]0+$", "", cells.texts[k]) for cells, k in zip(parts, codes, strict=True))
        year = re.sub(r"^(\d)[.,' ](\d{3})$", r"\1\2", year)
        if re.search(r"\d{4}\D|\D\d{4}", part):
            texts.append(part)
        elif day:
            texts.append(f"{year}-{month_number(part) or part}-{day[0]}")
        else:
            texts.append(f"{year}-{role[0].upper() if part.isdigit() else ''}{part}")
    return TableCells(texts, index, parts[0].place)


def read_timestamps(
    cells: TableCells, table: Table, like: Calendar | None, frequency: int | None
) -> tuple[Kind, Array]:
    """The kind of the times, and the value of each distinct text. `like` is the calendar of the counts, if read."""
    cells.refuse_errors("time")
    if "" in cells.texts and cells.looks_dittoed() and getattr(table.source, "layout", None) != "cases":
        cells.refuse_empty("time")
    if are_numbered_weeks(cells):
        cells = replace(cells, texts=[str(week_number(text) or text) for text in cells.texts])
    if _are_whole_seasons(cells, table):
        table.notes.append(
            f"{table.name}: each season, such as {cells.text(0)}, was read as the year in which it starts"
        )
        return "year", np.array([12 * (first_year(text) or 0) for text in cells.texts])
    form = table.source.time_format or _detect(cells, like, frequency)
    timestamps = [parse(text, form) for text in cells.texts]
    _refuse_unread(cells, np.array([timestamp is None for timestamp in timestamps]), table)
    known = [timestamp for timestamp in timestamps if timestamp]
    kind = Counter(timestamp.kind for timestamp in known).most_common(1)[0][0]
    if any(is_other := [timestamp.kind != kind for timestamp in known]):
        message = f"time is {{}}, but other times are {kind}s; write all in one way"
        cells.refuse(is_other, message, None, without_times(cells, is_other, table))
    values = np.array([timestamp.value for timestamp in known], np.int64)
    if form == "excel" and table.day_shift:
        values += table.day_shift * np.array([bool(re.fullmatch(r"\d+([.,]\d+)?", text)) for text in cells.texts])
    refuse_needless_zone(table)
    if kind == "date":
        values = local_days(cells.texts, values, table)
    return kind, values


def _are_the_last(cells: TableCells, faulty: Array) -> bool:
    """Whether no time follows the first of the faulty texts, so that ending the table there loses none."""
    marked = faulty[cells.index]
    return bool(not marked[0] and marked[marked.argmax() :].all())


def _refuse_missing(cells: TableCells, role: str, table: Table) -> None:
    missing = is_missing(cells, table)
    if not (fault := cells.fault(missing, "")):
        return
    marked, header = missing[cells.index], table.header_of(role)
    texts = [text or None for text, is_marked in zip(cells.texts, missing, strict=True) if is_marked]
    value = texts[0] if len(texts) == 1 else texts
    finding = f"{cells.place(int(marked.argmax()))}: {role} is {shown(fault.cell)}"
    if len(cells) == len(table):
        finding += f"; {marked.sum():,} of {len(cells):,} rows have no {role}"
    written = ", ".join(text or "null" for text in texts)
    written = f"[{written}]" if len(texts) > 1 else written
    advice = f". Fill it in, or leave out such rows with 'where: {{{header}: {{not: {written}}}}}'"
    remedies = [Remedy("where", ({header: {"not": value}},))]
    if _are_the_last(cells, missing) and fault.last_row:
        advice, remedies = f"{advice}, or set 'last_row' if the data end above", [*remedies, *fault.last_row]
    elif "" in cells.texts and cells.looks_dittoed():
        advice += "; if an empty cell means 'as above', list the column under 'fill_down'"
        remedies.append(Remedy("fill_down", ([header],)))
    raise InputError(Issue(finding + advice, "empty_cell", *remedies, column="time", finding=finding))


def _refuse_unread(cells: TableCells, unread: Array, table: Table) -> None:
    if not unread.any():
        return
    faulty = unread & ~is_missing(cells, table)
    if not faulty.any():
        _refuse_missing(cells, next((role for role in TIME_ROLES if table.has_any([role])), "time"), table)
    words = [text for text, own in zip(cells.texts, faulty, strict=True) if own and not any(map(str.isdigit, text))]
    is_end, advice, remedies = _are_the_last(cells, unread), "", []
    if (
        len(cells) > len(table)
        and len(words) == faulty.sum() < len(cells.texts) / 2
        and hasattr(table.source, "exclude")
    ):
        advice = ", or list it under 'exclude'"
        remedies.append(Remedy("exclude", (words,)))
    elif is_end:
        advice = ", or 'last_row' if the data end above"
    elif len(words) == faulty.sum() < len(cells.texts) / 2 and table.has_any(["time"]):
        advice = ", or leave out such rows with 'where'"
        remedies.append(Remedy("where", ({table.header_of("time"): {"not": words}},)))
    remedies = remedies or _without_other_parts(cells, faulty, table)
    fault = cells.fault(faulty, _UNREADABLE + advice)
    first = cells.fault(unread, "")
    assert fault and first
    may_be_serial = any(re.fullmatch(r"\d{5}([.,]\d+)?", text) for text in cells.texts)
    is_form_open = len(words) < faulty.sum() or not (remedies or is_end)
    forms = [Remedy("time_format", _FORMS + ("excel",) * may_be_serial)] if is_form_open else []
    raise fault.error("unreadable_time", *remedies, *first.last_row * is_end, *forms)


def _without_other_parts(cells: TableCells, faulty: Array, table: Table) -> list[Remedy]:
    """Beside a year, the weeks or months may include one such as Total."""
    if 2 * faulty.sum() >= len(faulty) or not table.has_any(["year"]):
        return []
    if len(cells) > len(table) and hasattr(table.source, "exclude"):
        ends = {text.partition("-")[2] for text, own in zip(cells.texts, faulty, strict=True) if own}
        if headers := [table.header[k] for k in table.rest() if table.header[k] in ends]:
            return [Remedy("exclude", (headers,))]
    for role in ("week", "month", "quarter"):
        if len(cells) % len(table) == 0 and (part := table.get(role)) is not None:
            texts = part.take(np.flatnonzero(faulty[cells.index].reshape(len(table), -1).all(axis=1))).texts
            if texts and all(text in _CODES_OF_NO_PERIOD or not any(map(str.isdigit, text)) for text in texts):
                return [Remedy("where", ({table.header_of(role): {"not": texts}},))]
    return []


def _are_whole_seasons(cells: TableCells, table: Table) -> bool:
    """2005/06 alone is June, but not beside 2006/07 and no other month."""
    if table.source.time_format not in (None, "year") or not all(map(first_year, cells.texts)):
        return False
    return len(cells.texts) > 1 or parse(cells.texts[0], table.source.time_format) is None


def _detect(cells: TableCells, like: Calendar | None, frequency: int | None) -> str | None:
    plain = [parse(text, None) for text in cells.texts]
    integers = [timestamp.value for timestamp in plain if timestamp and timestamp.kind == "integer"]
    if len(integers) > len(plain) / 2:
        return _integer_form(cells, np.array(integers), like, frequency)
    pairs = [match for text in cells.texts if (match := re.fullmatch(r"\d{4}[-/ _](\d\d?)|(\d\d?)[-/ .]\d{4}", text))]
    if pairs:
        beyond_months = len({part for match in pairs if (part := int(match[1] or match[2])) > 12})
        return "week" if beyond_months > 1 or frequency in (52, 53) else "month"
    return date_order(cells, [k for k, timestamp in enumerate(plain) if timestamp is None])


def _integer_form(cells: TableCells, values: Array, like: Calendar | None, frequency: int | None) -> str:
    def mostly_years(years: Array) -> bool:
        return bool(EARLIEST_YEAR <= np.median(years) <= LATEST_YEAR)

    everywhere = np.ones(len(cells.texts), bool)
    if like and not like.has_dates:
        return "integer"
    if mostly_years(values):
        return "year" if like or frequency in (None, 1) else "integer"
    if mostly_years(values // 10_000):
        return "ymd"
    if mostly_years(values // 100):
        if len(np.unique(values[values % 100 > 12] % 100)) > 1 or frequency in (52, 53):
            return "week"
        if frequency == 12 or (np.diff(np.sort(values)) == 89).any():  # from December straight to January
            return "month"
        cells.refuse(
            everywhere,
            f"time is {{}}, a week or a month{ADVICE}; set 'time_format' to week, month or integer",
            "ambiguous_time",
            Remedy("time_format", ("week", "month", "integer")),
        )
    if 25_000 < np.median(values) < 60_000:
        cells.refuse(
            everywhere,
            f"time is {{}}, which may be a spreadsheet's date{ADVICE}; set 'time_format' to excel or integer",
            "ambiguous_time",
            Remedy("time_format", ("excel", "integer")),
        )
    return "integer"


def date_order(cells: TableCells, undecided: list[int]) -> str | None:
    if not undecided:
        return None
    texts = [cells.texts[k] for k in undecided]
    orders = ["dmy", "mdy", "ymd"] if any("-" in text for text in texts) else ["dmy", "mdy"]
    readings: dict[str, list[Timestamp | None]] = {order: [parse(text, order) for text in texts] for order in orders}
    fewest = min(reading.count(None) for reading in readings.values())
    best, *alternatives = (order for order in orders if readings[order].count(None) == fewest)
    if not fewest:
        doubtful = np.zeros(len(cells.texts), bool)
        doubtful[undecided] = [
            any(readings[r][k] != readings[best][k] for r in alternatives) for k in range(len(texts))
        ]
        choices = " or ".join([best, *alternatives])
        cells.refuse(
            doubtful,
            f"time is {{}}, and no date tells day from month{ADVICE}; set 'time_format' to {choices}",
            "ambiguous_time",
            Remedy("time_format", (best, *alternatives)),
        )
    return best
