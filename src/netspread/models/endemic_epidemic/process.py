"""The mean of one period after another, for pasts that are made up on the way."""

import numpy as np
from scipy.special import expit

from netspread.arrays import Array
from netspread.distributions.observation import NegativeBinomial
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.history import History
from netspread.models.endemic_epidemic.lags import LagWeights
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.predictors import SIZE, ZERO
from netspread.terms.variables import rows

_LARGEST_RATE = 1e100


class Process:
    """The model at one value of its parameters."""

    def __init__(self, structure: MeanStructure, parameters: Array, periods: range) -> None:
        self._structure = structure
        self._exposure = structure.exposure
        self._periods = periods
        self._own = structure.exposure_parameters(parameters)
        self._coefficients = coefficients = structure.layout.coefficients(parameters)
        with np.errstate(all="ignore"):
            self._rates = {name: _bounded(rate) for name, rate in structure.rates(coefficients, periods).items()}
            self._observation = structure.observation(coefficients, periods)
        self._presence = structure.presence(coefficients, periods)
        self._lag_weights = {lags: lags.at(self._own).value[::-1] for lags in self._exposure.distinct_lags}
        self._link_weights = self._exposure.link_weights(self._own)

        # What a path cannot change of the predictors that read past counts.
        fed_back = {name: bases.feedback for name, bases in structure.layout.bases.items() if bases.feedback}
        rest, span = coefficients.copy() if fed_back else coefficients, slice(periods.start, periods.stop)
        rest[[position for positions in fed_back.values() for position in positions]] = 0.0
        self._rests = {name: structure.layout.linear_predictor(name, rest, span) for name in fed_back}

    def parts(self, past: Array, period: int, present: Array | None = None) -> dict[str, Array]:
        """Each part of the mean, from the last counts (draws, lags, m). Formulas read the observed counts.

        A network at lag 0 reads the `present` counts (draws, m), and carries nothing without them.
        """
        return self._parts(past, period, {}, present)

    def expected(self, past: Array, period: int, known: Array | None = None) -> tuple[Array, Array]:
        """The expected counts and μ, (draws, m). Counts that are `known` in the period stand for themselves."""
        counts = mean = np.zeros((len(past), past.shape[2]))
        for _ in self._exposure.generations:
            mean = sum(self.parts(past, period, counts).values(), np.zeros(counts.shape))
            counts = mean * self.presence(period)
            if known is not None:
                counts = np.where(np.isnan(known), counts, known)
        return counts, mean

    def presence(self, period: int) -> Array:
        """The probability that a count is no extra zero. Its formula reads the observed counts."""
        step = period - self._periods.start
        return rows(self._presence, step, step + 1)

    def presence_after(self, history: History) -> Array:
        if ZERO in self._rests:
            return np.asarray(expit(-self._predictor(ZERO, history)))
        return self.presence(history.period)

    def parts_after(self, history: History, present: Array | None = None) -> dict[str, Array]:
        """Each part of the mean in the paths' next period."""
        rates, periods = {}, range(history.period, history.period + 1)
        with np.errstate(all="ignore"):
            for name in self._rests.keys() & self._rates.keys():
                rates[name] = _bounded(self._structure.rate(name, self._predictor(name, history), periods))
        return self._parts(history.lags, history.period, rates, present)

    def observation_after(self, history: History) -> NegativeBinomial:
        if SIZE in self._rests:
            return self._structure.with_log_size(self._predictor(SIZE, history))
        step = history.period - self._periods.start
        return self._observation.map(lambda size: size[step]) if self._structure.size_varies else self._observation

    def _predictor(self, name: str, history: History) -> Array:
        positions = self._structure.layout.bases[name].feedback
        fed_back = (self._coefficients[position] * history.bases[position] for position in positions)
        return np.asarray(sum(fed_back, self._rests[name][history.period - self._periods.start]))

    def _parts(self, past: Array, period: int, own_rates: dict[str, Array], present: Array | None) -> dict[str, Array]:
        step = period - self._periods.start
        lagged = {lags: Jet(self._lagged(lags, past, present)) for lags in self._lag_weights}
        exposures = self._exposure.of_lagged(lagged, self._own, self._link_weights, range(period, period + 1))
        rates = {name: rows(rate, step, step + 1) for name, rate in self._rates.items()} | own_rates
        return {name: rate * (exposures[name].value if name in exposures else 1) for name, rate in rates.items()}

    def _lagged(self, lags: LagWeights, past: Array, present: Array | None) -> Array:
        if lags.lags[0] == 0:
            return np.zeros((len(past), past.shape[2])) if present is None else present
        oldest = past.shape[1] - lags.lags[-1]
        return np.asarray(np.einsum("l,dli->di", self._lag_weights[lags], past[:, oldest : oldest + len(lags.lags)]))


def _bounded(rate: Array) -> Array:
    return np.asarray(np.fmin(np.where(np.isnan(rate), 0.0, rate), _LARGEST_RATE))
