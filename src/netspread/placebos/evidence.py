"""The questions about one weight scheme. The first two are answered by its gain among its placebos' gains."""

import math
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from netspread.arrays import Array
from netspread.data.sparse import SparseRows
from netspread.errors import InputError
from netspread.models.endemic_epidemic.config import EndemicEpidemic
from netspread.placebos import controls
from netspread.placebos.arrival import Arrival
from netspread.placebos.findings import THROUGH_CONTROLS, Finding, Obstacle, Question
from netspread.placebos.gravity import ratio
from netspread.placebos.nearness import Nearness
from netspread.placebos.null_model import Controls, NullFit, NullModel, as_term
from netspread.placebos.pairs import MOST_UNITS_WITH_ALL_PAIRS, Pairs
from netspread.placebos.ranking import ranked
from netspread.placebos.rates import Quadratic, maximise
from netspread.placebos.scope import (
    LEAST_STRUCTURE,
    MOST_LINKS,
    NO_COORDINATES,
    SAME_PERIOD,
    STAR,
    TOO_MANY_LINKS,
    UNIFORM_WEIGHTS,
    obstacle,
    questions,
)
from netspread.placebos.shuffle import Candidate, Shuffler
from netspread.placebos.star import hub_of
from netspread.placebos.timing import timing
from netspread.placebos.tuning import parameter_choices
from netspread.weights.weights import MAX_WEIGHTS, Weights

FEWEST_PERIODS = 3
# Of an estimated scheme's choices, the best by the score statistic is fitted, and all that reach this.
_PROMISING_SCORE = 1.5
_NO_FIT = Obstacle("no_fit", "its model has no fit")
_DISTANCE_ONLY = Obstacle("distance_only", "the weights are a function of distance and of the units' totals")
_WORSE_FIT = Obstacle("not_converged", "the fit of the controls failed: it is worse than that with fewer of them")


def _not_converged(what: str) -> Obstacle:
    return Obstacle("not_converged", f"the fit of {what} did not converge; a simpler evidence.model may help")


