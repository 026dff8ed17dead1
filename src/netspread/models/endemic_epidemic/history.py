"""The counts of simulated paths so far, from which the next period's lags and terms in past counts follow."""

import ast

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.terms.variables import Variables, rows


class History(Variables):
    """Paths that leave the observed counts at the period `begin`. Expressions are evaluated in `period`, the next one.

    `lags` (draws, lags, m) are the last counts, and `bases` the values of the regressors that read past counts.
    """

    def __init__(self, structure: MeanStructure, begin: int, draws: int) -> None:
        super().__init__(structure.series.panel, structure.variables.stop, with_counts=True)
        self.period = self._begin = begin
        self.lags = np.tile(
            np.nan_to_num(structure.past[begin - structure.exposure.longest_lag : begin]), (draws, 1, 1)
        )
        self._observed = structure.variables
        self._feedback = {at: each for bases in structure.layout.bases.values() for at, each in bases.feedback.items()}
        self._drawn: list[Array] = []
        self._running_sums: dict[tuple[ast.Call, int], Array] = {}
        self._bases: dict[int, Array] | None = None

    def append(self, counts: Array) -> None:
        self.lags = np.concatenate([self.lags, counts[:, None]], axis=1)[:, 1:]
        self._drawn.append(counts)
        self.period += 1
        self._bases = None

    @property
    def bases(self) -> dict[int, Array]:
        """By their position in the layout."""
        if self._bases is None:
            self._bases = {}
            for position, feedback in self._feedback.items():
                self._bases[position] = rows(feedback.rest, self.period, self.period + 1)
                for node in feedback.expressions:
                    self._bases[position] = self._bases[position] * self._finite(node)
        return self._bases

    def periods(self) -> range:
        return range(self.period - self._lag, self.period - self._lag + 1)

    def counts(self, periods: range) -> Array:
        step = periods.start - self._begin
        return self._observed.counts(periods) if step < 0 else self._drawn[step]

    def decaying_sum(self, node: ast.Call) -> Array:
        period = self.periods().start
        if period <= self._begin:
            return self._observed.decaying_sums(node)[max(period, 0)][None]
        if (node, period) not in self._running_sums:
            x, decay = self.summed(node)
            self._lag += 1
            last = self.number(x).value  # with a lag inside, it is unknown in the first periods
            self._running_sums[node, period] = np.where(np.isnan(last), 0.0, last) + decay * self.decaying_sum(node)
            self._lag -= 1
        return self._running_sums[node, period]

    def _finite(self, node: ast.expr) -> Array:
        with np.errstate(all="ignore"):
            values = self.number(node).value
        if np.isfinite(values).all():
            return values
        if not np.isfinite(self._observed.values_of(node)[self.period]).all():
            return np.nan_to_num(values, posinf=0, neginf=0)  # a covariate is missing, as in a cell that was not fitted
        raise InputError(
            f"'{ast.unparse(node)}' is not finite for a count that was simulated, such as 0; "
            "write it so that it is, as log1p(x) for log(x)"
        )
