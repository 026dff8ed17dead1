"""Populations of the strata, and merging strata into groups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import DataSpec
from netspread.config.tables import TableSource
from netspread.data.counts.marks import read_marks
from netspread.data.counts.reading import Counts
from netspread.data.counts.repeats import refuse_repeated_rows
from netspread.data.covariates.contacts import read_contacts
from netspread.data.panel import Strata
from netspread.data.tables.amounts import read_amounts
from netspread.data.tables.files import Files
from netspread.data.tables.ids import check_ids, distinct_ids, match, note_unused
from netspread.data.tables.merging import old_ids, refuse_wholes
from netspread.data.tables.recoding import Recoding
from netspread.data.tables.table import Table
from netspread.errors import InputError


def read_strata(counts: Counts, spec: DataSpec, files: Files) -> Strata | None:
    counted = bool(counts.strata)
    if not counted and spec.strata and spec.strata.population:
        with files.reading("strata", "population"):
            counts = _uncounted(spec.strata.population, counts, files)
    if not counts.strata:
        if spec.strata:
            raise InputError(
                f"strata: {spec.counts.file} has no stratum column; name it with 'columns: {{stratum: HEADER}}'"
            )
        return None
    names, values, population = counts.strata, counts.values, None
    groups = contacts = None
    if spec.strata and spec.strata.population:
        with files.reading("strata", "population"):
            population = _population(spec.strata.population, counts, files)
    if spec.strata and spec.strata.groups:
        with files.reading("strata", "groups"):
            groups = _groups(spec.strata.groups, names, files)
    if spec.strata and spec.strata.contacts:
        with files.reading("strata", "contacts"):
            contacts = read_contacts(spec.strata.contacts, names, groups, population, files)
    if groups is not None:
        names = tuple(np.unique(groups).tolist())
        values = _merged(values, groups, names)
        population = None if population is None else _merged(population, groups, names)
    how = "" if counted else "; it has no stratum column, so each stratum's own count is unknown"
    files.notes.append(f"{spec.counts.file}: the counts are the sum over {len(names)} strata{how}")
    return Strata(names, values, population, contacts)


def _uncounted(source: TableSource, counts: Counts, files: Files) -> Counts:
    """The strata that the population table names, with every count missing."""
    cells = files.table(source, ("unit", "stratum", "population")).need("stratum")
    check_ids(cells, "stratum")
    names = distinct_ids(cells.texts)
    return replace(counts, values=np.full((*counts.values.shape[:2], len(names)), np.nan), strata=names)


def _merged(values: Array, groups: Array, names: Sequence[str]) -> Array:
    return np.stack([values[..., groups == name].sum(axis=-1) for name in names], axis=-1)


def rows_of_each(table: Table, axes: dict[str, Sequence[str]], recoding: Recoding) -> tuple[Array, Array]:
    """The rows that are used, and their flat positions in an array with an axis for each role.

    Each position has one row, or one for each part of a merged unit.
    """
    positions, old = [], np.zeros(len(table), np.int64)
    for role, ids in axes.items():
        cells = table.need(role)
        check_ids(cells, role)
        if role == "unit":
            old, cells = old_ids(cells, recoding), recoding.cells(cells)
        found = match(cells, ids, table.name, table.notes)
        if role == "unit":
            note_unused(cells, found, table.name, table.notes)
        positions.append(found[cells.index])
    rows = np.flatnonzero(np.min(positions, axis=0) >= 0)
    has_row = np.zeros([len(ids) for ids in axes.values()], bool)
    cell = np.ravel_multi_index([position[rows] for position in positions], has_row.shape)
    refuse_repeated_rows(table, rows, cell * (old.max() + 1) + old[rows], " and ".join(axes))
    has_row.flat[cell] = True
    if not has_row.all():
        absent = zip(axes.items(), np.argwhere(~has_row)[0], strict=True)
        what = ", ".join(f"{role} '{ids[k]}'" for (role, ids), k in absent)
        raise InputError(f"{table.name}: no row for {what}; add it")
    order = np.argsort(cell, kind="stable")
    return rows[order], cell[order]


def _population(source: TableSource, counts: Counts, files: Files) -> Array:
    roles = ("unit", "stratum", "population")
    table = files.table(source, roles)
    table.allow_roles(roles)
    axes: dict[str, Sequence[str]] = {"unit": counts.units, "stratum": counts.strata}
    if len(counts.units) == 1 and table.find("unit") is None:
        del axes["unit"]
    rows, cell = rows_of_each(table, axes, files.recoding)
    cells = read_marks(table.need("population").take(rows), table, source, "population")
    values = read_amounts(cells, table, "population", counts_things=True)
    cells.refuse(~(values >= 0), "population is {}; give a number from 0 up")
    if files.recoding and (ids := table.get("unit")):
        refuse_wholes(values[cells.index], cell, old_ids(ids, files.recoding)[rows] == 0, cells.place)
    return np.bincount(cell, values[cells.index]).reshape(len(counts.units), len(counts.strata))


def _groups(source: TableSource, names: Sequence[str], files: Files) -> Array:
    table = files.table(source, ("stratum", "group"))
    table.allow_roles(("stratum", "group"))
    cells = table.need("group").take(rows_of_each(table, {"stratum": names}, files.recoding)[0])
    check_ids(cells, "group")
    return np.array(cells.texts)[cells.index]
