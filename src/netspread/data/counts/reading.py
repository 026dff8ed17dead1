"""Read a counts file into an array of periods, units and strata."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import DataSpec
from netspread.data.calendar import Calendar
from netspread.data.counts.placement import Placement, absent_means, place
from netspread.data.counts.records import COUNT_ROLES, counts_of, read_records
from netspread.data.counts.releases import Releases, read_releases
from netspread.data.counts.repeats import doubts_about_sums, refuse_repeats, repeats_among
from netspread.data.counts.suspicions import running_totals, similar_names, vanishing_units
from netspread.data.counts.tally import Tally
from netspread.data.counts.totals import totals_among
from netspread.data.panel import Versions
from netspread.data.tables.files import Files
from netspread.data.tables.table import Table
from netspread.errors import InputError, Issue


@dataclass(frozen=True)
class Counts:
    """Values (periods, units, strata); without strata the last axis has length 1."""

    values: Array
    calendar: Calendar
    units: tuple[str, ...]
    strata: tuple[str, ...]
    versions: Versions | None = None
    before_netting: Array | None = None


def read_count_file(spec: DataSpec, files: Files, listed: Sequence[str]) -> Counts:
    """`listed` are the ids of the units table."""
    table = files.table(spec.counts, COUNT_ROLES)
    records = read_records(table, spec.counts, listed, files.recoding)
    if spec.counts.surveys:
        spec = spec.model_copy(update={"start": 1, "end": len(spec.counts.surveys)})
    placed = place(records, table, spec, files, listed)
    numbers = counts_of(placed.records, table, spec.counts, files)
    releases = None if spec.counts.layout == "cases" else read_releases(table, placed)
    _check_repeats(placed, releases, table, spec, files)

    latest = releases.latest(placed.cell) if releases else slice(None)
    size = int(np.prod(placed.shape))
    has_row = np.bincount(placed.cell[latest], minlength=size).reshape(placed.shape) > 0
    stated = np.bincount(placed.cell[latest], numbers[latest], size).reshape(placed.shape)
    tally = Tally(placed, spec, table.name, files.notes)
    reported, calendar = tally.reported(stated, has_row)
    values = tally.settled(reported)

    missing = np.isnan(values).any(axis=2)
    if missing.all():
        raise InputError(f"{table.name}: every count is missing; check the count column, 'absent' and 'aggregate'")
    if missing.any():
        files.notes.append(f"{table.name}: {missing.sum():,} of {missing.size:,} counts are missing")
    _look_again(np.where(has_row, stated, np.nan)[placed.lead :], has_row[placed.lead :], values, tally, files)
    versions = releases.versions(numbers, tally, table) if releases else None
    return Counts(values, calendar, placed.units, placed.strata, versions, reported if (reported < 0).any() else None)


def _check_repeats(placed: Placement, releases: Releases | None, table: Table, spec: DataSpec, files: Files) -> None:
    keys = placed.cell * len(releases.days) + releases.of_record if releases else placed.cell
    if spec.counts.layout != "cases" and (extra := repeats_among(keys)):
        if spec.counts.duplicates != "sum":
            refuse_repeats(placed.records, keys, table)
        files.notes.append(f"{table.name}: added {extra:,} repeated entries to those with the same time and unit")
    files.warnings.extend(doubts_about_sums(placed.records, keys, table, spec.counts))


def _look_again(stated: Array, has_row: Array, values: Array, tally: Tally, files: Files) -> None:
    """`stated` are the file's own numbers by part, and `values` the new cases by unit."""
    placed, source = tally.placed, tally.spec.counts
    warnings = list(_totals(stated, values, placed, tally.spec))
    if placed.records.count is not None:
        warnings[:0] = running_totals(stated, source.cumulative)
    files.warnings.extend(warning.prefixed(tally.name) for warning in warnings)

    known = placed.parts.summed(1 * has_row) > 0
    part = np.unravel_index(placed.cell, placed.shape)[1]
    notes = list(similar_names(placed.units, np.bincount(placed.parts.unit[part], minlength=len(placed.units))))
    if not source.cumulative or absent_means(tally.spec) != "zero":
        by_unit = placed.parts.summed(np.nan_to_num(stated))
        notes += vanishing_units(by_unit, known, placed.units, tally.calendar)
    files.notes.extend(note.prefixed(tally.name) for note in notes)


def _totals(stated: Array, values: Array, placed: Placement, spec: DataSpec) -> Iterator[Issue]:
    # A whole that `recode` has merged with its own parts shows only among the parts.
    is_merged = placed.parts.are_merged and not spec.counts.cumulative
    by_part, names = (np.nan_to_num(stated), placed.parts.names) if is_merged else (values, placed.units)
    for own, series in ((names, by_part.sum(axis=2)), (placed.strata, np.nansum(values, axis=1))):
        yield from totals_among(own, series)
