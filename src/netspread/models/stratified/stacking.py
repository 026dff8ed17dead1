"""Lays strata out in the two ways that the plain model's machinery can take them.

Formulas are read on a wide panel, with a column for each stratum and area. The likelihood stacks the same cells
with a row for each period and stratum, so that effects by unit remain effects by area.
"""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Column, Panel
from netspread.errors import InputError
from netspread.models.design import Regressor

STRATUM = "stratum"


class Cells:
    """`counts` (periods, strata, n) and `population` (strata, n). Counts that were never recorded are shared out."""

    def __init__(self, panel: Panel) -> None:
        if panel.strata is None or panel.strata.population is None:
            raise InputError(
                "a stratified model needs the population of each stratum; "
                "add 'strata: {population: FILE}', a table of unit, stratum and population, to the dataset"
            )
        if STRATUM in panel.columns:
            raise InputError(f"a stratified model reserves the name '{STRATUM}'; rename that column")
        self.panel, self.names, self.contacts = panel, panel.strata.names, panel.strata.contacts
        self.population = panel.strata.population.T
        self.shape: tuple[int, int] = self.population.shape
        self.share = self.population / np.maximum(self.population.sum(axis=0), 1e-300)
        self.counted = bool(np.isfinite(panel.strata.counts).any())
        self.counts = panel.strata.counts.swapaxes(1, 2) if self.counted else panel.counts[:, None] * self.share

    def wide_panel(self) -> Panel:
        strata, n = self.shape
        columns = {name: replace(column, values=self._tiled(column)) for name, column in self.panel.columns.items()}
        columns[STRATUM] = Column(np.repeat(self.names, n)[None])
        return Panel(
            self.counts.reshape(-1, strata * n),
            self.panel.units * strata,
            self.panel.calendar,
            columns,
            Column(self.population.reshape(1, -1)),
        )

    def cube(self, wide: Array) -> Array:
        """Rows of the wide panel as (rows, strata, n), or (rows, 1, 1) if they hold one value each."""
        return wide[..., None] if wide.shape[1] == 1 else wide.reshape(len(wide), *self.shape)

    def stacked(self, regressor: Regressor, stop: int) -> Regressor:
        """A regressor of the wide panel, for the rows period * strata + stratum."""
        strata, n = self.shape
        key, basis = regressor.basis_key, self.cube(regressor.basis)
        loading = np.nan_to_num(regressor.loading, posinf=0, neginf=0).reshape(self.shape)
        if (loading != loading[0]).any():
            by_stratum = loading[:, :1] if (loading == loading[:, :1]).all() else loading
            key, basis, loading = f"{key}|{regressor.name}", basis * by_stratum, np.ones((1, n))
        if key:
            basis = np.broadcast_to(basis, (stop, strata, basis.shape[2]))
        units = None if regressor.units is None else regressor.units[:n]
        return Regressor(regressor.name, key, basis.reshape(-1, basis.shape[2]), loading[0], units)

    def _tiled(self, column: Column) -> Array:
        return column.values if column.values.shape[1] == 1 else np.tile(column.values, self.shape[0])
