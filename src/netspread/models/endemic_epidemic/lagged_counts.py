"""The past counts that each epidemic rate multiplies:

    ar         the lagged counts    x[t, i] = Σ_l u[l] y[t - l, i],  times w[i, i] if the weights have `within`
    network    the weighted counts  Σ_j w[j, i] x[t, j],  for the run's weights and for each term in `networks`

The lag weights u sum to 1. They are given, or have one of these shapes:

    geometric   u[l] ∝ ratio^(l - 1)
    poisson     u[l] ∝ mean^(l - 1) / (l - 1)!
    free        u[l] ∝ v[l], with a parameter v[l] >= 0 for each lag, so that any of them can be estimated as 0
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from graphlib import CycleError, TopologicalSorter

import numpy as np
from scipy.special import gammaln

from netspread.arrays import Array
from netspread.errors import InputError, listing
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys, Lags
from netspread.models.endemic_epidemic.series import Series
from netspread.models.interface import Problem
from netspread.models.network_terms import NetworkWeights, network_terms

# The likelihood is the same for any multiple of free weights. The penalty -FREE_SCALE_PRECISION (Σ v - 1)² / 2 picks
# v = u. It is 0 at the maximum, and adds u u' / FREE_SCALE_PRECISION to the covariance of v.
FREE_SCALE_PRECISION = 100.0
_LONGEST_NAMED_CYCLE = 8


@dataclass(frozen=True, eq=False)
class LagWeights:
    """Of a single lag, or of several. Its parameters, if it is fitted, lie from `first_index` among the weights'."""

    given: Lags | int
    prefix: str = "lags"
    first_index: int | None = None

    @property
    def lags(self) -> range:
        if isinstance(self.given, int):
            return range(self.given, self.given + 1)
        return range(1, (len(self.given.weights) if self.given.weights else self.given.max) + 1)

    @property
    def kind(self) -> str | None:
        return None if isinstance(self.given, int) else self.given.kind

    @property
    def names(self) -> list[str]:
        own = {None: [], "geometric": ["ratio"], "poisson": ["mean"], "free": [f"weight{lag}" for lag in self.lags]}
        return [f"{self.prefix}.{name}" for name in own[self.kind]]

    @property
    def start(self) -> Array:
        return np.full(len(self.names), 1 / len(self.lags) if self.kind == "free" else np.log(0.5))

    @property
    def own(self) -> slice:
        assert self.first_index is not None
        return slice(self.first_index, self.first_index + len(self.names))

    def at(self, parameters: Array, derivatives: bool = False) -> Jet:
        """u, for each of `lags`."""
        if not self.kind:
            given = np.array([1.0] if isinstance(self.given, int) else self.given.weights)
            return Jet(given / given.sum())
        values = self.start if self.first_index is None else parameters[self.own]
        if self.kind == "free":
            raw = Jet(values, dict(enumerate(np.eye(len(values)), self.own.start)) if derivatives else {})
        else:
            steps = np.arange(len(self.lags))
            parameter = Jet.parameter(self.own.start, values[0]) if derivatives else Jet.of(values[0])
            logs = parameter * Jet.of(steps) + Jet.of(-gammaln(steps + 1) * (self.kind == "poisson"))
            raw = (logs + Jet.of(-logs.value.max())).exp()
        return raw / raw.linear(np.sum)

    def lagged(self, parameters: Array, counts: Array, periods: range, derivatives: bool = False) -> Jet:
        """x, in which a missing count is 0."""
        longest = self.lags[-1]
        window = np.nan_to_num(counts[periods.start - longest : periods.stop - self.lags[0]])
        past = self._by_lag(window, range(longest, longest + len(periods)))
        return self.at(parameters, derivatives).linear(
            lambda weights: sum((u * y for u, y in zip(weights[1:], past[1:], strict=True)), weights[0] * past[0])
        )

    def of_paths(self, weights: Array, past: Array, present: Array | None) -> Array:
        """x (draws, m) from the last counts (draws, lags, m). Lag 0 reads those `present`, and is 0 without them."""
        if self.lags[0] == 0:
            return np.zeros((len(past), past.shape[2])) if present is None else present
        oldest = past.shape[1] - self.lags[-1]
        return np.asarray(np.einsum("l,dli->di", weights[::-1], past[:, oldest : oldest + len(self.lags)]))

    def gaps(self, counts: Array, periods: range) -> Array:
        """How many missing counts x would need, (periods, m)."""
        weights = np.ones(len(self.lags)) if self.kind else self.at(np.zeros(0)).value
        by_lag = zip(weights, self._by_lag(counts, periods), strict=True)
        return np.asarray(np.sum([np.isnan(past) * (weight > 0) for weight, past in by_lag], axis=0) * 1.0)

    def _by_lag(self, counts: Array, periods: range) -> list[Array]:
        return [counts[periods.start - lag : periods.stop - lag] for lag in self.lags]


def generations(terms: list[NetworkWeights], units: tuple[str, ...]) -> list[Array]:
    """The order in which a period's counts arise under a network at lag 0: masks of units, sources first.

    Without a cycle, the product of each unit's distribution given its sources is the joint distribution of the counts.
    With one it is no distribution at all, and its maximum would reward any two units for explaining each other.
    """
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(units)), ()))
    for term in terms:
        for source, target in zip(term.weights.source.tolist(), term.weights.target.tolist(), strict=True):
            sorter.add(target, source)
    try:
        sorter.prepare()
    except CycleError as error:
        names = [f"'{units[unit]}'" for unit in error.args[1]]
        if len(names) > _LONGEST_NAMED_CYCLE:
            names[_LONGEST_NAMED_CYCLE - 2 : -1] = ["..."]
        raise InputError(
            f"{listing(term.key for term in terms)}: lag 0 needs links without a cycle, and these have "
            f"{' -> '.join(names)}; keep the links of one direction, or use lag 1"
        ) from None
    result = []
    while ready := sorter.get_ready():
        result.append(np.isin(np.arange(len(units)), ready))
        sorter.done(*ready)
    return result


