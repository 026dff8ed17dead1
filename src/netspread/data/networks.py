"""Turn links into a Network: merge repeats, mirror undirected links, and put dated ones on the panel's calendar."""

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import MapSource, NetworkSource
from netspread.config.sources import DataSpec
from netspread.data import limits
from netspread.data.files import Files
from netspread.data.geojson import read_map
from netspread.data.geometry import neighbours
from netspread.data.links import LINK_ROLES, Links, read_links
from netspread.data.panel import Network, Panel
from netspread.data.periods import cut_short, refuse_strays, regroup
from netspread.data.table import first_repeat
from netspread.data.times import Times, read_times
from netspread.errors import InputError, listing


def build_network(source: NetworkSource, spec: DataSpec, panel: Panel, files: Files) -> Network:
    from_map = source.layout == "map" or (source.layout is None and source.file.lower().endswith((".geojson", ".json")))
    pairs, values, first = (_adjacency if from_map else _from_table)(source, spec, panel, files)
    if source.lag and first is None:
        raise InputError(f"{source.file}: 'lag' needs links by period; add a time column or 'per_period', or remove it")
    present = values.any(axis=0)
    if not present.any():
        raise InputError(f"{source.file}: there are no links above 0; add some, or remove the network")
    origin, target = np.divmod(pairs[present], panel.n_units)
    values = values[:, present]
    if from_map or not source.directed:
        between = origin != target
        origin, target = np.append(origin, target[between]), np.append(target, origin[between])
        order = np.lexsort((target, origin))
        origin, target, values = origin[order], target[order], np.hstack([values, values[:, between]])[:, order]
    elif len(origin) > 2 and _one_way_only(origin, target, values, panel.n_units):
        files.notes.append(f"{source.file}: no pair is listed both ways; set 'directed: false' if links act both ways")
    if alone := [panel.units[k] for k in np.setdiff1d(np.arange(panel.n_units), np.append(origin, target))]:
        files.notes.append(f"{source.file}: units without links: {listing(alone)}")
    return Network(origin, target, np.ascontiguousarray(values), first, tuple(dict.fromkeys(files.notes)))


def _one_way_only(origin: Array, target: Array, values: Array, n: int) -> bool:
    return len(values) == 1 and not np.isin(origin * n + target, (target * n + origin)[origin != target]).any()


def _adjacency(source: NetworkSource, spec: DataSpec, panel: Panel, files: Files) -> tuple[Array, Array, int | None]:
    same = spec.map if spec.map and spec.map.file == source.file else MapSource(file=source.file)
    outline = MapSource(file=source.file, id=source.id or same.id, encoding=source.encoding or same.encoding)
    shapes = read_map(outline, panel.units, files)
    if absent := [unit for unit, polygons in zip(panel.units, shapes, strict=True) if not polygons]:
        raise InputError(f"{source.file}: no feature for {listing(absent)}; add them, as their neighbours are unknown")
    low, high = neighbours(shapes, need_border=source.contact == "border")
    return low * panel.n_units + high, np.ones((1, len(low))), None


def _from_table(source: NetworkSource, spec: DataSpec, panel: Panel, files: Files) -> tuple[Array, Array, int | None]:
    """Pairs as source * n + target (undirected: lower first), their values by period, and the first period."""
    table = files.table(source, LINK_ROLES)
    links = read_links(table, source, panel.units)
    records = source.layout == "records"
    if source.per_period and links.time is None:
        table.need("time")
    pair = links.source * panel.n_units + links.target
    if not source.directed:
        pair = np.minimum(pair, links.target * panel.n_units + links.source)
    pairs, link = np.unique(pair, return_inverse=True)
    if links.time is None or (records and not source.per_period):
        if records:
            files.notes.append(f"{source.file}: {len(link):,} records were added up, whatever their date")
        return pairs, _placed(links, np.zeros_like(link), link, (1, len(pairs)), source), None

    times = read_times(links.time, table, spec, panel.calendar, events=records)
    refuse_strays(times, times.periods, 20, "correct or remove the row")
    on_own_calendar = not records or times.calendar.length > panel.calendar.length
    period = times.periods if on_own_calendar else panel.calendar.locate(times.calendar, times.periods)
    first = int(period.min())
    values = _placed(links, period[links.kept] - first, link, (int(period.max()) - first + 1, len(pairs)), source)
    _periods_without_rows(times, period - first, source, files.notes)
    if on_own_calendar:
        total = records or (source.amount == "total" if source.amount else links.has_values)
        values, first = regroup(values, times.calendar, panel.calendar, total, source.file)
        if times.calendar.length != panel.calendar.length:
            done = "summed or shared out" if total else "averaged or repeated"
            files.notes.append(f"{source.file}: values were {done} to fit the periods of the counts; see 'amount'")
        if np.isnan(values).any():
            raise InputError(f"{source.file}: it has no week 53, unlike the counts; add it, or set 'weeks'")
    elif any(cut_short(times.calendar, int(times.periods.max()) + 1, panel.calendar)):
        dates = f"{times.calendar.label(0)} to {times.calendar.label(int(times.periods.max()))}"
        files.notes.append(f"{source.file}: records run from {dates}, so their first or last period may be incomplete")
    return pairs, *_covering(values, first + source.lag, source, panel, files.notes)


