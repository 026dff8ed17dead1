"""Where each record of a counts file belongs: its period, unit and stratum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import DataSpec
from netspread.data import limits
from netspread.data.calendar import Calendar
from netspread.data.counts.records import CountRecords
from netspread.data.counts.rolling import tiling_sums, window_of
from netspread.data.tables.files import Files
from netspread.data.tables.ids import distinct_ids, match, recode_hint
from netspread.data.tables.merging import Parts
from netspread.data.tables.table import Table, TableCells
from netspread.data.time.periods import bound, coarsened, refuse_strays, shifted
from netspread.data.time.times import Times, read_times
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

ONLY_UNIT = "all"


@dataclass(frozen=True)
class Placement:
    """`cell` is each record's flat position in an array of `shape`: (periods, parts, strata).

    From `start` to `end` there are `span` periods of the file's own calendar `fine`; `coarse` is that of `aggregate`.
    The array has coarse periods for a line list, and else fine ones. For running totals it begins `lead` periods
    before `start`. With `rolling`, `is_used` marks the periods whose sums are taken.
    """

    records: CountRecords
    cell: Array
    shape: tuple[int, int, int]
    parts: Parts
    units: tuple[str, ...]
    strata: tuple[str, ...]
    fine: Calendar
    coarse: Calendar
    span: int
    lead: int
    is_used: Array | None = None

    @property
    def period(self) -> Array:
        """Of each record, where `start` is 0."""
        return self.cell // (self.shape[1] * self.shape[2]) - self.lead


def absent_means(spec: DataSpec) -> str | None:
    return spec.counts.absent or ("zero" if spec.counts.layout == "cases" else None)


def place(records: CountRecords, table: Table, spec: DataSpec, files: Files, listed: Sequence[str]) -> Placement:
    """`listed` are the ids of the units table."""
    cases = spec.counts.layout == "cases"
    times = read_times(records.time, table, spec, events=cases)
    if cases and times.calendar.tick == "day" and times.calendar.step == 1 and spec.aggregate is None:
        text = f"{table.name}: dated cases need a period{ADVICE}; set 'aggregate' to day, week, month or longer"
        raise InputError(Issue(text, None, Remedy("aggregate", ("week", "month", "day", "year"), of_dataset=True)))
    units, unit = _units(records, spec, table, files, listed)
    parts, part = Parts.of(records.unit if files.recoding else None, unit, units)
    strata = distinct_ids(records.stratum.texts) if records.stratum else ()
    stratum = _positions(records.stratum, strata, table, len(records))

    low, high = _range(times, spec, table)
    fine = replace(shifted(times.calendar, low), frequency=spec.frequency or times.calendar.frequency)
    coarse = coarsened(fine, spec, files.notes)
    if outside := np.count_nonzero((times.periods < low) | (times.periods > high)):
        files.notes.append(f"{table.name}: left out {outside:,} entries before 'start' or after 'end'")
    lead = max(low, 0) if spec.counts.cumulative else 0
    is_early, is_late = times.periods < low - lead, times.periods > high
    inside = np.flatnonzero(~is_early & ~is_late)
    records = records.without(is_early, "outside", "start").without(is_late[~is_early], "outside", "end")
    period, span = times.periods[inside] - low + lead, high - low + 1
    n = lead + span
    if cases:
        period, n = coarse.locate(fine, period), int(coarse.locate(fine, np.array([span - 1]))[0]) + 1
    shape = (n, len(parts.names), len(strata) or 1)
    limits.require(n, limits.PERIODS, f"{table.name}: periods", "check the times, or set 'start' and 'end'")
    limits.require(n * shape[1] * shape[2], limits.ARRAY_CELLS, f"{table.name}: periods × units × strata", "use fewer")
    cell = np.ravel_multi_index((period, part[inside], stratum[inside]), shape)
    is_used = tiling_sums(fine, span, coarse, window, table.name) if (window := window_of(spec)) > 1 else None
    return Placement(records, cell, shape, parts, units, strata, fine, coarse, span, lead, is_used)


def _positions(cells: TableCells | None, ids: Sequence[str], table: Table, n: int) -> Array:
    return np.zeros(n, np.int64) if cells is None else match(cells, ids, table.name, table.notes)[cells.index]


def _units(
    records: CountRecords, spec: DataSpec, table: Table, files: Files, listed: Sequence[str]
) -> tuple[tuple[str, ...], Array]:
    if records.unit is None:
        if len(listed) > 1:
            table.need("unit", ", or remove 'units' if the counts are one series")
        return (listed[0] if listed else ONLY_UNIT,), np.zeros(len(records), np.int64)
    ids = files.recoding.cells(records.unit)
    if spec.units and (unknown := (found := match(ids, listed, table.name, [])) < 0).any():
        first = ids.text(int(unknown[ids.index].argmax()))
        hint = recode_hint(first, (listed[k] for k in np.setdiff1d(np.arange(len(listed)), found)))
        ids.refuse(
            unknown,
            f"unit {{}} is not in {spec.units.file}; correct it or add it there"
            f"{ADVICE}, or list it under 'exclude'{hint}",
            "unlisted_unit",
            *hint.remedies,
            Remedy("exclude", ([first],)),
        )
    units = distinct_ids(ids.texts, listed)
    if absent_means(spec) == "zero":
        # A file that leaves out zeros also leaves out the units that never had a case.
        left_out = set(distinct_ids(spec.counts.exclude, listed))
        everyone = distinct_ids([*ids.texts, *(unit for unit in listed if unit not in left_out)], listed)
        if added := sorted(set(everyone) - set(units)):
            table.notes.append(f"{table.name}: units with no rows have zero counts throughout: {listing(added)}")
        if not listed:
            table.notes.append(f"{table.name}: without a 'units' table, units that have no rows are unknown")
        units = everyone
    limits.require(len(units), limits.UNITS, f"{table.name}: units", "check the unit column, or use larger areas")
    return units, _positions(ids, units, table, len(records))


def _range(times: Times, spec: DataSpec, table: Table) -> tuple[int, int]:
    name = table.name
    start, end = bound(spec, "start", times.calendar), bound(spec, "end", times.calendar)
    # The first of the sums over a window reaches back before the first row.
    first, last = 1 - window_of(spec), int(times.periods.max())
    low, high = first if start is None else start, last if end is None else end
    if absent_means(spec) is None:
        low, high = max(low, first), min(high, last)
    inside = times.periods[(times.periods >= low) & (times.periods <= high)]
    if not len(inside):
        raise InputError(
            f"{name}: no rows lie between 'start' and 'end'; "
            f"choose them within {times.calendar.label(0)} to {times.calendar.label(last)}"
        )
    if start is None or end is None:
        # A line list may have a date such as 1900-01-01 for an unknown one.
        header = table.header_of("time") if spec.counts.layout == "cases" and table.has_any(["time"]) else ""
        fix = "correct it, or if it is right, state the range with 'start' and 'end'"
        refuse_strays(times, inside, 2, fix, header, can_cut=True)
    for key, gap in (("start", inside.min() - low), ("end", high - inside.max())):
        if times.calendar.has_dates and gap * times.calendar.length > 50 * 365:
            raise InputError(f"{key}: {getattr(spec, key)} is over 50 years from any row of {name}; correct it")
    return low, high
