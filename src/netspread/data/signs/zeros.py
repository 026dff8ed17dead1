"""Periods without a case, or without a row, where the periods beside them speak against that."""

from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import week_tick, year_and_week
from netspread.data.counts.placement import absent_means
from netspread.data.signs.seen import FALSE_ALARMS, Seen, in_order_of_rows
from netspread.data.tables.stacking import first_alike
from netspread.data.time.columns import TIME_ROLES
from netspread.errors import ADVICE, Issue, Remedy, listing

_NEIGHBOURS = 3
_LARGEST_SIZE = 20.0
_LONGEST_HOLIDAY = 4
_CHANCE_OF_A_BLANK_END = 0.01
_FEWEST_WEEKS = 6  # which share a weekday by chance in 1 of 7⁵ files


def sudden_zeros(seen: Seen) -> Iterator[Issue]:
    """Runs of periods in which no unit has a case.

    The totals are taken as negative binomial, with the scatter that they show elsewhere and the lower of the levels
    on the two sides of the run, which may halve with each period. A run is reported if chance gives one like it,
    anywhere in the series, less often than `FALSE_ALARMS`. Forms have blank rows for the periods to come, so less is
    asked of a blank end.
    """
    calendar, values = seen.counts.calendar, seen.counts.values
    totals = np.nansum(values, axis=(1, 2))
    if totals.all() or not totals.any():
        return
    known = np.flatnonzero(~np.isnan(values).all(axis=(1, 2)))
    totals = totals[known]
    is_daily = calendar.has_dates and calendar.length == 1
    if is_daily and len(days := known[totals > 0]) >= _FEWEST_WEEKS and not np.ptp(days % 7) and len(known) > len(days):
        weekly = Remedy("aggregate", ("week",), of_dataset=True)
        finding = "the periods are days, but all cases lie on one day of the week"
        yield Issue(f"{finding}{ADVICE}; set 'aggregate: week'", "empty_period", weekly)
        return
    size, empty = _size(totals), []
    edges = np.flatnonzero(np.diff(1 * (totals == 0), prepend=0, append=0))
    for start, stop in edges.reshape(-1, 2).tolist():
        if not start or (is_daily and stop - start <= _LONGEST_HOLIDAY):
            continue
        is_end = stop == len(totals)
        sides = (totals[:start][::-1], *([] if is_end else [totals[stop:]]))
        means = min(map(_level, sides)) * 0.5 ** np.arange(min(stop - start, 50))
        chance = FALSE_ALARMS / (1 if is_end else len(totals))
        if is_end and _in_file(seen, known[start:])[1]:
            means, chance = np.full(len(means), sides[0][:_NEIGHBOURS].mean()), _CHANCE_OF_A_BLANK_END
        if -size * np.log1p(means / size).sum() >= np.log(chance):
            continue
        if is_end:
            yield _trailing(seen, int(known[start - 1]), stop - start, totals[start - 1])
        else:
            empty += known[start:stop].tolist()
    if empty:
        yield _empty(seen, empty)


def _level(totals: Array) -> float:
    """Beside a run. The nearest period comes first, and counts alone if an outbreak was dying down."""
    near = totals[:_NEIGHBOURS]
    return float(min(near[0], near[near > 0].mean()))


def _size(totals: Array) -> float:
    """For neighbours a and b with one mean m, (a - b)² has the mean 2m + 2m² / size."""
    a, b = (each[(totals[1:] > 0) & (totals[:-1] > 0)] for each in (totals[1:], totals[:-1]))
    if len(a) < _NEIGHBOURS:
        return 1.0
    excess = ((a - b) ** 2 - (a + b)).sum() / (2 * (a * b).sum())
    return float(1 / max(excess, 1 / _LARGEST_SIZE))


def _in_file(seen: Seen, periods: Array) -> tuple[bool, bool]:
    """Whether these periods of the counts have no row at all, and whether they have only empty cells."""
    own = seen.reading.tally.calendar
    inside = np.isin(seen.counts.calendar.locate(own, np.arange(len(seen.has_row))), periods)
    if not seen.has_row[inside].any():
        return True, False
    cells, period = seen.placed.records.count, seen.period_of(slice(None))
    return False, cells is not None and bool(cells.is_empty[inside[period] & (period >= 0)].all())


def _trailing(seen: Seen, last: int, periods: int, cases: float) -> Issue:
    calendar = seen.counts.calendar
    label = calendar.label(last)
    no_rows, are_empty = _in_file(seen, np.arange(last + 1, len(seen.counts.values)))
    what = "there are no rows" if no_rows else "all cells are empty" if are_empty else "all counts are 0"
    end = label if calendar.has_dates else int(calendar.label(last + 1)) - 1
    if calendar.tick == "day" and calendar.step > seen.placed.fine.step:
        end = (calendar.end_dates(last, last + 1) or [label])[0]
    return Issue(
        f"{what} after {label}, which has {cases:,.0f} cases, so every series ends in {periods:,} periods of zeros"
        f"{ADVICE}; if these are not yet reported, set 'end: {end}'",
        "trailing_zeros",
        Remedy("end", (end,), of_dataset=True),
    )


