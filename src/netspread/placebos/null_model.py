"""The model that a network has to improve on: the user's, with a level for each unit and with control terms."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.weights import WeightScheme
from netspread.data.panel import Column, Network, Panel
from netspread.distributions.observation import size_of
from netspread.models.endemic_epidemic.config import EndemicEpidemic, Part
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.model import MaximumLikelihoodModel
from netspread.models.interface import Problem
from netspread.placebos.gravity import ratio
from netspread.placebos.pairs import all_others
from netspread.placebos.rates import Counts, Rates, maximise
from netspread.weights.weights import Weights

# From the lagged counts (periods, n) to what each control carries to each unit.
Controls = Callable[[Array], Iterable[Array]]

_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 30
_SETTLED = 2.0  # the change of the log-likelihood in a round; that of the next is several times smaller
_SAME_HEIGHT = 0.01
_FEW_CASES = 10
_LOWEST_LEVEL = 1e-6
_LEVELS, _CONTROLS = "level of the unit", "mean of the controls"


@dataclass(frozen=True)
class NullFit:
    """`at` is the maximum. `lagged` and the mask `used` have a row for each of `periods`.

    Without `converged`, it is no maximum, and no test may rest on it. A `loglik` is not `comparable` with another
    fit's if it has a penalty or fills of its own.
    """

    at: Rates
    lagged: Array
    used: Array
    periods: range
    loglik: float
    converged: bool
    comparable: bool

    def is_worse_than(self, other: "NullFit") -> bool:
        return self.comparable and self.loglik < other.loglik - _SAME_HEIGHT


def as_term(weighted: Array, counts: Array, used: Array) -> Array:
    """Weighted counts (..., periods, n) as a term of the mean.

    With few cases to a unit, many levels are 0, and a network would pay for whatever it brings to these units. Then
    term[t, i] = weighted[t, i] * sum_t y[t, i] / sum_t weighted[t, i], so only the timing of a unit's cases counts.
    """
    term, cases = weighted * used, counts.sum(axis=0)
    if np.median(cases) >= _FEW_CASES:
        return np.asarray(term)
    return np.asarray(term * ratio(cases, term.sum(axis=-2, keepdims=True)))


def _remembering(controls: Controls) -> Controls:
    """The lagged counts change between rounds only with estimated lags or filled gaps."""
    last: list[Array] = []
    terms: list[Array] = []

    def remembered(lagged: Array) -> list[Array]:
        if not (last and np.array_equal(last[0], lagged)):
            terms.clear()
            terms.extend(controls(lagged))
            last[:] = [lagged]
        return terms

    return remembered


class _AllOthers(Weights):
    """The scheme "1", as far as a fit needs it. One listed link stands for all pairs, which would be too many."""

    def __init__(self, panel: Panel) -> None:
        link = Network(np.array([0]), np.array([1]), np.ones((1, 1)))
        super().__init__(WeightScheme(expression="any_pair"), replace(panel, networks={"any_pair": link}))

    def received(self, state: Array, rows: Array) -> Array:
        return np.ascontiguousarray(state @ all_others(self.n_units) * rows)


class NullModel:
    """Takes turns: the family fits the formulas, lags and size, and `rates.maximise` the rates and levels.

    The family sees the levels in its endemic offset, and the sum of all control terms as one uniform network part with
    an offset. Each `fit` carries on from the one before, and ends when a round changes little.
    """

    def __init__(self, spec: EndemicEpidemic, panel: Panel) -> None:
        assert spec.endemic
        offset = f"({spec.endemic.offset or 'population'}) * `{_LEVELS}`"
        endemic = spec.endemic.model_copy(update={"offset": offset, "random": None})
        self._spec = spec.model_copy(update={"endemic": endemic, "network": Part(offset=f"`{_CONTROLS}`")})
        self._panel = panel
        self._uniform = _AllOthers(panel)
        self._levels = np.ones(panel.n_units)
        self._offset = np.zeros(panel.counts.shape)
        self._estimate: Estimate | None = None

    def fit(self, controls: Controls) -> NullFit | None:
        """None if the family's fit has no finite likelihood."""
        before, change, controls = -np.inf, np.inf, _remembering(controls)
        for done in range(1, _MOST_ROUNDS + 1):
            if (result := self._round(controls)) is None:
                return None
            # Changes that grow are those of a fit on its way out of a saddle.
            small = min(max(change, _SAME_HEIGHT), _SETTLED)
            before, change = result.loglik, abs(result.loglik - before)
            if done >= _FEWEST_ROUNDS and change < small:
                return result
        return result and replace(result, converged=False)

    def _round(self, controls: Controls) -> NullFit | None:
        columns = {_LEVELS: Column(self._levels[None]), _CONTROLS: Column(self._offset, 0)}
        panel = replace(self._panel, columns=self._panel.columns | columns)
        spec = self._spec if self._offset.any() else self._spec.model_copy(update={"network": None})
        model = MaximumLikelihoodModel(spec, Problem(panel, self._uniform))
        same_layout = self._estimate and len(self._estimate.parameters) == len(model.count_model.structure.layout.names)
        estimate = model.fit(panel.n_periods, self._estimate if same_layout else None)
        if not np.isfinite(estimate.loglik):
            return None
        structure, parameters = model.fitted(estimate).structure, estimate.parameters.copy()
        periods = range(structure.first_period, panel.n_periods)
        used = model.count_model.observations.used[structure.first_period :]
        lagged = structure.lagged_counts(parameters, periods)
        given = structure.given_past(parameters, periods).as_observed(structure.series, used)
        parts, sizes = dict(given.parts), size_of(given.distribution)
        counts = Counts(np.where(used, panel.counts[structure.first_period :], 0.0), sizes)
        before = counts.loglik(sum(parts.values(), np.zeros(used.shape)))

        # A part that the family has put at 0 must be able to come back, so each starts with some of the cases.
        endemic = parts.pop("endemic")
        parts.pop("network", None)
        terms = np.array([*parts.values(), *(as_term(term, counts.counts, used) for term in controls(lagged))])
        weighted = terms[len(parts) :]
        terms_total = terms.sum(axis=(1, 2))
        shares = np.append(np.full(len(parts), 0.3 / len(parts)), np.full(len(weighted), 0.1 / max(len(weighted), 1)))
        rates = ratio(shares * counts.counts.sum(), terms_total)
        levels = ratio(0.6 * counts.counts.sum(axis=0), endemic.sum(axis=0))
        at = maximise(Rates(counts, endemic, terms, rates, levels))

        levels = self._levels * at.levels
        if levels.any():
            self._levels = np.maximum(levels, _LOWEST_LEVEL * levels.mean())
        from_others = lagged.sum(axis=1, keepdims=True) - lagged
        self._offset = np.zeros(panel.counts.shape)
        self._offset[structure.first_period :] = ratio(np.tensordot(at.rates[len(parts) :], weighted, 1), from_others)
        if spec.network:
            parameters[structure.layout.indices_of("network")] = 0.0
        self._estimate = replace(estimate, parameters=parameters) if estimate.converged else None
        loglik, converged = estimate.loglik + at.loglik - before, estimate.converged and at.converged
        comparable = not (structure.fills or model.count_model.penalty.applies)
        return NullFit(at.without_negligible_terms(), lagged, used, periods, loglik, converged, comparable)
