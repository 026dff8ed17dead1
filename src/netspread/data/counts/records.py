"""The counts of a long table, a wide table or a line list as one list of records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import CountsSource
from netspread.data.counts.corrections import CORRECTIONS
from netspread.data.counts.delays import delay_columns, heads_delays, reported_cells
from netspread.data.counts.exclusion import excluded_columns, is_excluded
from netspread.data.counts.marks import may_be_zero, read_marks, without_marks
from netspread.data.formats.text import shown
from netspread.data.tables.arranging import drop_unnamed
from netspread.data.tables.files import Files
from netspread.data.tables.heading import NO_HEADERS
from netspread.data.tables.ids import check_ids, loose
from netspread.data.tables.numbers import is_missing, is_number, read_counts, read_numbers
from netspread.data.tables.recoding import Recoding
from netspread.data.tables.table import Table, TableCells
from netspread.data.time.columns import (
    TIME_ROLES,
    are_numbered_weeks,
    names_parts_of_years,
    offer_time_columns,
    season_cells,
    time_cells,
    with_years,
)
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

COUNT_ROLES = (*TIME_ROLES, "unit", "stratum", "count", "as_of")
_FEWEST_TIMES, _FEWEST_ROWS = 3, 6
_MOST_NOTES = 2
_CODES_FOR_MISSING = {-88, -99, -888, -999, -9999, -99999}


class LeftOut(NamedTuple):
    """The records that a step of the ledger left out. `sizes` says how many have each of `texts` as their count."""

    step: str
    key: str
    rows: int
    texts: list[str] | None
    sizes: Array


def rows_among(row: Array) -> int:
    """The distinct rows of records, which are in their order."""
    return int(np.count_nonzero(row[1:] != row[:-1])) + bool(len(row))


@dataclass(frozen=True)
class CountRecords:
    """`row` is each record's row of the table. Without `count`, each record is one case.

    In a table of delays, `delay` is the number of periods after which each record was reported. The counts come
    from the table's `columns`, and `exclude` has set aside the `excluded_columns`.
    """

    time: TableCells
    unit: TableCells | None
    stratum: TableCells | None
    count: TableCells | None
    row: Array
    columns: tuple[int, ...]
    delay: Array | None = None
    excluded_columns: tuple[int, ...] = ()
    left_out: tuple[LeftOut, ...] = ()

    def __len__(self) -> int:
        return len(self.row)

    def take(self, kept: Array) -> "CountRecords":
        if len(kept) == len(self):
            return self
        unit, stratum, count = (cells and cells.take(kept) for cells in (self.unit, self.stratum, self.count))
        delay = None if self.delay is None else self.delay[kept]
        time, row = self.time.take(kept), self.row[kept]
        return replace(self, time=time, unit=unit, stratum=stratum, count=count, row=row, delay=delay)

    def without(self, is_dropped: Array, step: str, key: str) -> "CountRecords":
        if not is_dropped.any():
            return self
        rest = self.take(np.flatnonzero(~is_dropped))
        texts, sizes = None, np.array([len(self) - len(rest)])
        if self.count is not None:
            texts, sizes = self.count.texts, np.bincount(self.count.index[is_dropped], minlength=len(self.count.texts))
        gone = LeftOut(step, key, rows_among(self.row) - rows_among(rest.row), texts, sizes)
        return replace(rest, left_out=(*self.left_out, gone))


def read_records(table: Table, source: CountsSource, listed: Sequence[str], recoding: Recoding) -> CountRecords:
    """`listed` are the ids of the units table."""
    table.allow_roles(COUNT_ROLES)
    time, unit, stratum = time_cells(table), table.get("unit"), table.get("stratum")
    count = None if source.layout in ("wide", "delays") else table.get("count")
    if source.layout == "delays":
        if named := [role for role in ("count", "as_of") if table.is_mapped(role) and table.find(role) is not None]:
            raise InputError(f"{table.name}: the delays give counts and releases; remove 'columns.{named[0]}'")
    elif source.layout != "cases" or source.has_report_dates:
        table.find("as_of")
    excluded: list[int] = []
    if source.layout == "wide" or (source.layout is None and count is None and _heads_units(table, listed)):
        drop_unnamed(table)
        excluded = excluded_columns(table, source.exclude, recoding)
        records = _unpivot(table, time, unit, stratum, listed, source)
    elif source.layout == "delays":
        excluded = excluded_columns(table, source.exclude, recoding)
        records = _by_delay(table, time or table.need("time", ", or give year and week or month"), unit, stratum)
    else:
        if time is None:
            offer_time_columns(table)
        if source.layout != "cases":
            count = _need_count(table, time, unit)
        time = time or table.need("time", ", or give year and week or month")
        columns = () if (position := table.find("count")) is None else (position,)
        records = CountRecords(time, unit, stratum, count, np.arange(len(table)), columns)
    if source.layout == "cases" and table.rest():
        unused = listing(table.header[k] for k in table.rest())
        each = "each row is one case" if count is None else "rows were added up"
        table.notes.append(f"{table.name}: {each}; not used: {unused}; 'columns' names a unit, stratum or count")
        if count is None and (numbers := _columns_like_counts(table, time, unit)):
            table.warnings.append(
                Issue(
                    f"{table.name}: each row is read as one case, but the rows are like those of a table of counts"
                    f"{ADVICE}; "
                    f"if {listing(map(shown, numbers))} holds the counts, name it with 'columns: {{count: HEADER}}', "
                    "and otherwise set 'columns: {count: null}'",
                    "counts_as_cases",
                    Remedy("columns", tuple({"count": header} for header in (*numbers, None))),
                )
            )
    if source.exclude:
        ids = {"time": records.time, "unit": records.unit, "stratum": records.stratum}
        is_dropped = is_excluded(ids, source.exclude, excluded, table, recoding)
        records = replace(records, excluded_columns=tuple(excluded)).without(is_dropped, "excluded", "exclude")
    if source.surveys:
        time, has_time = _by_survey(records.time, source.surveys, table)
        records = replace(records.without(~has_time, "no_time", "surveys"), time=time)
    for cells, what in ((records.unit, "unit"), (records.stratum, "stratum")):
        if cells is not None:
            check_ids(cells, what)
    if records.unit is not None and len(records.unit.texts) > 1:
        is_total = [loose(text) in ("total", "grandtotal") and text not in listed for text in records.unit.texts]
        advice = "list it under 'exclude', or in the units table if it is a unit"
        if fault := records.unit.fault(is_total, f"unit {{}} looks like a sum of the others{ADVICE}; {advice}"):
            raise fault.error("named_total", Remedy("exclude", ([fault.cell],)))
    return records


def counts_of(records: CountRecords, table: Table, source: CountsSource, files: Files) -> Array:
    """The number of each record, NaN if missing."""
    cells = records.count
    if cells is None:
        if keys := [key for key in ("zero", "flags") if getattr(source, key)]:
            raise InputError(f"{table.name}: each row is one case, so there is no count to read; remove '{keys[0]}'")
        return np.ones(len(records))
    cells = read_marks(cells, table, source)
    counts = read_counts(cells, table)
    if source.negative == "error" or source.cumulative:
        is_negative = np.bincount(cells.index, counts < 0, len(cells.texts)) > 0
        is_code = source.cumulative or set(counts[counts < 0].tolist()) <= _CODES_FOR_MISSING
        # A report may take back earlier ones. Only their sum must not be negative.
        is_negative &= is_code or not source.are_increments
        correction = "" if is_code else "; if it corrects earlier counts, set 'negative: net'"
        if fault := cells.fault(
            is_negative,
            f"count is {{}}; use an empty cell for a missing count"
            f"{ADVICE}, or list the code under 'missing'{correction}",
        ):
            as_correction = [] if is_code else [CORRECTIONS]
            raise fault.error("negative_count", *as_correction, Remedy("missing", ([fault.cell],)))
    is_empty = cells.is_empty
    if is_empty.any() and source.empty == "zero":
        files.notes.append(f"{table.name}: {is_empty.sum():,} empty cells are read as 0")
        return np.where(is_empty, 0.0, counts)
    if is_empty.any() and source.empty is None and records.delay is None and not (counts == 0).any():
        files.warnings.append(
            Issue(
                f"{table.name}: {is_empty.sum():,} cells are empty and none is 0. They are read as missing{ADVICE}; "
                "if they mean no cases, set 'empty: zero', and otherwise 'empty: missing'",
                "empty_or_zero",
                Remedy("empty", ("zero", "missing")),
            )
        )
    return counts


def _need_count(table: Table, time: TableCells | None, unit: TableCells | None) -> TableCells:
    if (count := table.get("count")) is not None:
        return count
    if time and heads_delays(table):
        layouts = ("delays",) if unit else ("delays", "wide")
        advice = ", or set 'layout: delays' if each column holds the reports of one delay"
        return table.need(
            "count", advice + ", or 'layout: wide' if each is a unit" * (not unit), Remedy("layout", layouts)
        )
    if table.source.header_row == NO_HEADERS and time and not unit and len(time.texts) < len(time):
        counts = _columns_of_numbers(table)
        names = [table.header[k] for k in table.rest() if table.header[k] not in counts]
        if pairs := tuple({"unit": name, "count": header} for name in names for header in counts):
            advice = ", and the unit likewise, or set 'layout' to wide or cases"
            return table.need("count", advice, Remedy("columns", pairs), Remedy("layout", ("wide", "cases")))
    if not (numbers := _columns_like_counts(table, time, unit)):
        advice = ", or set 'layout' to wide (a column per unit) or cases (a row per case)"
        # A table that leaves out its zeros looks like a line list, so its columns of numbers are candidates too.
        named = Remedy("columns", tuple({"count": header} for header in _columns_of_numbers(table) if unit))
        return table.need("count", advice, named, Remedy("layout", ("wide", "cases")))
    named = Remedy("columns", tuple({"count": header} for header in numbers))
    # Where times repeat, it is the rows that tell the units apart.
    if unit or (time and 2 * len(time.texts) <= len(time) and len(numbers) <= len(table.rest()) - len(numbers) + 1):
        return table.need("count", f", such as {listing(map(shown, numbers))}", named)
    return table.need("count", ", or set 'layout: wide' if each column is a unit", Remedy("layout", ("wide",)), named)


def _by_delay(table: Table, time: TableCells, unit: TableCells | None, stratum: TableCells | None) -> CountRecords:
    positions, delays = delay_columns(table)
    block = table.block(positions)
    kept = reported_cells(block, len(positions), table)
    rows, columns = np.divmod(kept, len(positions))
    unit, stratum = unit and unit.take(rows), stratum and stratum.take(rows)
    return CountRecords(time.take(rows), unit, stratum, block.take(kept), rows, tuple(positions), delays[columns])


def _columns_like_counts(table: Table, time: TableCells | None, unit: TableCells | None) -> list[str]:
    """The headers of numbers, if every time has equally many rows of each unit, as cases would not."""
    if time is None or table.is_mapped("count") or len(time.texts) < _FEWEST_TIMES or len(table) < _FEWEST_ROWS:
        return []
    cell = time.index if unit is None else time.index * len(unit.texts) + unit.index
    rows = np.unique(cell, return_counts=True)[1]
    is_filled = len(rows) >= 0.8 * len(time.texts) * (len(unit.texts) if unit else 1)
    if not is_filled or (rows == np.median(rows)).mean() < 0.95:
        return []
    return _columns_of_numbers(table)


def _columns_of_numbers(table: Table) -> list[str]:
    columns = {table.header[k]: table.column(k) for k in table.rest()}
    return [
        header
        for header, cells in columns.items()
        if len(cells.texts) > 1 and (is_number(cells) | is_missing(cells, table)).all() and not _is_serial(cells)
    ]


def _is_serial(cells: TableCells) -> bool:
    numbers = sorted(int(text) for text in cells.texts if text.isdecimal())
    return len(numbers) == len(cells) and numbers[-1] - numbers[0] == len(cells) - 1


def _by_survey(time: TableCells, surveys: list[float], table: Table) -> tuple[TableCells, Array]:
    """For the records that have a time, the number of the first survey at or after it; and which they are."""
    values = read_numbers(time, table, "time")
    time.refuse(
        (values <= 0) | (values > surveys[-1]),
        f"time is {{}}; it must be above 0 and at most {surveys[-1]:g}, the last of 'surveys'",
    )
    has_time = ~np.isnan(values)[time.index]
    kept = np.flatnonzero(has_time)
    if not len(kept):
        raise InputError(f"{table.name}: no row has a time, so there are no cases; check 'columns'")
    if len(kept) < len(time):
        table.notes.append(f"{table.name}: {len(time) - len(kept):,} rows have no time, and so are no cases")
    numbers, found = [str(k + 1) for k in range(len(surveys))], np.searchsorted(surveys, values[time.index[kept]])
    return TableCells.of(numbers, found, time.take(kept).place), has_time


def _heads_units(table: Table, listed: Sequence[str]) -> bool:
    known = set(map(loose, listed))
    return sum(loose(table.header[k]) in known for k in table.rest()) > len(table.rest()) / 2


def _unpivot(
    table: Table,
    time: TableCells | None,
    unit: TableCells | None,
    stratum: TableCells | None,
    listed: Sequence[str],
    source: CountsSource,
) -> CountRecords:
    # Headers such as Week 1 or January are completed by the year beside them.
    if time is None and are_numbered_weeks(table.headers(table.rest())):
        season_cells(table)
    has_only_year = table.has_any(["year"]) and not table.has_any(set(TIME_ROLES) - {"year"})
    is_by_year = has_only_year and names_parts_of_years(table.headers(table.rest()), beside_unit=unit is not None)
    if is_by_year:
        time, first = None, table.rest()[:1]
        if unit is None and not names_parts_of_years(table.headers(first), beside_unit=True):
            table.need("unit", "", Remedy("columns", ({"unit": table.header[first[0]]},)))
    elif time is not None and unit is not None:
        raise InputError(f"{table.name}: a wide table has a column for time or for unit, not both; remove 'layout'")
    elif time is None and unit is None:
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
    rows_repeat = 2 * len(down.texts) <= len(down) + _MOST_NOTES
    rows, columns = np.divmod(np.arange(len(table) * len(positions)), len(positions))
    down, across, stratum = down.take(rows), table.headers(positions).take(columns), stratum and stratum.take(rows)
    counts = table.block(positions)
    _refuse_columns_of_words(counts, positions, table, source, rows_repeat)
    if unit is None and not is_by_year:
        is_worded = time is None and are_numbered_weeks(down)
        time, unit = with_years(down, rows, table) if is_worded else down, across
    else:
        time, unit = (
            with_years(across, rows, table) if is_by_year or are_numbered_weeks(across) else across,
            unit and down,
        )
    # Only a file that has none but excluded columns loses whole rows here.
    is_lacking = table.is_lacking(positions)
    return CountRecords(time, unit, stratum, counts, rows, tuple(positions)).without(is_lacking, "excluded", "exclude")


def _refuse_columns_of_words(
    counts: TableCells, positions: list[int], table: Table, source: CountsSource, rows_repeat: bool
) -> None:
    texts = without_marks(counts, table, source).texts
    words = ~is_missing(counts, table) & [not (any(map(str.isdigit, text)) or may_be_zero(text)) for text in texts]
    if (wordy := words[counts.index].reshape(len(table), -1).all(axis=0)).any():
        header = table.header[positions[wordy.argmax()]]
        text = (
            f"{table.header_place}: column {shown(header)} holds no counts{ADVICE}; "
            "list it under 'exclude', or its cells under 'missing'"
        )
        # Where the units or times repeat, it may be what tells their rows apart, as a disease does.
        kinds = sorted(table.column(positions[wordy.argmax()]).texts) if rows_repeat else []
        filters = Remedy("where", tuple({header: kind} for kind in kinds if kinds[1:]))
        raise InputError(Issue(text, None, filters, Remedy("exclude", ([header],)), column=header))
