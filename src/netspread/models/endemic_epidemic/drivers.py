"""The past counts that drive the own-lag and network parts."""

from functools import partial

import numpy as np
from scipy.special import gammaln

from netspread.arrays import Array
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys
from netspread.models.endemic_epidemic.terms import NETWORK, network_terms
from netspread.models.interface import Problem


class Drivers:
    """ar: the lagged count. Each network term: sum_j w[j, i] * the lagged count of j.

    The lagged count is sum_l u[l] * y[t - l]. Its parameter x, if any, follows the weights' parameters and gives
    u[l] ∝ exp(x)^(l - 1), divided by (l - 1)! for Poisson lags.
    `weights` are those of the plain `network`, and `within` those that multiply the own lag.
    """

    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem) -> None:
        self.lags = spec.lags
        self.terms = network_terms(spec, problem)
        schemes = [term.weights for term in self.terms.values()]
        self.weights = self.terms[NETWORK].weights if NETWORK in self.terms else None
        self.within = next((weights for weights in schemes if weights.within is not None), None)
        self.parts = [name for name in spec.parts if name != "endemic"]
        self.names = [name for term in self.terms.values() for name in term.names]
        self.start = np.concatenate([np.zeros(0), *(weights.start for weights in schemes)])
        self.n_weight_parameters = len(self.names)
        self.longest = 1 if not spec.lags else len(spec.lags.weights) if spec.lags.weights else spec.lags.max
        if spec.lags and spec.lags.kind:
            self.names.append("lags.ratio" if spec.lags.kind == "geometric" else "lags.mean")
            self.start = np.append(self.start, np.log(0.5))

    def lag_weights(self, parameters: Array, derivatives: bool = False) -> Jet:
        if not self.lags or not self.lags.kind:
            given = np.array(self.lags.weights if self.lags else [1.0])
            return Jet(given / given.sum())
        steps = np.arange(self.longest)
        x = Jet.parameter(len(parameters) - 1, parameters[-1]) if derivatives else Jet.of(parameters[-1])
        logs = x * Jet.of(steps) + Jet.of(-gammaln(steps + 1) * (self.lags.kind == "poisson"))
        raw = (logs + Jet.of(-logs.value.max())).exp()
        return raw / raw.linear(np.sum)

    def link_weights(self, parameters: Array, derivatives: bool = False) -> dict[str, Jet]:
        return {part: term.links(parameters, derivatives) for part, term in self.terms.items()}

    def own_weights(self, periods: range) -> Array | None:
        """What multiplies the own lag, (periods or 1, n)."""
        if self.within is None or self.within.within is None:
            return None
        return self.within.rows(self.within.within, periods.start, periods.stop)

    def lagged(self, parameters: Array, counts: Array, periods: range, derivatives: bool = False) -> Jet:
        """Missing counts enter as 0; `unknown` says where that matters."""
        begin = periods.start - self.longest
        window = np.nan_to_num(counts[begin : periods.stop - 1])
        past = self._past(window, range(self.longest, periods.stop - begin))
        return self.lag_weights(parameters, derivatives).linear(
            lambda weights: sum((u * y for u, y in zip(weights[1:], past[1:], strict=True)), weights[0] * past[0])
        )

    def at(self, parameters: Array, counts: Array, periods: range, derivatives: bool = False) -> dict[str, Jet]:
        """The drivers (periods, n) of each part."""
        links = self.link_weights(parameters, derivatives)
        return self.of_state(self.lagged(parameters, counts, periods, derivatives), links, periods)

    def of_state(self, lagged: Jet, links: dict[str, Jet], periods: range) -> dict[str, Jet]:
        within = self.own_weights(periods)
        result = {"ar": lagged if within is None else lagged * Jet(within)}
        for part, term in self.terms.items():
            result[part] = lagged.bilinear(links[part], partial(term.weights.spread_in, periods))
        return {name: result[name] for name in self.parts}

    def unknown(self, counts: Array, periods: range) -> Array:
        """The cells (periods, n) whose mean depends on a missing count."""
        gaps = np.zeros((len(periods), counts.shape[1]))
        for weight, past in zip(self.lag_weights(self.start).value, self._past(counts, periods), strict=True):
            gaps += np.isnan(past) * (weight > 0)
        if not gaps.any():
            return gaps > 0
        links = {
            part: Jet(np.ones_like(jet.value)) if jet.value.shape[:-1] == (1,) else jet
            for part, jet in self.link_weights(self.start).items()
        }
        return sum((jet.value for jet in self.of_state(Jet(gaps), links, periods).values()), 0 * gaps) > 0

    def _past(self, counts: Array, periods: range) -> list[Array]:
        return [counts[periods.start - lag : periods.stop - lag] for lag in range(1, self.longest + 1)]
