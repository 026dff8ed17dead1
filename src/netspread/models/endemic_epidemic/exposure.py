"""The past counts that each epidemic rate multiplies:

ar:       x[t, i] = sum_l u[l] * y[t - l, i], times w[i, i] if the weights have `within`
network:  sum_j w[j, i] * x[t, j]
"""

from functools import partial

import numpy as np
from scipy.special import gammaln

from netspread.arrays import Array
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys
from netspread.models.endemic_epidemic.network_terms import network_terms
from netspread.models.endemic_epidemic.series import Series
from netspread.models.interface import Problem


class Exposure:
    """Its `parameters` are those in `names`, of the weights and then of the lags, and then any of the strata's mixing.

    Derivatives are numbered by position in `predictors`. `within` are the weights that multiply the own lag.
    """

    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem, series: Series) -> None:
        self.lags = spec.lags
        self.series = series
        self.terms = network_terms(spec, problem)
        schemes = [term.weights for term in self.terms.values()]
        self.within = next((weights for weights in schemes if weights.within is not None), None)
        self.parts = [name for name in spec.parts if name != "endemic"]
        self.names = [name for term in self.terms.values() for name in term.names]
        self.start = np.concatenate([np.zeros(0), *(weights.start for weights in schemes)])
        self.n_weight_parameters = len(self.names)
        self.longest_lag = 1 if not spec.lags else len(spec.lags.weights) if spec.lags.weights else spec.lags.max
        if spec.lags and spec.lags.kind:
            self.names.append("lags.ratio" if spec.lags.kind == "geometric" else "lags.mean")
            self.start = np.append(self.start, np.log(0.5))
        self.predictors = self.names + (series.mixing.predictors if series.mixing else [])

    def at(self, parameters: Array, counts: Array, periods: range, derivatives: bool = False) -> dict[str, Jet]:
        """Each epidemic part's, (periods, m)."""
        lagged = self.lagged(parameters, counts, periods, derivatives)
        return self.of_lagged(lagged, parameters, self.link_weights(parameters, derivatives), periods, derivatives)

    def of_lagged(
        self, lagged: Jet, parameters: Array, weights: dict[str, Jet], periods: range, derivatives: bool = False
    ) -> dict[str, Jet]:
        series, result = self.series, {}
        if "ar" in self.parts:
            result["ar"] = lagged
            if series.mixing:
                first_key = len(self.names) if derivatives else None
                result["ar"] = series.mixing.applied(lagged, parameters[len(self.names) :], first_key)
            if (within := self.own_weights(periods)) is not None:
                result["ar"] *= Jet(series.repeated(within))
        for part, term in self.terms.items():
            received = lagged.linear(series.totals).bilinear(weights[part], partial(term.weights.received_in, periods))
            result[part] = received.linear(series.repeated)
        return result

    def lagged(self, parameters: Array, counts: Array, periods: range, derivatives: bool = False) -> Jet:
        """x, in which a missing count is 0; `unknown` says where that matters."""
        begin = periods.start - self.longest_lag
        window = np.nan_to_num(counts[begin : periods.stop - 1])
        past = self._by_lag(window, range(self.longest_lag, periods.stop - begin))
        return self.lag_weights(parameters, derivatives).linear(
            lambda weights: sum((u * y for u, y in zip(weights[1:], past[1:], strict=True)), weights[0] * past[0])
        )

    def lag_weights(self, parameters: Array, derivatives: bool = False) -> Jet:
        """u[l] ∝ exp(parameter)^(l - 1), divided by (l - 1)! for Poisson lags."""
        if not self.lags or not self.lags.kind:
            given = np.array(self.lags.weights if self.lags else [1.0])
            return Jet(given / given.sum())
        steps, place = np.arange(self.longest_lag), self.n_weight_parameters
        parameter = Jet.parameter(place, parameters[place]) if derivatives else Jet.of(parameters[place])
        logs = parameter * Jet.of(steps) + Jet.of(-gammaln(steps + 1) * (self.lags.kind == "poisson"))
        raw = (logs + Jet.of(-logs.value.max())).exp()
        return raw / raw.linear(np.sum)

    def link_weights(self, parameters: Array, derivatives: bool = False) -> dict[str, Jet]:
        return {part: term.links(parameters, derivatives) for part, term in self.terms.items()}

    def own_weights(self, periods: range) -> Array | None:
        """What multiplies the own lag, (periods or 1, n)."""
        if self.within is None or self.within.within is None:
            return None
        return self.within.rows(self.within.within, periods.start, periods.stop)

    def unknown(self, counts: Array, periods: range) -> Array:
        """The cells (periods, n) of units whose mean depends on a missing count, in any stratum."""
        by_lag = zip(self.lag_weights(self.start).value, self._by_lag(counts, periods), strict=True)
        gaps = self.series.totals(np.sum([np.isnan(past) * (weight > 0) for weight, past in by_lag], axis=0) * 1.0)
        if not gaps.any():
            return np.asarray(gaps > 0)
        within = self.own_weights(periods)
        reached = gaps * ("ar" in self.parts) * (1 if within is None else within)
        for term in self.terms.values():
            links = term.links(self.start).value
            # A static weight that is 0 at the start may be above 0 at the estimate.
            reached += term.weights.received_in(
                periods, gaps, np.ones_like(links) if links.shape[:-1] == (1,) else links
            )
        return np.asarray(reached > 0)

    def _by_lag(self, counts: Array, periods: range) -> list[Array]:
        return [counts[periods.start - lag : periods.stop - lag] for lag in range(1, self.longest_lag + 1)]
