"""The mean of one period after another, for pasts that are made up on the way: a `Process` and its `History`."""

import ast
from dataclasses import replace

import numpy as np
from scipy.special import expit

from netspread.arrays import Array
from netspread.distributions.observation import Observation
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.mean import MeanStructure, part_means
from netspread.models.endemic_epidemic.predictors import SIZE, ZERO
from netspread.terms.variables import Variables, rows

_LARGEST_RATE = 1e100


class History(Variables):
    """Paths that leave the observed counts at the period `begin`. Expressions are evaluated in `period`, the next one.

    `lags` (draws, lags, m) are the last counts, and `bases` the values of the regressors that read past counts.
    """

    def __init__(self, structure: MeanStructure, begin: int, draws: int) -> None:
        super().__init__(structure.series.panel, structure.variables.stop, with_counts=True)
        self.period = self._begin = begin
        self.lags = np.tile(np.nan_to_num(structure.past[begin - structure.lagged.longest_lag : begin]), (draws, 1, 1))
        self._observed = structure.variables
        self._terms = {
            at: each for bases in structure.layout.bases.values() for at, each in bases.past_count_terms.items()
        }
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
            for position, term in self._terms.items():
                self._bases[position] = rows(term.rest, self.period, self.period + 1)
                for node in term.expressions:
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


class Process:
    """The model at one value of its parameters."""

    def __init__(self, structure: MeanStructure, parameters: Array, periods: range) -> None:
        self._structure = structure
        self._lagged = structure.lagged
        self._periods = periods
        self._own = structure.weight_parameters(parameters)
        self._coefficients = coefficients = structure.layout.coefficients(parameters)
        with np.errstate(all="ignore"):
            self._rates = {name: _bounded(rate) for name, rate in structure.rates(coefficients, periods).items()}
            self._distribution = structure.distribution(coefficients, periods)
        self._zero_probability = structure.zero_probability(coefficients, periods)
        self._lag_weights = {lags: lags.at(self._own).value for lags in self._lagged.distinct_lags}
        self._link_weights = self._lagged.link_weights(self._own)

        # What a path cannot change of the predictors that read past counts.
        rest = coefficients.copy() if structure.reading_counts else coefficients
        for name in structure.reading_counts:
            rest[list(structure.layout.bases[name].past_count_terms)] = 0.0
        self._rests = {name: structure.predictor(name, rest, periods) for name in structure.reading_counts}

    def parts(self, past: Array, period: int, present: Array | None = None) -> dict[str, Array]:
        """Each part of the mean, from the last counts (draws, lags, m). Formulas read the observed counts.

        A network at lag 0 reads the `present` counts (draws, m), and carries nothing without them.
        """
        return self._parts(past, period, {}, present)

    def expected(self, past: Array, period: int, known: Array | None = None) -> tuple[Array, Array]:
        """The expected counts and μ, (draws, m). Counts that are `known` in the period stand for themselves."""
        counts = mean = np.zeros((len(past), past.shape[2]))
        for _ in self._lagged.generations:
            mean = sum(self.parts(past, period, counts).values(), np.zeros(counts.shape))
            counts = mean * (1 - self.zero_probability(period))
            if known is not None:
                counts = np.where(np.isnan(known), counts, known)
        return counts, mean

    def zero_probability(self, period: int) -> Array:
        """γ. Its formula reads the observed counts."""
        step = period - self._periods.start
        return rows(self._zero_probability, step, step + 1)

    def zero_probability_after(self, history: History) -> Array:
        if ZERO in self._rests:
            return np.asarray(expit(self._predictor(ZERO, history)))
        return self.zero_probability(history.period)

    def parts_after(self, history: History, present: Array | None = None) -> dict[str, Array]:
        """Each part of the mean in the paths' next period."""
        rates, periods = {}, range(history.period, history.period + 1)
        with np.errstate(all="ignore"):
            for name in self._rests.keys() & self._rates.keys():
                rates[name] = _bounded(self._structure.rate(name, self._predictor(name, history), periods))
        return self._parts(history.lags, history.period, rates, present)

    def distribution_after(self, history: History) -> Observation:
        if not self._structure.size_varies:
            return self._distribution
        result = self._distribution.map(lambda values: values[history.period - self._periods.start])
        if SIZE in self._rests:
            return replace(result, **{SIZE: self._structure.positive(self._predictor(SIZE, history))})
        return result

    def _predictor(self, name: str, history: History) -> Array:
        positions = self._structure.layout.bases[name].past_count_terms
        of_counts = (self._coefficients[position] * history.bases[position] for position in positions)
        return np.asarray(sum(of_counts, self._rests[name][history.period - self._periods.start]))

    def _parts(self, past: Array, period: int, own_rates: dict[str, Array], present: Array | None) -> dict[str, Array]:
        step = period - self._periods.start
        lagged = {lags: Jet(lags.of_paths(weights, past, present)) for lags, weights in self._lag_weights.items()}
        weighted_counts = self._lagged.of_lagged(lagged, self._own, self._link_weights, range(period, period + 1))
        rates = {name: rows(rate, step, step + 1) for name, rate in self._rates.items()} | own_rates
        return part_means(rates, weighted_counts)


def _bounded(rate: Array) -> Array:
    return np.asarray(np.fmin(np.where(np.isnan(rate), 0.0, rate), _LARGEST_RATE))
