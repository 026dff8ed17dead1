"""Rows that share a time and unit: what tells them apart, and whether they may be added up."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import CountsSource
from netspread.data.counts.placement import Placement
from netspread.data.counts.records import CountRecords
from netspread.data.formats.text import fold, shown
from netspread.data.formats.timestamps import parse
from netspread.data.tables.numbers import is_number
from netspread.data.tables.stacking import first_alike
from netspread.data.tables.table import Table, TableCells, first_repeat, without_empty
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

_WHAT_IS_COUNTED = re.compile(
    r"disease|pathogen|diagnos|indicator|metric|measure|^target$|as_of|krankheit|seuche|erreger|maladie|malattia"
    r"|enfermedad"
)
_END_OF_PERIOD = re.compile(r"(^|_)(end|to|until|stop|bis|ende|fin)(_|$|date)")
_MOST_CODES = 200
_LONGER_BY = 1.5


@dataclass(frozen=True)
class Category:
    """A column that is not used, with the number of `repeats` that are left once it is.

    `holds_days` says that its cells may be the days of releases.
    """

    header: str
    cells: TableCells
    repeats: int
    holds_days: bool

    def __str__(self) -> str:
        return f"{shown(self.header)} ({listing(map(shown, sorted(self.cells.texts)), 4)})"

    def issue(self, text: str, role: str | None = None) -> Issue:
        """With the remedies of `where`, and that of giving the column this `role`."""
        values = sorted(self.cells.texts)[:_MOST_CODES]
        remedies = [Remedy("where", tuple({self.header: value or None} for value in values))]
        if self.holds_days:
            remedies = [Remedy("columns", ({"as_of": self.header},)), without_empty(self.header)]
            remedies += [Remedy("increments", (True,))] * bool(role)
        if role:
            # In a table without units, rows are more likely to differ in their place than in anything else.
            is_likeliest = role == "unit" and not (self.holds_days or _WHAT_IS_COUNTED.search(fold(self.header)))
            remedies.insert(0 if is_likeliest else len(remedies), Remedy("columns", ({role: self.header},)))
        return Issue(text, "rows_of_several_kinds", *remedies, column=self.header)

    @property
    def where(self) -> str:
        if self.holds_days:
            return (
                f"'columns: {{as_of: {self.header}}}' if these are the days of releases, or keep all with "
                f"'where: {{{self.header}: {{not: null}}}}'"
            )
        return f"'where: {{{self.header}: {shown(self.cells.text(0) or max(self.cells.texts))}}}'"


def holds_days(cells: TableCells) -> bool:
    timestamps = (parse(max(cells.texts[:2], key=len), form) for form in ("dmy", "mdy"))
    return any(timestamp and timestamp.kind == "date" for timestamp in timestamps)


def repeats_among(keys: Array) -> int:
    ordered = np.sort(keys)  # several times faster than np.unique
    return int(np.count_nonzero(ordered[1:] == ordered[:-1]))


def _beside(counted: Collection[int], table: Table) -> list[int]:
    """The unused columns. Those of a wide table's counts have no role, but tell no kinds of rows apart."""
    return sorted(set(table.rest()).difference(counted))


def _categories(rows: Array, cell: Array, table: Table, counted: Collection[int] = ()) -> list[Category]:
    """Those that tell most rows apart come first. Serial numbers, remarks and other measurements are left out."""
    found, repeats = [], repeats_among(cell)
    for position in _beside(counted, table):
        header, cells = table.header[position], table.column(position).take(rows)
        if len(cells.texts) < 2 or fold(header) in map(fold, table.source.where):
            continue
        left = repeats_among(cell * len(cells.texts) + cells.index)
        is_worded = not any(is_number(TableCells.of(cells.texts, cells.index[:100], cells.place)))
        recurs = 2 * len(cells.texts) <= len(cells) + 1
        is_code = len(cells.texts) <= _MOST_CODES and left <= 0.1 * repeats and repeats > 0
        if _WHAT_IS_COUNTED.search(fold(header)) or (recurs and (is_worded or is_code)):
            found.append(Category(header, cells, left, holds_days(cells)))
    return sorted(found, key=lambda each: (each.repeats, len(each.cells.texts)))


def refuse_repeats(placed: Placement, cell: Array, table: Table) -> None:
    """`cell` also tells the releases apart, if there are any."""
    records = placed.records
    if not (repeat := first_repeat(cell)):
        return
    later, earlier = repeat
    named = [(records.time, "time"), (records.unit, "unit"), (records.stratum, "stratum")]
    what = ", ".join(f"{role} '{cells.text(later)}'" for cells, role in named if cells)
    # In a wide table the repeat lies either in the headers or down the side.
    side = records.unit if records.unit and records.time.place(later) == records.time.place(earlier) else records.time
    finding = (
        f"{side.place(later)}: {what} repeats {side.place(earlier).removeprefix(table.name + ' ')} "
        f"({repeats_among(cell):,} repeats in all)"
    )
    raise InputError(_with_advice(finding, placed, cell, table))


