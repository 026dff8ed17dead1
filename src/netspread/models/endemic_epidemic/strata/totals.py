"""The information where only each unit's sum over its strata is observed, so that the strata's derivatives meet."""

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.layout import Information, Layout
from netspread.numerics.bordered import Bordered


class InformationOfTotals(Information):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        # For each unit, between pairs of a basis and a stratum.
        width = layout.n_bases * layout.n_strata
        self._products = np.zeros((layout.n_units, width, width))

    def add_chain_rule(
        self,
        first: dict[str, Array],
        mean_information: Array,
        second: dict[tuple[str, str], Array],
        mean_score: Array | float,
        periods: slice,
    ) -> None:
        """`mean_information` is by unit here."""
        layout = self.layout
        for (a, b), curvature in second.items():
            if a <= b:
                self.add(a, b, -mean_score * curvature, periods)
        slopes = np.zeros((layout.n_bases, len(mean_information), layout.n_series))
        for name, slope in first.items():
            for position, basis in enumerate(layout.bases[name].each(periods), layout.bases[name].span.start):
                slopes[position] = slope * basis
        by_stratum = slopes.reshape(layout.n_bases, -1, layout.n_strata, layout.n_units)
        by_unit = by_stratum.transpose(3, 0, 2, 1).reshape(*self._products.shape[:2], -1)
        self._products += (by_unit * mean_information.T[:, None]) @ by_unit.mT

    def matrix(self) -> Bordered:
        layout, g = self.layout, len(self.layout.shared)
        basis = np.concatenate([layout.shared_basis, layout.local_basis])
        loading = np.hstack([layout.shared_loading, layout.local_loading]).reshape(layout.n_strata, layout.n_units, -1)
        # From a unit's parameters to its coefficient of each basis in each stratum.
        design = loading.swapaxes(0, 1)[:, None] * (basis == np.arange(layout.n_bases)[:, None, None])
        design = design.reshape(*self._products.shape[:2], -1)
        weighted = self._products @ design
        shared = np.tensordot(design[..., :g], weighted[..., :g], ((0, 1), (0, 1)))
        local_rows = design[..., g:].mT @ weighted
        return super().matrix() + Bordered(shared, local_rows[..., :g], local_rows[..., g:])
