"""The links of an edge list, a labelled matrix or movement records as one list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import NetworkSource
from netspread.data.counts.marks import read_marks
from netspread.data.formats.text import shown
from netspread.data.tables.amounts import DASHES, read_amounts, without_percent
from netspread.data.tables.files import Files
from netspread.data.tables.footnotes import blaming_footnotes
from netspread.data.tables.ids import check_ids, loose, match, recode_hint
from netspread.data.tables.numbers import is_missing, is_number
from netspread.data.tables.similar import near_matches
from netspread.data.tables.table import Table, TableCells
from netspread.data.time.columns import TIME_ROLES, time_cells
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

LINK_ROLES = (*TIME_ROLES, "source", "target", "value")

_MOST_HINTS = 20
_NO_VALUE = "value is {}; give a number, with 0 for no link"


@dataclass(frozen=True)
class LinkRecords:
    """Unit positions and a value for each record. `time` is that of every record, `kept` those between known units.

    Where `recode` merges units, further positions follow those of the units; `unit_of` gives the unit of each.
    """

    source: Array
    target: Array
    values: Array
    place: Callable[[int], str]
    kept: Array
    unit_of: Array
    time: TableCells | None = None
    has_values: bool = False
    is_matrix: bool = False


def read_links(table: Table, source: NetworkSource, units: Sequence[str], files: Files) -> LinkRecords:
    table.allow_roles(LINK_ROLES)
    time: TableCells | None = None
    value: TableCells | None
    matrix = source.layout == "matrix" or (source.layout is None and _is_matrix(table, units))
    if matrix:
        origin, target, value = _matrix(table, source)
    else:
        origin, target = table.need("source", ", or set 'layout: matrix'"), table.need("target")
        time, value = time_cells(table), _value_column(table)
    with blaming_footnotes(table):
        links = replace(link_ends(origin, target, source, units, files), time=time, is_matrix=matrix)
    if value is None:
        return links
    value = value.take(links.kept)
    return replace(links, values=_amounts(value, table), place=value.place, has_values=True)


def link_ends(
    origin: TableCells, target: TableCells, source: NetworkSource, units: Sequence[str], files: Files
) -> LinkRecords:
    """A link of value 1 for each record."""
    name, sides = source.file, {"source": origin, "target": target}
    found: dict[str, int] = {}
    for role, ids in sides.items():
        check_ids(ids, role)
        renamed = replace(ids, texts=[files.recoding.name(text) for text in ids.texts])
        found |= zip(ids.texts, match(renamed, units, name, files.notes).tolist(), strict=True)
    _report_unknown(sides, found, source, units, files)
    indices, unit_of = _parts_apart(found, len(units))
    ends = [np.array([indices[text] for text in ids.texts], np.int64)[ids.index] for ids in sides.values()]
    kept = np.flatnonzero((ends[0] >= 0) & (ends[1] >= 0))
    if not len(kept):
        raise InputError(f"{name}: no link joins units of the counts; use their ids, such as {listing(units, 3)}")
    if dropped := len(origin) - len(kept):
        files.notes.append(f"{name}: left out {dropped:,} entries with units that are not in the counts")
    return LinkRecords(
        ends[0][kept], ends[1][kept], np.ones(len(kept)), lambda k: origin.place(int(kept[k])), kept, unit_of
    )


def _report_unknown(
    sides: dict[str, TableCells], found: dict[str, int], source: NetworkSource, units: Sequence[str], files: Files
) -> None:
    unknown, linked = [text for text, unit in found.items() if unit < 0], set(found.values())
    unlinked = [unit for k, unit in enumerate(units) if k not in linked]
    if unknown and source.unknown_units == "error":
        for role, ids in sides.items():
            faulty = np.array([found[text] < 0 for text in ids.texts])
            if not faulty.any():
                continue
            hint = recode_hint(ids.text(int(faulty[ids.index].argmax())), unlinked or units)
            advice = f"correct it, give its new id under 'recode'{ADVICE}, or set 'unknown_units: ignore'{hint}"
            ids.refuse(
                faulty,
                f"{role} {{}} is not a unit of the counts; {advice}",
                "unknown_link_end",
                *hint.remedies,
                Remedy("unknown_units", ("ignore",)),
            )
    # Codes that differ in a digit are no sign of one unit under two names.
    names = [text for text in unknown if not any(map(str.isdigit, text))]
    for unit in unlinked[:_MOST_HINTS]:
        if near := near_matches(unit, names):
            hint = recode_hint(near[0], [unit])
            files.warnings.append(
                Issue(
                    f"{source.file}: unit '{unit}' has no links, and {shown(near[0])} was left out as unknown"
                    f"{ADVICE}{hint}",
                    "unlinked_unit",
                    *hint.remedies,
                )
            )


def _parts_apart(found: dict[str, int], n_units: int) -> tuple[dict[str, int], Array]:
    """A position for each id, and the unit of each position. Only so can a repeated link be told from merged ones."""
    parts = sorted({(unit, loose(text)) for text, unit in found.items() if unit >= 0})
    further = [part for before, part in pairwise(parts) if before[0] == part[0]]
    position = {part: n_units + k for k, part in enumerate(further)}
    indices = {text: position.get((unit, loose(text)), unit) for text, unit in found.items()}
    return indices, np.array([*range(n_units), *(unit for unit, _ in further)])


def _amounts(cells: TableCells, table: Table) -> Array:
    cells = read_marks(cells, table, table.source, "value")
    is_network = isinstance(table.source, NetworkSource)  # or else contacts, which may have no gaps
    values = read_amounts(_gaps_as_zero(cells, table) if is_network else cells, table, "value", is_network)
    cells.refuse(np.isnan(values), _NO_VALUE)
    cells.refuse(values < 0, "value is {}; links cannot be negative, so correct it")
    return values[cells.index]


def _gaps_as_zero(cells: TableCells, table: Table) -> TableCells:
    """A link cannot be missing, so those that the config lists as such are left out."""
    listed = {text.strip().casefold() for text in table.source.missing}
    is_listed = np.array([text.casefold() in listed for text in cells.texts])
    advice = f"{_NO_VALUE}{ADVICE}, or list it under 'missing' to leave such links out"
    if fault := cells.fault(is_missing(cells, table) & ~is_listed, advice):
        raise fault.error("not_a_number", Remedy("missing", ([fault.cell],)))
    if count := is_listed[cells.index].sum():
        table.notes.append(f"{table.name}: {count:,} cells that are listed under 'missing' were read as no link")
    return replace(cells, texts=["0" if zero else text for zero, text in zip(is_listed, cells.texts, strict=True)])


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


def _matrix(table: Table, source: NetworkSource) -> tuple[TableCells, TableCells, TableCells]:
    labels = _label_column(table)
    table.claim("source", labels)
    table.refuse_unnamed()
    positions = [k for k in range(len(table.header)) if k != labels]
    if not positions:
        raise InputError(f"{table.name}: a matrix needs a column for each unit; check 'separator' and 'layout'")
    down, across = table.column(labels), table.headers(positions)
    if lone := set(map(loose, down.texts)) ^ set(map(loose, across.texts)):
        table.notes.append(f"{table.name}: these units have a row or a column but not both: {listing(sorted(lone))}")
    if source.directed and not source.symmetric:
        table.notes.append(f"{table.name}: each row of the matrix is a {source.rows}; 'rows' chooses source or target")
    rows, columns = np.divmod(np.arange(len(table) * len(positions)), len(positions))
    down, across, values = down.take(rows), across.take(columns), table.block(positions)
    blank = values.is_empty
    if blank.any():
        table.notes.append(f"{table.name}: {blank.sum():,} empty cells were read as no link")
    # Programs write NA or a dash where a unit meets itself.
    keys = np.unique([loose(text) for text in down.texts + across.texts], return_inverse=True)[1]
    diagonal = keys[down.index] == keys[len(down.texts) + across.index]
    marker = is_missing(values, table) | np.array([text in DASHES for text in values.texts])
    values = TableCells.of(
        [*values.texts, "0"], np.where(blank | diagonal & marker[values.index], -1, values.index), values.place
    )
    return (down, across, values) if source.rows == "source" else (across, down, values)


def _value_column(table: Table) -> TableCells | None:
    if table.find("value") is None and not table.is_mapped("value"):
        for k in table.rest():
            if is_number(table.column(k)).mean() >= 0.5 or without_percent(table.column(k), table):
                raise InputError(
                    f"{table.header_place}: no column 'value', but '{table.header[k]}' holds numbers; "
                    f"set 'columns: {{value: {table.header[k]}}}', or 'columns: {{value: null}}' to count each row as 1"
                )
    return table.get("value")
