"""Paths of counts from an endemic-epidemic model, and how drawn parameters enter them.

The normal approximation around the estimates is on the log scale, where a rate that cannot be told from 0 has a huge
standard error. Its likelihood is close to normal on the natural scale, and exponentiating the draws would give
epidemics that the data rule out.
"""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import Observation, size_of
from netspread.errors import InputError
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.period_effect import FilteredState, PeriodEffect, without_effects_from
from netspread.models.endemic_epidemic.predictors import SIZE
from netspread.models.endemic_epidemic.process import History, Process

_NUDGE = 1e-5  # the share of the way to a draw over which log μ is differenced
_TRIAL_DRAWS = 10
_LARGEST_BIAS = 0.1  # in predictive sds
PARAMETER_DRAWS = 200
_FEWEST_DRAWN_LAGS = 4  # a formula may read counts that are older than the longest lag


class DrawnProcess:
    """The model at drawn parameters, beside the `fitted` one. Without that, the draw is taken as it is.

    Each part of the mean is tempered by itself. With `nudged`, their sum is taken to first order instead:

        log μ(draw) = log μ(estimate) + ∇ log μ · (draw - estimate)
    """

    def __init__(
        self, structure: MeanStructure, drawn: Process, fitted: Process | None = None, nudged: Process | None = None
    ) -> None:
        self._structure = structure
        self._drawn = drawn
        self._fitted = fitted
        self._nudged = nudged

    def parts_after(self, history: History, present: Array | None = None) -> dict[str, Array]:
        if not self._fitted:
            return self._drawn.parts_after(history, present)
        fitted = self._fitted.parts_after(history, present)
        if self._nudged:
            with np.errstate(all="ignore"):
                ratio = _total(self._nudged.parts_after(history, present)) / _total(fitted)
                factor = _tempered(np.exp(np.minimum(np.log(ratio) / _NUDGE, 700)), np.ones(ratio.shape))
            return {name: part * factor for name, part in fitted.items()}
        return {
            name: part if name in self._structure.identity_parts else _tempered(part, fitted[name])
            for name, part in self._drawn.parts_after(history, present).items()
        }

    def distribution_after(self, history: History) -> Observation:
        drawn = self._drawn.distribution_after(history)
        if not self._fitted or SIZE not in self._structure.layout.bases:
            return drawn
        fitted = self._fitted.distribution_after(history)
        return replace(drawn, **{SIZE: 1 / _tempered(1 / size_of(drawn), 1 / size_of(fitted))})

    def zero_probability_after(self, history: History) -> Array:
        """The odds of an extra zero are tempered as a rate is."""
        drawn = self._drawn.zero_probability_after(history)
        if not self._fitted:
            return drawn
        fitted = self._fitted.zero_probability_after(history)
        with np.errstate(divide="ignore"):
            return 1 - 1 / (1 + _tempered(drawn / (1 - drawn), fitted / (1 - fitted)))


class NormalDraws:
    """Draws around the `estimate`, as processes over `periods`.

    Where a part is barely determined, its errors and those of another cancel in μ. Part by part, the log scale spoils
    that, and the paths drift off. If trial draws show such a bias, μ is taken to first order.
    """

    def __init__(self, structure: MeanStructure, estimate: Array, draws: Array, periods: range) -> None:
        self._structure = structure
        self._estimate = estimate
        self._periods = periods
        self._fitted = Process(structure, estimate, periods)
        # The entries of a free matrix of strata are drawn on the natural scale, where errors do cancel.
        has_free_matrix = structure.series.mixing and structure.series.mixing.is_free
        self._to_first_order = not has_free_matrix and self._bias(draws[:_TRIAL_DRAWS]) > _LARGEST_BIAS

    def process(self, parameters: Array) -> DrawnProcess:
        nudged = self._nudged(parameters, self._periods) if self._to_first_order else None
        return DrawnProcess(self._structure, Process(self._structure, parameters, self._periods), self._fitted, nudged)

    def _nudged(self, parameters: Array, periods: range) -> Process:
        return Process(self._structure, self._estimate + _NUDGE * (parameters - self._estimate), periods)

    def _bias(self, draws: Array) -> float:
        """Of the first period's μ part by part against first order, in predictive sds, averaged over the series."""
        structure, first = self._structure, self._periods[:1]
        history, differences = History(structure, first.start, 1), []
        for parameters in draws:
            drawn = Process(structure, parameters, first)
            by_part = DrawnProcess(structure, drawn, self._fitted)
            first_order = DrawnProcess(structure, drawn, self._fitted, self._nudged(parameters, first))
            differences.append(_total(by_part.parts_after(history)) - _total(first_order.parts_after(history)))
        as_observed = structure.series.as_observed
        mean = as_observed(_total(self._fitted.parts_after(history)))
        sd = np.sqrt(self._fitted.distribution_after(history).variance(mean))
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.abs(as_observed(np.mean(differences, axis=0))) / sd).mean())


def _total(parts: dict[str, Array]) -> Array:
    return np.asarray(sum(parts.values()))


