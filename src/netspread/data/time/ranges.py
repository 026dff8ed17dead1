"""Times that give the first and the last day of their period."""

from itertools import compress

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar, month_of, month_start
from netspread.data.formats.timestamps import date_range
from netspread.data.tables.table import Table, TableCells
from netspread.errors import ADVICE, Remedy

_FORMS = (None, "dmy", "mdy", "ymd")


def last_days(cells: TableCells, firsts: Array, table: Table) -> Array | None:
    """Of each text, whose first day is known; None if the texts are plain dates."""
    if not any(date_range(text, form) for text in (cells.texts[0], cells.texts[-1]) for form in _FORMS):
        return None
    readings = []
    for form in [table.source.time_format] if table.source.time_format else _FORMS:
        ranges = zip((date_range(text, form) for text in cells.texts), firsts.tolist(), strict=True)
        readings.append(np.array([own[1] if own and own[0] == first else first - 1 for own, first in ranges]))
    lasts = max(readings, key=lambda reading: np.count_nonzero(reading >= firsts))
    cells.refuse(lasts < firsts, "time is {}, but other times are ranges of dates; write all in one way")
    if _slide(firsts, lasts):
        return lasts
    # Where a range ends on the day on which the next begins, that day belongs to the next.
    return np.asarray(lasts - int(np.isin(lasts[lasts > firsts], firsts).sum() >= max(len(firsts) / 2, 1)))


def without_times(cells: TableCells, is_marked: Array | list[bool], table: Table) -> Remedy:
    """Leaves out the rows or columns with these texts, which may be sums over a longer time."""
    texts = list(compress(cells.texts, is_marked))
    if len(cells) > len(table) and set(texts) <= set(table.header):
        return Remedy("exclude", (texts,))
    return Remedy("where", ({table.header_of("time"): {"not": texts}},))


def _slide(firsts: Array, lasts: Array) -> bool:
    """Whether a range of several days begins on each day."""
    days = np.unique(firsts)
    return bool(len(days) > 2 and np.median(np.diff(days)) == 1 and np.median(lasts - firsts) > 1)


def by_ranges(firsts: Array, lasts: Array, cells: TableCells, table: Table) -> tuple[Calendar, Array]:
    """The calendar, and the first tick of each range."""
    starts, stops = month_of(firsts), month_of(lasts + 1)
    is_monthly = (month_start(starts) == firsts) & (month_start(stops) == lasts + 1)
    by_months = is_monthly.mean() > 0.5
    ticks, lengths = (starts, (stops - starts) * is_monthly) if by_months else (firsts, lasts + 1 - firsts)
    step = int(np.bincount(lengths).argmax())
    size = f"{step} month{'s' * (step > 1)}" if by_months else f"{step} days"
    fix = f"correct it{ADVICE}, or leave out such rows with 'where'"
    without = without_times(cells, lengths != step, table)
    cells.refuse(lengths != step, f"time is {{}}, but most ranges cover {size}; {fix}", "unequal_periods", without)
    if _slide(firsts, lasts):
        if getattr(table.source, "rolling", None) != step:
            message = f"time is {{}}, and such ranges begin on each day and overlap{ADVICE}; set 'rolling: {step}'"
            cells.refuse([True] * len(ticks), message, "moving_sums", Remedy("rolling", (step,)))
        return Calendar(365, tick="day"), lasts
    cells.refuse(
        ticks % step != np.bincount(ticks % step).argmax(), "time is {}, out of step with the other ranges; correct it"
    )
    if by_months:
        return Calendar(max(12 // step, 1), tick="month", step=step), ticks
    is_named_by_end = table.source.dates_mark == "end"
    return Calendar(max(round(365.25 / step), 1), tick="day", step=step, named_by_last_day=is_named_by_end), ticks