class LaggedCounts:
    """Its `parameters` are those in `names`, of the weights and then of the lags, and then any of the strata's mixing.

    Derivatives are numbered by position in `predictors`. `within` are the weights that multiply the own lag. `lags` has
    each part's lag weights, which are the `common_lags` unless it has its own.
    """

    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem, series: Series) -> None:
        self.series = series
        self.terms = network_terms(spec, problem)
        schemes = [term.weights for term in self.terms.values()]
        self.within = next((weights for weights in schemes if weights.within is not None), None)
        self.parts = [name for name in spec.parts if name != "endemic"]
        self.names = [name for term in self.terms.values() for name in term.names]
        self.start = np.concatenate([np.zeros(0), *(weights.start for weights in schemes)])
        self.n_link_parameters = len(self.names)

        own_lags = {name: spec.parts[name].own_lags for name in self.parts}
        common = LagWeights(spec.lags or 1, "lags", len(self.names) if None in own_lags.values() else None)
        self.common_lags = common if common.first_index is None else self._with_parameters(common)
        self.lags = {
            name: common if own is None else self._with_parameters(LagWeights(own, f"lags.{name}", len(self.names)))
            for name, own in own_lags.items()
        }
        self.distinct_lags = list(dict.fromkeys(self.lags.values()))
        self.longest_lag = max([lags.lags[-1] for lags in self.distinct_lags + [common] * bool(spec.lags)], default=0)
        self.predictors = self.names + (series.mixing.predictors if series.mixing else [])

        self.generations = [np.ones(series.panel.n_units, dtype=bool)]
        if spec.same_period_parts:
            of_units = generations([self.terms[part] for part in spec.same_period_parts], problem.panel.units)
            self.generations = [series.repeated(mask) for mask in of_units]

    def _with_parameters(self, lags: LagWeights) -> LagWeights:
        self.names += lags.names
        self.start = np.append(self.start, lags.start)
        return lags

    def at(self, parameters: Array, counts: Array, periods: range, derivatives: bool = False) -> dict[str, Jet]:
        """Each epidemic part's, (periods, m). A missing count is 0; `unknown` says where that matters."""
        lagged = {lags: lags.lagged(parameters, counts, periods, derivatives) for lags in self.distinct_lags}
        return self.of_lagged(lagged, parameters, self.link_weights(parameters, derivatives), periods, derivatives)

    def of_lagged(
        self,
        lagged: dict[LagWeights, Jet],
        parameters: Array,
        weights: dict[str, Jet],
        periods: range,
        derivatives: bool = False,
    ) -> dict[str, Jet]:
        series, result = self.series, {}
        first_key = len(self.names) if derivatives else None
        if "ar" in self.parts:
            result["ar"] = lagged[self.lags["ar"]]
            if series.mixing:
                result["ar"] = series.mixing.applied(result["ar"], parameters[len(self.names) :], first_key)
            if (within := self.own_weights(periods)) is not None:
                result["ar"] *= Jet(series.repeated(within))
        for part, term in self.terms.items():
            received = partial(term.weights.received_in, periods)
            if series.mixing and series.mixing.crosses_areas:
                sent = series.mixing.sent(lagged[self.lags[part]], parameters[len(self.names) :], first_key)
                result[part] = sent.bilinear(weights[part], partial(self._in_each_stratum, received))
            else:
                sent = lagged[self.lags[part]].linear(series.totals)
                result[part] = sent.bilinear(weights[part], received).linear(series.repeated)
        return result

    def _in_each_stratum(self, received: Callable[[Array, Array], Array], sent: Array, weights: Array) -> Array:
        return np.hstack([received(own, weights) for own in np.hsplit(sent, self.series.n_strata)])

    def link_weights(self, parameters: Array, derivatives: bool = False) -> dict[str, Jet]:
        return {part: term.links(parameters, derivatives) for part, term in self.terms.items()}

    def own_weights(self, periods: range) -> Array | None:
        """What multiplies the own lag, (periods or 1, n)."""
        if self.within is None or self.within.within is None:
            return None
        return self.within.rows(self.within.within, periods.start, periods.stop)

    def unknown(self, counts: Array, periods: range) -> Array:
        """The cells (periods, n) of units whose mean depends on a missing count, in any stratum."""
        gaps = {lags: self.series.totals(lags.gaps(counts, periods)) for lags in self.distinct_lags}
        reached = self.series.totals(np.zeros((len(periods), counts.shape[1])))
        if not any(own.any() for own in gaps.values()):
            return np.asarray(reached > 0)
        if "ar" in self.parts:
            within = self.own_weights(periods)
            reached += gaps[self.lags["ar"]] * (1 if within is None else within)
        for part, term in self.terms.items():
            links = term.links(self.start).value
            # A static weight that is 0 at the start may be above 0 at the estimate.
            reached += term.weights.received_in(
                periods, gaps[self.lags[part]], np.ones_like(links) if links.shape[:-1] == (1,) else links
            )
        return np.asarray(reached > 0)
