"""What the names in a weight expression mean for a list of unit pairs."""

import ast
from collections.abc import Sequence

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Column, Network, Panel
from netspread.data.sparse import SparseRows
from netspread.errors import InputError, suggestion
from netspread.expressions.evaluator import Evaluator, arguments
from netspread.expressions.jet import Jet
from netspread.expressions.syntax import function_name, variables

EARTH_RADIUS_KM = 6371.0088


def _coordinate_names(panel: Panel) -> tuple[str, str] | None:
    for names in (("x", "y"), ("lon", "lat")):
        columns = [panel.columns[name] for name in names if name in panel.columns]
        if len(columns) == 2 and not any(column.is_text or column.first is not None for column in columns):
            return names
    return None


def has_coordinates(panel: Panel) -> bool:
    return _coordinate_names(panel) is not None


def distances(panel: Panel, source: Array, target: Array) -> Array:
    """Straight lines between x, y in their own unit; otherwise great circles between lon, lat in kilometres."""
    if not (names := _coordinate_names(panel)):
        raise InputError("'distance' needs the numeric columns x and y, or lon and lat, in the units file, or a map")
    a, b = (panel.columns[name].values[0] for name in names)
    if names[0] == "x":
        return np.hypot(a[source] - a[target], b[source] - b[target])
    a, b = np.radians(a), np.radians(b)
    across = np.cos(b[source]) * np.cos(b[target]) * np.sin((a[source] - a[target]) / 2) ** 2
    haversine = np.sin((b[source] - b[target]) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def points(panel: Panel) -> Array:
    """(n, 2 or 3), for a panel with coordinates. Straight lines between them are `distances`, or their chords."""
    names = _coordinate_names(panel)
    assert names
    a, b = (panel.columns[name].values[0] for name in names)
    if names[0] == "x":
        return np.column_stack([a, b])
    a, b = np.radians(a), np.radians(b)
    return EARTH_RADIUS_KM * np.column_stack([np.cos(b) * np.cos(a), np.cos(b) * np.sin(a), np.sin(b)])


def neighbour_orders(network: Network, n_units: int) -> Array:
    """The number of links on the shortest path from each source to each target; infinite where there is none."""
    from scipy.sparse import csgraph, csr_array

    linked = network.totals() > 0
    graph = csr_array((np.ones(linked.sum()), (network.source[linked], network.target[linked])), (n_units, n_units))
    return np.asarray(csgraph.shortest_path(graph, method="D", unweighted=True))


def pair_keys(network: Network, n_units: int) -> Array:
    return network.source.astype(np.int64) * n_units + network.target


def rows_of(network: Network, periods: range) -> SparseRows:
    """Those of a network that changes."""
    assert network.first is not None
    return SparseRows.of(network.values).rows(periods.start - network.first, periods.stop - network.first)


def positions_in(ordered: Array, wanted: Array) -> Array:
    """-1 for those that are not there."""
    indices = np.searchsorted(ordered, wanted)
    return np.where(np.append(ordered, -1)[indices] == wanted, indices, -1)


def unit_column(panel: Panel, name: str) -> Column:
    known = {"population": panel.population, "unit": Column(np.array([panel.units])), **panel.columns}
    if name not in known:
        raise InputError(f"unknown column '{name}'; {suggestion(name, known)}")
    return known[name]


def known_periods(tree: ast.expr, panel: Panel) -> range | None:
    """The periods for which everything in the expression is known, or None if nothing in it changes over time."""
    ordered = {id(node.args[0]) for node in ast.walk(tree) if isinstance(node, ast.Call) and _is_order(node)}
    inputs: list[Network | Column] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            inputs.append(unit_column(panel, node.attr))
        elif isinstance(node, ast.Name) and node.id in panel.networks and id(node) not in ordered:
            inputs.append(panel.networks[node.id])
    spans = [(item.first, item.first + len(item.values)) for item in inputs if item.first is not None]
    return range(max(0, *(a for a, _ in spans)), min(b for _, b in spans)) if spans else None


def _is_order(node: ast.Call) -> bool:
    return function_name(node) == "order" and bool(node.args)


class PairEvaluator(Evaluator):
    """Gives arrays that broadcast to (periods, pairs). Whatever has no parameter in it is computed once."""

    own_functions = ("order",)

    def __init__(self, panel: Panel, keys: Array, periods: range | None, parameters: Sequence[str]) -> None:
        self.panel, self.keys, self.periods = panel, keys, periods or range(1)
        self.source, self.target = np.divmod(keys, panel.n_units)
        self.parameters = list(parameters)
        self.current: dict[str, Jet] = {}
        self._constants: dict[ast.expr, Jet] = {}

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.periods), len(self.keys)

    def cell(self, index: int) -> tuple[int, int]:
        """The row and the pair of a position in the flattened result."""
        return divmod(index, len(self.keys))

    def restricted(self, kept: Array) -> "PairEvaluator":
        """To the pairs that are marked in any row of `kept`, which is shaped like a result."""
        linked = kept.any(axis=0)
        return self if linked.all() else PairEvaluator(self.panel, self.keys[linked], self.periods, self.parameters)

    def evaluate(self, node: ast.expr) -> Jet:
        if variables(node).intersection(self.parameters):
            return super().evaluate(node)
        if node not in self._constants:
            self._constants[node] = super().evaluate(node)
            for child in ast.iter_child_nodes(node):
                self._constants.pop(child, None)  # type: ignore[call-overload]
        return self._constants[node]

    def lookup(self, node: ast.Name | ast.Attribute) -> Jet:
        if isinstance(node, ast.Attribute):
            values = unit_column(self.panel, node.attr).window(self.periods.start, self.periods.stop)
            return Jet(self._of_units(values, self.source if ast.unparse(node.value) == "source" else self.target))
        if node.id in self.current:
            return self.current[node.id]
        if node.id in self.panel.networks:
            return Jet(self._links(self.panel.networks[node.id]))
        if node.id == "distance":
            return Jet(self._of_pairs(distances(self.panel, self.source, self.target)))
        if node.id in self.panel.columns:
            raise InputError(f"'{node.id}' is a unit column; write source.{node.id} or target.{node.id}")
        hint = suggestion(node.id, [*self.panel.networks, *self.parameters, "distance"])
        raise InputError(f"'{node.id}' is neither a network nor listed under estimate; {hint}")

    def call(self, name: str, node: ast.Call) -> Jet:
        network = arguments(node, "network")["network"]
        if not isinstance(network, ast.Name) or network.id not in self.panel.networks:
            hint = suggestion(ast.unparse(network), self.panel.networks)
            raise InputError(f"order() takes the name of a network; {hint}")
        orders = neighbour_orders(self.panel.networks[network.id], self.panel.n_units)
        return Jet(self._of_pairs(orders[self.source, self.target]))

    def arithmetic(self, node: ast.BinOp, left: Jet, right: Jet) -> Jet:
        """A missing link stays 0 under products, quotients and powers."""
        result = super().arithmetic(node, left, right)
        if isinstance(node.op, ast.Mult | ast.Div | ast.Pow) and self._marks_links(node.left):
            result = result.fill(_exactly_zero(left), 0.0)
            if isinstance(node.op, ast.Pow):
                result = result.fill(np.isposinf(left.value), 0.0)
        if isinstance(node.op, ast.Mult) and self._marks_links(node.right):
            result = result.fill(_exactly_zero(right), 0.0)
        return result

    def _marks_links(self, node: ast.expr) -> bool:
        compares = any(isinstance(part, ast.Compare) for part in ast.walk(node))
        return compares or bool(variables(node).intersection(self.panel.networks))

    def _of_units(self, values: Array, units: Array) -> Array:
        """From (1 or periods, 1 or n), for one end of each pair."""
        return values if values.shape[1] == 1 else values[:, units]

    def _of_pairs(self, values: Array) -> Array:
        return values

    def _links(self, network: Network) -> Array:
        if isinstance(network.values, SparseRows):
            return self._sparse_links(network).dense()
        values = Column(network.values, network.first).window(self.periods.start, self.periods.stop)
        _, ours, theirs = np.intersect1d(self.keys, pair_keys(network, self.panel.n_units), True, True)
        result = np.zeros((len(values), len(self.keys)))
        result[:, ours] = values[:, theirs]
        return result

    def _sparse_links(self, network: Network) -> SparseRows:
        """A network that changes, with a column for each of the pairs."""
        values = rows_of(network, self.periods)
        column = positions_in(self.keys, pair_keys(network, self.panel.n_units))[values.column]
        ours = column >= 0
        return SparseRows(values.row[ours], column[ours], values.value[ours], (len(values), len(self.keys)))


def _exactly_zero(jet: Jet) -> Array:
    """Where the value is 0 whatever the parameters, as opposed to passing through 0 at their current values."""
    zero = jet.value == 0
    for slope in jet.first.values():
        zero = zero & (slope == 0)
    return np.asarray(zero)
