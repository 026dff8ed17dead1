"""Look at the counts as they were read, whatever keys made them."""

from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import DataSpec
from netspread.data.counts.placement import Placement, absent_means
from netspread.data.counts.reading import Counts, Reading
from netspread.data.signs.suspicions import running_totals, similar_names, vanishing_units
from netspread.data.signs.totals import totals_among
from netspread.data.tables.files import Files
from netspread.errors import Issue


def look_again(counts: Counts, reading: Reading, files: Files) -> None:
    """`stated` are the file's own numbers by part, and `values` the new cases by unit."""
    tally, values = reading.tally, counts.values
    placed, source = tally.placed, tally.spec.counts
    stated, has_row = np.where(reading.has_row, reading.stated, np.nan)[placed.lead :], reading.has_row[placed.lead :]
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
