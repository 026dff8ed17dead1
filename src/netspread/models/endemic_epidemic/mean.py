"""The mean, as a sum of parts:

    μ[t, i] = λ[t, i] x[t, i]  +  φ[t, i] sum_j w[j, i] x[t, j]  +  ν[t, i]
              ar                  network                           endemic

x are the lagged counts. Each rate is offset * exp(η) with a linear predictor η, or offset * η with the identity link.
With extra zeros of probability γ, a count's expectation is (1 - γ) μ.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from netspread.arrays import Array
from netspread.data.panel import Column
from netspread.distributions.observation import NegativeBinomial, Poisson
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.combinations import Feature, require_compatible
from netspread.models.endemic_epidemic.config import EndemicEpidemic, EndemicEpidemicKeys
from netspread.models.endemic_epidemic.exposure import Exposure
from netspread.models.endemic_epidemic.layout import Effect, Layout
from netspread.models.endemic_epidemic.predictors import SIZE, ZERO, Design
from netspread.models.endemic_epidemic.series import Series
from netspread.models.endemic_epidemic.thinning import Matched, matched
from netspread.models.interface import Problem
from netspread.terms.variables import rows

LARGEST_LOG_SIZE = 60.0
_MOST_FILTERED = 10_000_000


@dataclass
class MeanDerivatives:
    """μ in some cells, with dμ / dη[a] in `first` and d²μ / dη[a] dη[b] in `second`, by the predictors' names."""

    value: Array
    first: dict[str, Array]
    second: dict[tuple[str, str], Array]


