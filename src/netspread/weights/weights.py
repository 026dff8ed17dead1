"""A weight scheme made concrete for one panel: w[j, i] is the weight from source j to target i."""

from functools import cached_property
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.config.weights import WeightScheme
from netspread.data.panel import Panel
from netspread.data.sparse import SparseRows, is_worth_keeping_sparse
from netspread.errors import InputError, listing
from netspread.expressions.jet import Jet
from netspread.expressions.syntax import parse
from netspread.weights.cells import CellEvaluator
from netspread.weights.pairs import PairEvaluator, known_periods
from netspread.weights.support import candidate_cells, candidate_pairs

MAX_WEIGHTS = 40_000_000
_DENSE_UNITS = 250
_DENSE_PRODUCT = 0.01  # of all pairs, above which a product of matrices is faster than a pass over the links


class Weights:
    """Weights on the links source[e] -> target[e], as arrays of shape (rows, links).

    Static weights have one row. Otherwise there is a row for each of `periods`, and that of period t carries spread
    from t - 1 into t. `names` and `start` describe the parameters. `within` (rows, n) multiplies the own lag.

    On a sparse network that changes, the arrays are flat and hold only the cells with a link. The methods that take
    such `values` work with both forms.
    """

    def __init__(self, scheme: WeightScheme, panel: Panel) -> None:
        self.scheme, self.panel, self.n_units = scheme, panel, panel.n_units
        self.names, self.start = list(scheme.estimate), np.array(list(scheme.estimate.values()), dtype=float)
        if clash := sorted(set(self.names) & {*panel.networks, "distance"}):
            raise InputError(f"the parameter '{clash[0]}' has the name of a network or of distance; rename it")
        self._tree = parse(scheme.expression)
        self.periods = known_periods(self._tree, panel)
        self.require(1, panel.n_periods)
        self._evaluator = self._on_cells() or self._evaluator_for(self._candidates())
        linked = self._checked(self._evaluator) > 0
        if self.names:
            # A kernel can underflow at its starting values; only pairs that are zero by construction may go.
            for probe in (1e-12, 1e12):
                linked |= self.unscaled(np.full(len(self.names), probe)).value > 0
        if not linked.any():
            raise InputError(f"'{scheme.expression}' is 0 for every pair of units")
        self._evaluator = self._evaluator.restricted(linked)
        self._cells = self._evaluator if isinstance(self._evaluator, CellEvaluator) else None
        self.source, self.target = self._evaluator.source, self._evaluator.target
        self.within = self._within() if scheme.within else None

    def require(self, start: int, stop: int) -> None:
        """Raise unless the weights are known for the periods start, ..., stop - 1."""
        for period in (start, stop - 1):
            if self.periods is not None and start < stop and period not in self.periods:
                time = self.panel.calendar.labels(period, period + 1)[0]
                raise InputError(f"'{self.scheme.expression}' changes over time, and its files have no rows for {time}")

    @property
    def notes(self) -> list[str]:
        degree = np.bincount(np.concatenate([self.source, self.target]), minlength=self.n_units)
        alone = [self.panel.units[unit] for unit in np.flatnonzero(degree == 0)]
        return [f"units without links keep zero weights: {listing(alone)}"] if alone else []

    def unscaled(self, parameters: Array | None = None, derivatives: bool = False) -> Jet:
        return self._raw(self._evaluator, self.start if parameters is None else parameters, derivatives)

    def at(self, parameters: Array | None = None, derivatives: bool = False) -> Jet:
        """The scaled weights. Where the parameters make one negative it is NaN, which optimisers step back from."""
        return self._fixed if self._cells and not self.names else self._scaled(self.unscaled(parameters, derivatives))

    @cached_property
    def _fixed(self) -> Jet:
        return self._scaled(self.unscaled())

    def _scaled(self, raw: Jet) -> Jet:
        raw = raw.fill(raw.value < 0, np.nan)
        if self.scheme.scale == "none":
            return raw
        with np.errstate(all="ignore"):
            if self.scheme.scale == "mean":
                count = len(self.source) if self.periods is None else np.count_nonzero(raw.value)
                return raw / raw.linear(lambda w: np.asarray(w.sum() / count))
            units = self.source if self.scheme.scale == "source" else self.target
            if self._cells:
                group = self._cells.row * self.n_units + units[self._cells.link]
                total = raw.linear(lambda w: np.bincount(group, w))
                return raw / total.fill(total.value == 0, 1.0).linear(lambda sums: sums[group])
            total = raw.linear(lambda w: self.sum_by(units, w))
            return raw / total.fill(total.value == 0, 1.0).linear(lambda sums: sums.take(units, axis=1))

    @property
    def typical(self) -> Array:
        """The size of each parameter, by which priors and steps are scaled: that of its start, or 1 if that is 0."""
        return np.where(self.start == 0, 1.0, np.abs(self.start))

    @cached_property
    def lowest(self) -> Array:
        """0 for a parameter that is itself a weight, as in `a * trade`, and otherwise -inf."""
        result = np.full(len(self.names), -np.inf)
        for k in np.flatnonzero(self.start >= 0):
            below, at_zero = (np.where(np.arange(len(result)) == k, x, self.start) for x in (-1e-12, 0.0))
            if (self.unscaled(below).value < 0).any() and (self.unscaled(at_zero).value >= 0).all():
                result[k] = 0.0
        return result

    def sum_by(self, units: Array, values: Array) -> Array:
        return np.stack([np.bincount(units, row, self.n_units) for row in values])

    def window(self, values: Array, periods: range) -> Array | SparseRows:
        """The rows for these periods, or the one row of static weights."""
        if self.periods is None:
            return values
        self.require(periods.start, periods.stop)
        start, stop = periods.start - self.periods.start, periods.stop - self.periods.start
        return self._cells.as_rows(values).rows(start, stop) if self._cells and values.ndim == 1 else values[start:stop]

    def rows(self, values: Array, start: int, stop: int) -> Array:
        """The same as a dense array, for the periods start, ..., stop - 1."""
        if not isinstance(rows := self.window(values, range(start, stop)), SparseRows):
            return rows
        self._require_size(len(rows) * rows.shape[1], "use the family endemic_epidemic, or a static network")
        return rows.dense()

    def mean(self, values: Array, periods: range | None = None) -> Array:
        """Each link's, over these periods or over all."""
        rows = self.window(values, periods or self.periods or range(1))
        return np.asarray(rows.column_sums() / len(rows) if isinstance(rows, SparseRows) else rows.mean(axis=0))

    def only(self, values: Array, kept: Array) -> Array:
        """With 0 on the links that are not marked in `kept`."""
        return np.asarray(values * (kept[self._cells.link] if self._cells and values.ndim == 1 else kept))

    def mean_received(self, values: Array) -> float:
        """The weight that a unit receives in a period, on average."""
        total = values.sum() / len(self._cells.periods) if self._cells else values.sum(axis=1).mean()
        return float(total / self.n_units)

    def link_totals(self, values: Array, periods: range, sent: Array, received: Array) -> Array:
        """For each link from j to i, sum_t w[t] * sent[t, j] * received[t, i], with a row of both for each period."""
        rows, source, target = self.window(values, periods), self.source, self.target
        if isinstance(rows, SparseRows):
            both = sent[rows.row, source[rows.column]] * received[rows.row, target[rows.column]]
            return np.bincount(rows.column, rows.value * both, len(source))
        if len(rows) == 1 and len(source) > _DENSE_PRODUCT * self.n_units**2:
            return np.asarray(rows[0] * (sent.T @ received)[source, target])
        total = np.zeros(len(source))
        for weight, out, into in zip(np.broadcast_to(rows, (len(sent), len(source))), sent, received, strict=True):
            total += weight * out[source] * into[target]
        return total

    def matrix_in(self, values: Array, period: int, by_target: Array) -> Any:
        """That of one period, with each column multiplied by `by_target`."""
        row = self.window(values, range(period, period + 1))
        if not isinstance(row, SparseRows):
            return self.matrix(row[0] * by_target[self.target])
        from scipy.sparse import csr_array

        source, target = self.source[row.column], self.target[row.column]
        matrix = csr_array((row.value * by_target[target], (source, target)), shape=(self.n_units, self.n_units))
        return matrix.toarray() if self.n_units <= _DENSE_UNITS else matrix

    def matrix(self, row: Array) -> Any:
        """One row as w[source, target]: a dense array where that is faster, else a sparse one."""
        n = self.n_units
        if n <= _DENSE_UNITS or len(row) > 0.05 * n * n:
            dense = np.zeros(n * n)
            dense[self._evaluator.keys] = row
            return dense.reshape(n, n)
        from scipy.sparse import csr_array

        return csr_array((row, self.target, self._row_starts), shape=(n, n))

    def received(self, state: Array, rows: Array) -> Array:
        """What each unit receives, sum_j w[j, i] * state[:, j], with one row of weights or one per row of state."""
        if len(rows) == 1:
            return np.ascontiguousarray(state @ self._recent_matrix(rows))
        return self.sum_by(self.target, state[:, self.source] * rows)

    def received_in(self, periods: range, state: Array, values: Array) -> Array:
        """The same with the weights of these periods."""
        if not isinstance(rows := self.window(values, periods), SparseRows):
            return self.received(state, rows)
        if len(periods) == 1:
            return np.ascontiguousarray(state @ self.matrix_in(values, periods.start, np.ones(self.n_units)))
        sent = state[rows.row, self.source[rows.column]] * rows.value
        sums = np.bincount(rows.row * self.n_units + self.target[rows.column], sent, state.size)
        return sums.astype(float, copy=False).reshape(state.shape)

    def _recent_matrix(self, rows: Array) -> Any:
        """Simulated paths ask for the same one or two in every period, and a dense one is dear to build."""
        found = next((pair for pair in self._recent if pair[0] is rows), None) or (rows, self.matrix(rows[0]))
        self._recent[:] = [found, *(pair for pair in self._recent if pair is not found)][:2]
        return found[1]

    @cached_property
    def _recent(self) -> list[tuple[Array, Any]]:
        return []

    @cached_property
    def _row_starts(self) -> Array:
        return np.searchsorted(self.source, np.arange(self.n_units + 1))

    def _require_size(self, size: int, fix: str) -> None:
        if size > MAX_WEIGHTS:
            raise InputError(
                f"'{self.scheme.expression}' needs {size:,} weights, and the limit is {MAX_WEIGHTS:,}; {fix}"
            )

    def _on_cells(self) -> CellEvaluator | None:
        """None where whole rows serve as well."""
        used = [network for name, network in self.panel.networks.items() if name in self.scheme.names()]
        if not self.periods or not any(isinstance(network.values, SparseRows) for network in used):
            return None
        keys, support = candidate_pairs(self._tree, self.panel), candidate_cells(self._tree, self.panel, self.periods)
        rows, n = len(self.periods), self.n_units
        if (
            keys is None
            or support is None
            or not is_worth_keeping_sparse(support.size(rows), rows * len(keys), MAX_WEIGHTS)
        ):
            return None
        self._require_size(support.size(rows), "use fewer periods, or give the static network a term of its own")
        cells = support.cells(rows)
        cells = cells if self.scheme.diagonal else cells[cells % (n * n) % (n + 1) != 0]
        return CellEvaluator(self.panel, cells, self.periods, self.names)

    def _candidates(self) -> Array:
        n = self.n_units
        keys = candidate_pairs(self._tree, self.panel)
        size = (n * n if keys is None else len(keys)) * len(self.periods or range(1))
        self._require_size(size, "multiply it by a sparse network")
        keys = np.arange(n * n) if keys is None else keys
        return keys if self.scheme.diagonal else keys[keys % (n + 1) != 0]

    def _evaluator_for(self, keys: Array) -> PairEvaluator:
        return PairEvaluator(self.panel, keys, self.periods, self.names)

    def _raw(self, evaluator: PairEvaluator, parameters: Array, derivatives: bool) -> Jet:
        evaluator.current = {
            name: Jet.parameter(k, value) if derivatives else Jet.of(value)
            for k, (name, value) in enumerate(zip(self.names, parameters, strict=True))
        }
        with np.errstate(all="ignore"):
            return evaluator.number(self._tree).linear(lambda w: np.broadcast_to(w, evaluator.shape))

    def _checked(self, evaluator: PairEvaluator) -> Array:
        values = self._raw(evaluator, self.start, True).value
        bad = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
        if len(bad):
            row, link = evaluator.cell(int(bad[0]))
            source, target = self.panel.units[evaluator.source[link]], self.panel.units[evaluator.target[link]]
            period = evaluator.periods[row]
            when = f" at time {self.panel.calendar.labels(period, period + 1)[0]}" if self.periods else ""
            raise InputError(
                f"'{self.scheme.expression}' is {values.flat[bad[0]]:g} from '{source}' to '{target}'{when} "
                f"({len(bad)} such weights); weights must be finite and not negative"
            )
        return values

    def _within(self) -> Array:
        values = self._checked(self._evaluator_for(np.arange(self.n_units) * (self.n_units + 1)))
        if not values.any():
            raise InputError("within: true needs links from units to themselves, and all of those are 0")
        return values if self.scheme.scale == "none" else values / values[values > 0].mean()
