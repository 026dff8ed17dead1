"""Place the entries of a counts file in an array of periods, units and strata."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import DataSpec
from netspread.data import limits
from netspread.data.calendar import Calendar
from netspread.data.entries import COUNT_ROLES, Entries, read_entries
from netspread.data.files import Files
from netspread.data.ids import distinct_ids, match
from netspread.data.periods import bound, coarsened, cut_short, refuse_strays, regroup, shifted
from netspread.data.table import Cells, Table, first_repeat
from netspread.data.times import Times, read_times
from netspread.errors import InputError, listing

ONLY_UNIT = "all"


@dataclass(frozen=True)
class Counts:
    """Values (periods, units, strata); without strata the last axis has length 1."""

    values: Array
    calendar: Calendar
    units: tuple[str, ...]
    strata: tuple[str, ...]


def read_count_file(spec: DataSpec, files: Files, listed: Sequence[str]) -> Counts:
    """`listed` are the ids of the units table."""
    table = files.table(spec.counts, COUNT_ROLES)
    entries = read_entries(table, spec.counts, listed)
    cases = spec.counts.layout == "cases"
    if spec.counts.surveys:
        spec = spec.model_copy(update={"start": 1, "end": len(spec.counts.surveys)})
    times = read_times(entries.time, table, spec, events=cases)
    if cases and times.calendar.tick == "day" and spec.aggregate is None:
        raise InputError(f"{table.name}: dated cases need a period; set 'aggregate' to day, week, month or longer")
    units, unit = _units(entries, spec, table, listed)
    strata = distinct_ids(entries.stratum.texts) if entries.stratum else ()
    stratum = _positions(entries.stratum, strata, table, len(unit))

    low, high = _range(times, spec)
    fine = replace(shifted(times.calendar, low), frequency=spec.frequency or times.calendar.frequency)
    coarse = coarsened(fine, spec, files.notes)
    inside = np.flatnonzero((times.periods >= low) & (times.periods <= high))
    if len(inside) < len(unit):
        files.notes.append(f"{table.name}: left out {len(unit) - len(inside):,} entries before 'start' or after 'end'")
    period, span = times.periods[inside] - low, high - low + 1
    n = span
    if cases:
        period, n = coarse.locate(fine, period), int(coarse.locate(fine, np.array([span - 1]))[0]) + 1
    shape = (n, len(units), len(strata) or 1)
    limits.require(n, limits.PERIODS, f"{table.name}: periods", "check the times, or set 'start' and 'end'")
    limits.require(n * shape[1] * shape[2], limits.ARRAY_CELLS, f"{table.name}: periods × units × strata", "use fewer")

    cell = np.ravel_multi_index((period, unit[inside], stratum[inside]), shape)
    rows = np.bincount(cell, minlength=int(np.prod(shape))).reshape(shape)
    if not cases and rows.max() > 1:
        _duplicates(entries, inside, cell, spec, table)
    values = np.bincount(cell, entries.counts[inside], rows.size).reshape(shape)
    counts = _fill(Counts(values, coarse if cases else fine, units, strata), rows == 0, spec, files.notes)
    counts = _whole_periods(counts, fine, span, coarse, spec, files.notes)
    missing = np.isnan(counts.values).any(axis=2)
    if missing.all():
        raise InputError(f"{table.name}: every count is missing; check the count column, 'absent' and 'aggregate'")
    if missing.any():
        files.notes.append(f"{table.name}: {missing.sum():,} of {missing.size:,} counts are missing")
    _note_totals(counts, table)
    return counts


def _note_totals(counts: Counts, table: Table) -> None:
    """Mention a unit or stratum that is the sum of the others throughout, whatever it is called."""
    for names, other_axis in ((counts.units, 2), (counts.strata, 1)):
        if len(names) > 2:
            values = np.nansum(counts.values, axis=other_axis)
            is_total = (2 * values == values.sum(axis=1, keepdims=True)).all(axis=0) & (values.sum(axis=0) >= 10)
            for k in np.flatnonzero(is_total):
                table.notes.append(f"{table.name}: '{names[k]}' is always the sum of the others; leave out any total")


def _positions(cells: Cells | None, ids: Sequence[str], table: Table, n: int) -> Array:
    return np.zeros(n, np.int64) if cells is None else match(cells, ids, table.name, table.notes)[cells.index]


def _units(entries: Entries, spec: DataSpec, table: Table, listed: Sequence[str]) -> tuple[tuple[str, ...], Array]:
    if entries.unit is None:
        if len(listed) > 1:
            table.need("unit", ", or remove 'units' if the counts are one series")
        return (listed[0] if listed else ONLY_UNIT,), np.zeros(len(entries.time), np.int64)
    found = entries.unit.texts
    if spec.units:
        entries.unit.refuse(
            match(entries.unit, listed, table.name, []) < 0,
            f"unit {{}} is not in {spec.units.file}; correct it, add it there, or list it under 'exclude'",
        )
    units = distinct_ids(found, listed)
    if _absent(spec) == "zero":
        # A file that leaves out zeros also leaves out the units that never had a case.
        left_out = set(distinct_ids(spec.counts.exclude, listed))
        everyone = distinct_ids([*found, *(unit for unit in listed if unit not in left_out)], listed)
        if added := sorted(set(everyone) - set(units)):
            table.notes.append(f"{table.name}: units with no rows have zero counts throughout: {listing(added)}")
        if not listed:
            table.notes.append(f"{table.name}: without a 'units' table, units that have no rows are unknown")
        units = everyone
    limits.require(len(units), limits.UNITS, f"{table.name}: units", "check the unit column, or use larger areas")
    return units, _positions(entries.unit, units, table, len(entries.time))


def _absent(spec: DataSpec) -> str | None:
    return spec.counts.absent or ("zero" if spec.counts.layout == "cases" else None)


def _range(times: Times, spec: DataSpec) -> tuple[int, int]:
    start, end = bound(spec, "start", times.calendar), bound(spec, "end", times.calendar)
    last = int(times.periods.max())
    low, high = 0 if start is None else start, last if end is None else end
    if _absent(spec) is None:
        low, high = max(low, 0), min(high, last)
    inside = times.periods[(times.periods >= low) & (times.periods <= high)]
    if not len(inside):
        raise InputError(
            f"{spec.counts.file}: no rows lie between 'start' and 'end'; "
            f"choose them within {times.calendar.label(0)} to {times.calendar.label(last)}"
        )
    if start is None or end is None:
        refuse_strays(times, inside, 2, "correct it, or state the range with 'start' and 'end'")
    for key, gap in (("start", inside.min() - low), ("end", high - inside.max())):
        if times.calendar.has_dates and gap * times.calendar.length > 50 * 365:
            raise InputError(
                f"{key}: {getattr(spec, key)} is over 50 years from any row of {spec.counts.file}; correct it"
            )
    return low, high


def _duplicates(entries: Entries, inside: Array, cell: Array, spec: DataSpec, table: Table) -> None:
    extra = len(cell) - len(np.unique(cell))
    if spec.counts.duplicates == "sum":
        table.notes.append(f"{table.name}: added {extra:,} repeated entries to those with the same time and unit")
        return
    later, earlier = (int(inside[k]) for k in first_repeat(cell) or ())
    named = [(entries.time, "time"), (entries.unit, "unit"), (entries.stratum, "stratum")]
    what = ", ".join(f"{role} '{cells.text(later)}'" for cells, role in named if cells)
    # In a wide table the repeat lies either in the headers or down the side.
    side = entries.unit if entries.unit and entries.time.place(later) == entries.time.place(earlier) else entries.time
    raise InputError(
        f"{side.place(later)}: {what} repeats {side.place(earlier).removeprefix(table.name + ' ')} "
        f"({extra:,} repeats in all); remove one, name the unit or stratum column under 'columns', "
        "or set 'duplicates: sum'"
    )


def _fill(counts: Counts, absent: Array, spec: DataSpec, notes: list[str]) -> Counts:
    if not absent.any():
        return counts
    what = f"{spec.counts.file}: {absent.sum():,} of {absent.size:,} times and units have no row"
    if (meaning := _absent(spec)) is None:
        period, unit, stratum = np.unravel_index(absent.argmax(), absent.shape)
        where = f"unit '{counts.units[unit]}'" + (f", stratum '{counts.strata[stratum]}'" if counts.strata else "")
        raise InputError(
            f"{what}, first {where} at time {counts.calendar.label(int(period))}; "
            "add the rows, or say what they mean with 'absent: zero' or 'absent: missing'"
        )
    notes.append(f"{what}; they are read as {meaning}")
    return replace(counts, values=np.where(absent, np.nan, counts.values)) if meaning == "missing" else counts


def _whole_periods(
    counts: Counts, fine: Calendar, span: int, coarse: Calendar, spec: DataSpec, notes: list[str]
) -> Counts:
    """Sum a table to the coarse calendar, and deal with a first or last period that is only partly covered."""
    if spec.aggregate is None:
        return counts
    name, cases = spec.counts.file, spec.counts.layout == "cases"
    last = int(coarse.locate(fine, np.array([span - 1]))[0])
    ends = (("start", 0, fine.label(0)), ("end", last, fine.label(span - 1)))
    dropped = []
    for short, (key, period, label) in zip(cut_short(fine, span, coarse), ends, strict=True):
        # The dates of cases do not tell when recording began or ended.
        unknown = cases and getattr(spec, key) is None
        if short and unknown:
            notes.append(
                f"{name}: the cases {key} on {label}, so {coarse.label(period)} may be incomplete and too low; "
                f"set '{key}' to the {key} of recording"
            )
        elif short:
            notes.append(f"{name}: left out {coarse.label(period)}, which is incomplete as the data {key} at {label}")
        dropped.append(int(short and not unknown))
    if cases:
        values, first = counts.values[dropped[0] : last + 1 - dropped[1]], dropped[0]
    else:
        values, first = regroup(counts.values, fine, coarse, True, name)
    if not len(values):
        raise InputError(f"aggregate: {name} covers no whole period; choose a shorter one, or widen 'start' and 'end'")
    return replace(counts, values=values, calendar=shifted(coarse, first))
