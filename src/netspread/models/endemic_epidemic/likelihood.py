"""The log-likelihood l = sum over cells of log p(y | μ, size), with its gradient and observed information.

The distribution gives the derivatives by μ and by its own parameters, and `mean` those of μ by the predictors η:

    dl / dη[a]          =  dl/dμ * dμ/dη[a]
    -d²l / dη[a] dη[b]  = -d²l/dμ² * dμ/dη[a] * dμ/dη[b]  -  dl/dμ * d²μ/dη[a] dη[b]

`layout` then sums these over the cells, with each parameter's regressor.

Extra zeros, after Lu and Meyer (2023):  P(y) = γ [y = 0] + (1 - γ) p(y),  logit γ = η, the part `zero`.
Let w be the probability that a count came from p: 1 if it is positive, and else (1 - γ) p(0) / P(0). With the score s
and the information I of log p, by μ or its other parameters, those of log P are

    score         w s                      by η:  1 - w - γ
    information   w I - w (1 - w) s s'     by η:  γ (1 - γ) - w (1 - w)     between the two:  w (1 - w) s
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from itertools import combinations_with_replacement, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.special import expit

from netspread.arrays import Array
from netspread.distributions.observation import MEAN, Observation, Poisson
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.lagged_counts import FREE_SCALE_PRECISION
from netspread.models.endemic_epidemic.layout import Information
from netspread.models.endemic_epidemic.mean import MeanDerivatives, log_inflation
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.predictors import ZERO
from netspread.numerics.bordered import Bordered
from netspread.numerics.newton import Evaluation, Maximum, maximise

_CHUNK_CELLS = 16_000  # blocks of periods small enough to stay in the processor's cache
_TINY = 1e-150
# Newton's last steps hardly move the weights' parameters. On a large network, the weighted counts then come from
# their derivatives at the last parameters, with a relative error near the cube of the shift.
_COSTLY_PRODUCTS = 100_000_000
_TINY_SHIFT = 5e-5


class CellTerms:
    """The log-likelihood of a block of cells. Its `scores` and, if `second`, its `informations` go by name: μ first,
    and then the `parameters` of the distribution."""

    def __init__(
        self, distribution: Observation, parameters: tuple[str, ...], counts: Array, mean: Array, second: bool
    ) -> None:
        self._distribution, self._parameters, self._counts, self._mean = distribution, parameters, counts, mean
        terms, names = distribution.mean_terms(counts, mean, second), (MEAN, *parameters)
        pairs = combinations_with_replacement(names, 2) if second else ()
        self.loglik = terms.loglik
        self.scores = {name: self._by_cell(terms.score(name)) for name in names}
        self.informations = {pair: self._by_cell(terms.information(*pair)) for pair in pairs}

    def _by_cell(self, values: Array | float) -> Array:
        return values if isinstance(values, np.ndarray) else np.full(self._mean.shape, values)

    def add_count_terms(self) -> None:
        """The terms without μ, where each cell has a size of its own. They vanish for a count of 0."""
        positive = self._counts > 0
        terms = self._distribution.map(lambda values: values[positive]).count_terms(self._counts[positive])
        self.loglik += terms.loglik
        for name in self._parameters:
            self.scores[name][positive] += terms.score(name)
        for pair, values in self.informations.items():
            if MEAN not in pair:
                values[positive] += terms.information(*pair)

    def add_extra_zeros(self, logit: Array) -> None:
        """From the derivatives of log p to those of log P."""
        log_p0 = self._distribution.log_kernel(np.zeros(()), np.zeros(()), self._mean)
        gamma, extra = expit(logit), np.where(self._counts == 0, expit(logit - log_p0), 0.0)
        w, doubt, s = 1 - extra, extra * (1 - extra), self.scores
        self.loglik += float(log_inflation(self._counts, log_p0, logit).sum())
        self.scores = {name: w * score for name, score in s.items()} | {ZERO: extra - gamma}
        if self.informations:
            self.informations = {(a, b): w * own - doubt * s[a] * s[b] for (a, b), own in self.informations.items()}
            self.informations |= {(name, ZERO): doubt * score for name, score in s.items()}
            self.informations[ZERO, ZERO] = gamma * (1 - gamma) - doubt

    def add_barrier(self, barrier: float) -> None:
        mean = self._mean
        self.loglik -= barrier * float(np.log1p(1 / mean).sum())
        self.scores[MEAN] += barrier / (mean * (1 + mean))
        if self.informations:
            self.informations[MEAN, MEAN] += barrier * (mean**-2 - (1 + mean) ** -2)


class Likelihood:
    """Of the periods before `stop`. It is -inf where a mean is negative or not finite.

    `barrier` adds that multiple of log(μ / (1 + μ)) for each cell, which keeps means away from 0.
    """

    def __init__(self, observations: Observations, stop: int, barrier: float = 0.0) -> None:
        self.observations = observations
        self.structure = structure = observations.structure
        self.layout = structure.layout
        self.stop = stop
        self.barrier = barrier
        self.n_obs = observations.n_obs(stop)
        self._multiplicity = observations.multiplicity(stop)
        log_factorials = -Poisson().count_terms(observations.distinct_counts, self._multiplicity).loglik
        # Rounding error grows with the terms that cancel in the sum.
        self.noise = 1e-13 * (self.n_obs + log_factorials)
        self._constant = 0.0
        if not structure.distribution_parameters:
            self._constant = self._count_terms(self.layout.no_score(), self.layout.no_score(), None)
        self._blocks = self._blocks_of(structure.first_period, stop)
        links = sum(len(term.weights.source) for term in structure.lagged.terms.values())
        has_only_scalars = bool(structure.lagged.names) and not len(structure.mixing_indices)
        self._weighting_is_costly = has_only_scalars and links * stop > _COSTLY_PRODUCTS
        self._last_weighted: tuple[Array, dict[str, Jet]] | None = None

    def __call__(self, parameters: Array) -> Evaluation:
        information = self.structure.series.information(self.layout)
        with np.errstate(all="ignore"):
            return Evaluation(*self._sum(parameters, information), self._with_lag_scales(information.matrix()))

    def running(self, parameters: Array, stops: Sequence[int]) -> list[Evaluation]:
        """The gradient and information of the periods before each of these rising `stops`, in one pass. No values."""
        information, piece = self.structure.series.information(self.layout), copy(self)
        gradient, result = np.zeros(len(parameters)), []
        with np.errstate(all="ignore"):
            weighted_counts = self.observations.weighted_counts(parameters, self.stop, True)
            piece._last_weighted = parameters[self.structure.weight_indices], weighted_counts
            for start, stop in pairwise([self.structure.first_period, *stops]):
                piece._blocks = self._blocks_of(start, stop)
                piece._multiplicity = self.observations.multiplicity(stop) - self.observations.multiplicity(start)
                gradient = gradient + piece._sum(parameters, information)[1]
                result.append(Evaluation(np.nan, gradient, self._with_lag_scales(information.matrix())))
        return result

    def value_and_gradient(self, parameters: Array) -> tuple[float, Array]:
        with np.errstate(all="ignore"):
            return self._sum(parameters, None)

    def maximum(
        self, objective: Callable[[Array], Evaluation], start: Array, parameter_scale: Array, **options: Any
    ) -> Maximum:
        """Of this likelihood, or of an `objective` made from it, within the bounds. `options` go to `maximise`."""
        return maximise(
            objective, start, parameter_scale, self.layout.absent, self.noise, lowest=self.structure.lowest, **options
        )

    def expected_information(self, parameters: Array) -> Bordered:
        """That of the mean's parameters. It is singular all along a curved ridge, which the observed one is not."""
        series, information = self.structure.series, self.structure.series.information(self.layout)
        with np.errstate(all="ignore"):
            coefficients = self.layout.coefficients(parameters)
            for periods, mean, distribution in self._blocks_at(parameters, coefficients):
                precision = 1 / (distribution.variance(series.as_observed(mean.value)) + _TINY)
                information.add_chain_rule(mean.first, precision, {}, 0.0, periods)
            return self._with_lag_scales(information.matrix())

    def expected_cases(self, parameters: Array) -> dict[str, tuple[float, Array]]:
        """Those of each part in the cells that are used, with their gradient by the parameters."""
        structure, periods = self.structure, range(self.structure.first_period, self.stop)
        used, coefficients = self.observations.used[periods.start : self.stop], self.layout.coefficients(parameters)
        weighted_counts = self.observations.weighted_counts(parameters, self.stop, True)
        weighted_counts = {name: jet.linear(itemgetter(slice(len(used)))) for name, jet in weighted_counts.items()}
        result = {}
        for name, rate in structure.rates(coefficients, periods).items():
            part = structure.differentiated({name: rate}, weighted_counts, periods, used)
            cases, slopes = structure.expectation(part, coefficients, periods)
            result[name] = float(cases.sum()), self.layout.gradient_of_sum(slopes, periods)
        return result

    def _blocks_of(self, start: int, stop: int) -> list[range]:
        step = max(_CHUNK_CELLS // self.layout.n_series, 16)
        return [range(t, min(t + step, stop)) for t in range(start, stop, step)]

    def _with_lag_scales(self, information: Bordered) -> Bordered:
        for indices in self.structure.free_lag_indices:
            information.shared[np.ix_(indices, indices)] += FREE_SCALE_PRECISION
        return information

    def _sum(self, parameters: Array, information: Information | None) -> tuple[float, Array]:
        series, layout = self.structure.series, self.layout
        coefficients, score = layout.coefficients(parameters), layout.no_score()
        names, value = self.structure.distribution_parameters, self._constant
        if names and not self.structure.size_varies:
            value += self._count_terms(coefficients, score, information)
        for periods, mean, distribution in self._blocks_at(parameters, coefficients):
            counts, observed_mean = self.observations.counts[periods], series.as_observed(mean.value) + _TINY
            cells = CellTerms(distribution, names, counts, observed_mean, information is not None)
            if self.structure.size_varies:
                cells.add_count_terms()
            if ZERO in layout.bases:
                cells.add_extra_zeros(layout.linear_predictor(ZERO, coefficients, periods))
            if self.barrier:
                cells.add_barrier(self.barrier)
            value += cells.loglik
            mean_score = series.from_observed(cells.scores.pop(MEAN))
            for name, slope in mean.first.items():
                layout.add_score(score, name, mean_score * slope, periods)
            for name, values in cells.scores.items():
                layout.add_score(score, name, self._once(values), periods)
            if information is None:
                continue
            information.add_chain_rule(
                mean.first, cells.informations.pop((MEAN, MEAN)), mean.second, mean_score, periods
            )
            for (one, other), values in cells.informations.items():
                if one != MEAN:
                    information.add(one, other, self._once(values), periods)
                    continue
                for name, slope in mean.first.items():
                    information.add(other, name, series.from_observed(values) * slope, periods)
        gradient = layout.gradient(score)
        for indices in self.structure.free_lag_indices:
            excess = parameters[indices].sum() - 1
            value -= FREE_SCALE_PRECISION * excess**2 / 2
            gradient[indices] -= FREE_SCALE_PRECISION * excess
        return value if np.isfinite(value + score.sum()) else -np.inf, gradient

    def _count_terms(self, coefficients: Array, score: Array, information: Information | None) -> float:
        """The terms without μ. Series of a group share their size, so a group's terms are booked on its first."""
        columns, m = self.observations.distinct_columns, self.layout.n_series
        distinct = self.structure.distribution(coefficients, range(self.stop)).map(itemgetter(columns))
        terms = distinct.count_terms(self.observations.distinct_counts, self._multiplicity)

        def booked(values: Array | float) -> Array | float:
            return np.bincount(columns, values, m) if isinstance(values, np.ndarray) else 0.0

        row = {name: self.layout.bases[name].span.start for name in self.structure.distribution_parameters}
        for one in row:
            score[row[one]] += booked(terms.score(one))
            if information is not None:
                for other in row:
                    information.sums[row[one], row[other]] += booked(terms.information(one, other))
        return terms.loglik

    def _once(self, values: Array) -> Array:
        """From observed counts to series, such that a total over strata counts once."""
        series = self.structure.series
        return series.repeated(values) / series.n_strata if series.is_summed else values

    def _blocks_at(
        self, parameters: Array, coefficients: Array
    ) -> Iterator[tuple[slice, MeanDerivatives, Observation]]:
        """The mean and the distribution around it, block by block."""
        structure, observations = self.structure, self.observations
        shift, weighted_counts = self._weighted_counts(parameters)
        for block in self._blocks:
            periods = slice(block.start, block.stop)
            cut = itemgetter(slice(block.start - structure.first_period, block.stop - structure.first_period))
            own = {name: jet.linear(cut) for name, jet in weighted_counts.items()}
            if shift is not None:
                own = {name: jet.moved(shift) for name, jet in own.items()}
            used = None if observations.complete else observations.used[periods]
            mean = structure.differentiated(structure.rates(coefficients, block), own, block, used)
            yield periods, mean, structure.distribution(coefficients, block)

    def _weighted_counts(self, parameters: Array) -> tuple[Array | None, dict[str, Jet]]:
        """With the shift by which they still have to be moved, if they are those of the last parameters."""
        own, last = parameters[self.structure.weight_indices], self._last_weighted
        if last and (np.abs(own - last[0]) <= _TINY_SHIFT * np.minimum(np.abs(own), 1)).all():
            return shift if (shift := own - last[0]).any() else None, last[1]
        weighted_counts = self.observations.weighted_counts(parameters, self.stop, True)
        if self._weighting_is_costly:
            self._last_weighted = own, weighted_counts
        return None, weighted_counts