class PlaceboTest:
    """One scheme on one panel. `spec` is the model of the counts without it, from `null_spec`."""

    def __init__(self, spec: EndemicEpidemic, weights: Weights) -> None:
        self.spec, self.weights, self.panel = spec, weights, weights.panel

    def findings(
        self, placebos: int, seed: int, give_up_above: float = 1.0, only: Collection[Question] | None = None
    ) -> list[Finding]:
        """The answers to the questions that the panel allows, or to `only` some of them, which changes no answer.

        A placebo test whose p-value is sure to exceed `give_up_above` is cut short, and only says so.
        """
        asked = [question for question in questions(self.panel) if only is None or question in only]
        if reason := obstacle(self.panel) or (TOO_MANY_LINKS if len(self._links.source) > MOST_LINKS else None):
            return [Finding.untested(question, reason) for question in asked]
        found = self._from_all_counts([each for each in asked if each != "arrival"], placebos, seed, give_up_above)
        if "arrival" in asked:
            choices = list(self._choices(range(1, self.panel.n_periods)))
            rng = np.random.default_rng(seed).spawn(len(THROUGH_CONTROLS) + 1)[-1]
            arrival = Arrival(self.panel, self._links, choices, self.spec.lags)
            found.append(arrival.finding(placebos, rng, give_up_above))
        if hub_of(self._links) is not None:
            return [
                Finding.untested(each.question, STAR) if each.code == UNIFORM_WEIGHTS.code else each for each in found
            ]
        return found

    def _from_all_counts(self, asked: list[Question], placebos: int, seed: int, give_up_above: float) -> list[Finding]:
        if self.spec.same_period_parts:
            return [Finding.untested(question, Obstacle("same_period", SAME_PERIOD)) for question in asked]
        found: list[Finding] = []
        # `beyond_distance` carries on from the fit for `links`.
        if "beyond_distance" in asked:
            found += self._through_controls(THROUGH_CONTROLS, placebos, seed, give_up_above)
        elif "links" in asked:
            found += self._through_controls(["links"], placebos, seed, give_up_above)
        if "timing" in asked:
            found.append(timing(self.panel.counts, self._usual_weights()))
        return [each for each in found if each.question in asked]

    def _through_controls(
        self, asked: Sequence[Question], placebos: int, seed: int, give_up_above: float
    ) -> list[Finding]:
        if isinstance(self._alone, Obstacle):
            return [Finding.untested(question, self._alone) for question in asked]
        null, alone = self._alone
        nested = _NestedFits(copy(null), alone)
        streams = np.random.default_rng(seed).spawn(len(asked))
        results: list[Finding] = []
        for question, rng in zip(asked, streams, strict=True):
            if results and math.isnan(results[0].p_value):
                results.append(replace(results[0], question=question))
            else:
                results.append(self._answer(question, nested, placebos, rng, give_up_above))
        return results

    def _answer(
        self, question: Question, nested: "_NestedFits", placebos: int, rng: np.random.Generator, limit: float
    ) -> Finding:
        alone, nearness = nested.alone, None
        if question == "beyond_distance" and not (nearness := Nearness.of(self.panel)):
            return Finding.untested(question, NO_COORDINATES)
        usual = controls.mean_counts(self.panel)
        every = [Candidate(self._links, values, usual, nearness) for values in self._choices(alone.periods)]
        candidates = [c for c in every if c.own_structure >= LEAST_STRUCTURE and not c.falls_with_distance]
        if not candidates and nearness:
            return replace(Finding.untested(question, _DISTANCE_ONLY), gain=0.0, p_value=1.0)
        if not candidates:
            return Finding.untested(question, UNIFORM_WEIGHTS)
        if not (candidates := [each for each in candidates if each.converged]):
            return Finding.untested(question, Obstacle("not_converged", "the expected weights did not converge"))

        def control_terms(lagged: Array) -> Iterator[Array]:
            yield from controls.common_rise(self.panel, lagged)
            if nearness:
                yield from controls.distance_kernels(self.panel, nearness, lagged)

        fit = nested.fit(control_terms, lambda lagged: (each.control(lagged) for each in every))
        if isinstance(fit, Obstacle):
            return Finding.untested(question, fit)
        gain = _Gain(fit)
        real = gain([each.real(fit.lagged) for each in candidates])
        if math.isnan(real):
            return Finding.untested(question, _not_converged("the scheme's rate"))

        def placebo_gains() -> Iterator[float]:
            shuffler = Shuffler(candidates, nearness, rng)
            while True:
                moved = shuffler.draw(rng)
                yield gain([each.placebo(moved, fit.lagged) for each in candidates])

        p_value, gains = ranked(real, placebo_gains(), placebos, limit)
        if math.isnan(p_value):
            return Finding.untested(question, _not_converged("a placebo"))
        return Finding(question, real, p_value, gains, max(fit.loglik - alone.loglik, 0.0))

    def with_weights(self, weights: Weights) -> "PlaceboTest":
        """The same model and panel, so that the model's own network terms stay as they are."""
        other = PlaceboTest(self.spec, weights)
        other.panel, other._alone = self.panel, self._alone
        return other

    @cached_property
    def _alone(self) -> tuple[NullModel, NullFit] | Obstacle:
        """The fit without controls, in which the scheme plays no part."""
        null = NullModel(self.spec, self.panel)
        try:
            alone = null.fit(lambda lagged: ())
        except InputError as error:
            return Obstacle("no_fit", f"the model of the test cannot be fitted: {error}")
        if alone is None:
            return _NO_FIT
        if len(alone.periods) < FEWEST_PERIODS:
            return Obstacle("too_few_periods", f"the test needs {FEWEST_PERIODS} periods beside the lags")
        if not alone.converged:
            return _not_converged("the test's model")
        return null, alone

    @cached_property
    def _between_units(self) -> Array:
        return np.asarray(self.weights.source != self.weights.target)

    @cached_property
    def _links(self) -> Pairs:
        weights, between = self.weights, self._between_units
        return Pairs(weights.source[between], weights.target[between], self.panel.n_units)

    @cached_property
    def _parameters(self) -> list[Array]:
        size = max(min(self.panel.n_units, MOST_UNITS_WITH_ALL_PAIRS) ** 2, self.weights.unscaled().value.size)
        return parameter_choices(self.weights)[: max(2 * MAX_WEIGHTS // size, 1)]

    def _usual_weights(self) -> sparse.csr_array:
        """[source, target], before scaling: each source's shares, over all periods and all choices of parameters."""
        weights, links, periods = self.weights, self._links, range(1, self.panel.n_periods)
        total = np.zeros(len(links.source))
        for parameters in self._parameters:
            mean = weights.mean(weights.unscaled(parameters).value, periods)[self._between_units]
            total += ratio(mean, links.totals(mean)[0][links.source])
        return links.sparse(total)

    def _choices(self, periods: range) -> Iterator[SparseRows]:
        weights = self.weights
        for parameters in self._parameters:
            values = SparseRows.of(weights.window(weights.at(parameters).value, periods))
            values = values.columns(self._between_units).nonzero()
            if len(values.value):
                yield values


class _NestedFits:
    """Fits with ever more controls, none of which may be worse than the one before."""

    def __init__(self, null: NullModel, alone: NullFit) -> None:
        self._null, self.alone, self._last = null, alone, alone
        self._last_expected: Controls | None = None

    def fit(self, shared: Controls, expected: Controls) -> NullFit | Obstacle:
        """`shared` has those of the fit before. The `expected` weights replace its own, unless that fits worse."""
        fit = self._null.fit(lambda lagged: chain(shared(lagged), expected(lagged)))
        if fit and fit.is_worse_than(self._last) and (earlier := self._last_expected):
            fit = self._null.fit(lambda lagged: chain(shared(lagged), expected(lagged), earlier(lagged)))
        if not fit:
            return _NO_FIT
        if not fit.converged:
            return _not_converged("the controls")
        if fit.is_worse_than(self._last):
            return _WORSE_FIT
        self._last, self._last_expected = fit, expected
        return fit


class _Gain:
    """The rise in log-likelihood when the best of some terms joins the controls. NaN if a fit did not converge."""

    def __init__(self, fit: NullFit) -> None:
        self._null, self._used = fit.at, fit.used
        self._quadratic = Quadratic.of(fit.at)

    def __call__(self, terms: list[Array]) -> float:
        further = [self._quadratic.further(as_term(term, self._null.counts.counts, self._used)) for term in terms]
        scores = [self._quadratic.score_statistic(each) for each in further]
        if not np.isfinite(scores).all():
            return math.nan
        bar = min(max(scores), _PROMISING_SCORE)
        promising = [each for each, score in zip(further, scores, strict=True) if score >= bar and score > 0]
        fits = [maximise(start.at, start) for start in map(self._quadratic.with_term, promising)]
        if not all(fit.converged for fit in fits):
            return math.nan
        return max((fit.loglik for fit in fits), default=self._null.loglik) - self._null.loglik
