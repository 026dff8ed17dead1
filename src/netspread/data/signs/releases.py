"""Rows under `as_of` that are no whole releases, or whose day cannot be that of their release."""

from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import iso_dates
from netspread.data.counts.releases import Releases
from netspread.data.counts.repeats import filters_keeping
from netspread.data.formats.text import shown
from netspread.data.signs.seen import Seen
from netspread.errors import ADVICE, Issue, Remedy, listing

_MOST_RECORDS = 50_000
_FEWEST_FALLS, _SHARE_OF_FALLS, _SHARE_WITHDRAWN = 3, 0.3, 0.15
_NEARLY_A_YEAR = 300
_LONGER_BY = 1.8


def _releases(seen: Seen) -> Releases:
    assert seen.reading.releases
    return seen.reading.releases


def falling(seen: Seen) -> Iterator[Issue]:
    """Revisions mostly add cases, and withdraw a few in a hundred. New reports grow fewer as their period recedes."""
    if seen.source.increments is not None or _releases(seen).are_increments:
        return
    cell, numbers = seen.placed.cell, seen.reading.numbers
    stride = len(cell) // _MOST_RECORDS * 2 + 1
    records = np.flatnonzero((cell % stride == 0) & ~np.isnan(numbers))
    records = records[np.lexsort((_releases(seen).of_record[records], cell[records]))]
    again = np.diff(cell[records]) == 0
    earlier, change = numbers[records][:-1][again], np.diff(numbers[records])[again]
    falls, withdrawn = int((change < 0).sum()), -change[change < 0].sum() / max(np.abs(earlier).sum(), 1)
    if falls >= max(_FEWEST_FALLS, _SHARE_OF_FALLS * np.count_nonzero(change)) and withdrawn >= _SHARE_WITHDRAWN:
        yield Issue(
            f"the numbers fall from release to release, by {min(withdrawn, 1):.0%} on average, as new reports do and "
            "revised counts do not; only the last of each period is counted"
            f"{ADVICE}. If they add to the earlier ones, set 'increments: true', and otherwise 'increments: false'",
            "falling_releases",
            Remedy("increments", (True, False)),
        )


def _last_days(seen: Seen) -> Array:
    """Of each record's period."""
    lead = seen.placed.lead
    return np.asarray(seen.placed.fine.days(np.arange(-lead, seen.placed.span))[1][seen.period_of(slice(None)) + lead])


def period_ends(seen: Seen) -> Iterator[Issue]:
    """Nearly every period has a row "released" on its own last day, and the few later rows hold far more cases."""
    releases, numbers = _releases(seen), seen.reading.numbers
    if releases.are_increments or not seen.placed.fine.has_dates or len(releases.days) < 3:
        return
    first, last = seen.placed.fine.days(np.arange(1))
    delay = releases.days[releases.of_record] - _last_days(seen)
    usual = delay.min()
    # A date that is taken for a period's last day may be its first, and an end may be the next period's start.
    if usual not in (0, 1, *(last - first), *(last - first + 1)) or (is_long := delay > usual).mean() > 2 / 3:
        return
    revised, periods = np.unique(seen.period_of(is_long)), seen.has_row.any(axis=(1, 2)).sum()
    if not 0 < len(revised) <= periods / 3 or len(np.unique(seen.period_of(~is_long))) < periods - 1:
        return
    same_cells = np.isin(seen.placed.cell, seen.placed.cell[is_long]) & ~is_long
    sizes = np.nan_to_num(numbers)
    if not same_cells.any() or sizes[is_long].mean() < _LONGER_BY * sizes[same_cells].mean():
        return
    yield Issue(
        f"{shown(seen.header('as_of') or 'as_of')} is read as the day of a release, but looks like the end of each "
        "row's period; then the rows cover periods of different lengths, and the longest replace the others"
        f"{ADVICE}; keep one length with 'where'",
        "unequal_periods",
        Remedy("where", filters_keeping(~is_long, seen.placed.records, seen.table)),
    )


