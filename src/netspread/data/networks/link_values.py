"""One value for each pair of units and period, from records that may repeat, act both ways or join merged units."""

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import NetworkSource
from netspread.data import limits
from netspread.data.networks.links import LinkRecords
from netspread.data.sparse import SparseRows
from netspread.data.tables.table import first_repeat
from netspread.errors import ADVICE, InputError, Issue, Remedy


def link_values(
    links: LinkRecords, period: Array, periods: int, n_units: int, source: NetworkSource, notes: list[str]
) -> SparseRows:
    """Rows are periods, and columns are source * n_units + target. `period` is that of each link."""
    limits.require(periods, limits.PERIODS, f"{source.file}: periods", "check the times")
    n = len(links.unit_of)
    pair = links.source * n + links.target
    if not source.directed:
        pair = np.minimum(pair, links.target * n + links.source)
    if source.layout == "records":
        order = np.argsort(links.values)  # so that rounding does not depend on the order of the rows
        values = SparseRows.summed(period[order], pair[order], links.values[order], (periods, n * n))
    else:
        cells, amounts = _listed_once(links, period * n * n + pair, source)
        values = SparseRows(cells // (n * n), cells % (n * n), amounts, (periods, n * n))
    values = values.nonzero() if source.directed else both_ways(values.nonzero(), n)
    return values if n == n_units else _merged(values, links.unit_of, n_units, source, notes)


def both_ways(values: SparseRows, n: int) -> SparseRows:
    """From pairs that are listed once."""
    return _with_mirrored(values, n, values.column % (n + 1) != 0)


def plus_transpose(values: SparseRows, n: int) -> SparseRows:
    """w[j, i] + w[i, j] in each period. A link within a unit doubles, and so keeps its share of all weight."""
    return _with_mirrored(values, n, np.ones(len(values.value), bool))


def _with_mirrored(values: SparseRows, n: int, mirrored: Array) -> SparseRows:
    origin, target = np.divmod(values.column, n)
    return SparseRows.summed(
        np.append(values.row, values.row[mirrored]),
        np.append(values.column, (target * n + origin)[mirrored]),
        np.append(values.value, values.value[mirrored]),
        values.shape,
    )


def one_way_only(origin: Array, target: Array, n: int) -> bool:
    return not np.isin(origin * n + target, (target * n + origin)[origin != target]).any()


def _merged(values: SparseRows, unit_of: Array, n: int, source: NetworkSource, notes: list[str]) -> SparseRows:
    """Flows add up, and those between the parts of a unit lie within it. Neighbours stay neighbours."""
    parts = np.divmod(values.column, len(unit_of))
    origin, target = unit_of[parts[0]], unit_of[parts[1]]
    inner = (origin == target) & (parts[0] != parts[1])
    is_adjacency = source.layout != "records" and bool((values.value == 1).all())
    kept = ~inner if is_adjacency else np.ones(len(inner), bool)
    merged = SparseRows.summed(values.row[kept], (origin * n + target)[kept], values.value[kept], (len(values), n * n))
    if is_adjacency:
        notes.append(
            f"{source.file}: a merged unit has the neighbours of its parts; "
            f"{inner.sum():,} links between such parts were left out"
        )
        return SparseRows(merged.row, merged.column, np.ones(len(merged.value)), merged.shape)
    notes.append(
        f"{source.file}: the values of merged units were added up, as suits flows but not distances or shares; "
        f"{inner.sum():,} links between their parts now lie within a unit"
    )
    return merged


def _listed_once(links: LinkRecords, cell: Array, source: NetworkSource) -> tuple[Array, Array]:
    """The distinct cells and their values."""
    if repeat := first_repeat(2 * cell + (links.source > links.target)):
        later, earlier = (links.place(k) for k in repeat)
        fix, remedies = "remove one", [Remedy("layout", ("records",))]
        if source.duplicates != "drop" and links.values[repeat[0]] == links.values[repeat[1]]:
            fix += ", set 'duplicates: drop' if it is a copy"
            remedies.append(Remedy("duplicates", ("drop",)))
        finding = f"{later}: the link repeats {earlier.removeprefix(source.file + ' ')}"
        text = f"{finding}{ADVICE}; {fix}, or set 'layout: records' to add them up"
        raise InputError(Issue(text, "repeated_link", *remedies))
    cells, index = np.unique(cell, return_inverse=True)
    values = np.zeros(len(cells))
    np.maximum.at(values, index, links.values)
    if not source.directed:
        _refuse_conflicts(links, index, values, source)
    return cells, values


def _refuse_conflicts(links: LinkRecords, cell: Array, values: Array, source: NetworkSource) -> None:
    conflict = ~np.isclose(links.values, values[cell], rtol=1e-9, atol=0)
    if conflict.any() and not (links.is_matrix and _is_triangle(links)):
        record = int(conflict.argmax())
        other = int(np.argmax((cell == cell[record]) & ~conflict))
        raise InputError(
            f"{links.place(record)}: value is {links.values[record]:g}, but {links.values[other]:g} the other way in "
            f"{links.place(other).removeprefix(source.file + ' ')}; make them equal, or remove 'directed: false'; "
            "'symmetric: sum' in its place adds them up"
        )


def _is_triangle(links: LinkRecords) -> bool:
    """Whether a matrix lists each pair one way only, with zeros the other way."""
    linked = (links.values > 0) & (links.source != links.target)
    n = int(max(links.source.max(), links.target.max())) + 1
    return one_way_only(links.source[linked], links.target[linked], n)
