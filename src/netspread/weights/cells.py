"""An expression's values in single cells, each a pair of units in one period."""

from collections.abc import Sequence

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Network, Panel
from netspread.data.sparse import SparseRows
from netspread.weights.pairs import PairEvaluator, positions_in


class CellEvaluator(PairEvaluator):
    """Gives arrays that broadcast to (cells,). `cells` are sorted, each row * n² + source * n + target."""

    def __init__(self, panel: Panel, cells: Array, periods: range, parameters: Sequence[str]) -> None:
        self._cells = cells
        self.row, pairs = np.divmod(cells, panel.n_units**2)
        keys, self.link = np.unique(pairs, return_inverse=True)
        super().__init__(panel, keys, periods, parameters)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.row.shape

    def cell(self, index: int) -> tuple[int, int]:
        return int(self.row[index]), int(self.link[index])

    def restricted(self, kept: Array) -> "CellEvaluator":
        return self if kept.all() else CellEvaluator(self.panel, self._cells[kept], self.periods, self.parameters)

    def as_rows(self, values: Array) -> SparseRows:
        return SparseRows(self.row, self.link, values, (len(self.periods), len(self.keys)))

    def _of_units(self, values: Array, units: Array) -> Array:
        return np.broadcast_to(values, (len(self.periods), self.panel.n_units))[self.row, units[self.link]]

    def _of_pairs(self, values: Array) -> Array:
        return np.asarray(values[self.link])

    def _links(self, network: Network) -> Array:
        if network.first is None:
            return self._of_pairs(super()._links(network)[0])
        values, width = self._sparse_links(network), len(self.keys)
        indices = positions_in(values.row * width + values.column, self.row * width + self.link)
        return np.asarray(np.append(values.value, 0.0)[indices])
