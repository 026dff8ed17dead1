"""Infer the calendar that a table's times lie on."""

from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import NetworkSource
from netspread.config.sources import DataSpec
from netspread.data.calendar import WEEKS, Calendar, Tick, month_of, month_start, tick_of, week_tick, year_and_week
from netspread.data.formats.timestamps import MONTHS_IN
from netspread.data.tables.table import Table, TableCells
from netspread.data.time.columns import read_timestamps
from netspread.data.time.ranges import by_ranges, last_days
from netspread.data.time.seasons import numbered_through
from netspread.errors import ADVICE, Remedy

_WEEK_NAMES = {"iso": "ISO weeks", "mmwr": "MMWR weeks", "52": "52 weeks to every year"}


@dataclass(frozen=True)
class Times:
    """The period of each cell on the table's own calendar, where the earliest is 0."""

    calendar: Calendar
    periods: Array
    cells: TableCells


def week_rule(spec: DataSpec) -> Tick | None:
    return "52" if spec.weeks == 52 else spec.weeks


def read_times(
    cells: TableCells, table: Table, spec: DataSpec, like: Calendar | None = None, events: bool = False
) -> Times:
    """Read the counts' times, or those of another table beside the counts' calendar `like`.

    The dates of `events` are days on which something happened; other dates name regular periods.
    """
    kind, values = read_timestamps(cells, table, like, None if like else spec.frequency)
    if kind == "integer":
        start = table.source.season_start or spec.counts.season_start
        calendar, ticks = Calendar(), numbered_through(values, start, spec.frequency, table)
    elif kind == "week":
        rule = week_rule(spec) or _infer_weeks(
            values, cells, table, like, sparse=events or spec.counts.absent == "zero"
        )
        calendar, ticks = Calendar(52, tick=rule), _week_ticks(values, cells, table, rule)
    elif kind != "date":
        calendar, ticks = Calendar(12 // MONTHS_IN[kind], tick="month", step=MONTHS_IN[kind]), values
    elif (lasts := last_days(cells, values, table)) is not None:
        calendar, ticks = by_ranges(values, lasts, cells, table)
    elif events or len(np.unique(values)) == 1:
        calendar, ticks = Calendar(365, tick="day"), values
    else:
        calendar, ticks = _by_months(values, table) or _by_days(values, cells, table, spec)
    if like and like.has_dates != calendar.has_dates:
        cells.refuse(
            np.ones(len(values), bool),
            f"time is {{}}, but the counts have times like {like.label(0)}; write both alike, or set 'time_format'",
        )
    calendar = replace(calendar, first=int(ticks.min()))
    return Times(calendar, ((ticks - calendar.first) // calendar.step)[cells.index], cells)


def _has_week_53(years: Array, rule: Tick) -> Array:
    return year_and_week(week_tick(years, np.full_like(years, 53), rule), rule)[1] == 53


def _week_ticks(values: Array, cells: TableCells, table: Table, rule: Tick) -> Array:
    years, weeks = np.divmod(values, 100)
    absent = (weeks == 53) & ~_has_week_53(years, rule)
    in_january = absent & _has_week_53(years - 1, rule)
    fitting = [other for other in WEEKS if _has_week_53(years[weeks == 53], other).all()]
    fix = f"; it does exist with 'weeks: {fitting[0]}'" if fitting else ""
    other_weeks = [Remedy("weeks", tuple(fitting), of_dataset=True)] if fitting else []
    if not table.source.calendar_years:
        cells.refuse(
            in_january,
            f"time is {{}}, which does not exist with {_WEEK_NAMES[rule]}; it probably means the first days of "
            f"January, in week 53 of the year before{ADVICE}. If so, set 'calendar_years: true'{fix}",
            "no_week_53",
            *other_weeks,
            Remedy("calendar_years", (True,)),
        )
    cells.refuse(
        absent & ~in_january,
        f"time is {{}}, which does not exist with {_WEEK_NAMES[rule]}; correct it{ADVICE}{fix}",
        "no_week_53",
        *other_weeks,
    )
    return week_tick(years - in_january, weeks, rule)


def _infer_weeks(values: Array, cells: TableCells, table: Table, like: Calendar | None, sparse: bool) -> Tick:
    years = values // 100
    long_years = years[values % 100 == 53]
    if like and like.tick in WEEKS and _has_week_53(long_years, like.tick).all():
        return like.tick
    completed = np.arange(years.min(), years.max())
    rule: Tick = "iso"
    headers = [table.header_of(role) for role in ("time", "year", "week") if table.has_any([role])]
    if (
        any("mmwr" in header.casefold() for header in headers)
        and _has_week_53(long_years, "mmwr").all()
        and (len(long_years) or sparse or not _has_week_53(completed, "mmwr").any())
    ):
        rule = "mmwr"
    elif len(long_years):
        rule = "mmwr" if _has_week_53(long_years, "mmwr").sum() > _has_week_53(long_years, "iso").sum() else "iso"
    elif (skipped := _has_week_53(completed, "iso")).any():
        rule = "52"
        if sparse and not like:
            cells.refuse(
                years > completed[skipped][0],
                f"time is {{}}, and week 53 of {completed[skipped][0]} has no rows, so it had no cases or does not "
                f"exist{ADVICE}; set 'weeks' to iso, mmwr or 52",
                "ambiguous_weeks",
                Remedy("weeks", ("iso", "mmwr", 52), of_dataset=True),
            )
    table.notes.append(f"{table.name}: read with {_WEEK_NAMES[rule]}; 'weeks' chooses iso, mmwr or 52")
    return rule


def _by_months(days: Array, table: Table) -> tuple[Calendar, Array] | None:
    months = month_of(days)
    if np.ptp(days - month_start(months)) and not (month_start(months + 1) == days + 1).all():
        return None
    spacing = int(np.gcd.reduce(months - months.min()))
    step = next(size for size in (12, 6, 3, 1) if spacing % size == 0)
    mark = table.source.dates_mark
    ticks = months - months % step if mark is None else months - (step - 1) * (mark == "end")
    return Calendar(12 // step, tick="month", step=step), ticks


def _by_days(days: Array, cells: TableCells, table: Table, spec: DataSpec) -> tuple[Calendar, Array]:
    gaps = np.diff(np.unique(days))
    step = int(np.gcd.reduce(gaps))
    stray = days % 7 != np.bincount(days % 7).argmax()
    # In a short series one slip spoils most of the gaps. Days that are left out on purpose need the key 'absent'.
    is_slip = stray.sum() == 1 and len(gaps) > 2 and getattr(table.source, "absent", "") is None
    if step % 7 and ((gaps % 7 == 0).mean() > 0.5 or is_slip):
        years = month_of(days) // 12
        week, weekday = np.divmod(days - month_start(12 * years), 7)
        if not np.ptp(weekday) and week.max() < 52:  # weeks counted afresh from each 1 January
            return Calendar(52, tick="52"), week_tick(years, week + 1, "52")
        may_be_events = isinstance(table.source, NetworkSource) and stray.sum() > 1 and stray.mean() > 0.1
        fix = ", or set 'layout: records' if rows are single movements" if may_be_events else ""
        cells.refuse(stray, f"time is {{}}, on another weekday than the other weekly dates; correct it{fix}")
    if step not in (7, 14, 28) and np.ptp(gaps):
        step = 7 if step % 7 == 0 else 1
    rule: Tick = "mmwr" if spec.weeks == "mmwr" else "iso"
    begins_week = tick_of(days[:1], rule) != tick_of(days[:1] - 1, rule)
    mark = table.source.dates_mark or ("start" if begins_week else "end")
    if step > 1 and not table.source.dates_mark:
        table.notes.append(f"{table.name}: each date is the {mark} of {step} days; 'dates_mark' chooses start or end")
    starts = days - (step - 1) * (mark == "end")
    if step == 7 and spec.weeks == 52:
        return Calendar(52, tick="52"), tick_of(starts + 3, "52")
    return Calendar(max(round(365.25 / step), 1), tick="day", step=step, named_by_last_day=mark == "end"), starts
