"""The mean, as a sum of parts:

    μ[t, i] = λ[t, i] x[t, i]  +  φ[t, i] sum_j w[j, i] x[t, j]  +  ν[t, i]
              ar                  network                           endemic

x are the lagged counts. Each rate is offset * exp(η) with a linear predictor η, or offset * η with the identity link.
With extra zeros of probability γ, a count's expectation is (1 - γ) μ.

Fits, forecasts, paths, moments and the filter for unreported cases all take their rates from `MeanStructure.rate`.
`part_means` multiplies these by the lagged counts, be they observed, filled in or simulated.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy.special import expit

from netspread.arrays import Array
from netspread.distributions.observation import DISTRIBUTIONS, Observation
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.combinations import Feature, present, require_compatible
from netspread.models.endemic_epidemic.config import EndemicEpidemic, EndemicEpidemicKeys
from netspread.models.endemic_epidemic.lagged_counts import LaggedCounts
from netspread.models.endemic_epidemic.layout import Effect, Layout
from netspread.models.endemic_epidemic.predictors import SIZE, ZERO, Design
from netspread.models.endemic_epidemic.series import Series
from netspread.models.interface import Problem
from netspread.terms.variables import rows

LARGEST_LOG_SIZE = 60.0


def part_means(rates: dict[str, Array], weighted_counts: dict[str, Jet]) -> dict[str, Array]:
    """Each part of μ: its rate times its lagged counts, of which the endemic part has none."""
    return {
        name: rate * weighted_counts[name].value if name in weighted_counts else rate for name, rate in rates.items()
    }


@dataclass(frozen=True)
class Conditional:
    """Some cells' counts given the past: 0 with the probability γ, and else from `distribution` with the mean μ.

    `parts` of μ are (periods, m), and the logit of γ, if there are extra zeros, broadcasts to that.
    """

    parts: dict[str, Array]
    distribution: Observation
    zero_logit: Array | None = None

    @cached_property
    def mean(self) -> Array:
        """μ."""
        return np.asarray(reduce(np.add, self.parts.values()))

    @property
    def zero_probability(self) -> Array:
        return np.zeros((1,) * self.mean.ndim) if self.zero_logit is None else np.asarray(expit(self.zero_logit))

    @property
    def variance(self) -> Array:
        variance, zero = self.distribution.variance(self.mean), self.zero_probability
        return variance if self.zero_logit is None else np.asarray((1 - zero) * (variance + zero * self.mean**2))

    def log_probability(self, counts: Array) -> Array:
        log_p = self.distribution.log_probability(counts, self.mean)
        return log_p if self.zero_logit is None else log_p + log_inflation(counts, log_p, self.zero_logit)

    def at(self, cells: Any) -> "Conditional":
        """Those that an index picks."""

        def picked(values: Array) -> Array:
            return np.asarray(np.broadcast_to(values, self.mean.shape)[cells])

        logit = None if self.zero_logit is None else picked(self.zero_logit)
        return Conditional(
            {name: part[cells] for name, part in self.parts.items()}, self.distribution.map(picked), logit
        )

    def as_observed(self, series: Series, used: Array) -> "Conditional":
        """With a column for each observed count, and a mean of 0 in the cells that are not `used`."""
        parts = {name: series.as_observed(np.where(used, part, 0.0)) for name, part in self.parts.items()}
        return replace(self, parts=parts)


def log_inflation(counts: Array, log_p: Array, logit: Array) -> Array:
    """What extra zeros add to the log probability of each cell. Only the `log_p` of zeros is read."""
    return np.asarray(np.where(counts == 0, np.logaddexp(0, logit - log_p), 0.0) - np.logaddexp(0, logit))


@dataclass
class MeanDerivatives:
    """μ in some cells, with dμ / dη[a] in `first` and d²μ / dη[a] dη[b] in `second`, by the predictors' names."""

    value: Array
    first: dict[str, Array]
    second: dict[tuple[str, str], Array]


