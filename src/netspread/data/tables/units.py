"""The table that lists the units."""

from netspread.config.sources import UnitsSource
from netspread.data.tables.files import Files
from netspread.data.tables.ids import check_ids
from netspread.data.tables.table import Table

COORDINATES = ("x", "y", "lon", "lat")


def open_units(source: UnitsSource, files: Files) -> Table:
    table = files.table(source, ("unit", "name", "population", *COORDINATES))
    check_ids(table.need("unit"), "unit")
    return table
