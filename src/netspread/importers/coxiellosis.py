"""Import the Coxiellosis data of Schrödle, Held and Rue from their supplement, data_web_appendix_A.RData.

`data_cox` has the cases and the herds in its first two columns, region by region with six years each. The weight
matrices follow the same order of regions, and their rows are targets.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np

from netspread.arrays import Array, Table
from netspread.config.geography import NetworkSource
from netspread.config.sources import DataSpec
from netspread.config.tables import TableSource
from netspread.data.calendar import Calendar
from netspread.data.covariates.strata import rows_of_each
from netspread.data.formats.save import csv_text, save_text
from netspread.data.networks.reading import build_network
from netspread.data.panel import Panel
from netspread.data.tables.files import Files
from netspread.data.tables.ids import loose
from netspread.data.tables.numbers import read_numbers
from netspread.errors import InputError, listing, located
from netspread.importers.workspace import Matrix, read_workspace

YEARS = range(2004, 2010)
PAPER_REGIONS = 185
_COUNTS, _NEIGHBOURS = "data_cox", "wm.neighbourhood"


def import_supplement(rdata: Path, folder: Path, trade: Path | None = None, cattle: Path | None = None) -> list[str]:
    """Write the dataset's files to `folder`, once all input has proved valid, and return what to tell the user.

    Tables of trade and cattle that the folder already holds stay in use. A file that would change is kept as a copy.
    """
    objects, notes = read_workspace(rdata), list[str]()
    with located(str(rdata)):
        neighbours = _square(_need(objects, _NEIGHBOURS), _NEIGHBOURS)
        units = _region_ids(neighbours, notes)
        cases, herds = _cases_and_herds(_need(objects, _COUNTS), len(units))
    panel = Panel(cases, tuple(units.tolist()), Calendar(first=12 * YEARS.start, tick="month", step=12))
    year, unit = np.indices(cases.shape).reshape(2, -1)
    cells = {"time": YEARS.start + year, "unit": units[unit]}

    tables = {"units.csv": {"unit": units, "herds": herds.mean(axis=0)}, "adjacency.csv": _edges(neighbours, units)}
    if not np.array_equal(neighbours.values, neighbours.values.T):
        notes.append(f"{_NEIGHBOURS} is not symmetric; its rows became targets, so read it with 'directed: true'")
    if np.ptp(herds, axis=0).any():
        tables["herds.csv"] = {**cells, "herds": herds.ravel()}
        notes.append("herds change over the years, and units.csv has their mean; add herds.csv under 'covariates'")
    tables |= _other_matrices(objects, units, notes)
    if cattle := _given_or_kept(cattle, folder / "cattle.csv", notes):
        with _table_of_regions(units):
            tables["cattle.csv"] = {"unit": units, **_cattle(cattle, panel, herds.mean(axis=0), notes)}
        tables["units.csv"] |= tables["cattle.csv"]
    if trade := _given_or_kept(trade, folder / "trade.csv", notes):
        with _table_of_regions(units):
            tables["trade.csv"] = _trade(trade, panel, notes)
    # Last, because the study takes the dataset up as soon as this file exists.
    tables["counts.csv"] = {**cells, "count": cases.ravel()}

    _save({name: csv_text(table) for name, table in tables.items()}, folder, notes)
    if not trade:
        notes.append("no trade table was given, so the paper's models 3 to 7 cannot run")
    elif not cattle:
        notes.append("no cattle table was given, so the paper's models 4 and 7 cannot run")
    read = f"{rdata}: {len(units)} regions, {YEARS[0]} to {YEARS[-1]}, {cases.sum():,.0f} cases"
    return [read, *notes, f"{folder} now holds {', '.join(sorted(tables))}"]


def _need(objects: dict[str, Matrix | None], name: str) -> Matrix:
    if name not in objects:
        raise InputError(f"no object '{name}' among {listing(objects)}; give the authors' data_web_appendix_A.RData")
    if (matrix := objects[name]) is None:
        raise InputError(f"'{name}' is no matrix or data frame of numbers; convert it with as.matrix() and save again")
    return matrix


def _refuse(faulty: Array, values: Array, name: str, expected: str) -> None:
    if faulty.any():
        row, column = np.argwhere(faulty)[0]
        found = "missing or not a number" if np.isnan(values[row, column]) else f"{values[row, column]:g}"
        raise InputError(f"{name}[{row + 1}, {column + 1}] is {found}; it must be {expected}")


def _square(matrix: Matrix, name: str) -> Matrix:
    values, rows, columns = matrix.values, matrix.row_names, matrix.column_names
    if values.shape[0] != values.shape[1]:
        raise InputError(f"'{name}' is {values.shape[0]} × {values.shape[1]}; it needs a row and a column per region")
    _refuse(~np.isfinite(values) | (values < 0), values, name, "a weight from 0 up")
    if not values.any():
        raise InputError(f"'{name}' has no links; check that it is the authors' matrix")
    if rows and columns and rows != columns and sorted(rows) == sorted(columns):
        raise InputError(f"'{name}' has its rows and columns in different orders; give both the order of {_COUNTS}")
    return matrix


def _region_ids(neighbours: Matrix, notes: list[str]) -> Array:
    n = len(neighbours.values)
    if n != PAPER_REGIONS:
        notes.append(f"the paper has {PAPER_REGIONS} regions, so these are not its data")
    names = neighbours.row_names or neighbours.column_names
    # R calls unnamed columns V1, V2, ... or X1, X2, ...
    if names and all(names) and len(set(map(loose, names))) == n and not re.fullmatch("[VX]1", names[0]):
        return np.array(names)
    notes.append(f"the file gives the regions no distinct names, so they are numbered 1 to {n} in its order")
    return np.array([f"{k + 1:03}" for k in range(n)])


def _cases_and_herds(data: Matrix, n: int) -> tuple[Array, Array]:
    """Both as (years, regions)."""
    rows, columns = data.values.shape
    if rows != n * len(YEARS) or columns < 2:
        raise InputError(
            f"'{_COUNTS}' is {rows} × {columns}; it needs cases and herds in {n * len(YEARS)} rows, "
            f"{len(YEARS)} years for each of the {n} regions of '{_NEIGHBOURS}'"
        )
    values = data.values[:, :2]
    _refuse(~np.isfinite(values), values, _COUNTS, "a number")
    _refuse(((values < 0) | (values % 1 > 0))[:, :1], values, _COUNTS, "a whole number of cases from 0 up")
    _refuse((values <= 0) & [False, True], values, _COUNTS, "a number of herds above 0")
    _refuse(values[:, :1] > values[:, 1:], values, _COUNTS, "at most the number of herds, which is the second column")
    cases, herds = values.reshape(n, len(YEARS), 2).T
    if np.ptp(herds, axis=0).any() and not np.ptp(values[:, 1].reshape(len(YEARS), n), axis=0).any():
        raise InputError(f"'{_COUNTS}' runs year by year, to judge by its herds; sort it by region and then by year")
    return cases, herds


def _edges(matrix: Matrix, units: Array) -> Table:
    weights = matrix.values.T
    source, target = np.nonzero(weights)
    values = weights[source, target]
    return {"source": units[source], "target": units[target], **({} if (values == 1).all() else {"value": values})}


def _other_matrices(objects: dict[str, Matrix | None], units: Array, notes: list[str]) -> dict[str, Table]:
    """The supplement's code uses no others, so what they mean is left for the user to say."""
    tables = {}
    for name, matrix in objects.items():
        if name in (_COUNTS, _NEIGHBOURS):
            continue
        file = f"supplement_{re.sub(r'[^A-Za-z0-9.]', '_', name)[:80].lower()}.csv"
        if matrix is None or matrix.values.shape != (len(units), len(units)) or file in tables:
            notes.append(f"the object '{name}' was not used")
            continue
        try:
            tables[file] = _edges(_square(matrix, name), units)
            notes.append(f"'{name}' went to {file}, rows as targets; if it counts traded cattle, give it as the trade")
        except InputError as error:
            notes.append(f"the object '{name}' was not used: {error}")
    return tables


