"""Where an expression can be other than 0, so that sparse networks stay sparse."""

import ast
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Network, Panel
from netspread.expressions.syntax import function_name
from netspread.weights.pairs import pair_keys, rows_of

_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Support:
    """The pairs `always`, as keys source * n + target, and others `sometimes`, as row * pairs + key; sorted."""

    always: Array
    sometimes: Array
    pairs: int

    def __or__(self, other: "Support") -> "Support":
        always, sometimes = _union(self.always, other.always), _union(self.sometimes, other.sometimes)
        return Support(always, sometimes[~np.isin(sometimes % self.pairs, always)], self.pairs)

    def __and__(self, other: "Support") -> "Support":
        sometimes = _union(self.sometimes[other.holds(self.sometimes)], other.sometimes[self.holds(other.sometimes)])
        return Support(np.intersect1d(self.always, other.always, assume_unique=True), sometimes, self.pairs)

    def holds(self, cells: Array) -> Array:
        return np.asarray(np.isin(cells % self.pairs, self.always) | np.isin(cells, self.sometimes))

    def size(self, rows: int) -> int:
        return rows * len(self.always) + len(self.sometimes)

    def cells(self, rows: int) -> Array:
        """All of it, as row * pairs + key."""
        return _union((np.arange(rows)[:, None] * self.pairs + self.always).ravel(), self.sometimes)


def candidate_pairs(node: ast.expr, panel: Panel) -> Array | None:
    """Keys source * n + target of the pairs whose weight can be non-zero, or None for all."""
    n = panel.n_units
    found = _support(node, panel, lambda network: Support(pair_keys(network, n), _NONE, n * n))
    return found.always if found else None


def candidate_cells(node: ast.expr, panel: Panel, periods: range) -> Support | None:
    """The same, period by period."""
    n = panel.n_units

    def of_network(network: Network) -> Support:
        if network.first is None:
            return Support(pair_keys(network, n), _NONE, n * n)
        values = rows_of(network, periods)
        return Support(_NONE, values.row * n * n + pair_keys(network, n)[values.column], n * n)

    return _support(node, panel, of_network)


def _support(node: ast.expr, panel: Panel, of_network: Callable[[Network], Support]) -> Support | None:
    if isinstance(node, ast.Name) and node.id in panel.networks:
        return of_network(panel.networks[node.id])
    if isinstance(node, ast.Call) and function_name(node) in ("sqrt", "log1p", "abs") and node.args:
        return _support(node.args[0], panel, of_network)
    if isinstance(node, ast.Compare) and [type(op) for op in node.ops] == [ast.Gt]:
        return _support(node.left, panel, of_network) if isinstance(node.comparators[0], ast.Constant) else None
    if not isinstance(node, ast.BinOp):
        return None
    left = _support(node.left, panel, of_network)
    if isinstance(node.op, ast.Div | ast.Pow):
        return left
    right = _support(node.right, panel, of_network)
    if isinstance(node.op, ast.Mult):
        return right if left is None else left if right is None else left & right
    return None if left is None or right is None else left | right


def _union(one: Array, other: Array) -> Array:
    both = np.sort(np.concatenate([one, other]), kind="stable")
    return np.asarray(both[np.diff(both, prepend=-1) > 0])