def refuse_repeated_rows(table: Table, rows: Array, keys: Array, what: str) -> None:
    """For any other table than the counts: `keys` are those of its `rows`, and `what` says what they stand for."""
    if not (repeat := first_repeat(keys)):
        return
    later, earlier = (table.place(rows[k]) for k in repeat)
    finding = f"{later}: the same {what} as in {earlier.removeprefix(table.name + ' ')}"
    if not repeats_among(keys[first_alike(table.codes)[rows] == rows]):
        text = f"{finding}; they are copies, so remove them{ADVICE} or set 'duplicates: drop'"
        raise InputError(Issue(text, "repeated_rows", Remedy("duplicates", ("drop",))))
    advice = "remove one, or name the column that tells them apart under 'columns'"
    repeats = repeats_among(keys)
    if differing := [each for each in _categories(rows, keys, table) if each.repeats < repeats]:
        advice = (
            f"the repeated rows differ in {differing[0]}{ADVICE}. Keep one kind with {differing[0].where}, or {advice}"
        )
        raise InputError(differing[0].issue(f"{finding}; {advice}"))
    raise InputError(f"{finding}; {advice}")


def _ends_periods(header: str, days: TableCells, placed: Placement) -> bool:
    """Whether the days are the last of the rows' periods: by the header, or as all but a few times have only such."""
    if _END_OF_PERIOD.search(fold(header)):
        return True
    if not placed.fine.has_dates or placed.fine.length == 1:
        return False
    period = placed.period
    first, last = placed.fine.days(period)
    # A date that was read as a period's last day may be its first.
    ends = np.array([last, 2 * last - first]) if placed.fine.named_by_last_day else last[None]
    is_end = (_days(days, "dmy")[days.index] == ends).any(axis=0)
    times = len(np.unique(period))
    return len(np.unique(period[is_end])) == times and 3 * len(np.unique(period[~is_end])) <= times


def _filters(cells: TableCells, cell: Array) -> list[str]:
    """The values that leave every time and unit exactly one row."""
    wanted = len(np.unique(cell))
    candidates = np.flatnonzero(np.bincount(cells.index) == wanted).tolist()
    return [cells.texts[k] for k in candidates if not repeats_among(cell[cells.index == k])]


def _of_several_lengths(finding: str, placed: Placement, cell: Array, table: Table) -> Issue | None:
    """If the first two rows of one time end on different days."""
    pair = np.array(first_repeat(cell))
    columns = {
        table.header[k]: table.column(k).take(placed.records.row) for k in _beside(placed.records.columns, table)
    }
    dated = [header for header, cells in columns.items() if holds_days(cells) and np.ptp(cells.index[pair])]
    if not (ends := [header for header in dated if _ends_periods(header, columns[header], placed)]):
        return None
    filters = [(header, value) for header, cells in columns.items() for value in _filters(cells, cell)]
    finding += f"; by {shown(ends[0])} the rows cover periods of different lengths"
    example = "".join(f", such as 'where: {{{header}: {value or 'null'}}}'" for header, value in filters[:1])
    remedy = Remedy("where", tuple({header: value or None} for header, value in filters))
    return Issue(f"{finding}. Keep one length with 'where'{example}", "unequal_periods", remedy, finding=finding)


def _time_without_row(placed: Placement, record: int) -> str | None:
    """The nearest period that the record's unit lacks, if it lacks no more than the few that it repeats."""
    rows = np.bincount(placed.cell, minlength=int(np.prod(placed.shape))).reshape(placed.shape[0], -1)
    period, series = divmod(int(placed.cell[record]), rows.shape[1])
    own = rows[:, series]
    if (own == 0).sum() > (own > 1).sum() or 4 * (own > 1).sum() > len(own):
        return None
    lacking = np.flatnonzero(own == 0)
    return placed.fine.label(int(lacking[np.abs(lacking - period).argmin()]) - placed.lead) if len(lacking) else None


