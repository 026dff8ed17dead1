"""Weeks that are labelled with the calendar year of a day in them.

30 December 2024 lies in week 1 of 2025, so 'year 2024, week 1' would put its cases a year early.
"""

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Tick, month_of, month_start, tick_of, year_and_week
from netspread.data.formats.timestamps import parse
from netspread.data.tables.table import Table, TableCells
from netspread.errors import ADVICE, Issue, Remedy

_RULES: tuple[Tick, ...] = ("iso", "mmwr")
_AGREEING_SHARE = 0.9
_HALF_A_YEAR = 26
_THURSDAY = 3


def in_own_years(cells: TableCells, table: Table) -> TableCells:
    """The times of a table's rows, with each week in the year that it belongs to. Other times stay as they are."""
    form = "week" if table.source.time_format == "week" else None
    first = parse(cells.texts[0], form)
    if table.source.calendar_years is False or not first or first.kind != "week":
        return cells
    values = np.array(
        [week.value if (week := parse(text, form)) and week.kind == "week" else 0 for text in cells.texts]
    )
    if not values.all() or not np.isin(values % 100, (1, 52, 53)).any():
        return cells
    keys = values[cells.index]
    if dated := _by_dates(keys, table):
        evidence, shift = dated
    else:
        evidence, shift = "the other weeks", _by_order(values, cells.index)
        shift = shift if shift.any() else _by_gap(values)[cells.index]
        if table.source.calendar_years:
            table.notes.append(f"{table.name}: without dates, weeks 1 and 52 change year only where the rows show it")
    if not shift.any():
        return cells
    row = int(np.flatnonzero(shift)[0])
    moved = keys + 100 * shift
    finding = (
        f"{table.place(row)}: by {evidence}, {_label(keys[row])} stands for {_label(moved[row])} and its year is the "
        f"calendar year ({np.count_nonzero(shift):,} such rows)"
    )
    if not dated and not table.source.calendar_years:
        table.warnings.append(
            Issue(
                f"{finding}. It was read as written{ADVICE}; set 'calendar_years: true' to move these rows, "
                "or false if it is right",
                "calendar_years",
                Remedy("calendar_years", (True, False)),
            )
        )
        return cells
    table.notes.append(f"{finding}; they were moved, which 'calendar_years: false' prevents")
    distinct, index = np.unique(moved, return_inverse=True)
    return TableCells([_label(key) for key in distinct], index, cells.place)


def _label(key: int) -> str:
    return f"{key // 100}-W{key % 100:02d}"


def _by_dates(keys: Array, table: Table) -> tuple[str, Array] | None:
    """The years to add to each row, from a column of the dates that the weeks were taken from."""
    for position in table.rest(with_filters=True):
        cells = table.column(position)
        for form in ("dmy", "mdy", "ymd"):
            if not any((timestamp := parse(text, form)) and timestamp.kind == "date" for text in cells.texts[:5]):
                continue
            days = np.array([day.value if (day := parse(t, form)) and day.kind == "date" else 0 for t in cells.texts])
            known, in_year = (days != 0)[cells.index], (month_of(days) // 12)[cells.index] == keys // 100
            readings = []
            for rule in _RULES:
                year, week = (part[cells.index] for part in year_and_week(tick_of(days, rule), rule))
                agrees = known & (week == keys % 100)
                readings.append((agrees.sum(), np.where(agrees & in_year, year - keys // 100, 0)))
            agreeing, shift = max(readings, key=lambda reading: reading[0])
            if agreeing >= _AGREEING_SHARE * max(known.sum(), len(keys) / 2):
                return f"its date under '{table.header[position]}'", shift
    return None


def _may_start_in_december(years: Array) -> Array:
    """Whether week 1 of these years can hold days of the year before, in ISO or MMWR weeks."""
    return _weekday_of_new_year(years) <= _THURSDAY


def _weekday_of_new_year(years: Array) -> Array:
    return (month_start(12 * years) + _THURSDAY) % 7


def _possible_shift(keys: Array) -> Array:
    years, weeks = np.divmod(keys, 100)
    later = (weeks == 1) & _may_start_in_december(years + 1)
    return np.asarray(1 * later - ((weeks >= 52) & (_weekday_of_new_year(years) >= _THURSDAY)))


def _by_order(values: Array, index: Array) -> Array:
    """In rows sorted by time, a stretch that lies a year from both stretches around it."""
    changes = np.diff(index, prepend=-1) != 0
    runs = index[changes]
    if len(runs) < 3:
        return np.zeros_like(index)
    shift, weeks = _possible_shift(values)[runs], (52 * (values // 100) + values % 100)[runs]
    at = np.flatnonzero(shift)
    moved, last = weeks[at] + 52 * shift[at], len(runs) - 1
    before, after = weeks[np.abs(at - 1)], weeks[last - np.abs(last - at - 1)]
    shift[at[(np.abs(moved - before) > 2) | (np.abs(moved - after) > 2)]] = 0
    # Rows that are sorted by something else jump about, and their order shows nothing.
    if not shift.any() or (np.abs(np.diff(weeks + 52 * shift)) > _HALF_A_YEAR).mean() > 1 - _AGREEING_SHARE:
        return np.zeros_like(index)
    return np.asarray(shift[np.cumsum(changes) - 1])


def _by_gap(keys: Array) -> Array:
    """A first or last week that lies far from the rest, and would lie among them in the other year."""
    distinct, result = np.unique(keys), np.zeros_like(keys)
    if len(distinct) < 4:
        return result
    shift = _possible_shift(distinct)
    weeks = 52 * (distinct // 100) + distinct % 100
    gaps = np.diff(weeks)
    for end, inwards in ((0, 1), (-1, -1)):
        is_apart = gaps[end] > max(_HALF_A_YEAR / 2, 4 * np.delete(gaps, end).max())
        if is_apart and shift[end] == inwards and np.abs(weeks - weeks[end] - 52 * inwards).min() <= 1:
            result[keys == distinct[end]] = inwards
    return result
