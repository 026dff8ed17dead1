"""Read a counts file into an array of periods, units and strata."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import DataSpec
from netspread.data.calendar import Calendar
from netspread.data.counts.accounting import Account, RowsInUse
from netspread.data.counts.placement import Placement, place
from netspread.data.counts.records import COUNT_ROLES, counts_of, read_records
from netspread.data.counts.releases import Releases, read_releases, with_quiet_periods
from netspread.data.counts.repeats import doubts_about_sums, refuse_repeats, repeats_among
from netspread.data.counts.tally import Tally
from netspread.data.ledger import Entry, Ledger, joined, summed
from netspread.data.panel import Versions
from netspread.data.tables.files import Files
from netspread.data.tables.table import Table
from netspread.errors import InputError, Issue, Remedy

# From that of 1970-01-01.
_WEEKDAYS = ("Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday")


@dataclass(frozen=True)
class Reading:
    """The steps on the way to the counts, in which data/signs/ looks for misreadings.

    `numbers` are those of the placed records. `stated` and `has_row` have the shape of the placement.
    """

    table: Table
    tally: Tally
    releases: Releases | None
    numbers: Array
    stated: Array
    has_row: Array


@dataclass(frozen=True)
class Counts:
    """Values (periods, units, strata); without strata the last axis has length 1."""

    values: Array
    calendar: Calendar
    units: tuple[str, ...]
    strata: tuple[str, ...]
    versions: Versions | None = None
    before_netting: Array | None = None
    ledger: Ledger | None = None


def read_count_file(spec: DataSpec, files: Files, listed: Sequence[str]) -> tuple[Counts, Reading]:
    """`listed` are the ids of the units table."""
    table = files.table(spec.counts, COUNT_ROLES)
    records = read_records(table, spec.counts, listed, files.recoding)
    if spec.counts.surveys:
        spec = spec.model_copy(update={"start": 1, "end": len(spec.counts.surveys)})
    placed = place(records, table, spec, files, listed)
    numbers = counts_of(placed.records, table, spec.counts, files)
    releases = read_releases(table, placed, spec.counts)
    if releases and spec.counts.has_report_dates:
        placed, releases = with_quiet_periods(placed, releases, spec.end is not None)
    _check_repeats(placed, releases, table, spec, files)

    latest = releases.latest(placed.cell) if releases else slice(None)
    size = int(np.prod(placed.shape))
    has_row = np.bincount(placed.cell[latest], minlength=size).reshape(placed.shape) > 0
    stated = np.bincount(placed.cell[latest], numbers[latest], size).reshape(placed.shape)
    tally = Tally(placed, spec, table.name, files.notes, [])
    reported, calendar = tally.reported(stated, has_row)
    values = tally.settled(reported)

    missing = np.isnan(values).any(axis=2)
    if missing.all():
        raise InputError(_nothing_known(placed, numbers, spec, table.name))
    if missing.any():
        files.notes.append(f"{table.name}: {missing.sum():,} of {missing.size:,} counts are missing")
    # Delays among periods that are only numbered give no days of release.
    is_dated = calendar.has_dates or spec.counts.layout != "delays"
    versions = releases.versions(numbers, tally, table) if releases and is_dated else None
    counts = Counts(values, calendar, placed.units, placed.strata, versions, reported if (reported < 0).any() else None)
    reading = Reading(table, tally, releases, numbers, stated, has_row)
    return replace(counts, ledger=_ledger(counts, reading, latest)), reading


def _ledger(counts: Counts, reading: Reading, latest: Array | slice) -> Ledger:
    tally, numbers = reading.tally, reading.numbers
    placed, source = tally.placed, tally.spec.counts
    account, rows = Account(reading.table, source, placed.records, numbers), RowsInUse(placed)
    changes = [*account.before_placing(), *account.zeros()]
    if not isinstance(latest, slice):
        changes.append(-Entry.of("superseded", "as_of", numbers[~latest], -rows.keep(latest)))
    if key := "layout" if source.layout in ("cases", "delays") else "increments" if source.increments else "":
        changes += summed("added", key, numbers[latest], reading.stated[reading.has_row])
    elif source.duplicates == "sum":
        changes += summed("added", "duplicates", numbers[latest], reading.stated[reading.has_row])
    for entry in tally.entries or ():
        if entry.step == "overlapping" and placed.is_used is not None:
            changes.append(replace(entry, rows=rows.keep(placed.is_used[placed.period])))
        elif entry.step == "incomplete" and not (is_whole := tally.is_in(counts.calendar, len(counts.values))).all():
            # The running totals before `start` stay in use, as the first differences need them.
            is_kept = np.append(np.ones(placed.lead, bool), is_whole)[placed.period + placed.lead]
            changes.append(replace(entry, rows=rows.keep(is_kept)))
        else:
            changes.append(entry)
    totals = counts.values.sum(axis=2)
    if counts.strata:
        changes += summed("strata", "stratum", counts.values, totals)
    left = Entry.of("left", "", totals, rows.count)
    return Ledger(account.file(), joined(changes), left, rows.by_unit())


def _nothing_known(placed: Placement, numbers: Array, spec: DataSpec, name: str) -> Issue:
    is_known, cells = ~np.isnan(numbers), placed.records.count
    if spec.aggregate is None or cells is None or not is_known.any():
        return Issue(f"{name}: every count is missing; check the count column, 'absent' and 'aggregate'")
    finding = f"{name}: every count is missing, as each sum of 'aggregate' has a missing part"
    if placed.fine.tick == "day" and placed.fine.step == 1:
        days = placed.fine.days(placed.period[is_known])[0]
        if len(weekdays := np.unique(days % 7)) == 1:
            finding += f": only the {_WEEKDAYS[weekdays[0]]}s have numbers"
    marks = [text for text in cells.take(np.flatnonzero(~is_known)).texts if text]
    choices = {
        "empty: zero": Remedy("empty", ("zero",)) if cells.is_empty[~is_known].any() else None,
        f"zero: {marks}": Remedy("zero", (marks,)) if marks else None,
        "absent: zero": Remedy("absent", ("zero",)) if spec.counts.absent == "missing" else None,
    }
    remedies = {key: remedy for key, remedy in choices.items() if remedy}
    keys = " and ".join(f"'{key}'" for key in remedies)
    advice = f"; if the cases of the other periods are in these numbers, set {keys}" * bool(keys)
    return Issue(finding + advice, "empty_or_zero", *remedies.values(), finding=finding)


def _check_repeats(placed: Placement, releases: Releases | None, table: Table, spec: DataSpec, files: Files) -> None:
    keys = placed.cell * len(releases.days) + releases.of_record if releases else placed.cell
    if spec.counts.layout != "cases" and (extra := repeats_among(keys)):
        if spec.counts.duplicates != "sum":
            refuse_repeats(placed, keys, table)
        files.notes.append(f"{table.name}: added {extra:,} repeated entries to those with the same time and unit")
    files.warnings.extend(doubts_about_sums(placed.records, keys, table, spec.counts))
