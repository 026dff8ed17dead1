"""The values of an expression over the periods and units of a panel."""

import ast
from functools import cached_property

import numpy as np

from netspread.arrays import Array, carried_forward
from netspread.data.panel import Column, Panel
from netspread.errors import InputError, suggestion
from netspread.expressions.evaluator import Evaluator, arguments
from netspread.expressions.jet import Jet
from netspread.expressions.syntax import parse
from netspread.expressions.syntax import variables as names_in

COUNT = "count"
# Where one of these is a term of its own, it is taken out of the formula before any expression is evaluated.
_WHOLE_TERMS = {
    "shrunk": "around a whole term of an endemic-epidemic model",
    "smooth": "as a term of its own, in a formula of the family endemic_epidemic, stratified or latent_ar",
    "changepoint": "as a term of its own, in a formula of the family endemic_epidemic or stratified",
}


def rows(values: Array, start: int, stop: int) -> Array:
    """Rows start, ..., stop - 1 of an array by time; an array that is constant in time as it is."""
    return values if len(values) == 1 else values[start:stop]


class Variables(Evaluator):
    """Evaluates expressions over t, unit, population and the columns, for the periods 0, ..., stop - 1.

    `with_counts` lets formulas read past counts, for a family whose simulated paths update them.
    """

    own_functions = ("lag", "decaying_sum", "hinge", "sin", "cos", "I", "C", "season", *_WHOLE_TERMS)

    def __init__(self, panel: Panel, stop: int, with_counts: bool = False) -> None:
        self.panel, self.stop = panel, max(stop, 2)
        self.longest_lag = self._lag = 0
        self._with_counts = with_counts
        self._in_sum = False
        self._sums: dict[ast.Call, Array] = {}

    def periods(self) -> range:
        """Those that a name stands for, inside the lags that enclose it."""
        return range(-self._lag, self.stop - self._lag)

    def lookup(self, node: ast.Name | ast.Attribute) -> Jet:
        name, periods = node.id if isinstance(node, ast.Name) else ast.unparse(node), self.periods()
        if name == "t":
            return Jet.of(np.array(periods)[:, None])
        if name == "unit":
            return Jet(np.array([self.panel.units]))
        known = {"population": self.panel.population, **self.panel.columns}
        if name in known:
            return Jet(known[name].window(periods.start, periods.stop))
        if name in ("pi", "frequency"):
            return Jet.of(np.pi if name == "pi" else self.panel.calendar.frequency)
        if name != COUNT:
            raise InputError(f"unknown column '{name}'; {suggestion(name, ['t', 'unit', *known])}")
        if not self._with_counts:
            raise InputError("past counts can stand only in the formulas of an endemic-epidemic model")
        if not (self._lag or self._in_sum):
            raise InputError("a count cannot explain itself; write lag(count, 1) or decaying_sum(count, half_life)")
        return Jet(self.counts(periods))

    def counts(self, periods: range) -> Array:
        return self.last_known_counts.window(periods.start, periods.stop)

    @cached_property
    def last_known_counts(self) -> Column:
        """A missing count is the unit's last known one, or 0 before its first."""
        counts = np.vstack([np.zeros(self.panel.n_units), self.panel.counts])
        return Column(carried_forward(counts)[np.minimum(np.arange(self.stop) + 1, len(counts) - 1)], 0)

    def reads_counts(self, node: ast.expr) -> bool:
        return COUNT in names_in(node) and COUNT not in self.panel.columns

    def decaying_sum(self, node: ast.Call) -> Array:
        return self.decaying_sums(node)[np.maximum(self.periods(), 0)]

    def decaying_sums(self, node: ast.Call) -> Array:
        """s[t] = x[t - 1] + 2^(-1 / half_life) * s[t - 1], from s = 0 at the first period in which x is known."""
        if node not in self._sums:
            x, decay = self.summed(node)
            outside = self._lag, self._in_sum, self.longest_lag
            self._lag, self._in_sum = 0, True
            values = np.atleast_2d(self.number(x).value) * np.ones((self.stop, 1))
            self._lag, self._in_sum, self.longest_lag = outside
            values[np.logical_and.accumulate(np.isnan(values))] = 0.0
            self._sums[node] = sums = np.zeros(values.shape)
            for period in range(1, self.stop):
                sums[period] = values[period - 1] + decay * sums[period - 1]
        return self._sums[node]

    def summed(self, node: ast.Call) -> tuple[ast.expr, float]:
        """The x of a decaying sum, and the factor by which it decays in one period."""
        given = arguments(node, "x", "half_life")
        return given["x"], 0.5 ** (1 / self.scalar(given["half_life"]))

    def call(self, name: str, node: ast.Call) -> Jet:
        if name == "lag":
            given = arguments(node, "x", "periods", optional=1)
            lag = self.whole(given["periods"]) if "periods" in given else 1
            self._lag += lag
            self.longest_lag = max(self.longest_lag, self._lag)
            result = self.evaluate(given["x"])
            self._lag -= lag
            return result
        if name == "decaying_sum":
            return Jet(self.decaying_sum(node))
        if name == "hinge":
            x, knot = (self.number(arguments(node, "x", "knot")[key]).value for key in ("x", "knot"))
            return Jet(np.maximum(x - knot, 0))
        if name in _WHOLE_TERMS:
            raise InputError(f"{name}() can stand only {_WHOLE_TERMS[name]}")
        if name in ("C", "season"):
            raise InputError(f"{name}() makes several columns, and cannot stand inside an expression")
        x = self.number(arguments(node, "x")["x"]).value
        return Jet(np.sin(x) if name == "sin" else np.cos(x) if name == "cos" else x)

    def scalar(self, node: ast.expr) -> float:
        value = self.number(node).value
        if value.ndim or not 0 < value < 1e6:
            raise InputError(f"'{ast.unparse(node)}' must be one positive number below a million")
        return float(value)

    def whole(self, node: ast.expr) -> int:
        value = self.scalar(node)
        if value != int(value):
            raise InputError(f"'{ast.unparse(node)}' must be a whole number")
        return int(value)

    def values(self, text: str) -> Array:
        if self._with_counts and self.reads_counts(parse(text)):
            raise InputError(f"'{text}': past counts can stand in a formula, and not in an offset")
        return self.values_of(parse(text))

    def values_of(self, node: ast.expr) -> Array:
        with np.errstate(all="ignore"):
            return np.atleast_2d(self.number(node).value)

    def require(self, name: str, values: Array, periods: range, cells: Array | None = None) -> None:
        """Raise unless `values` is finite in these periods, or at least in the cells of that mask."""
        bad = ~np.isfinite(rows(values, periods.start, periods.stop))
        bad = bad if cells is None or not bad.any() else bad & cells
        if len(periods) and bad.any():
            row, unit = np.argwhere(bad)[0]
            future = periods[row] >= self.panel.n_periods
            advice = "; forecasts need its future values in the covariates file" if future else ""
            raise InputError(f"{name} is missing or not finite for {self.panel.cell_name(periods[row], unit)}{advice}")