class MeanStructure:
    """Covers the periods before `stop`, which may lie past the counts. The likelihood starts at `first_period`.

    `past` (periods, m) holds the counts that serve as lags: those of the series, until `with_past` fills their gaps.
    The first `fitted` periods set the knots of smooth terms.
    """

    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem, series: Series, stop: int, fitted: int) -> None:
        self.spec = spec
        self.panel = problem.panel
        self._problem, self._fitted = problem, fitted
        self.series = series
        self.parts = spec.parts
        self.identity_parts = [name for name, part in self.parts.items() if part.link == "identity"]
        self.lagged = lagged = LaggedCounts(spec, problem, series)
        self.past = series.panel.counts
        self.can_fill = isinstance(spec, EndemicEpidemic)
        asked = isinstance(spec, EndemicEpidemic) and spec.missing_lags == "fill"
        self.fills = asked and bool(lagged.parts) and bool(np.isnan(self.past).any())

        self._design = design = Design(spec, self.panel, series, stop, fitted)
        self.offsets = design.offsets
        self.smooths = design.smooths
        self.size_groups = design.size_groups
        self._kind = DISTRIBUTIONS[spec.distribution]
        self.distribution_parameters = self._kind.estimated()
        scalars = [name for name in self.distribution_parameters if name != SIZE] + lagged.names
        effects = design.effects + [Effect(name, design.constant()) for name in scalars]
        effects += series.mixing.effects if series.mixing else []
        self.layout = layout = Layout(effects, self.panel.units, series.n_strata, design.variables.stop)
        self.weight_indices = layout.indices_of(*lagged.names)
        self.mixing_indices = layout.indices_of(*lagged.predictors[len(lagged.names) :])
        self.variables = design.variables
        self.size_varies = SIZE in layout.bases and not layout.bases[SIZE].constant
        for index in layout.indices_of(*scalars, *lagged.predictors, *() if spec.has_size_formula else (SIZE,)):
            layout.names[index] = layout.names[index].removesuffix(".intercept")
        self.free_lag_indices = [self.weight_indices[u.own] for u in lagged.distinct_lags if u.kind == "free"]
        self.first_period = self._first_period()
        self.reading_counts = [name for name, bases in layout.bases.items() if bases.past_count_terms]
        self.features = spec.features | present({Feature.PAST_COUNTS: self.reading_counts})
        require_compatible(self.features)

    def _first_period(self) -> int:
        asked, longest = self.spec.likelihood_start, self.lagged.longest_lag
        earliest = self._design.inputs.first_period(longest if asked else max(longest, 1))
        if asked and asked <= earliest:
            raise InputError(f"likelihood_start: the lags leave period {earliest + 1} as the first, and not {asked}")
        if asked and asked > self.panel.n_periods:
            raise InputError(f"likelihood_start: {asked} is past the {self.panel.n_periods} periods, counted from 1")
        return asked - 1 if asked else earliest

    def given_past(self, parameters: Array, periods: range) -> Conditional:
        """The counts of these periods, each given the `past` before it."""
        coefficients, shape = self.layout.coefficients(parameters), (len(periods), self.layout.n_series)
        weighted_counts = self.lagged.at(self.weight_parameters(parameters), self.past, periods)
        parts = part_means(self.rates(coefficients, periods), weighted_counts)
        return Conditional(
            {name: np.broadcast_to(part, shape) for name, part in parts.items()},
            self.distribution(coefficients, periods),
            self.predictor(ZERO, coefficients, periods) if self.spec.zero else None,
        )

    def predictor(self, name: str, coefficients: Array, periods: range) -> Array:
        return self.layout.linear_predictor(name, coefficients, slice(periods.start, periods.stop))

    def zero_probability(self, coefficients: Array, periods: range) -> Array:
        """γ, which broadcasts to (periods, m)."""
        return np.asarray(expit(self.predictor(ZERO, coefficients, periods))) if self.spec.zero else np.zeros((1, 1))

    def rates(self, coefficients: Array, periods: range) -> dict[str, Array]:
        """λ, φ and ν with their offsets, each (periods or 1, m)."""
        return {name: self.rate(name, self.predictor(name, coefficients, periods), periods) for name in self.parts}

    def rate(self, part: str, predictor: Array, periods: range) -> Array:
        rate = np.exp(predictor) if self.parts[part].link == "log" else predictor
        return np.asarray(rate * rows(self.offsets[part], periods.start, periods.stop))

    def own_lag_rate(self, rates: dict[str, Array], periods: range) -> Array:
        """λ times the weight of a unit on itself, if the weights have one; 0 without the part `ar`."""
        rate = rates.get("ar", np.zeros((1, self.layout.n_series)))
        within = self.lagged.own_weights(periods)
        return rate if within is None else rate * self.series.repeated(within)

    def differentiated(
        self, rates: dict[str, Array], weighted_counts: dict[str, Jet], periods: range, used: Array | None
    ) -> MeanDerivatives:
        """The sum of `part_means`, with its derivatives by the product rule. It is 0 where not `used`."""
        names = self.lagged.predictors
        mean = MeanDerivatives(np.zeros((len(periods), self.layout.n_series)), {}, {})
        if used is not None:
            rates = {name: np.where(used, rate, 0.0) for name, rate in rates.items()}
        for name, part in part_means(rates, weighted_counts).items():
            rate, counts, log_link = rates[name], weighted_counts.get(name), self.parts[name].link == "log"
            rate_slope = rate if log_link else rows(self.offsets[name], periods.start, periods.stop)  # d rate / dη
            if used is not None and not log_link:
                rate_slope = np.where(used, rate_slope, 0.0)
            mean.value += part
            if log_link:
                mean.first[name] = mean.second[name, name] = part
            else:
                mean.first |= part_means({name: rate_slope}, weighted_counts)
            for a, slope in counts.first.items() if counts else ():
                mean.first[names[a]] = mean.first.get(names[a], 0.0) + rate * slope
                mean.second[name, names[a]] = mean.second[names[a], name] = rate_slope * slope
            for (a, b), curvature in counts.second.items() if counts else ():
                total = mean.second.get((names[a], names[b]), 0.0) + rate * curvature
                mean.second[names[a], names[b]] = mean.second[names[b], names[a]] = total
        return mean

    def expectation(self, mean: MeanDerivatives, coefficients: Array, periods: range) -> tuple[Array, dict[str, Array]]:
        """(1 - γ) μ, with its first derivatives by the predictors, each (periods, m)."""
        slopes = {name: np.broadcast_to(slope, mean.value.shape) for name, slope in mean.first.items()}
        if not self.spec.zero:
            return mean.value, slopes
        zero = self.zero_probability(coefficients, periods)
        value = (1 - zero) * mean.value
        return value, {name: (1 - zero) * slope for name, slope in slopes.items()} | {ZERO: -zero * value}

    def distribution(self, coefficients: Array, periods: range) -> Observation:
        """That around μ. Its parameters have a column for each observed count, and rows only if the size varies."""
        if not self.distribution_parameters:
            return self._without_parameters
        values = [self.positive(self.predictor(name, coefficients, periods)) for name in self.distribution_parameters]
        values = list(np.broadcast_arrays(*values)) if self.size_varies else [each[0] for each in values]
        return self._kind(**dict(zip(self.distribution_parameters, values, strict=True)))

    @cached_property
    def _without_parameters(self) -> Observation:
        return self._kind().map(lambda value: np.full(self.series.observed.shape[1], value))

    def positive(self, predictor: Array) -> Array:
        """A parameter of the distribution from its logarithm, for each column of the observed counts."""
        return np.exp(np.clip(predictor[..., : self.series.observed.shape[1]], -LARGEST_LOG_SIZE, LARGEST_LOG_SIZE))

    def weight_parameters(self, parameters: Array) -> Array:
        own = parameters[self.weight_indices]
        return np.concatenate([own, parameters[self.mixing_indices]]) if len(self.mixing_indices) else own

    def lagged_counts(self, parameters: Array, periods: range, part: str | None = None) -> Array:
        """x of a part, or with the model's common lags, (periods, m). A gap that is not filled counts as 0."""
        lags = self.lagged.lags[part] if part else self.lagged.common_lags
        return lags.lagged(parameters[self.weight_indices], self.past, periods).value

    @cached_property
    def lowest(self) -> Array:
        """The lower bound of each parameter."""
        result = np.full(len(self.layout.effects), -np.inf)
        for term in self.lagged.terms.values():
            result[self.weight_indices[term.own]] = term.weights.lowest
        for indices in self.free_lag_indices:
            result[indices] = 0.0
        return result

    def with_past(self, past: Array) -> "MeanStructure":
        result = copy(self)
        result.past = past
        return result

    def covering(self, stop: int) -> "MeanStructure":
        """This one, or one whose rates go on past the counts."""
        if stop <= self.panel.n_periods:
            return self
        return MeanStructure(self.spec, self._problem, self.series, stop, self._fitted).with_past(self.past)

    def require(self, periods: range, cells: Array | None = None) -> None:
        """Raise unless every covariate, offset and weight is known in these periods."""
        self._design.inputs.require(periods, cells)
        for term in self.lagged.terms.values():
            term.require(periods)

    def known(self, period: int) -> Array:
        """The series whose covariates and offsets are known in this period."""
        return np.asarray(self._design.inputs.known(range(period, period + 1))[0])
