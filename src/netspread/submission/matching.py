"""A hub's dates, horizons and locations on the periods and units of a dataset."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np

from netspread.backtesting.locations import location_codes
from netspread.data.calendar import iso_dates
from netspread.data.panel import Panel
from netspread.data.tables.ids import loose
from netspread.errors import InputError, listing
from netspread.submission.tasks import Task

_DAYS = {"day": 1, "week": 7, "month": 365.25 / 12}
_NATIONAL = ("us", "total", "national")


@dataclass(frozen=True)
class Timing:
    """The round of this `reference_date`, and the period of each horizon to submit."""

    task: Task
    reference_date: str
    periods: dict[int, int]


def timing_of(
    tasks: list[Task], panel: Panel, first_horizon: int | None, reference_date: date | None, offset: int | None = None
) -> Timing:
    """`offset` is that of backtesting/hub_dates.py, if the hub's files show it.

    `first_horizon` is that of the first period past the data. At an offset of 0 its default is 0, or else 1.
    """
    calendar, end = panel.calendar, panel.n_periods
    if not calendar.has_dates:
        raise InputError("a hub needs dates, and the times of the counts are plain numbers")
    if (unit := tasks[0].metadata.time_unit) and _DAYS.get(unit) != calendar.length:
        raise InputError(f"the hub counts by the {unit}, and a period has {calendar.length:g} days; set 'aggregate'")
    if reference_date is None and np.isnan(panel.counts[-1]).all():
        raise InputError(
            f"the last period, which ends on {_last_day(panel, end - 1)}, has no counts, so the round is in doubt; set "
            "the dataset's 'end' to the last period that has, or choose the round with --reference-date"
        )
    rounds = {str(each): task for task in tasks for each in task.values(task.date_column).allowed}
    _check_period_ends(tasks, panel)
    if offset is None and any(_last_day(panel, _period(panel, day)) == day for day in _dates(rounds)):
        offset = 0  # as hubverse has it, for rounds that end periods
    if offset is None and first_horizon is None:
        raise InputError(
            "the hub's rounds do not end periods, and this file does not say which period is horizon 0. Put another "
            "team's submission beside it, or give the horizon of the first period after the counts as --first-horizon"
        )
    if first_horizon is None and offset == 0:
        first_horizon = 0 if any(0 in task.values("horizon").allowed for task in tasks) else 1
    if reference_date:
        day = reference_date.isoformat()
    elif first_horizon is not None and offset is not None:
        period = end - first_horizon - offset
        day = next((day for day in _dates(rounds) if _period(panel, day) == period), _last_day(panel, period))
    else:
        day = _round_of_last_release(rounds, panel)
    if day not in rounds:
        near = [*sorted(each for each in rounds if each < day)[-1:], *sorted(each for each in rounds if each > day)[:1]]
        raise InputError(
            f"the counts end on {_last_day(panel, end - 1)}, and the hub has no round on {day}; the nearest are "
            f"{listing(near) or 'none'}. Update the counts, or choose a round with --reference-date"
        )
    task, of_round = rounds[day], _period(panel, day)
    zero = end - (first_horizon or 0) if offset is None else of_round + offset
    if end > (of_round if first_horizon is None else zero + first_horizon):
        raise InputError(
            f"the counts reach {_last_day(panel, end - 1)}, which the round of {day} forecasts; set the dataset's "
            "'end' earlier, or give the horizon of the first period after the counts as --first-horizon"
        )
    horizons = task.values("horizon")
    # A period that has been counted is no forecast, and is left out where the hub allows that.
    wanted = [h for h in sorted(horizons.allowed) if zero + h >= end or h in (horizons.required or ())]
    if not any(zero + h >= end for h in wanted):
        raise InputError(f"none of the hub's horizons from {day} lies past the end of the counts")
    return Timing(task, day, {h: zero + h for h in wanted})


def _check_period_ends(tasks: list[Task], panel: Panel) -> None:
    for day in _dates(tasks[0].values("target_end_date").allowed)[:1]:
        if (ours := _last_day(panel, _period(panel, day))) != day:
            raise InputError(f"the hub's periods end on days like {day}, and yours on {ours}; see 'weeks'")


def _round_of_last_release(rounds: Iterable[str], panel: Panel) -> str:
    """The first that closes after it, within a period."""
    if panel.versions is not None and len(panel.versions.day):
        released = int(panel.versions.day[-1])
        for day in _dates(rounds):
            if 0 <= _day_number(day) - released < panel.calendar.length:
                return day
    raise InputError("the counts have no release that says which round they are for; name it as --reference-date")


def _dates(values: Iterable[object]) -> list[str]:
    """Those that are dates, in order."""
    found = []
    for value in values:
        with suppress(ValueError):
            found.append(date.fromisoformat(str(value)).isoformat())
    return sorted(found)


def _day_number(day: str) -> int:
    return int(np.datetime64(day, "D").astype(int))


def _period(panel: Panel, day: str) -> int:
    return int(panel.calendar.period_of(np.array([_day_number(day)]))[0])


def _last_day(panel: Panel, period: int) -> str:
    return iso_dates(panel.calendar.days(np.array([period]))[1])[0]


@dataclass(frozen=True)
class Locations:
    """Each location's series, in the hub's spelling and order. The total follows the units. `lacking` have none."""

    series: dict[str, int]
    total: str | None
    lacking: list[str]


def locations_of(task: Task, panel: Panel, column: str | None, total: str | None, with_total: bool) -> Locations:
    hub = {loose(str(code)): str(code) for code in task.values("location").allowed}
    if not hub:
        if panel.n_units > 1:
            raise InputError(f"the hub has no locations, and the counts have {panel.n_units} units")
        return Locations({"": 0}, None, [])
    codes = [loose(code) for code in location_codes(panel, column or _column_of_codes(panel, set(hub)))]
    if unknown := [unit for unit, code in zip(panel.units, codes, strict=True) if code not in hub]:
        raise InputError(
            f"the hub has no location for {listing(unknown)}; name the units' column with its codes "
            f"({listing(hub.values(), 4)}) as --location, or list these units under 'exclude'"
        )
    series = {code: k for k, code in enumerate(codes)}
    if not with_total:
        total = None
    elif total is None:
        total = next((hub[code] for code in _NATIONAL if code in hub and code not in series), None)
    elif loose(total) not in hub or loose(total) in series:
        raise InputError(f"the total's code '{total}' must be one of the hub's locations, and not that of a unit")
    lacking = [hub[code] for code in hub if code not in series and not (total and code == loose(total))]
    if total is not None:
        if lacking:
            raise InputError(
                f"the total '{total}' would be too low, as the counts lack the hub's locations {listing(lacking)}; "
                "add them, or leave it out with --no-total"
            )
        series[loose(total)] = panel.n_units if panel.n_units > 1 else 0
    return Locations({hub[code]: series[code] for code in hub if code in series}, total, lacking)


def _column_of_codes(panel: Panel, hub: set[str]) -> str | None:
    """None for the units' own ids. Numbers such as 1, 2, 3 fit by chance, so two readings that differ are refused."""
    fitting: dict[tuple[str, ...], str | None] = {}
    for column in (None, *panel.columns):
        with suppress(InputError):
            if hub.issuperset(codes := tuple(map(loose, location_codes(panel, column)))):
                fitting.setdefault(codes, column)
    if len(fitting) > 1 and None not in fitting.values():
        raise InputError(f"the columns {listing(fitting.values())} all hold the hub's codes; choose with --location")
    return next(iter(fitting.values()), None)
