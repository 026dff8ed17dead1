"""The columns of the units table and of covariate tables, and the population among them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import CovariateSource, DataSpec, UnitsSource
from netspread.data import limits
from netspread.data.counts.marks import may_be_zero, read_marks, refuse_marks, without_marks
from netspread.data.counts.repeats import refuse_repeated_rows
from netspread.data.formats.text import ERROR_MARK, fold, shown
from netspread.data.panel import Column, Panel
from netspread.data.tables.amounts import read_amounts, without_percent
from netspread.data.tables.files import COORDINATES, Files
from netspread.data.tables.ids import check_ids, match, note_unused, unmatched_on_both_sides
from netspread.data.tables.merging import merged_rows, old_ids, refuse_wholes
from netspread.data.tables.numbers import is_missing, is_number, read_numbers
from netspread.data.tables.table import Table, TableCells, first_repeat
from netspread.data.time.columns import TIME_ROLES, time_cells
from netspread.data.time.periods import refuse_strays, regroup
from netspread.data.time.times import read_times
from netspread.errors import ADVICE, InputError, Issue, Key, Remedy, listing, suggestion

_TRUTH = {"true": 1.0, "false": 0.0}
# What stands for a number in a table: a dash or dots, a bound such as <5, or a number with a sign, flag or unit.
_NO_NUMBER = re.compile(r"[-–—−.…:*?xX]+|n\.? ?[acd]\.?", re.IGNORECASE)
_MARKED_NUMBER = re.compile(r"[<>≤≥~$€£%]?=? ?[+-]?\d[\d.,' ]*(?:[%‰$€£*†‡]+| [a-z]| ?\([a-z]\)| ?(?:km[²2]?|°[CF]))?")


class Origin(NamedTuple):
    """The file that a column comes from, and the dataset's block that names it."""

    file: str
    place: Key


def unit_columns(table: Table, source: UnitsSource, spec: DataSpec, panel: Panel, files: Files) -> dict[str, Column]:
    ids = files.recoding.cells(table.need("unit"))
    positions = match(ids, panel.units, table.name, table.notes)
    positions[_listed_apart(ids, positions, panel.units)] = -1
    note_unused(ids, positions, table.name, table.notes)
    rows = np.flatnonzero(positions[ids.index] >= 0)
    variables = _variables(table, source, rows, ("unit",), spec)
    totals = _totals(source, variables, table)
    variables, unit = _one_row_each(table, rows, positions[ids.index][rows], "unit", variables, totals, spec, files)
    return {name: Column(_placed(values, unit, (1, panel.n_units), table)) for name, values in variables.items()}


def _listed_apart(ids: TableCells, positions: Array, units: Sequence[str]) -> Array:
    """Ids like '01' that only resemble a unit '1' which the table also lists."""
    exact = np.array(
        [position >= 0 and text == units[position] for text, position in zip(ids.texts, positions, strict=True)]
    )
    return ~exact & np.isin(positions, positions[exact])


def covariate_columns(source: CovariateSource, spec: DataSpec, panel: Panel, files: Files) -> dict[str, Column]:
    table = files.table(source, (*TIME_ROLES, "unit"))
    time, ids = time_cells(table), table.get("unit")
    if time is None and ids is None:
        table.need("time", ", or name a unit column in the same way")
    rows, unit, width = np.arange(len(table)), np.zeros(len(table), np.int64), 1
    if ids is not None:
        check_ids(ids, "unit")
        ids = files.recoding.cells(ids)
        positions = match(ids, panel.units, table.name, files.notes)
        if (positions < 0).all():
            ids.refuse(positions < 0, f"unit {{}} is not in the counts, nor is any other; use {listing(panel.units)}")
        note_unused(ids, positions, table.name, files.notes)
        files.notes.extend(f"{table.name}: {hint}" for hint in unmatched_on_both_sides(ids, positions, panel.units))
        rows = np.flatnonzero(positions[ids.index] >= 0)
        unit, width = positions[ids.index][rows], panel.n_units
    variables = _variables(table, source, rows, (*TIME_ROLES, "unit"), spec)
    if not variables:
        raise InputError(
            f"{table.name}: no columns beside time and unit; add one, or remove the file from 'covariates'"
        )
    totals = _totals(source, variables, table)
    if time is None:
        variables, unit = _one_row_each(table, rows, unit, "unit", variables, totals, spec, files)
        columns = {name: Column(_placed(values, unit, (1, width), table)) for name, values in variables.items()}
    else:
        times = read_times(time.take(rows), table, spec, panel.calendar)
        refuse_strays(times, times.periods, 20, "correct or remove the row")
        cell, what = times.periods * width + unit, "time" if ids is None else "time and unit"
        variables, cell = _one_row_each(table, rows, cell, what, variables, totals, spec, files)
        shape = (int(times.periods.max()) + 1, width)
        limits.require(shape[0], limits.PERIODS, f"{table.name}: periods", "check the times")
        limits.require(
            shape[0] * width * len(variables), limits.ARRAY_CELLS, f"{table.name}: values", "use fewer columns"
        )
        columns = {
            name: Column(
                *regroup(
                    _placed(values, cell, shape, table), times.calendar, panel.calendar, name in totals, table.name
                )
            )
            for name, values in variables.items()
        }
        if times.calendar.length != panel.calendar.length:
            level, total = (
                ("repeated", "shared out") if times.calendar.length > panel.calendar.length else ("averaged", "summed")
            )
            done = listing(f"{name} {total if name in totals else level}" for name in columns)
            files.notes.append(
                f"{table.name}: to fit the periods of the counts, {done}; 'totals' lists columns to be {total}"
            )
    for name, column in columns.items():
        window = column.window(0, panel.n_periods)
        if unknown := int((window == "" if column.is_text else np.isnan(window)).sum()):
            files.notes.append(f"{table.name}: '{name}' lacks {unknown:,} of {window.size:,} values within the counts")
    return columns


