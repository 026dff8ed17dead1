"""A weight scheme made concrete for one panel: w[j, i] is the weight from source j to target i."""

from functools import cached_property
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.config.weights import WeightScheme
from netspread.data.panel import Panel
from netspread.errors import InputError, listing
from netspread.expressions.jet import Jet
from netspread.expressions.syntax import parse
from netspread.weights.pairs import PairEvaluator, candidate_pairs, known_periods

MAX_WEIGHTS = 40_000_000
_DENSE_UNITS = 250


class Weights:
    """Weights on the links source[e] -> target[e], as arrays of shape (rows, links).

    Static weights have one row. Otherwise there is a row for each of `periods`, and that of period t carries spread
    from t - 1 into t. `names` and `start` describe the parameters. `within` (rows, n) multiplies the own lag.
    """

    def __init__(self, scheme: WeightScheme, panel: Panel) -> None:
        self.scheme, self.panel, self.n_units = scheme, panel, panel.n_units
        self.names, self.start = list(scheme.estimate), np.array(list(scheme.estimate.values()), dtype=float)
        if clash := sorted(set(self.names) & {*panel.networks, "distance"}):
            raise InputError(f"the parameter '{clash[0]}' has the name of a network or of distance; rename it")
        self._tree = parse(scheme.expression)
        self.periods = known_periods(self._tree, panel)
        self.require(1, panel.n_periods)
        self._evaluator = self._evaluator_for(self._candidates())
        linked = (self._checked(self._evaluator) > 0).any(axis=0)
        if self.names:
            # A kernel can underflow at its starting values; only pairs that are zero by construction may go.
            for probe in (1e-12, 1e12):
                linked |= (self.unscaled(np.full(len(self.names), probe)).value > 0).any(axis=0)
        if not linked.any():
            raise InputError(f"'{scheme.expression}' is 0 for every pair of units")
        if not linked.all():
            self._evaluator = self._evaluator_for(self._evaluator.keys[linked])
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
        raw = self.unscaled(parameters, derivatives)
        raw = raw.fill(raw.value < 0, np.nan)
        if self.scheme.scale == "none":
            return raw
        with np.errstate(all="ignore"):
            if self.scheme.scale == "mean":
                count = len(self.source) if self.periods is None else np.count_nonzero(raw.value)
                return raw / raw.linear(lambda w: np.asarray(w.sum() / count))
            units = self.source if self.scheme.scale == "source" else self.target
            total = raw.linear(lambda w: self.sum_by(units, w))
            return raw / total.fill(total.value == 0, 1.0).linear(lambda sums: sums.take(units, axis=1))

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

    def rows(self, values: Array, start: int, stop: int) -> Array:
        """The rows for the periods start, ..., stop - 1, or the one row of static weights."""
        if self.periods is None:
            return values
        self.require(start, stop)
        return values[start - self.periods.start : stop - self.periods.start]

    def matrix(self, row: Array) -> Any:
        """One row as w[source, target]: a dense array where that is faster, else a sparse one."""
        n = self.n_units
        if n <= _DENSE_UNITS or len(row) > 0.05 * n * n:
            dense = np.zeros(n * n)
            dense[self._evaluator.keys] = row
            return dense.reshape(n, n)
        from scipy.sparse import csr_array

        return csr_array((row, self.target, self._row_starts), shape=(n, n))

    def spread(self, state: Array, rows: Array) -> Array:
        """What each unit receives, sum_j w[j, i] * state[:, j], with one row of weights or one per row of state."""
        if len(rows) == 1:
            return np.ascontiguousarray(state @ self.matrix(rows[0]))
        return self.sum_by(self.target, state[:, self.source] * rows)

    @cached_property
    def _row_starts(self) -> Array:
        return np.searchsorted(self.source, np.arange(self.n_units + 1))

    def _candidates(self) -> Array:
        n = self.n_units
        keys = candidate_pairs(self._tree, self.panel)
        size = (n * n if keys is None else len(keys)) * len(self.periods or range(1))
        if size > MAX_WEIGHTS:
            raise InputError(
                f"'{self.scheme.expression}' needs {size:,} weights, and the limit is {MAX_WEIGHTS:,}; "
                "multiply it by a sparse network"
            )
        keys = np.arange(n * n) if keys is None else keys
        return keys if self.scheme.diagonal else keys[keys % (n + 1) != 0]

    def _evaluator_for(self, keys: Array) -> PairEvaluator:
        return PairEvaluator(self.panel, keys, self.periods, self.names)

    def _raw(self, evaluator: PairEvaluator, parameters: Array, derivatives: bool) -> Jet:
        evaluator.current = {
            name: Jet.parameter(k, value) if derivatives else Jet.of(value)
            for k, (name, value) in enumerate(zip(self.names, parameters, strict=True))
        }
        shape = (len(evaluator.periods), len(evaluator.keys))
        with np.errstate(all="ignore"):
            return evaluator.number(self._tree).linear(lambda w: np.broadcast_to(w, shape))

    def _checked(self, evaluator: PairEvaluator) -> Array:
        values = self._raw(evaluator, self.start, True).value
        bad = np.argwhere(~(np.isfinite(values) & (values >= 0)))
        if len(bad):
            row, link = bad[0]
            source, target = self.panel.units[evaluator.source[link]], self.panel.units[evaluator.target[link]]
            period = evaluator.periods[row]
            when = f" at time {self.panel.calendar.labels(period, period + 1)[0]}" if self.periods else ""
            raise InputError(
                f"'{self.scheme.expression}' is {values[row, link]:g} from '{source}' to '{target}'{when} "
                f"({len(bad)} such weights); weights must be finite and not negative"
            )
        return values

    def _within(self) -> Array:
        values = self._checked(self._evaluator_for(np.arange(self.n_units) * (self.n_units + 1)))
        if not values.any():
            raise InputError("within: true needs links from units to themselves, and all of those are 0")
        return values if self.scheme.scale == "none" else values / values[values > 0].mean()
