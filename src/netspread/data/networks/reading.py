"""Read a Network from a table of links, a file of neighbours or a map."""

import numpy as np

from netspread.config.filenames import FileList
from netspread.config.geography import NetworkSource
from netspread.config.sources import DataSpec
from netspread.data import limits
from netspread.data.maps.packing import is_map
from netspread.data.networks.link_periods import dated_values
from netspread.data.networks.link_values import both_ways, link_values, one_way_only, plus_transpose
from netspread.data.networks.links import LINK_ROLES, read_links
from netspread.data.networks.neighbour_files import neighbour_layout
from netspread.data.networks.neighbour_links import neighbour_links
from netspread.data.panel import Network, Panel
from netspread.data.sparse import SparseRows, is_worth_keeping_sparse
from netspread.data.tables.files import Files
from netspread.errors import InputError, listing

_KINDS = {
    "map": "a map",
    "neighbours": "a GAL or INLA graph file",
    "gwt": "a GWT file",
    "table": "a table",
}
# Keys that would change the links, and the kinds of file that have them.
_KEYS = {
    "where": ("table",),
    "duplicates": ("table",),
    "symmetric": ("table", "neighbours", "gwt"),
    "tolerance": ("map",),
    "layer": ("map",),
    "coordinates": ("map",),
    "order": ("neighbours", "gwt"),
    "values": ("gwt",),
}


def build_network(source: NetworkSource, spec: DataSpec, panel: Panel, files: Files) -> Network:
    kind, n = _kind(source, files), panel.n_units
    first = None
    if kind == "map":
        values = _from_map(source, spec, panel, files)
    elif kind == "table":
        values, first = _from_table(source, spec, panel, files)
    else:
        links = neighbour_links(source, kind, spec, panel.units, files)
        values = link_values(links, np.zeros_like(links.source), 1, n, source, files.notes)
    if source.lag and first is None:
        raise InputError(f"{source.file}: 'lag' needs links by period; add a time column or 'per_period', or remove it")
    if not len(values.value):
        fix = (
            "its units do not meet; check the map, or set 'tolerance'"
            if kind == "map"
            else "add some, or remove the network"
        )
        raise InputError(f"{source.file}: there are no links above 0; {fix}")
    if source.symmetric:
        values = plus_transpose(values, n)
    pairs, link = np.unique(values.column, return_inverse=True)
    origin, target = np.divmod(pairs, n)
    if source.directed and len(values) == 1 and len(pairs) > 2 and one_way_only(origin, target, n):
        files.notes.append(f"{source.file}: no pair is listed both ways; set 'directed: false' if links act both ways")
    if alone := [panel.units[k] for k in np.setdiff1d(np.arange(n), np.append(origin, target))]:
        files.notes.append(f"{source.file}: units without links: {listing(alone)}")
    values = SparseRows(values.row, link, values.value, (len(values), len(pairs)))
    size = len(values) * len(pairs)
    sparse = first is not None and is_worth_keeping_sparse(len(link), size, limits.ARRAY_CELLS)
    return Network(origin, target, values if sparse else values.dense(), first, tuple(dict.fromkeys(files.notes)))


def _kind(source: NetworkSource, files: Files) -> str:
    layout = source.layout or ("map" if _names_a_map(source, files) else neighbour_layout(source, files))
    kind = layout if layout in _KINDS else "table"
    if kind != "table" and isinstance(source.file, FileList):
        raise InputError(f"{source.file}: only tables can be read from several files; give one file")
    if kind == "map" and source.member:
        raise InputError(f"{source.file}: a map in a zip archive is chosen with 'layer'; remove 'member'")
    for key, kinds in _KEYS.items():
        if kind not in kinds and getattr(source, key) not in (None, {}, "error"):
            raise InputError(
                f"{source.file}: it is read as {_KINDS[kind]}, and '{key}' is for {_KINDS[kinds[0]]}; "
                "remove the key, or set 'layout'"
            )
    return kind


def _names_a_map(source: NetworkSource, files: Files) -> bool:
    return is_map(files.root, (source.member or [source.file])[0])


def _from_map(source: NetworkSource, spec: DataSpec, panel: Panel, files: Files) -> SparseRows:
    from netspread.data.maps.adjacency import adjacent_pairs

    n = panel.n_units
    low, high = adjacent_pairs(source, spec.map, panel.units, files).T
    return both_ways(SparseRows(np.zeros_like(low), low * n + high, np.ones(len(low)), (1, n * n)), n)


def _from_table(source: NetworkSource, spec: DataSpec, panel: Panel, files: Files) -> tuple[SparseRows, int | None]:
    """The values, and their first period if they change."""
    table = files.table(source, LINK_ROLES)
    links = read_links(table, source, panel.units, files)
    records = source.layout == "records"
    if source.per_period and links.time is None:
        table.need("time")
    if links.time is not None and (source.per_period or not records):
        return dated_values(links, table, source, spec, panel)
    if records:
        files.notes.append(f"{source.file}: {len(links.kept):,} records were added up, whatever their date")
    return link_values(links, np.zeros_like(links.source), 1, panel.n_units, source, files.notes), None
