"""Seasons that span the turn of the year, such as 2022/23, with their weeks or months."""

import re

import numpy as np

from netspread.arrays import Array
from netspread.data.formats.timestamps import SEASON, first_year, month_number
from netspread.data.tables.table import Table, TableCells, without_empty
from netspread.errors import ADVICE, InputError, Issue, Remedy

_WITH_WEEK = re.compile(rf"({SEASON})[-_/, ]*(?:w|wk|week|kw) *(\d\d?)", re.IGNORECASE)
# No season starts before the first or after the second of these weeks or months.
_STARTS_WITHIN = {"week": (23, 40), "month": (6, 10)}
_A_YEAR = {"week": 52, "month": 12}


def are_seasons(cells: TableCells) -> bool:
    return 2 * sum(first_year(text) is not None for text in cells.texts) > len(cells.texts)


def season_and_week(time: TableCells) -> tuple[TableCells, TableCells] | None:
    """The parts of times like 2022/23 W50."""
    if not _WITH_WEEK.fullmatch(time.texts[0]):
        return None
    matches = [_WITH_WEEK.fullmatch(text) for text in time.texts]
    message = "time is {}, but others are a season and a week; write all alike"
    if fault := time.fault([not match for match in matches], message):
        raise fault.error(None) if fault.cell else fault.error("empty_cell", without_empty("time"), column="time")
    seasons, weeks = ([match[group] for match in matches if match] for group in (1, 4))
    return TableCells(seasons, time.index, time.place), TableCells(weeks, time.index, time.place)


def calendar_years(year: TableCells, part: TableCells, role: str, table: Table) -> TableCells:
    """The year in which each row's week or month lies. `year` holds seasons, or the years in which they start."""
    start = table.source.season_start
    is_season = are_seasons(year)
    if role not in _A_YEAR or not (is_season or any(map(_plain_year, year.texts))):
        return year
    firsts = np.array([first_year(text) or _plain_year(text) for text in year.texts])
    numbers = np.array([_number(text, role) for text in part.texts])
    if not is_season and start is None:
        if firsts.all() and numbers.all():
            _refuse_unmarked_seasons(firsts[year.index], numbers[part.index], role, part)
        return year
    year.refuse_empty("season")
    if is_season:
        year.refuse([not first_year(text) for text in year.texts], "season is {}; write it like 2022/23")
    year.refuse(firsts == 0, "season is {}; write it like 2022/23, or as the year in which it starts")
    part.refuse(numbers == 0, f"{role} is {{}}; give its number in the year, or leave out the row with 'where'")
    firsts, numbers = firsts[year.index], numbers[part.index]
    if start is None:
        start = _inferred_start(firsts, numbers, role, table)
        table.notes.append(
            f"{table.name}: {role}s from {start} on lie in a season's first year, and lower ones in its second; "
            "'season_start' chooses otherwise"
        )
    elif start > _A_YEAR[role]:
        raise InputError(f"{table.name}: 'season_start' is {start}, but the table has {role}s; give the first {role}")
    years, index = np.unique(firsts + (numbers < start), return_inverse=True)
    return TableCells([str(each) for each in years], index, year.place)


def numbered_through(numbers: Array, start: int | None, frequency: int | None, table: Table) -> Array:
    """Weeks or months without a year, in a season that begins at `start`: the lower numbers follow the year's last."""
    if start is None or numbers.min() < 1 or numbers.max() > _A_YEAR["week"] + 1 or not (numbers < start).any():
        return numbers
    is_monthly = table.has_any(["month"]) or (frequency not in (52, 53) and not table.has_any(["week"]))
    role = "month" if is_monthly and max(numbers.max(), start) <= _A_YEAR["month"] else "week"
    last = max(_A_YEAR[role], int(numbers.max()))
    table.notes.append(
        f"{table.name}: the {role}s below {start} follow {role} {last}, so {role} 1 is period {last + 1}"
    )
    return np.asarray(numbers + last * (numbers < start))


def _plain_year(text: str) -> int:
    return int(text[:4]) if re.fullmatch(r"[0-9]{4}([.,]0+)?", text) else 0


def _number(text: str, role: str) -> int:
    match = re.fullmatch(r"[^\W\d]* *([0-9]{1,2})(?:[.,]0+)?", text)
    return int(match[1]) if match else (month_number(text) or 0) * (role == "month")


def _as_they_appear(keys: Array) -> Array:
    low = keys.min()
    first = np.full(keys.max() - low + 1, len(keys))
    np.minimum.at(first, keys - low, np.arange(len(keys)))
    return np.asarray(keys[np.sort(first[first < len(keys)])])


def _starts_in_order(seen: Array, role: str) -> list[int]:
    """The starts under which these keys, 100 * season + week or month, follow each other in time in each season."""
    seasons, numbers = np.divmod(seen[np.argsort(seen // 100, kind="stable")], 100)
    within = np.diff(seasons) == 0
    starts = []
    for start in range(2, _A_YEAR[role] + 1):
        steps = np.diff(numbers + (_A_YEAR[role] + 1) * (numbers < start))[within]
        turns = np.diff(1 * (numbers < start))[within] != 0
        is_turn = (np.abs(steps[turns]) <= _A_YEAR[role] // 4).all() and turns.any()
        if is_turn and ((steps > 0).all() or (steps < 0).all()):
            starts.append(start)
    return starts


def _inferred_start(firsts: Array, numbers: Array, role: str, table: Table) -> int:
    earliest, latest = _STARTS_WITHIN[role]
    distinct = np.unique(numbers)
    starts = _starts_in_order(_as_they_appear(100 * firsts + numbers), role)
    if starts and not np.isin(distinct, starts[:-1]).any():
        return starts[-1]
    if not starts and distinct[-1] >= latest and not ((distinct >= earliest) & (distinct < latest)).any():
        return latest
    raise InputError(
        Issue(
            f"{table.name}: the rows do not show in which {role} a season starts; set 'season_start', "
            f"such as {latest}. The {role}s must be those of the calendar, not counted from the start of the season",
            "season_start",
            Remedy("season_start", (latest,)),
        )
    )


def _refuse_unmarked_seasons(years: Array, numbers: Array, role: str, part: TableCells) -> None:
    keys = 100 * years + numbers
    seen = _as_they_appear(keys)
    turns = np.flatnonzero((seen[:-2] % 100 >= _A_YEAR[role]) & (seen[1:-1] == seen[:-2] // 100 * 100 + 1))
    turns = turns[(turns > 0) & (seen[turns - 1] == seen[turns] - 1) & (seen[turns + 2] == seen[turns + 1] + 1)]
    if len(turns) and (starts := _starts_in_order(seen, role)) and starts[-1] < _A_YEAR[role]:
        row = int(np.argmax(keys == seen[turns[0] + 1]))
        raise InputError(
            Issue(
                f"{part.place(row)}: {role} 1 follows the last {role} of the same year, {years[row]}, "
                f"so that seems to name a season{ADVICE}. If seasons start in the year named, set "
                f"'season_start: {starts[-1]}'; if they end in it, write {years[row] - 1}/{years[row]}; "
                "if it is the calendar's year, set 'season_start: 1'",
                "season_start",
                Remedy("season_start", (starts[-1], 1)),
            )
        )
