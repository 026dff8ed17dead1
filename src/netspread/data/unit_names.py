"""What people call the units."""

from collections.abc import Iterable

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel


def unit_names(panel: Panel) -> Array:
    """The column `name` if it tells the units apart, and otherwise their ids."""
    column = panel.columns.get("name")
    names = column.values[0] if column is not None and column.is_text else np.array([""])
    return names if len(set(names.tolist()) - {""}) == panel.n_units else np.array(panel.units)


def named(panel: Panel, ids: Iterable[str]) -> list[str]:
    """For a warning: the name that the report shows, and the id that the tables have, as "LK Leer (03457)"."""
    names = dict(zip(panel.units, unit_names(panel).tolist(), strict=True))
    return [str(unit) if names[unit] == unit else f"{names[unit]} ({unit})" for unit in ids]