def _placed(links: Links, period: Array, link: Array, shape: tuple[int, int], source: NetworkSource) -> Array:
    size = shape[0] * shape[1]
    limits.require(shape[0], limits.PERIODS, f"{source.file}: periods", "check the times")
    limits.require(
        size, limits.ARRAY_CELLS, f"{source.file}: periods × links", "use longer periods or a static network"
    )
    cell = period * shape[1] + link
    if source.layout == "records":
        order = np.argsort(links.values)  # so that rounding does not depend on the order of the rows
        return np.bincount(cell[order], links.values[order], size).reshape(shape)
    if repeat := first_repeat(2 * cell + (links.source > links.target)):
        later, earlier = (links.place(k) for k in repeat)
        raise InputError(
            f"{later}: the link repeats {earlier.removeprefix(source.file + ' ')}; "
            "remove one, or set 'layout: records' to add them up"
        )
    values = np.zeros(size)
    np.maximum.at(values, cell, links.values)
    if not source.directed:
        _refuse_conflicts(links, cell, values, source)
    return values.reshape(shape)


def _refuse_conflicts(links: Links, cell: Array, values: Array, source: NetworkSource) -> None:
    conflict = ~np.isclose(links.values, values[cell], rtol=1e-9, atol=0)
    if conflict.any() and not (links.is_matrix and _is_triangle(links)):
        entry = int(conflict.argmax())
        other = int(np.argmax((cell == cell[entry]) & ~conflict))
        raise InputError(
            f"{links.place(entry)}: value is {links.values[entry]:g}, but {links.values[other]:g} the other way in "
            f"{links.place(other).removeprefix(source.file + ' ')}; make them equal, or remove 'directed: false'"
        )


def _is_triangle(links: Links) -> bool:
    """Whether a matrix lists each pair one way only, with zeros the other way."""
    linked = (links.values > 0) & (links.source != links.target)
    n = int(max(links.source.max(), links.target.max())) + 1
    return _one_way_only(links.source[linked], links.target[linked], links.values[None], n)


def _periods_without_rows(times: Times, period: Array, source: NetworkSource, notes: list[str]) -> None:
    empty = np.flatnonzero(np.bincount(period) == 0)
    if len(empty) and source.layout != "records" and not source.absent:
        raise InputError(
            f"{source.file}: {len(empty):,} periods have no rows, first {times.calendar.label(int(empty[0]))}; "
            "add them, or set 'absent: zero', or 'layout: records' if rows are single movements"
        )
    if len(empty):
        notes.append(f"{source.file}: {len(empty):,} periods have no rows, and so no links")


def _covering(values: Array, first: int, source: NetworkSource, panel: Panel, notes: list[str]) -> tuple[Array, int]:
    """Make sure of a row for each period that has one before it, since row t acts on spread from t - 1 into t."""
    before, after = max(first - 1, 0), max(panel.n_periods - first - len(values), 0)
    if not before and not after:
        return values, first
    label = panel.calendar.label
    covers = (
        f"the links act from {label(first)} to {label(first + len(values) - 1)}"
        if len(values)
        else "no period is whole"
    )
    needed = f"{label(1)} to {label(panel.n_periods - 1)}"
    if not source.absent or first >= panel.n_periods or first + len(values) <= 1:
        raise InputError(
            f"{source.file}: {covers}, but the counts need them from {needed}; "
            "cut the counts with 'start' and 'end', or set 'absent: zero' if there were no links in the other periods"
        )
    size = (before + len(values) + after) * values.shape[1]
    limits.require(
        size, limits.ARRAY_CELLS, f"{source.file}: periods × links", "use longer periods or a static network"
    )
    notes.append(f"{source.file}: {covers}; the other {before + after:,} periods have no links")
    return np.pad(values, ((before, after), (0, 0))), first - before
