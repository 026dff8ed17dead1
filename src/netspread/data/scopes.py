"""The series that results are given for: the units, their groups, and their total."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel

UNITS, GROUP, TOTAL = "units", "group", "total"


class Scopes:
    """The units, then the groups by name, and last the total, unless there is only one unit.

    `scope` and `unit` name each series, as the result tables' columns do. `slices` has the series of each scope that
    exists. `group_of` is each unit's position among the `groups`.
    """

    def __init__(self, panel: Panel) -> None:
        self.groups, self.group_of = np.unique(np.array(panel.groups, str), return_inverse=True)
        names = {UNITS: panel.units, GROUP: self.groups.tolist(), TOTAL: [TOTAL] * (panel.n_units > 1)}
        self.scope = np.array([scope for scope, own in names.items() for _ in own])
        self.unit = np.array([name for own in names.values() for name in own])
        ends = np.cumsum([len(own) for own in names.values()]).tolist()
        self.slices = {
            scope: slice(end - len(own), end) for (scope, own), end in zip(names.items(), ends, strict=True) if own
        }

    def __len__(self) -> int:
        return len(self.unit)

    def sum(self, values: Array) -> Array:
        """From (..., units) to (..., series). A sum is NaN if one of its units is."""
        groups = [values[..., self.group_of == k].sum(axis=-1, keepdims=True) for k in range(len(self.groups))]
        total = [values.sum(axis=-1, keepdims=True)] if TOTAL in self.slices else []
        return np.concatenate([values, *groups, *total], axis=-1)

    def columns(self, series: Array | slice = slice(None)) -> Table:
        """`scope` and `unit` for rows that belong to these series; by default one row for each."""
        return {"scope": self.scope[series], "unit": self.unit[series]}
