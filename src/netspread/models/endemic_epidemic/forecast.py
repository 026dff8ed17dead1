"""One-step forecasts: the distribution of a period's counts given those before it, as a mixture over values of μ.

μ is uncertain through drawn parameters, through a period effect, or, with a network at lag 0, through the counts of
the sources, which are not known yet.
"""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.distributions.predictive import Predictive
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.mean import Conditional, MeanStructure
from netspread.models.endemic_epidemic.period_effect import FilteredState
from netspread.models.endemic_epidemic.process import History, Process
from netspread.models.endemic_epidemic.series import Series
from netspread.models.endemic_epidemic.simulation import DrawnProcess, drawn_period

_SMALLEST_MEAN = 1e-12
# At lag 0: the values of μ for an estimate, each the average of so many draws; and those for each draw of a posterior.
_COMPONENTS, _DRAWS_EACH = 200, 20
_COMPONENTS_OF_A_DRAW = 10


def one_step(
    model: CountModel, parameter_draws: Array, period: int, effect: FilteredState | None = None, by_series: bool = False
) -> Predictive:
    """Of each unit's or series' count: a mixture over the draws, or with one draw over the period's `effect`.

    The mean is NaN where it depends on something missing.
    """
    structure = model.structure.covering(period + 1)
    if period < structure.first_period:
        return Predictive.single(np.full(structure.layout.n_series if by_series else structure.panel.n_units, np.nan))
    if structure.spec.same_period_parts:
        structure = structure.with_past(np.vstack([structure.past[:period], np.zeros(structure.layout.n_series)]))
    series, means, distributions, zeros = structure.series, [], [], []
    rng, weights = np.random.default_rng(period), None  # a forecast is the same at every call
    for parameters in parameter_draws:
        with np.errstate(all="ignore"):
            given = model.reporting.given_past(structure, parameters, range(period, period + 1))
            if not structure.spec.same_period_parts:
                mean, weights = _means_over_effect(structure, given, effect)
            elif len(parameter_draws) > 1:
                mean = _means_over_sources(structure, parameters, period, effect, _COMPONENTS_OF_A_DRAW, rng)[0]
            else:
                drawn = _means_over_sources(structure, parameters, period, effect, _COMPONENTS * _DRAWS_EACH, rng)
                mean = _condensed(*drawn, None if by_series else series)
            if by_series:
                distribution = series.distribution_of_strata(given.distribution)
            else:
                distribution, mean = series.distribution_of_totals(given.distribution, mean), series.totals(mean)
        means.append(mean)
        distributions.append(
            {name: np.broadcast_to(own, mean.shape) for name, own in distribution.parameters().items()}
        )
        zeros.append(given.zero_probability.repeat(len(mean), axis=0))
    unknown = _unknown(structure, period, model.reporting.bridges_gaps)
    mean = np.where(
        series.repeated(unknown) if by_series else unknown, np.nan, np.maximum(np.vstack(means), _SMALLEST_MEAN)
    )
    stacked = {name: np.vstack([each[name] for each in distributions]) for name in distribution.parameters()}
    predictive = Predictive.of_draws(mean, replace(distribution, **stacked))
    if weights is not None:
        predictive = replace(predictive, weights=np.tile(weights, (len(predictive), 1)))
    return predictive.with_extra_zeros(1 - np.vstack(zeros).T) if structure.spec.zero else predictive


def _means_over_effect(
    structure: MeanStructure, given: Conditional, effect: FilteredState | None
) -> tuple[Array, Array | None]:
    """The values (components, m) that μ can take, and their weights if there are several."""
    if not effect:
        return given.mean, None
    part = given.parts[str(structure.spec.period_part)]
    values, weights = effect.nodes(np.nanmin(np.sqrt(given.distribution.variance(given.mean)) / part, initial=1.0))
    return given.mean + np.expm1(values)[:, None] * part, weights


def _means_over_sources(
    structure: MeanStructure,
    parameters: Array,
    period: int,
    effect: FilteredState | None,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Array, Array | None]:
    """Draws (draws, m) of μ. Without an `effect`, μ is linear in the sources' counts, and its expectation is known."""
    process, history = Process(structure, parameters, range(period, period + 1)), History(structure, period, draws)
    factors = {}
    if effect:
        factors[str(structure.spec.period_part)] = np.exp(rng.normal(effect.mean, effect.sd, (draws, 1)))
    means = drawn_period(structure, DrawnProcess(structure, process), history, rng, factors)[1]
    return means, None if effect else process.expected(history.lags[:1], period)[1]


def _condensed(means: Array, expected: Array | None, summed: Series | None) -> Array:
    """The averages (components, m) of sorted draws. Strata that will be `summed` are sorted by their unit's total."""
    if expected is not None:
        means = means * expected / np.maximum(means.mean(axis=0), 1e-300)
    order = summed.repeated(summed.totals(means).argsort(axis=0)) if summed else means.argsort(axis=0)
    return np.asarray(np.take_along_axis(means, order, axis=0).reshape(_COMPONENTS, _DRAWS_EACH, -1).mean(axis=1))


def _unknown(structure: MeanStructure, period: int, bridges_gaps: bool) -> Array:
    """The units whose mean depends on something missing, be it through their sources."""
    unknown = lacks_input = np.asarray(structure.series.totals(~structure.known(period)) > 0)
    if bridges_gaps:
        return lacks_input
    past = structure.past
    for generation in range(len(structure.lagged.generations)):
        if generation:
            past = np.vstack([past[:period], np.where(structure.series.repeated(unknown), np.nan, 0.0)])
        unknown = lacks_input | structure.lagged.unknown(past, range(period, period + 1))[0]
    return unknown
