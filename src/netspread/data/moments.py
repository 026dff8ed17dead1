"""Find a table's times, and settle on one reading for all of them."""

import re
from collections import Counter

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.spellings import EARLIEST_YEAR, LATEST_YEAR, Kind, Moment, month_number, parse
from netspread.data.table import Cells, Table

TIME_ROLES = ("time", "year", "week", "month", "quarter", "day")

_UNREADABLE = (
    "time is {}, which is not a time or does not exist; write it like 2020-01-31, 2020-W05, 2020-01, 2020-Q1, "
    "2020 or 17, or set 'time_format', or 'last_row' if the data end above"
)


def time_cells(table: Table) -> Cells | None:
    """The time of each row, from one column or from a year and its parts."""
    by_parts = any(table.is_mapped(role) and table.find(role) is not None for role in TIME_ROLES[1:])
    if table.is_mapped("time") and table.find("time") is None and not by_parts:
        return None
    if (table.is_mapped("time") or not by_parts) and (time := table.get("time")) is not None:
        return _unless_pinned(time, "time", table)
    year = table.get("year")
    for role in ("week", "month", "quarter"):
        if (part := table.get(role)) is not None:
            day = table.get("day") if role == "month" else None
            return part if year is None else _joined(role, [year, part] if day is None else [year, part, day])
    return table.get("day") if year is None else _unless_pinned(year, "year", table)


def _unless_pinned(cells: Cells, role: str, table: Table) -> Cells | None:
    """Once `where` has picked one time, such as a census year, the values hold at all times."""
    if table.find(role) not in table.pinned:
        return cells
    table.notes.append(f"{table.name}: 'where' leaves the one time {cells.texts[0]}, so it was read as without times")
    return None


def _joined(role: str, parts: list[Cells]) -> Cells:
    sizes = [len(part.texts) for part in parts]
    keys, index = np.unique(np.ravel_multi_index([part.index for part in parts], sizes), return_inverse=True)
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
    return Cells(texts, index, parts[0].place)


def read_moments(cells: Cells, table: Table, like: Calendar | None, frequency: int | None) -> tuple[Kind, Array]:
    """The kind of the times, and the value of each distinct text. `like` is the calendar of the counts, if read."""
    form = table.source.time_format or _detect(cells, like, frequency)
    moments = [parse(text, form) for text in cells.texts]
    cells.refuse([moment is None for moment in moments], _UNREADABLE)
    known = [moment for moment in moments if moment]
    kind = Counter(moment.kind for moment in known).most_common(1)[0][0]
    cells.refuse(
        [moment.kind != kind for moment in known], f"time is {{}}, but other times are {kind}s; write all in one way"
    )
    return kind, np.array([moment.value for moment in known], np.int64)


def _detect(cells: Cells, like: Calendar | None, frequency: int | None) -> str | None:
    plain = [parse(text, None) for text in cells.texts]
    integers = [moment.value for moment in plain if moment and moment.kind == "integer"]
    if len(integers) > len(plain) / 2:
        return _integer_form(cells, np.array(integers), like, frequency)
    pairs = [match for text in cells.texts if (match := re.fullmatch(r"\d{4}[-/ _](\d\d?)|(\d\d?)[-/ .]\d{4}", text))]
    if pairs:
        beyond_months = len({part for match in pairs if (part := int(match[1] or match[2])) > 12})
        return "week" if beyond_months > 1 or frequency in (52, 53) else "month"
    return _date_order(cells, [k for k, moment in enumerate(plain) if moment is None])


def _integer_form(cells: Cells, values: Array, like: Calendar | None, frequency: int | None) -> str:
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
        cells.refuse(everywhere, "time is {}, a week or a month; set 'time_format' to week, month or integer")
    if 25_000 < np.median(values) < 60_000:
        cells.refuse(everywhere, "time is {}, which may be a spreadsheet's date; set 'time_format' to excel or integer")
    return "integer"


def _date_order(cells: Cells, undecided: list[int]) -> str | None:
    if not undecided:
        return None
    texts = [cells.texts[k] for k in undecided]
    orders = ["dmy", "mdy", "ymd"] if any("-" in text for text in texts) else ["dmy", "mdy"]
    readings: dict[str, list[Moment | None]] = {order: [parse(text, order) for text in texts] for order in orders}
    fewest = min(reading.count(None) for reading in readings.values())
    best, *rivals = (order for order in orders if readings[order].count(None) == fewest)
    if not fewest:
        doubtful = np.zeros(len(cells.texts), bool)
        doubtful[undecided] = [any(readings[r][k] != readings[best][k] for r in rivals) for k in range(len(texts))]
        choices = " or ".join([best, *rivals])
        cells.refuse(doubtful, f"time is {{}}, and no date tells day from month; set 'time_format' to {choices}")
    return best
