"""Paths of counts from an endemic-epidemic model."""

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import NegativeBinomial
from netspread.errors import InputError
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.predictors import SIZE
from netspread.models.endemic_epidemic.process import Process


def simulate(
    structure: MeanStructure,
    parameter_draws: Array,
    periods: range,
    draws: int,
    rng: np.random.Generator,
    centre: Array | None = None,
) -> Array:
    """Paths (draws, periods, n), shared out evenly over the parameter draws. A gap in the past is drawn too.

    `centre` is the estimate, if the draws come from a normal approximation around it.
    """
    counts, longest = structure.past, structure.exposure.longest_lag
    if periods.start < structure.first_period:
        raise InputError(f"a simulation needs the first {structure.first_period} periods as its past")
    begin = periods.start
    while (
        begin > structure.first_period and structure.exposure.parts and np.isnan(counts[begin - longest : begin]).any()
    ):
        begin -= 1
    whole = range(begin, periods.stop)
    structure.require(whole)
    totals = np.zeros((draws, len(periods), structure.panel.n_units))
    anchor = None if centre is None else Process(structure, centre, whole)
    for parameters, batch in zip(parameter_draws, np.array_split(totals, len(parameter_draws)), strict=True):
        process = Process(structure, parameters, whole)
        observation = process.observation
        if anchor and SIZE in structure.layout.bases:
            observation = NegativeBinomial(1 / _tempered(1 / observation.size, 1 / anchor.observation.size))
        past = np.tile(np.nan_to_num(counts[begin - longest : begin]), (len(batch), 1, 1))
        for period in whole:
            parts = process.parts(past, period)
            for name, fitted in anchor.parts(past, period).items() if anchor else ():
                if name not in structure.identity_parts:
                    parts[name] = _tempered(parts[name], fitted)
            mean = np.nan_to_num(sum(parts.values(), np.zeros(past[:, 0].shape)))
            new = structure.series.draw(observation, mean, rng)
            if period < periods.start:
                new = np.where(np.isnan(counts[period]), new, counts[period])
            else:
                batch[:, period - periods.start] = structure.series.totals(new).round()
            past = np.concatenate([past[:, 1:], new[:, None]], axis=1)
    return totals


def _tempered(drawn: Array, fitted: Array) -> Array:
    """Past e times the fitted value, let a draw grow with its logarithm along the tangent.

    A rate that cannot be told from 0 has a huge standard error on the log scale. Its likelihood is close to normal on
    the natural scale, and exponentiating the draws would give epidemics that the data rule out.
    """
    knot = np.e * fitted
    with np.errstate(all="ignore"):
        result = np.where(drawn > knot, knot * np.log(drawn / fitted), drawn)
    return np.where(np.isfinite(result), result, fitted)