def _given_or_kept(given: Path | None, earlier: Path, notes: list[str]) -> Path | None:
    if given is None and earlier.exists():
        notes.append(f"{earlier} stays in use; remove it and import again to do without")
        return earlier
    return given


@contextmanager
def _table_of_regions(units: Array) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{error}\nThe import takes no config keys, so mend the table itself; its regions are {listing(units, 3)}."
        ) from None


def _cattle(path: Path, panel: Panel, herds: Array, notes: list[str]) -> Table:
    files = Files(Path())
    table = files.table(TableSource(file=str(path)), ("unit", "cattle", "herd_size"))
    rows, _ = rows_of_each(table, {"unit": panel.units}, files.recoding)
    result = {}
    for name, column in (("cattle", table.need("cattle")), ("herd_size", table.get("herd_size"))):
        if column is not None:
            cells = column.take(rows)
            values = read_numbers(cells, table, name)
            cells.refuse(~(values > 0), f"{name} is {{}}; give a number above 0")
            result[name] = values[cells.index]
    if "herd_size" not in result:
        files.notes.append(f"{path}: no column 'herd_size', so it is cattle divided by herds")
    notes += files.notes
    return {"cattle": result["cattle"], "herd_size": result.get("herd_size", result["cattle"] / herds)}


def _trade(path: Path, panel: Panel, notes: list[str]) -> Table:
    spec = DataSpec.model_validate({"counts": "counts.csv"})
    network = build_network(NetworkSource(file=str(path)), spec, panel, Files(Path()))
    if network.first is not None:
        raise InputError(f"{path}: the trade changes over time; give one row for each pair of regions, without times")
    if (network.totals() == 1).all():
        raise InputError(f"{path}: no numbers of traded cattle; give them in a column 'value'")
    notes += network.notes
    units = np.array(panel.units)
    return {"source": units[network.source], "target": units[network.target], "value": network.totals()}


def _save(texts: dict[str, str], folder: Path, notes: list[str]) -> None:
    try:
        before = {name: (folder / name).read_bytes() for name in texts if (folder / name).exists()}
        for name, text in texts.items():
            if before.get(name) == text.encode():
                continue
            if name in before:
                copy = next(path for k in count(1) if not (path := folder / f"{name}.{k}.bak").exists())
                copy.write_bytes(before[name])
                notes.append(f"the earlier {name} is kept as {copy.name}")
            save_text(folder / name, text)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written ({error.strerror}); check the path") from None
