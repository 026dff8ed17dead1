"""The links of an edge list, a labelled matrix or movement records as one list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import NetworkSource
from netspread.data.ids import check_ids, loose, match
from netspread.data.moments import TIME_ROLES, time_cells
from netspread.data.numbers import is_missing, is_number, read_numbers
from netspread.data.table import Cells, Table
from netspread.errors import InputError, listing

LINK_ROLES = (*TIME_ROLES, "source", "target", "value")


@dataclass(frozen=True)
class Links:
    """Unit positions and a value for each entry. `time` is that of every entry, `kept` those between known units."""

    source: Array
    target: Array
    values: Array
    place: Callable[[int], str]
    time: Cells | None
    kept: Array
    has_values: bool
    is_matrix: bool


def read_links(table: Table, source: NetworkSource, units: Sequence[str]) -> Links:
    table.allow_roles(LINK_ROLES)
    time: Cells | None = None
    value: Cells | None
    matrix = source.layout == "matrix" or (source.layout is None and _is_matrix(table, units))
    if matrix:
        origin, target, value = _matrix(table, source)
    else:
        origin, target = table.need("source", ", or set 'layout: matrix'"), table.need("target")
        time, value = time_cells(table), _value_column(table)
    ends = [_positions(ids, role, table, source, units) for ids, role in ((origin, "source"), (target, "target"))]
    kept = np.flatnonzero((ends[0] >= 0) & (ends[1] >= 0))
    if not len(kept):
        raise InputError(f"{table.name}: no link joins units of the counts; use their ids, such as {listing(units, 3)}")
    if dropped := len(origin) - len(kept):
        table.notes.append(f"{table.name}: left out {dropped:,} entries with units that are not in the counts")
    amounts = np.ones(len(kept)) if value is None else _amounts(value.take(kept), table)
    place = (value or origin).place
    return Links(
        ends[0][kept], ends[1][kept], amounts, lambda k: place(int(kept[k])), time, kept, value is not None, matrix
    )


def _amounts(cells: Cells, table: Table) -> Array:
    values = read_numbers(cells, table, "value")
    cells.refuse(np.isnan(values), "value is {}; give a number, with 0 for no link")
    cells.refuse(values < 0, "value is {}; links cannot be negative, so correct it")
    return values[cells.index]


def _label_column(table: Table) -> int:
    """The column that names a matrix's rows."""
    return next((k for role in ("source", "target", "unit") if (k := table.find(role)) is not None), 0)


def _is_matrix(table: Table, units: Sequence[str]) -> bool:
    if table.find("source") is not None and table.find("target") is not None:
        return False
    labels = _label_column(table)
    known = set(map(loose, [*units, *table.column(labels).texts]))
    heads = table.header[:labels] + table.header[labels + 1 :]
    # An edge list without headers also has ids in its first row, but it has more rows than a matrix would.
    return len(table) <= len(heads) + 1 and sum(loose(text) in known for text in heads) > len(heads) / 2


def _matrix(table: Table, source: NetworkSource) -> tuple[Cells, Cells, Cells]:
    labels = _label_column(table)
    table.claim("source", labels)
    table.refuse_unnamed()
    positions = [k for k in range(len(table.header)) if k != labels]
    if not positions:
        raise InputError(f"{table.name}: a matrix needs a column for each unit; check 'separator' and 'layout'")
    down, across = table.column(labels), table.headers(positions)
    if lone := set(map(loose, down.texts)) ^ set(map(loose, across.texts)):
        table.notes.append(f"{table.name}: these units have a row or a column but not both: {listing(sorted(lone))}")
    if source.directed:
        table.notes.append(f"{table.name}: each row of the matrix is a {source.rows}; 'rows' chooses source or target")
    rows, columns = np.divmod(np.arange(len(table) * len(positions)), len(positions))
    down, across, values = down.take(rows), across.take(columns), table.block(positions)
    blank = np.array([not text for text in values.texts])[values.index]
    if blank.any():
        table.notes.append(f"{table.name}: {blank.sum():,} empty cells were read as no link")
    # Programs write NA or a dash where a unit meets itself.
    keys = np.unique([loose(text) for text in down.texts + across.texts], return_inverse=True)[1]
    diagonal = keys[down.index] == keys[len(down.texts) + across.index]
    marker = is_missing(values, table) | np.array([text == "-" for text in values.texts])
    values = Cells.of(
        [*values.texts, "0"], np.where(blank | diagonal & marker[values.index], -1, values.index), values.place
    )
    return (down, across, values) if source.rows == "source" else (across, down, values)


def _value_column(table: Table) -> Cells | None:
    if table.find("value") is None and not table.is_mapped("value"):
        for k in table.rest():
            if is_number(table.column(k)).mean() >= 0.5:
                raise InputError(
                    f"{table.header_place}: no column 'value', but '{table.header[k]}' holds numbers; "
                    f"set 'columns: {{value: {table.header[k]}}}', or 'columns: {{value: null}}' to count each row as 1"
                )
    return table.get("value")


def _positions(ids: Cells, role: str, table: Table, source: NetworkSource, units: Sequence[str]) -> Array:
    check_ids(ids, role)
    positions = match(ids, units, table.name, table.notes)
    if source.unknown_units == "error":
        ids.refuse(
            positions < 0, f"{role} {{}} is not a unit of the counts; correct it, or set 'unknown_units: ignore'"
        )
    return positions[ids.index]