def population_column(name: str, panel: Panel, origins: dict[str, Origin], kept: Array) -> Column:
    """It is checked for the units that are marked in `kept`."""
    name = _named(name, panel.columns, "population")
    column, origin = panel.columns[name], origins[name]
    if column.is_text:
        raise InputError(f"population: '{name}' in {origin.file} holds text; name a column of numbers")
    values = column.window(0, panel.n_periods)
    faulty = np.argwhere(~(values > 0) & kept)
    if len(faulty):
        period, unit = faulty[0]
        value = values[period, unit % values.shape[1]]
        found = "missing" if np.isnan(value) else f"{value:g}"
        where = f"unit '{panel.units[unit]}'" if column.first is None else panel.cell_name(period, unit)
        text = f"{origin.file}: '{name}' is {found} for {where}; a population must be above 0, so correct it"
        no_offset = Remedy("population", (None,), of_dataset=True)
        raise InputError(Issue(text, "population_not_positive", no_offset, place=origin.place))
    return column


def _named(name: str, known: dict[str, Array] | dict[str, Column], key: str) -> str:
    found = [name] if name in known else [other for other in known if fold(other) == fold(name)]
    if not found:
        raise InputError(f"{key}: there is no column '{name}'; {suggestion(name, known)}")
    return found[0]


def _totals(source: UnitsSource, variables: dict[str, Array], table: Table) -> set[str]:
    totals = {_named(name, variables, f"{table.name}: 'totals'") for name in source.totals}
    if text := [name for name in totals if variables[name].dtype.kind == "U"]:
        raise InputError(f"{table.name}: 'totals' names '{text[0]}', which holds text; name only columns of numbers")
    return totals


def _one_row_each(
    table: Table,
    rows: Array,
    cell: Array,
    what: str,
    variables: dict[str, Array],
    totals: set[str],
    spec: DataSpec,
    files: Files,
) -> tuple[dict[str, Array], Array]:
    """The variables with one value for each cell, and those cells. Only the parts of a merged unit may share one."""
    ids = table.get("unit") if files.recoding else None
    old = np.zeros(len(rows), np.int64) if ids is None else old_ids(ids, files.recoding)[rows]
    refuse_repeated_rows(table, rows, cell * (old.max() + 1) + old, what)
    if not old.any() or not first_repeat(cell):
        return variables, cell
    numbers = [name for name, values in variables.items() if values.dtype.kind != "U"]
    populations = [name for key in (spec.population, "population") for name in numbers if fold(name) == fold(key or "")]
    population = variables[populations[0]] if populations else None
    if population is not None:
        refuse_wholes(population, cell, old == 0, lambda k: table.place(rows[k]))
    summed = [name for name in numbers if name in totals or name in populations]
    done = listing((f"{name} {'summed' if name in summed else 'averaged'}" for name in numbers), 12)
    if done:
        table.notes.append(f"{table.name}: for merged units, {done}; 'totals' lists columns to be summed")
    return merged_rows(variables, cell, old == 0, summed, population)


