"""The counts of a long table, a wide table or a line list as one list of entries."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import CountsSource
from netspread.data.ids import check_ids, loose
from netspread.data.moments import TIME_ROLES, time_cells
from netspread.data.numbers import is_missing, read_counts, read_numbers
from netspread.data.table import Cells, Table
from netspread.data.text import shown
from netspread.errors import InputError, listing

COUNT_ROLES = (*TIME_ROLES, "unit", "stratum", "count")


@dataclass(frozen=True)
class Entries:
    time: Cells
    unit: Cells | None
    stratum: Cells | None
    counts: Array


def read_entries(table: Table, source: CountsSource, listed: Sequence[str]) -> Entries:
    table.allow_roles(COUNT_ROLES)
    time, unit, stratum = time_cells(table), table.get("unit"), table.get("stratum")
    count = None if source.layout == "wide" else table.get("count")
    exclude = source.exclude
    if source.layout == "wide" or (source.layout is None and count is None and _heads_units(table, listed)):
        exclude = _without_columns(table, exclude)
        time, unit, stratum, count = _unpivot(table, time, unit, stratum, listed)
    elif source.layout != "cases":
        count = table.need("count", ", or set 'layout' to wide (a column per unit) or cases (a row per case)")
    if time is None:
        time = table.need("time", ", or give year and week or month")
    if source.layout == "cases" and table.rest():
        unused = listing(table.header[k] for k in table.rest())
        each = "each row is one case" if count is None else "rows were added up"
        table.notes.append(f"{table.name}: {each}; not used: {unused}; 'columns' names a unit, stratum or count")
    if exclude:
        unit = table.need("unit", ", or remove 'exclude'") if unit is None else unit
        kept = _not_excluded(unit, exclude, table.name)
        time, unit, stratum, count = time.take(kept), *(cells and cells.take(kept) for cells in (unit, stratum, count))
    if source.surveys:
        time, kept = _by_survey(time, source.surveys, table)
        unit, stratum, count = (cells and cells.take(kept) for cells in (unit, stratum, count))
    for cells, what in ((unit, "unit"), (stratum, "stratum")):
        if cells is not None:
            check_ids(cells, what)
    if unit is not None and len(unit.texts) > 1:
        unit.refuse(
            [loose(text) in ("total", "grandtotal") and text not in listed for text in unit.texts],
            "unit {} looks like a sum of the others; list it under 'exclude', or in the units table if it is a unit",
        )
    return Entries(time, unit, stratum, np.ones(len(time)) if count is None else read_counts(count, table))


def _by_survey(time: Cells, surveys: list[float], table: Table) -> tuple[Cells, Array]:
    """The entries that have a time, with the number of the first survey at or after it in its place."""
    values = read_numbers(time, table, "time")
    time.refuse(
        (values <= 0) | (values > surveys[-1]),
        f"time is {{}}; it must be above 0 and at most {surveys[-1]:g}, the last of 'surveys'",
    )
    kept = np.flatnonzero(~np.isnan(values)[time.index])
    if not len(kept):
        raise InputError(f"{table.name}: no row has a time, so there are no cases; check 'columns'")
    if len(kept) < len(time):
        table.notes.append(f"{table.name}: {len(time) - len(kept):,} rows have no time, and so are no cases")
    numbers, found = [str(k + 1) for k in range(len(surveys))], np.searchsorted(surveys, values[time.index[kept]])
    return Cells.of(numbers, found, time.take(kept).place), kept


def _heads_units(table: Table, listed: Sequence[str]) -> bool:
    known = set(map(loose, listed))
    return sum(loose(table.header[k]) in known for k in table.rest()) > len(table.rest()) / 2


def _without_columns(table: Table, exclude: list[str]) -> list[str]:
    """Set aside the columns that `exclude` names, and return its other names."""
    names = set(map(loose, exclude))
    columns = {k: loose(table.header[k]) for k in table.rest() if loose(table.header[k]) in names}
    for k in columns:
        table.claim(f"excluded {k}", k)
    return [name for name in exclude if loose(name) not in columns.values()]


def _unpivot(
    table: Table, time: Cells | None, unit: Cells | None, stratum: Cells | None, listed: Sequence[str]
) -> tuple[Cells, Cells, Cells | None, Cells]:
    if time is not None and unit is not None:
        raise InputError(f"{table.name}: a wide table has a column for time or for unit, not both; remove 'layout'")
    if time is None and unit is None:
        if loose(table.header[0]) in map(loose, listed):
            table.need("time")
        if table.header[0]:
            table.notes.append(f"{table.name}: the first column, '{table.header[0]}', was read as the time")
        table.claim("time", 0)
    down = time or unit or table.column(0)
    table.refuse_unnamed()
    positions = table.rest()
    if not positions:
        raise InputError(f"{table.name}: no columns of counts; add one for each unit, or set 'separator'")
    rows, columns = np.divmod(np.arange(len(table) * len(positions)), len(positions))
    down, across, stratum = down.take(rows), table.headers(positions).take(columns), stratum and stratum.take(rows)
    counts = table.block(positions)
    words = ~is_missing(counts, table) & [not any(map(str.isdigit, text)) for text in counts.texts]
    if (wordy := words[counts.index].reshape(len(table), -1).all(axis=0)).any():
        raise InputError(
            f"{table.header_place}: column {shown(table.header[positions[wordy.argmax()]])} holds no counts; "
            "list it under 'exclude', or its cells under 'missing'"
        )
    return (down, across, stratum, counts) if unit is None else (across, down, stratum, counts)


def _not_excluded(unit: Cells, exclude: list[str], file: str) -> Array:
    keys = [loose(text) for text in unit.texts]
    if unknown := [name for name in exclude if loose(name) not in keys]:
        raise InputError(f"{file}: 'exclude' names units that are not there: {listing(unknown)}; remove them")
    kept = np.flatnonzero(~np.isin(keys, [loose(name) for name in exclude])[unit.index])
    if not len(kept):
        raise InputError(f"{file}: 'exclude' leaves no unit; shorten the list")
    return kept
