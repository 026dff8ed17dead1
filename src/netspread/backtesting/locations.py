"""A hub's location codes and the units that they stand for."""

from netspread.data.narrowing import unit_values
from netspread.data.panel import Panel
from netspread.data.tables.ids import loose
from netspread.errors import InputError, located


def location_codes(panel: Panel, column: str | None) -> list[str]:
    """Each unit's, from a column of the units table or else its id. Compare them `loose`ly: 01 may be read as 1."""
    with located("location"):
        codes = list(panel.units) if column is None else unit_values(panel, column)
    seen: dict[str, str] = {}
    for unit, code in zip(panel.units, codes, strict=True):
        if not code:
            raise InputError(f"location: unit '{unit}' has no code under '{column}'")
        if seen.setdefault(loose(code), unit) != unit:
            raise InputError(f"location: the units '{seen[loose(code)]}' and '{unit}' both have the code {code}")
    return codes
