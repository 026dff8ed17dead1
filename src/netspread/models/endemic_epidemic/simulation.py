"""Paths of counts from an endemic-epidemic model."""

from collections.abc import Sequence

import numpy as np

from netspread.arrays import Array
from netspread.distributions.counts import draw
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.design import rows
from netspread.models.endemic_epidemic.structure import Structure


def simulate(
    structure: Structure, parameter_draws: Sequence[Array], periods: range, draws: int, rng: np.random.Generator
) -> Array:
    """Paths (draws, periods, n), shared out evenly over the parameter draws. A missing past count is drawn too."""
    counts, longest = structure.panel.counts, structure.drivers.longest
    if periods.start < structure.first:
        raise InputError(f"a simulation needs the first {structure.first} periods as its past")
    begin = periods.start
    while begin > structure.first and structure.drivers.parts and np.isnan(counts[begin - longest : begin]).any():
        begin -= 1
    whole = range(begin, periods.stop)
    structure.require(whole)
    paths = np.zeros((draws, longest + len(whole), counts.shape[1]))
    paths[:, :longest] = np.nan_to_num(counts[begin - longest : begin])
    for parameters, batch in zip(parameter_draws, np.array_split(paths, len(parameter_draws)), strict=True):
        _fill(structure, parameters, batch, whole, periods.start, rng)
    return paths[:, paths.shape[1] - len(periods) :]


def _fill(
    structure: Structure, parameters: Array, paths: Array, periods: range, observed: int, rng: np.random.Generator
) -> None:
    drivers, own = structure.drivers, parameters[structure.driver_places]
    coefficients = structure.layout.coefficients(parameters)
    with np.errstate(over="ignore"):
        rates, sizes = structure.rates(coefficients, periods), structure.sizes(coefficients)
    lag_weights = drivers.lag_weights(own).value[::-1]
    links = drivers.link_weights(own) if drivers.weights else None
    for step, period in enumerate(periods):
        lagged = np.einsum("l,dli->di", lag_weights, paths[:, step : step + drivers.longest])
        driven = drivers.of_state(Jet(lagged), links, range(period, period + 1))
        mean = np.zeros(lagged.shape)
        for name, rate in rates.items():
            mean += rows(np.nan_to_num(rate, posinf=1e100), step, step + 1) * (
                driven[name].value if name in driven else 1
            )
        new = draw(rng, np.nan_to_num(mean), sizes)
        if period < observed:
            known = structure.panel.counts[period]
            new = np.where(np.isnan(known), new, known)
        paths[:, step + drivers.longest] = new