def _filters_out_times(seen: Seen) -> bool:
    """Whether most rows that `where` leaves out have times that no other row has, although it tests no time."""
    table = seen.table
    times = [position for role in TIME_ROLES if (position := table.find(role)) is not None]
    if not times or table.filters.intersection(times) or not len(gone := table.left_out(times).get("where", ())):
        return False
    kept = len(table)
    is_kept_time = first_alike(np.vstack([table.codes[:, times], gone]))[kept:] < kept
    return bool(is_kept_time.mean() < 0.5) and not seen.is_line_list and len(seen.placed.units) == 1


def _empty(seen: Seen, periods: list[int]) -> Issue:
    finding = f"no unit has a case in {listing(map(seen.counts.calendar.label, periods))}, unlike the periods around"
    no_rows, are_empty = _in_file(seen, np.array(periods))
    if no_rows and _filters_out_times(seen):
        cause = f"'where' takes out whole times, and so tells no kinds of rows apart{ADVICE}; remove it"
        return Issue(f"{finding}: {cause}", "empty_period", Remedy("where", (None,)))
    if no_rows:
        cause = "the filter leaves no row there" if seen.source.where else "there is no row"
        return Issue(
            f"{finding}: {cause}, so a report may be lost or a time mistyped"
            f"{ADVICE}; if the counts are unknown, set 'absent: missing'",
            "empty_period",
            Remedy("absent", ("missing",)),
        )
    if are_empty:
        advice = "; if the counts are unknown, set 'empty: missing'"
        return Issue(f"{finding}: all cells are empty" + ADVICE + advice, "empty_period", Remedy("empty", ("missing",)))
    return Issue(f"{finding}; if there was no report, write NA in place of these zeros", "empty_period")


def wrapped_weeks(seen: Seen) -> Iterator[Issue]:
    """Numbers of weeks or months without a year, of which the high ones come first, or lie beyond a long gap."""
    calendar = seen.placed.fine
    if calendar.has_dates or seen.source.season_start is not None or (seen.spec.aggregate and seen.is_line_list):
        return
    numbers = calendar.first + np.flatnonzero(seen.has_row.any(axis=(1, 2)))
    role = "month" if calendar.frequency == 12 or seen.header("month") else "week"
    a_year = 12 if role == "month" else 52
    if len(numbers) < 3 or not 1 <= numbers[0] <= 1 + a_year // 25 or not -(a_year // 25) <= numbers[-1] - a_year <= 1:
        return
    period = seen.period_of(slice(None))
    order = calendar.first + in_order_of_rows(period[period >= 0], len(seen.has_row))[: len(numbers)]
    gaps = np.diff(numbers)
    if (np.diff(order) < 0).sum() == 1 and order[0] > order[-1]:
        start = int(order[0])
        sign = f"the rows run from {role} {start} to {numbers[-1]}, and then from {numbers[0]}"
    elif gaps.max() > a_year // 4 and (gaps == 1).mean() >= 0.75:
        before, start = numbers[gaps.argmax() :][:2].tolist()
        sign = f"there is no row between the {role}s {before} and {start}"
    else:
        return
    yield Issue(
        f"{sign}, as in a season that spans the turn of the year; it is read with its second half first"
        f"{ADVICE}. If it is one, set 'season_start: {start}'; if the {role}s are those of one "
        f"year, set 'season_start: 1'",
        "weeks_wrap",
        Remedy("season_start", (start, 1)),
    )


def empty_week_53(seen: Seen) -> Iterator[Issue]:
    """A week 53 without rows that only ISO weeks have, where nothing says that these are meant."""
    calendar = seen.reading.tally.calendar
    if seen.spec.weeks or calendar != seen.placed.fine or calendar.tick != "iso" or absent_means(seen.spec) is None:
        return
    years, weeks = year_and_week(calendar.first + np.arange(len(seen.has_row)), "iso")
    years, has_rows = years[weeks == 53], seen.has_row[weeks == 53].any(axis=(1, 2))
    only_iso = year_and_week(week_tick(years, np.full_like(years, 53), "mmwr"), "mmwr")[1] != 53
    if only_iso.any() and not has_rows[only_iso].any():
        yield Issue(
            f"week 53 of {listing(years[only_iso])} has no rows; it exists in ISO weeks, but not in MMWR weeks"
            f"{ADVICE}; set 'weeks' to iso or mmwr",
            "empty_week_53",
            Remedy("weeks", ("mmwr", "iso"), of_dataset=True),
        )