def _with_advice(finding: str, placed: Placement, cell: Array, table: Table) -> Issue:
    records = placed.records
    repeats, distinct = repeats_among(cell), first_alike(table.codes)[records.row] == records.row
    if not distinct.all() and not repeats_among(cell[distinct]):
        text = f"{finding}; they are copies, so remove them{ADVICE} or set 'duplicates: drop'"
        return Issue(text, "repeated_rows", Remedy("duplicates", ("drop",)), finding=f"{finding}; they are copies")
    if issue := _of_several_lengths(finding, placed, cell, table):
        return issue
    later, earlier = first_repeat(cell) or (0, 0)
    if lacking := _time_without_row(placed, later):
        text = f"{finding}, and {lacking} has no row; a time is probably mistyped, so correct it"
        return Issue(text, "two_rows_differ")
    # Where few times repeat, a filter on a column of other counts would take out whole times.
    period, is_repeated = placed.period, np.bincount(placed.cell)[placed.cell] > 1
    is_usual = 2 * len(np.unique(period[is_repeated])) > len(np.unique(period))
    differing = [
        each
        for each in _categories(records.row, cell, table, records.columns)
        if each.repeats < repeats and (is_usual or not is_number(each.cells).all() or _filters(each.cells, cell))
    ][:3]
    if differing:
        role = "unit" if records.unit is None else "stratum"
        adding = ". If each row holds only a day's new reports, set 'increments: true' beside as_of"
        return differing[0].issue(
            f"{finding}; the repeated rows differ in {' and '.join(map(str, differing))}{ADVICE}. Keep one kind with "
            f"{differing[0].where}, or if these are parts of a whole, name it with "
            f"'columns: {{{role}: {differing[0].header}}}'{adding * differing[0].holds_days}",
            role,
        )
    later, earlier = records.row[[later, earlier]]
    columns = {table.header[k]: table.column(k) for k in _beside(records.columns, table)}
    if headers := [header for header, cells in columns.items() if cells.text(later) != cells.text(earlier)]:
        advice = f"Remove one{ADVICE}, pick rows with 'where', or name the unit column"
        text = f"{finding}; these two differ in {listing(map(shown, headers))}. {advice}"
        filters = [
            {header: value or None} for header in headers for value in _filters(columns[header].take(records.row), cell)
        ]
        named = [{"unit": header} for header in headers if records.unit is None and is_usual]
        remedies = (Remedy("columns", tuple(named)), Remedy("where", tuple(filters)))
        return Issue(text, "two_rows_differ", *remedies, column=headers[0])
    if records.count and repeats_among(cell * len(records.count.texts) + records.count.index) == repeats:
        return Issue(f"{finding}; they are copies, so remove them")
    text = f"{finding}; remove one{ADVICE}, or if each is a part of the count, set 'duplicates: sum'"
    return Issue(text, "repeated_rows", Remedy("duplicates", ("sum",)))


def doubts_about_sums(records: CountRecords, cell: Array, table: Table, source: CountsSource) -> Iterator[Issue]:
    """Signs that rows of different kinds are counted as one. The rows of a plain line list are all cases."""
    is_summed = records.count is not None and (source.layout == "cases" or source.duplicates == "sum")
    repeats = repeats_among(cell) if is_summed else 0
    named = any(_WHAT_IS_COUNTED.search(fold(table.header[k])) for k in table.rest())
    for found in _categories(records.row, cell, table, records.columns) if is_summed or named else ():
        # A case has many dates. Only the stacked releases of a whole line list are different kinds.
        if source.layout == "cases" and found.holds_days and fold(found.header) != "as_of":
            continue
        each = replace(found, holds_days=False) if source.layout == "cases" else found
        if each.repeats < repeats or _WHAT_IS_COUNTED.search(fold(each.header)):
            yield each.issue(
                f"{table.name}: rows that differ in {each} are counted together"
                f"{ADVICE}; keep one kind with {each.where}, "
                "or list there all that belong together"
            )
    if records.count is not None:
        yield from _unequal_periods(records, table)
        if source.layout == "cases":
            yield from _stray_weekday(records.time)


def _days(cells: TableCells, form: str | None) -> Array:
    timestamps = [parse(text, form) for text in cells.texts]
    return np.array([each.value if each and each.kind == "date" else np.nan for each in timestamps])


def filters_keeping(is_kept: Array, records: CountRecords, table: Table) -> tuple[dict[str, str | None], ...]:
    """Each unused column with a value that these records have, and no others."""
    filters = []
    for position in _beside(records.columns, table):
        cells = table.column(position).take(records.row)
        own = np.unique(cells.index[is_kept])
        if len(own) == 1 and own[0] not in cells.index[~is_kept]:
            filters.append({table.header[position]: cells.texts[own[0]] or None})
    return tuple(filters)


def _unequal_periods(records: CountRecords, table: Table) -> Iterator[Issue]:
    for position in table.rest():
        if _END_OF_PERIOD.search(fold(table.header[position])):
            ends, form = table.column(position).take(records.row), table.source.time_format
            days = _days(ends, form)[ends.index] - _days(records.time, form)[records.time.index] + 1
            if (days > 0).any() and np.nanmax(days) > (longest := _LONGER_BY * days[days > 0].min()):
                filters = filters_keeping(~(days > longest), records, table)
                yield (
                    Issue(
                        f"{ends.place(int(np.nanargmax(days)))}: by {shown(table.header[position])} this row covers "
                        f"{np.nanmax(days):.0f} days, and others {days[days > 0].min():.0f}; "
                        "rows for periods of different lengths cannot be counted together"
                        f"{ADVICE}, so keep one length with 'where'",
                        "unequal_periods",
                        Remedy("where", filters),
                    )
                )


def _stray_weekday(time: TableCells) -> Iterator[Issue]:
    weekday = _days(time, None) % 7
    if len(weekday) >= 5 and not np.isnan(weekday).any():
        stray = weekday != np.bincount(weekday.astype(int)).argmax()
        if 0 < stray.mean() <= 0.2:
            record = int(stray[time.index].argmax())
            yield (
                Issue(
                    f"{time.place(record)}: {time.text(record)} is on another weekday than most dates, "
                    "so a week's count may be added to another week's; "
                    "if the rows are weeks, correct it and remove 'layout: cases'",
                    "stray_weekday",
                )
            )