def _tempered(drawn: Array, fitted: Array) -> Array:
    """Past e times the fitted value, let a draw grow with its logarithm along the tangent."""
    knot = np.e * fitted
    with np.errstate(all="ignore"):
        result = np.where(drawn > knot, knot * np.log(drawn / fitted), drawn)
    return np.where(np.isfinite(result), result, fitted)


def simulate(
    model: CountModel,
    parameter_draws: Array,
    periods: range,
    draws: int,
    rng: np.random.Generator,
    centre: Array | None = None,
    effect: PeriodEffect | None = None,
    last_effect: FilteredState | None = None,
    risks: Array | None = None,
) -> Array:
    """Paths (draws, periods, n), shared out evenly over the parameter draws. A gap in the past is drawn too.

    `centre` is the estimate, if the draws come from a normal approximation around it. A period `effect` is drawn
    anew in `periods`. It starts from `last_effect`, or else from its value among the parameters.
    `risks`, if given, is filled with each cell's probability of a reported case.
    """
    structure, reporting = model.structure.covering(periods.stop), model.reporting
    counts, longest = structure.past, structure.lagged.longest_lag
    if periods.start < structure.first_period:
        raise InputError(f"a simulation needs the first {structure.first_period} periods as its past")
    final = _final_counts(model, periods.start)
    begin = periods.start - final.shape[1]
    while (
        begin > structure.first_period
        and not reporting.bridges_gaps
        and np.isnan(counts[begin - longest : begin]).any()
    ):
        begin -= 1
    whole = range(begin, periods.stop)
    structure.require(whole)
    totals = np.zeros((draws, len(periods), structure.panel.n_units))
    settled = without_effects_from(structure, parameter_draws, periods.start)
    normal = None
    if centre is not None:
        normal = NormalDraws(structure, without_effects_from(structure, centre, periods.start), settled, whole)

    def process_at(parameters: Array) -> DrawnProcess:
        return normal.process(parameters) if normal else DrawnProcess(structure, Process(structure, parameters, whole))

    for parameters, batch in zip(settled, np.array_split(np.arange(draws), len(settled)), strict=True):
        process = process_at(parameters)
        history = reporting.history(structure, parameters, begin, len(batch), rng)
        if effect:
            last = last_effect or FilteredState(parameters[structure.layout.period_indices[periods.start - 1]], 0.0)
            effects = rng.normal(last.mean, last.sd, (len(batch), 1))
        for period in whole:
            factors = {}
            if effect and period >= periods.start:
                effects = effect.drawn_after(effects, rng)
                factors[effect.part] = np.exp(effects)
            known = counts[period] if period < periods.start else None
            if 0 < (back := periods.start - period) <= final.shape[1]:
                known = final[batch % len(final), -back]
            new, mean = drawn_period(structure, process, history, rng, factors, known)
            if period >= periods.start:
                totals[batch, period - periods.start] = structure.series.totals(new).round()
                if risks is not None:
                    risks[batch, period - periods.start] = _risk(structure, process, history, mean)
            history.append(new)
    return reporting.reported(totals, rng)


def _final_counts(model: CountModel, start: int) -> Array:
    """Draws (draws, lags, n) of the counts just before `start`; none unless a nowcast has completed these."""
    structure, final = model.structure, model.structure.panel.final_counts
    if final is None or start != structure.panel.n_periods or not model.takes_final_counts:
        return np.zeros((0, 0, 0))
    lags = min(max(structure.lagged.longest_lag, _FEWEST_DRAWN_LAGS), start - structure.first_period, final.shape[1])
    return final[:, final.shape[1] - lags :]


def _risk(structure: MeanStructure, process: DrawnProcess, history: History, mean: Array) -> Array:
    distribution = structure.series.distribution_of_totals(process.distribution_after(history), mean)
    risk = distribution.risk_of_case(structure.spec.reporting * structure.series.totals(mean).clip(0))
    return risk * (1 - process.zero_probability_after(history)) if structure.spec.zero else risk


def drawn_period(
    structure: MeanStructure,
    process: DrawnProcess,
    history: History,
    rng: np.random.Generator,
    factors: dict[str, Array],
    known: Array | None = None,
) -> tuple[Array, Array]:
    """The paths' next counts, but for those that are `known`, and their μ. Some parts are multiplied by `factors`."""
    counts = mean = np.zeros((len(history.lags), structure.layout.n_series))
    for generation in structure.lagged.generations:
        parts = process.parts_after(history, counts)
        parts |= {name: parts[name] * factor for name, factor in factors.items()}
        mean = np.nan_to_num(sum(parts.values(), np.zeros(counts.shape)))
        new = structure.series.draw(process.distribution_after(history), mean, rng)
        if structure.spec.zero:
            new *= rng.random(new.shape) < 1 - process.zero_probability_after(history)
        if known is not None:
            new = np.where(np.isnan(known), new, known)
        counts = new if generation.all() else np.where(generation, new, counts)
    return counts, mean
