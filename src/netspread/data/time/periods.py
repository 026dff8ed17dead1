"""Cut a range of periods, and move values between finer and coarser calendars."""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import DataSpec
from netspread.data import limits
from netspread.data.calendar import WEEKS, Calendar, Tick, tick_of, week_tick, year_and_week
from netspread.data.formats.timestamps import MONTHS_IN, parse
from netspread.data.time.times import Times, week_rule
from netspread.errors import InputError, Issue, Remedy

_A_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4, "half_year": 2, "year": 1}
_LONGEST_GAP_YEARS = 50


def shifted(calendar: Calendar, periods: int) -> Calendar:
    return replace(calendar, first=calendar.first + periods * calendar.step)


def bound(spec: DataSpec, key: str, calendar: Calendar) -> int | None:
    given = getattr(spec, key)
    return None if given is None else named_period(given, key, calendar, spec)


def named_period(given: int | str, key: str, calendar: Calendar, spec: DataSpec | None = None) -> int:
    """The period that the key `start` or `end` names; of a longer time, such as a year, its first or last period."""
    text = str(given).strip()
    own_form, file = (spec.counts.time_format, spec.counts.file) if spec else (None, "the counts")
    form = "integer" if not calendar.has_dates else "year" if len(text) == 4 else own_form
    timestamp = parse(text, form)
    if timestamp is None or (timestamp.kind == "integer") == calendar.has_dates:
        raise InputError(f"{key}: '{text}' is not a time like those of {file}; write {calendar.label(0)} or so")
    if timestamp.kind == "week":
        rule = calendar.tick if calendar.tick in WEEKS else (spec and week_rule(spec)) or "iso"
        tick = week_tick(np.array([timestamp.value // 100]), np.array([timestamp.value % 100]), rule)
        if year_and_week(tick, rule)[1] != timestamp.value % 100:
            raise InputError(f"{key}: '{text}' does not exist, as that year has 52 weeks; correct it, or set 'weeks'")
        named = Calendar(first=int(tick[0]), tick=rule)
    elif timestamp.kind in MONTHS_IN:
        named = Calendar(first=timestamp.value, tick="month", step=MONTHS_IN[timestamp.kind])
    else:
        named = Calendar(first=timestamp.value, tick="day" if calendar.has_dates else "index")
    if named.length <= calendar.length:
        return int(calendar.locate(named, np.array([0]))[0])
    edge = calendar.period_of(named.days(np.array([0]))[key == "end"])
    return int(edge[0] - named.locate(calendar, edge)[0])


def refuse_strays(times: Times, periods: Array, years: int, fix: str, header: str = "", can_cut: bool = False) -> None:
    """Stop at a few times that lie further from all the others than those span, as a mistyped year does.

    With the `header` of the times, it is offered to leave their rows out, and with `can_cut` to stop short of them.
    """
    distinct = np.unique(periods)
    if len(distinct) < 2:
        return
    gaps = np.diff(distinct)
    k = int(gaps.argmax())
    calendar = times.calendar
    years = years if len(distinct) > 2 else _LONGEST_GAP_YEARS
    far = max(years * 365 / calendar.length, 10) if calendar.has_dates else 500
    # Other long gaps do not count towards the span, so that one mistyped year cannot hide another.
    too_long = calendar.has_dates and gaps[k] > max(far, _LONGEST_GAP_YEARS * 365 / calendar.length)
    if too_long or gaps[k] > max(far, gaps[gaps <= far].sum()):
        stray = distinct[k + 1] if (periods > distinct[k]).mean() <= 0.5 else distinct[k]
        at = int(np.argmax(times.periods == stray))
        text = f"{times.cells.place(at)}: time {times.cells.text(at)} is {gaps[k]:,} periods from the rest; {fix}"
        without = Remedy("where", ({header: {"not": times.cells.text(at)}},))
        key, nearest = ("end", distinct[k]) if stray > distinct[k] else ("start", distinct[k + 1])
        cut = Remedy(key, (calendar.label(int(nearest)),), of_dataset=True)
        raise InputError(Issue(text, None, *[without] * bool(header), *[cut] * can_cut))


def coarsened(fine: Calendar, spec: DataSpec, notes: list[str]) -> Calendar:
    """The calendar that `aggregate` asks for, whose period 0 holds period 0 of the file's own calendar."""
    span, name = spec.aggregate, spec.counts.file
    if span is None:
        return fine
    if isinstance(span, str) and not fine.has_dates:
        if not spec.frequency or spec.frequency % _A_YEAR[span]:
            raise InputError(
                f"aggregate: the times of {name} are plain numbers, and 'frequency' does not give a whole number "
                f"of them to a {span}; set 'aggregate' to a number of periods"
            )
        span = spec.frequency // _A_YEAR[span]
    if isinstance(span, int):
        frequency = max(round(fine.frequency / span), 1)
        if fine.frequency > 1 and frequency * span != fine.frequency:
            notes.append(f"aggregate: a year has {fine.frequency / span:.2f} periods; the frequency is {frequency}")
        return replace(fine, step=fine.step * span, frequency=frequency)
    weeks = fine.tick if fine.tick in WEEKS else week_rule(spec) or "iso"
    tick: Tick = "day" if span == "day" else weeks if span == "week" else "month"
    step = 12 // _A_YEAR[span] if tick == "month" else 1
    first, last = fine.days(np.array([0]))
    coarse = Calendar(_A_YEAR[span], int(tick_of((first + last) // 2, tick)[0]) // step * step, tick, step)
    if coarse.length < fine.length:
        raise InputError(f"aggregate: a {span} is shorter than the periods of {name}; choose a longer period")
    if tick == "month" and fine.tick != "month" and fine.length > 1:
        notes.append(f"aggregate: each period went to the {span} that holds its middle, so the sums vary in length")
    return coarse


def cut_short(fine: Calendar, n: int, coarse: Calendar) -> tuple[bool, bool]:
    """Whether the coarse periods that hold the first and the last of n fine periods reach beyond them."""
    before, first, last, after = coarse.locate(fine, np.array([-1, 0, n - 1, n]))
    return bool(before == first), bool(last == after)


def regroup(values: Array, own: Calendar, target: Calendar, total: bool, name: str) -> tuple[Array, int]:
    """Rows on their own calendar as rows on the target, and the target period of the first.

    Totals are summed or shared out, levels averaged or repeated. Periods that are only partly covered are left out.
    """
    n = len(values)
    if own.length > target.length:
        first, last = own.days(np.array([0, n - 1]))
        low, high = target.period_of(np.array([first[0], last[1]]))
        limits.require(
            int(high - low) * values[0].size, limits.ARRAY_CELLS, f"{name}: cells over time", "use fewer years"
        )
        periods = np.arange(low, high + 1)
        rows = own.locate(target, periods)
        inside = (rows >= 0) & (rows < n)
        rows = rows[inside]
        spread = values[rows] / np.bincount(rows)[rows, None] if total else values[rows]
        return spread, int(periods[inside][0])
    owners = target.locate(own, np.arange(n))
    periods, starts, sizes = np.unique(owners, return_index=True, return_counts=True)
    if values.dtype.kind == "U":
        changes = np.logical_or.reduceat(values != values[np.repeat(starts, sizes)], starts)
        merged = np.where(changes, "", values[starts])
    else:
        merged = np.add.reduceat(values, starts)
        if not total:
            merged /= sizes[:, None]
    result = merged
    if np.ptp(periods) >= len(periods):  # a week 53 that the rows' calendar lacks
        result = np.full(
            (np.ptp(periods) + 1, *merged.shape[1:]), "" if values.dtype.kind == "U" else np.nan, merged.dtype
        )
        result[periods - periods[0]] = merged
    head, tail = cut_short(own, n, target)
    return result[int(head) : len(result) - tail], int(periods[0]) + head
