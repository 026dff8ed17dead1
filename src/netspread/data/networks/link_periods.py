"""Put dated links on the panel's calendar."""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import NetworkSource
from netspread.config.sources import DataSpec
from netspread.data import limits
from netspread.data.calendar import Calendar
from netspread.data.networks.link_values import link_values
from netspread.data.networks.links import LinkRecords
from netspread.data.panel import Panel
from netspread.data.sparse import SparseRows
from netspread.data.tables.table import Table
from netspread.data.time.periods import cut_short, refuse_strays, regroup
from netspread.data.time.times import Times, read_times
from netspread.errors import ADVICE, InputError, Issue, Remedy


def dated_values(
    links: LinkRecords, table: Table, source: NetworkSource, spec: DataSpec, panel: Panel
) -> tuple[SparseRows, int]:
    """The values by period, and the first of these periods."""
    assert links.time
    records, notes = source.layout == "records", table.notes
    times = read_times(links.time, table, spec, panel.calendar, events=records)
    refuse_strays(times, times.periods, 20, "correct or remove the row")
    on_own_calendar = not records or times.calendar.length > panel.calendar.length
    period = times.periods if on_own_calendar else panel.calendar.locate(times.calendar, times.periods)
    first = int(period.min())
    values = link_values(links, period[links.kept] - first, int(period.max()) - first + 1, panel.n_units, source, notes)
    _periods_without_rows(times, period - first, source, notes)
    if on_own_calendar:
        total = records or (source.amount == "total" if source.amount else links.has_values)
        regrouped = _spread_out if times.calendar.length > panel.calendar.length else _gathered
        values, first = regrouped(values, times.calendar, panel.calendar, total, source.file)
        if times.calendar.length != panel.calendar.length:
            done = "summed or shared out" if total else "averaged or repeated"
            notes.append(f"{source.file}: values were {done} to fit the periods of the counts; see 'amount'")
    elif any(cut_short(times.calendar, int(times.periods.max()) + 1, panel.calendar)):
        dates = f"{times.calendar.label(0)} to {times.calendar.label(int(times.periods.max()))}"
        notes.append(f"{source.file}: records run from {dates}, so their first or last period may be incomplete")
    return _covering(values, first + source.lag, source, panel, notes)


def _spread_out(values: SparseRows, own: Calendar, target: Calendar, total: bool, name: str) -> tuple[SparseRows, int]:
    """`regroup` for sparse rows on longer periods than the target's."""
    numbers, first = regroup(np.arange(len(values))[:, None], own, target, False, name)
    rows = numbers[:, 0]
    starts = np.searchsorted(values.row, np.arange(len(values) + 1))
    sizes = np.diff(starts)[rows]
    limits.require(int(sizes.sum()), limits.ARRAY_CELLS, f"{name}: links in all periods", "use a static network")
    entries = np.concatenate([np.arange(starts[row], starts[row + 1]) for row in rows])
    amounts = values.value[entries] / (np.bincount(rows)[values.row[entries]] if total else 1)
    period = np.repeat(np.arange(len(rows)), sizes)
    return SparseRows(period, values.column[entries], amounts, (len(rows), values.shape[1])), first


def _gathered(values: SparseRows, own: Calendar, target: Calendar, total: bool, name: str) -> tuple[SparseRows, int]:
    """`regroup` for sparse rows on periods that are no longer than the target's."""
    sizes, first = regroup(np.ones((len(values), 1)), own, target, True, name)
    if np.isnan(sizes).any():
        raise InputError(f"{name}: it has no week 53, unlike the counts; add it, or set 'weeks'")
    period = (target.locate(own, np.arange(len(values))) - first)[values.row]
    whole = (period >= 0) & (period < len(sizes))
    sums = SparseRows.summed(period[whole], values.column[whole], values.value[whole], (len(sizes), values.shape[1]))
    return sums if total else replace(sums, value=sums.value / sizes[sums.row, 0]), first


def _periods_without_rows(times: Times, period: Array, source: NetworkSource, notes: list[str]) -> None:
    empty = np.flatnonzero(np.bincount(period) == 0)
    if len(empty) and source.layout != "records" and not source.absent:
        raise InputError(
            Issue(
                f"{source.file}: {len(empty):,} periods have no rows, first {times.calendar.label(int(empty[0]))}; "
                f"add them{ADVICE}, or set 'absent: zero', or 'layout: records' if rows are single movements",
                "absent_rows",
                Remedy("absent", ("zero",)),
            )
        )
    if len(empty):
        notes.append(f"{source.file}: {len(empty):,} periods have no rows, and so no links")


def _covering(
    values: SparseRows, first: int, source: NetworkSource, panel: Panel, notes: list[str]
) -> tuple[SparseRows, int]:
    """Make sure of a row for each period that has one before it, since row t acts on spread from t - 1 into t."""
    before, after = max(first - 1, 0), max(panel.n_periods - first - len(values), 0)
    if not before and not after:
        return values, first
    label = panel.calendar.label
    covers = (
        f"the links act from {label(first)} to {label(first + len(values) - 1)}"
        if len(values)
        else "no period is whole"
    )
    needed = f"{label(1)} to {label(panel.n_periods - 1)}"
    if not source.absent or first >= panel.n_periods or first + len(values) <= 1:
        raise InputError(
            Issue(
                f"{source.file}: {covers}, but the counts need them from {needed}; "
                f"cut the counts with 'start' and 'end'{ADVICE}, or set 'absent: zero' if there were no links in the "
                "other periods",
                "absent_rows",
                Remedy("absent", ("zero",)),
            )
        )
    notes.append(f"{source.file}: {covers}; the other {before + after:,} periods have no links")
    return values.rows(-before, len(values) + after), first - before