class MeanStructure:
    """Covers the periods before `stop`, which may lie past the counts. The likelihood starts at `first_period`.

    `past` (periods, m) holds the counts that serve as lags: those of the series, until `with_past` fills their gaps.
    """

    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem, series: Series, stop: int, fitted: int) -> None:
        self.spec = spec
        self.panel = problem.panel
        self.series = series
        self.parts = spec.parts
        self.identity_parts = [name for name, part in self.parts.items() if part.link == "identity"]
        self.exposure = exposure = Exposure(spec, problem, series)
        self.past = series.panel.counts
        self.can_fill = isinstance(spec, EndemicEpidemic)
        asked = isinstance(spec, EndemicEpidemic) and spec.missing_lags == "fill"
        self.fills = asked and bool(exposure.parts) and bool(np.isnan(self.past).any())

        self._design = design = Design(spec, self.panel, series, stop, fitted)
        self.offsets = design.offsets
        self.smooths = design.smooths
        self.size_groups = design.size_groups
        effects = design.effects + [Effect(name, design.constant()) for name in exposure.names]
        effects += series.mixing.effects if series.mixing else []
        self.layout = layout = Layout(effects, self.panel.units, series.n_strata, design.variables.stop)
        self.exposure_places = layout.places_of(*exposure.names)
        self.mixing_places = layout.places_of(*exposure.predictors[len(exposure.names) :])
        self.variables = design.variables
        self.size_varies = SIZE in layout.bases and not layout.bases[SIZE].constant
        for place in layout.places_of(*exposure.predictors, *() if spec.has_size_formula else (SIZE,)):
            layout.names[place] = layout.names[place].removesuffix(".intercept")
        self.free_lag_places = [self.exposure_places[u.own] for u in exposure.distinct_lags if u.kind == "free"]
        self.first_period = self._first_period()
        if any(bases.feedback for bases in layout.bases.values()):
            require_compatible(spec.features | {Feature.PAST_COUNTS})
        if spec.is_thinned and layout.n_bases**2 * self.past.size > _MOST_FILTERED:
            raise InputError(f"reporting is limited to {_MOST_FILTERED:,} counts × terms²; fit fewer units or terms")

    def _first_period(self) -> int:
        asked, longest = self.spec.likelihood_start, self.exposure.longest_lag
        earliest = self._design.inputs.first_period(longest if asked else max(longest, 1))
        if asked and asked <= earliest:
            raise InputError(f"likelihood_start: the lags leave period {earliest + 1} as the first, and not {asked}")
        if asked and asked > self.panel.n_periods:
            raise InputError(f"likelihood_start: {asked} is past the {self.panel.n_periods} periods, counted from 1")
        return asked - 1 if asked else earliest

    def part_means(self, parameters: Array, periods: range) -> dict[str, Array]:
        """Each part of μ, (periods, m), given `past`."""
        if self.spec.is_thinned:
            coefficients = self.layout.coefficients(parameters)
            mean = self.reported(coefficients, periods.stop).mean[periods.start - self.first_period :]
            endemic = np.broadcast_to(self.spec.reporting * self.rates(coefficients, periods)["endemic"], mean.shape)
            return {"ar": mean - endemic, "endemic": endemic}
        exposures = self.exposure.at(self.exposure_parameters(parameters), self.past, periods)
        shape = (len(periods), self.layout.n_series)
        return {
            name: np.broadcast_to(rate * exposures[name].value if name in exposures else rate, shape)
            for name, rate in self.rates(self.layout.coefficients(parameters), periods).items()
        }

    def zero_logit(self, coefficients: Array, periods: range) -> Array:
        return self.layout.linear_predictor(ZERO, coefficients, slice(periods.start, periods.stop))

    def presence(self, coefficients: Array, periods: range) -> Array:
        """1 - γ, the probability that a count is no extra zero; it broadcasts to (periods, m)."""
        return np.asarray(expit(-self.zero_logit(coefficients, periods))) if self.spec.zero else np.ones((1, 1))

    @property
    def is_linear(self) -> bool:
        """Whether a count's expectation is linear in past counts."""
        return not any(bases.feedback for name, bases in self.layout.bases.items() if name != SIZE)

    def rates(self, coefficients: Array, periods: range) -> dict[str, Array]:
        """λ, φ and ν with their offsets, each (periods or 1, m)."""
        span = slice(periods.start, periods.stop)
        return {
            name: self.rate(name, self.layout.linear_predictor(name, coefficients, span), periods)
            for name in self.parts
        }

    def rate(self, part: str, predictor: Array, periods: range) -> Array:
        rate = np.exp(predictor) if self.parts[part].link == "log" else predictor
        return np.asarray(rate * rows(self.offsets[part], periods.start, periods.stop))

    def own_lag_rate(self, rates: dict[str, Array], periods: range) -> Array:
        """λ times the weight of a unit on itself, if the weights have one; 0 without the part `ar`."""
        rate = rates.get("ar", np.zeros((1, self.layout.n_series)))
        within = self.exposure.own_weights(periods)
        return rate if within is None else rate * self.series.repeated(within)

    def differentiated(
        self, rates: dict[str, Array], exposures: dict[str, Jet], periods: range, used: Array | None
    ) -> MeanDerivatives:
        """The sum of rate * exposure over the parts in `rates`, by the product rule. It is 0 where not `used`."""
        names = self.exposure.predictors
        mean = MeanDerivatives(np.zeros((len(periods), self.layout.n_series)), {}, {})
        for name, rate in rates.items():
            log_link = self.parts[name].link == "log"
            rate_slope = rate if log_link else rows(self.offsets[name], periods.start, periods.stop)  # d rate / dη
            if used is not None:
                rate, rate_slope = np.where(used, rate, 0.0), np.where(used, rate_slope, 0.0)
            exposure = exposures.get(name)
            part = rate * exposure.value if exposure else rate
            mean.value += part
            if log_link:
                mean.first[name] = mean.second[name, name] = part
            else:
                mean.first[name] = rate_slope * exposure.value if exposure else rate_slope
            for a, slope in exposure.first.items() if exposure else ():
                mean.first[names[a]] = mean.first.get(names[a], 0.0) + rate * slope
                mean.second[name, names[a]] = mean.second[names[a], name] = rate_slope * slope
            for (a, b), curvature in exposure.second.items() if exposure else ():
                total = mean.second.get((names[a], names[b]), 0.0) + rate * curvature
                mean.second[names[a], names[b]] = mean.second[names[b], names[a]] = total
        return mean

    def observation(self, coefficients: Array, periods: range) -> NegativeBinomial:
        """The distribution around μ, with a size for each column of the observed counts, and by period if it varies."""
        if SIZE not in self.layout.bases:
            return Poisson(np.full(self.series.observed.shape[1], np.inf))
        log_size = self.layout.linear_predictor(SIZE, coefficients, slice(periods.start, periods.stop))
        return self.with_log_size(log_size if self.size_varies else log_size[0])

    def given_past(self, coefficients: Array, periods: range) -> NegativeBinomial:
        """The same for the reported counts, where those are not all."""
        if not self.spec.is_thinned:
            return self.observation(coefficients, periods)
        return NegativeBinomial(self.reported(coefficients, periods.stop).size[periods.start - self.first_period :])

    def reported(self, coefficients: Array, stop: int) -> Matched:
        """The process that stands for under-reported counts, from `first_period` to `stop`."""
        periods = range(self.first_period, stop)
        rates, shape = self.rates(coefficients, periods), (len(periods), self.layout.n_series)
        inputs = rates["endemic"], rates["ar"], 1 / self.observation(coefficients, periods).size
        endemic, rate, overdispersion = (np.broadcast_to(values, shape) for values in inputs)
        counts = Column(self.past, 0).window(periods.start - 1, stop)
        return matched(endemic, rate, overdispersion, counts, self.spec.reporting)

    def with_log_size(self, log_size: Array) -> NegativeBinomial:
        columns = self.series.observed.shape[1]
        return NegativeBinomial(np.exp(np.clip(log_size[..., :columns], -LARGEST_LOG_SIZE, LARGEST_LOG_SIZE)))

    def exposure_parameters(self, parameters: Array) -> Array:
        own = parameters[self.exposure_places]
        return np.concatenate([own, parameters[self.mixing_places]]) if len(self.mixing_places) else own

    def lagged(self, parameters: Array, periods: range, part: str | None = None) -> Array:
        """x of a part, or with the model's common lags, (periods, m). A gap that is not filled counts as 0."""
        lags = self.exposure.lags[part] if part else self.exposure.common_lags
        return lags.lagged(parameters[self.exposure_places], self.past, periods).value

    @cached_property
    def lowest(self) -> Array:
        """The lower bound of each parameter."""
        result = np.full(len(self.layout.effects), -np.inf)
        for term in self.exposure.terms.values():
            result[self.exposure_places[term.own]] = term.weights.lowest
        for places in self.free_lag_places:
            result[places] = 0.0
        return result

    def with_past(self, past: Array) -> "MeanStructure":
        result = copy(self)
        result.past = past
        return result

    def require(self, periods: range, cells: Array | None = None) -> None:
        """Raise unless every covariate, offset and weight is known in these periods."""
        self._design.inputs.require(periods, cells)
        for term in self.exposure.terms.values():
            term.require(periods)

    def known(self, period: int) -> Array:
        """The series whose covariates and offsets are known in this period."""
        return np.asarray(self._design.inputs.known(range(period, period + 1))[0])
