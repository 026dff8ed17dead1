"""Paths of area totals, simulated stratum by stratum."""

from collections.abc import Sequence

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.design import rows
from netspread.models.stratified.structure import StratifiedStructure


def simulate_totals(
    structure: StratifiedStructure,
    parameter_draws: Sequence[Array],
    periods: range,
    draws: int,
    rng: np.random.Generator,
) -> Array:
    """(draws, periods, n). The paths begin after the last complete past, and keep whatever was observed since."""
    counts, memory = structure.cells.counts, structure.drivers.longest
    if periods.start < structure.first:
        raise InputError(f"a simulation needs the first {structure.first} periods as its past")
    origins = range(periods.start, structure.first, -1)
    complete = (t for t in origins if not structure.drivers.parts or np.isfinite(counts[t - memory : t]).all())
    whole = range(next(complete, structure.first), periods.stop)
    structure.wide.require(whole)
    totals = np.empty((draws, len(periods), structure.panel.n_units))
    for parameters, batch in zip(parameter_draws, np.array_split(totals, len(parameter_draws)), strict=True):
        _walk(structure, parameters, batch, whole, periods.start, rng)
    return totals


def _walk(
    structure: StratifiedStructure,
    parameters: Array,
    totals: Array,
    whole: range,
    origin: int,
    rng: np.random.Generator,
) -> None:
    counts, coefficients = structure.cells.counts, structure.layout.coefficients(parameters)
    lag_weights = structure.drivers.lag_weights(parameters[structure.driver_places]).value
    shape, sizes = (len(totals), *structure.cells.shape), structure.sizes(coefficients)
    past = [np.broadcast_to(np.nan_to_num(counts[whole.start - 1 - lag]), shape) for lag in range(len(lag_weights))]
    with np.errstate(over="ignore", invalid="ignore"):
        rates = structure.rates(coefficients, whole)
        mixing, links = structure.mixing_weights(parameters), structure.links(parameters)
        for step, period in enumerate(whole):
            now = {name: Jet(rows(rate.value, step, step + 1)) for name, rate in rates.items()}
            lagged = Jet(np.tensordot(lag_weights, past, 1))
            parts = structure.driven(now, mixing, links, lagged, range(period, period + 1))
            mean = np.nan_to_num(sum((part.value for part in parts.values()), np.zeros(shape)), posinf=1e100)
            new = _draw_strata(structure, mean, sizes, rng)
            if period < origin:
                new = np.where(np.isnan(counts[period]), new, counts[period])
            else:
                totals[:, period - origin] = new.sum(axis=1).round()
            past = [new, *past[:-1]]


def _draw_strata(structure: StratifiedStructure, mean: Array, sizes: Array, rng: np.random.Generator) -> Array:
    new = with_size(sizes).draw(rng, structure.observed_as(mean))
    if not structure.summed:
        return new
    if not structure.cells.counted:
        return np.asarray(new * structure.cells.share)
    odds = mean.swapaxes(1, 2) + 1e-300
    return rng.multinomial(new[:, 0].astype(np.int64), odds / odds.sum(axis=2, keepdims=True)).swapaxes(1, 2) * 1.0
