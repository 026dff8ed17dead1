"""The links of a GAL, GWT or INLA graph file, whose numbers may be the units' ids or their positions in some list."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import NetworkSource
from netspread.config.sources import DataSpec
from netspread.data.networks.links import LinkRecords, link_ends
from netspread.data.networks.neighbour_files import NeighbourFile, read_neighbour_file
from netspread.data.tables.files import Files, open_units
from netspread.data.tables.ids import loose, recode_remedy
from netspread.data.tables.table import TableCells
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

_ORDERS = "'order: map' (its features), 'order: units' (the table's rows) or 'order: [ID, ID, ...]'"


def neighbour_links(
    source: NetworkSource, layout: str, spec: DataSpec, units: Sequence[str], files: Files
) -> LinkRecords:
    file = read_neighbour_file(source, layout, files)
    ends, listed = [file.first, file.second], file.listed
    if source.order is None:
        _refuse_positions(file, source, spec, units, files)
    elif source.order != "ids":
        names = _names_by_position(file, source, spec, units, files)
        ends = [replace(cells, texts=[names[text] for text in cells.texts]) for cells in ends]
        listed = list(names.values())
    origin, target = ends if source.rows == "source" else ends[::-1]
    links = link_ends(origin, target, source, units, files)
    known = {loose(files.recoding.name(text)) for text in listed}
    # A GWT file has no row for a unit without neighbours.
    if layout != "gwt" and (absent := [unit for unit in units if loose(unit) not in known]):
        files.warnings.append(
            Issue(
                f"{source.file}: no entry for {listing(absent)}, so they have no neighbours; add them, or see 'recode'",
                "no_neighbour_entry",
                recode_remedy(),
            )
        )
    pairs = set(zip(links.source.tolist(), links.target.tolist(), strict=True))
    if source.directed and not source.symmetric and any((b, a) not in pairs for a, b in pairs):
        files.notes.append(
            f"{source.file}: not all neighbours are mutual, and each unit is the {source.rows} of links with those "
            "listed for it; 'rows' chooses source or target"
        )
    if file.values is None or source.values == "ignore":
        return links
    values = _numbers(file.values.take(links.kept))
    if source.values is None and (values != 1).any():
        files.warnings.append(
            Issue(
                f"{source.file}: its values are used as weights, but GeoDa writes distances there{ADVICE}; "
                "set 'values: ignore' to make every link 1, or 'values: weights' to confirm",
                "distances_as_weights",
                Remedy("values", ("ignore", "weights")),
            )
        )
    return replace(links, values=values, has_values=True)


def _numbers(cells: TableCells) -> Array:
    def number(text: str) -> float:
        try:
            return float(text)
        except ValueError:
            return np.nan

    values = np.array([number(text) for text in cells.texts])
    cells.refuse(~(np.isfinite(values) & (values >= 0)), "value is {}; give a number of 0 or more, such as 0.5")
    return np.asarray(values[cells.index])


def _possible_starts(file: NeighbourFile) -> list[int]:
    """0 or 1, if the file's ids can be positions counted from there."""
    if not all(text.isdecimal() and len(text) < 10 and str(int(text)) == text for text in file.listed):
        return []
    numbers = [int(text) for text in file.listed]
    return [start for start in (0, 1) if min(numbers) >= start and max(numbers) < start + file.size]


def _refuse_positions(
    file: NeighbourFile, source: NetworkSource, spec: DataSpec, units: Sequence[str], files: Files
) -> None:
    """Numbers from 1 to n are taken as ids only if the units are numbered so, and no other reading is at hand."""
    if not (starts := _possible_starts(file)):
        return
    known = set(map(loose, units))
    for start in starts:
        numbers = [str(start + k) for k in range(file.size)]
        recoded = {loose(files.recoding.name(number)) for number in numbers}
        if file.id_column and known <= recoded:
            return
        if known == recoded:
            others = [_list_of(kind, spec, units, files) for kind in ("map", "units") if getattr(spec, kind)]
            if all([*map(loose, other)] == numbers for other in others if len(other) == file.size):
                files.notes.append(f"{source.file}: its numbers are taken as the units' ids; see 'order'")
                return
    raise InputError(
        Issue(
            f"{source.file}: it numbers its {file.size:,} units from {starts[-1]}, and does not say in which order"
            f"{ADVICE}; "
            f"set {_ORDERS} to the one that it was made from, or 'order: ids' if the numbers are the ids "
            f"({listing(units, 3)})",
            "unknown_order",
            Remedy("order", ("ids", "map", "units")),
        )
    )


def _names_by_position(
    file: NeighbourFile, source: NetworkSource, spec: DataSpec, units: Sequence[str], files: Files
) -> dict[str, str]:
    name, order, starts = source.file, source.order, _possible_starts(file)
    if not starts:
        raise InputError(
            f"{name}: its ids ({listing(file.listed, 3)}) are not positions up to {file.size:,}; remove 'order'"
        )
    if len(starts) > 1:
        raise InputError(
            f"{name}: neither 0 nor {file.size} has a link, so it may count from 0 or from 1; "
            "add a row such as '0 0 0' for whichever of them exists, or write the file with ids"
        )
    if isinstance(order, str) and not getattr(spec, order):
        raise InputError(f"{name}: 'order: {order}' needs the dataset's key '{order}'; or set 'order: [ID, ID, ...]'")
    names = _list_of(order, spec, units, files) if isinstance(order, str) else order or []
    if len(names) != file.size:
        raise InputError(
            f"{name}: it has {file.size:,} units, but 'order' gives {len(names):,}; "
            f"set {_ORDERS} to the one that it was made from, with any units that the counts lack"
        )
    if len(set(names)) < len(names):
        twice = next(text for k, text in enumerate(names) if text in names[:k])
        raise InputError(f"{name}: 'order' has '{twice}' twice; give each position an id, and merge them with 'recode'")
    by_position = {str(starts[0] + k): text for k, text in enumerate(names)}
    files.notes.append(f"{name}: positions are read as {listing((f'{k} = {v}' for k, v in by_position.items()), 3)}")
    return by_position


def _list_of(kind: str, spec: DataSpec, units: Sequence[str], files: Files) -> list[str]:
    """The ids of the map or of the units table, in the file's order."""
    quiet = files.with_own_notes()
    if kind == "map" and spec.map:
        from netspread.data.maps.formats import open_layer
        from netspread.data.maps.outlines import feature_ids

        return feature_ids(open_layer(spec.map, quiet), spec.map, units)
    assert spec.units
    ids = open_units(spec.units, quiet).need("unit")
    return [ids.texts[k] for k in ids.index]