def misdated(seen: Seen) -> Iterator[Issue]:
    releases, calendar = _releases(seen), seen.placed.fine
    if seen.source.layout == "delays":
        return
    period = seen.period_of(slice(None))
    newest = np.full(len(releases.days), period.min())
    has_number = ~np.isnan(seen.reading.numbers)
    np.maximum.at(newest, releases.of_record[has_number], period[has_number])
    if not releases.are_increments and (stray := _stray(releases.days, newest)) is not None:
        day = iso_dates(releases.days[stray:][:1])[0]
        effect = "overrides all others" if stray else "is overridden by all others"
        finding = f"the release of {day} lies far from the rest and {effect}; correct it if its year is mistyped"
        yield Issue(f"{finding}{ADVICE}, or leave it out with 'where'", "stray_release", _without(seen, [stray]))
    elif calendar.has_dates:
        starts = calendar.days(newest)[0]
        if len(early := np.flatnonzero(starts > releases.days)):
            yield _before_its_periods(seen, early.tolist(), calendar.label(int(newest[early[0]])))
        elif calendar.days(newest.max(keepdims=True))[1] > releases.days[-1]:
            yield _unfinished(seen, int(newest.max()))


def _stray(days: Array, newest: Array) -> int | None:
    """The first or last release, if it lies a year from the next, ten times as far as those lie from each other.

    A last release that ends before the one that it replaces need only lie a year from it.
    """
    gaps = np.diff(days)
    if not len(gaps):
        return None
    if gaps[-1] >= _NEARLY_A_YEAR and newest[-1] < newest[-2]:
        return len(gaps)
    for stray, own, others in ((len(gaps), gaps[-1], gaps[:-1]), (0, gaps[0], gaps[1:])):
        # An archive may begin with an old release, whose periods are as old as it is.
        if len(others) and own >= max(_NEARLY_A_YEAR, 10 * np.median(others)) and (stray or newest[0] >= newest[1]):
            return stray
    return None


def _without(seen: Seen, left_out: list[int]) -> Remedy:
    cells, header = seen.table.get("as_of"), seen.header("as_of")
    if cells is None:
        return Remedy("where")
    rows = seen.placed.records.row[np.isin(_releases(seen).of_record, left_out)]
    return Remedy("where", ({header: {"not": cells.take(rows).texts}},))


def _other_mark(seen: Seen) -> list[Remedy]:
    """Dates that were read as the first days of their periods may be the last."""
    calendar = seen.placed.fine
    return [Remedy("dates_mark", ("end",))] * (
        calendar.tick == "day" and calendar.step > 1 and not calendar.named_by_last_day
    )


def _before_its_periods(seen: Seen, early: list[int], label: str) -> Issue:
    days = iso_dates(_releases(seen).days[early])
    return Issue(
        f"the release of {days[0]} has counts for {label}, which begins after that day"
        + f" (as do {listing(days[1:], 3)})" * (len(days) > 1)
        + "; correct the date that is wrong"
        + f"{ADVICE}, or leave the release out with 'where'",
        "release_before_period",
        *([_without(seen, early)] if 2 * len(early) < len(_releases(seen).days) else []),
    )


def _unfinished(seen: Seen, period: int) -> Issue:
    calendar, day = seen.placed.fine, iso_dates(_releases(seen).days[-1:])[0]
    ends, whole = iso_dates(calendar.days(np.array([period]))[1])[0], calendar.label(period - 1)
    return Issue(
        f"the last period, {calendar.label(period)}, is read as ending on {ends}, after the last release of {day}, "
        "so it is fitted as whole with only its first days"
        f"{ADVICE}; set 'end: {whole}', or 'dates_mark' if the dates are read wrongly",
        "release_before_period",
        Remedy("end", (whole,), of_dataset=True),
        *_other_mark(seen),
    )