def _placed(values: Array, cell: Array, shape: tuple[int, int], table: Table) -> Array:
    size = shape[0] * shape[1]
    limits.require(size * values.itemsize // 8, limits.ARRAY_CELLS, f"{table.name}: values", "remove long texts")
    result = np.full(size, "" if values.dtype.kind == "U" else np.nan, values.dtype)
    result[cell] = values
    return result.reshape(shape)


def _variables(table: Table, source: UnitsSource, rows: Array, keys: Sequence[str], spec: DataSpec) -> dict[str, Array]:
    renamed = [name for name in source.columns if fold(name) not in (*keys, *COORDINATES)]
    positions = {name: k for name in (*COORDINATES, *renamed) if (k := table.find(fold(name))) is not None}
    for k in table.rest(with_filters=True):
        if table.header[k] in positions:
            raise InputError(f"{table.header_place}: two columns are called '{table.header[k]}'; rename one")
        positions[table.header[k]] = k
    cells = {name: table.column(k).take(rows) for name, k in sorted(positions.items())}
    as_text = {_named(name, dict.fromkeys(cells, rows), f"{table.name}: 'text'") for name in source.text}
    counted = {fold(name) for name in (*source.totals, "population", spec.population or "population")}
    return {name: _values(own, table, name, name in as_text, fold(name) in counted) for name, own in cells.items()}


def _values(cells: TableCells, table: Table, name: str, as_text: bool, counts_things: bool) -> Array:
    if errors := [text for text in cells.texts if text.startswith(ERROR_MARK)]:
        # The column may be of no use to any model; one that uses it stops at the missing value.
        table.notes.append(f"{table.name}: '{name}' is read as missing where it is {listing(map(shown, errors), 2)}")
        cells = replace(cells, texts=["" if text.startswith(ERROR_MARK) else text for text in cells.texts])
    if not as_text and _has_marked_numbers(cells, table):
        cells = read_marks(cells, table, table.source, f"'{name}'")
    missing = is_missing(cells, table)
    truth = np.array([_TRUTH.get(text.casefold(), np.nan) for text in cells.texts])
    if not as_text and (missing | ~np.isnan(truth)).all():
        return np.where(missing, np.nan, truth)[cells.index]
    if not as_text and name not in COORDINATES and without_percent(cells, table):
        return read_amounts(cells, table, f"'{name}'")[cells.index]
    numeric = is_number(cells) & ~missing
    has_codes = any(text.isdigit() and len(text) > 1 and text[0] == "0" for text in cells.texts)
    mostly_numbers = numeric[cells.index].sum() >= 0.5 * (~missing)[cells.index].sum()
    if name in COORDINATES or (mostly_numbers and not has_codes and not as_text):
        as_category = [Remedy("text", ([name],))] * (name not in COORDINATES and not counts_things)
        if name not in COORDINATES:
            refuse_marks(cells, table, f"'{name}'", *as_category)
        advice = "correct it, list it under 'missing', or list the column under 'text'"
        if fault := cells.fault(~numeric & ~missing, f"'{name}' is {{}} among numbers{ADVICE}; {advice}"):
            raise fault.error("not_a_number", Remedy("missing", ([fault.cell],)), *as_category)
        if name not in COORDINATES:
            return read_amounts(cells, table, f"'{name}'", counts_things)[cells.index]
        values = read_numbers(cells, table, f"'{name}'")
        if name in ("lon", "lat"):
            cells.refuse(
                np.abs(values) > (90 if name == "lat" else 360), f"{name} is {{}}; give degrees, or use x and y"
            )
        return values[cells.index]
    if not as_text:
        _doubt_category(cells, table, name, missing, numeric)
    # Among names, NA is a name.
    texts = ["" if text in table.source.missing else text for text in cells.texts]
    limits.require(
        max(map(len, texts)) * len(cells), limits.ARRAY_CELLS, f"{table.name}: text in '{name}'", "remove it"
    )
    return np.array(texts, str)[cells.index]


def _has_marked_numbers(cells: TableCells, table: Table) -> bool:
    """Among names, the marks of `zero` and `flags` are part of the name."""
    if (plain := without_marks(cells, table, table.source)) is cells:
        return False
    numeric = is_number(without_percent(plain, table) or plain)
    telling = ~is_missing(plain, table) & [text != "0" for text in plain.texts]
    return bool(2 * numeric[telling].sum() >= telling.sum())


def _doubt_category(cells: TableCells, table: Table, name: str, missing: Array, numeric: Array) -> None:
    """Warn where a column of numbers has become a category. Codes such as 05 and bands such as 5-14 are meant so."""
    texts = np.array(cells.texts, object)
    words = texts[~missing & ~numeric].tolist()
    marked = [text for text in words if _MARKED_NUMBER.fullmatch(text)]
    is_exact = [text[0] not in "<>≤≥" for text in marked]
    others = [text for text in words if not _MARKED_NUMBER.fullmatch(text) and not _NO_NUMBER.fullmatch(text)]
    numbers = int(numeric.sum()) + sum(is_exact)
    has_codes = any(re.fullmatch(r"0\d+", text) for text in texts[numeric])
    # One word, such as 'unknown', may fill most of the rows.
    if not words or has_codes or numbers <= len(others) or len(others) > 1:
        return
    gaps = [text for text in words if not _MARKED_NUMBER.fullmatch(text) or text[0] in "<>≤≥"]
    finding = f"{table.name}: '{name}' is read as a category, since it has {listing(map(shown, gaps or words), 3)}"
    fix, remedies = "write plain numbers on one scale", []
    if gaps:
        fix, remedies = "list these under 'missing'", [Remedy("missing", (gaps,))]
        if all(map(may_be_zero, gaps)):
            fix, remedies = f"{fix} or 'zero'", [*remedies, Remedy("zero", (gaps,))]
    remedies.append(Remedy("text", ([name],)))
    text = f"{finding}; if it holds numbers, {fix}, and otherwise list it under 'text'"
    table.warnings.append(Issue(text, "numbers_as_category", *remedies, column=name, finding=finding))
