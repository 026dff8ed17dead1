"""Paths of counts from an endemic-epidemic model."""

from collections.abc import Sequence

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.errors import InputError
from netspread.models.endemic_epidemic.process import Process
from netspread.models.endemic_epidemic.structure import SIZE, Structure


def simulate(
    structure: Structure,
    parameter_draws: Sequence[Array],
    periods: range,
    draws: int,
    rng: np.random.Generator,
    centre: Array | None = None,
) -> Array:
    """Paths (draws, periods, n), shared out evenly over the parameter draws. A gap in the past is drawn too.

    `centre` is the estimate, if the draws come from a normal approximation around it.
    """
    counts, longest = structure.past, structure.drivers.longest
    if periods.start < structure.first:
        raise InputError(f"a simulation needs the first {structure.first} periods as its past")
    begin = periods.start
    while begin > structure.first and structure.drivers.parts and np.isnan(counts[begin - longest : begin]).any():
        begin -= 1
    whole = range(begin, periods.stop)
    structure.require(whole)
    paths = np.zeros((draws, longest + len(whole), counts.shape[1]))
    paths[:, :longest] = np.nan_to_num(counts[begin - longest : begin])
    anchor = None if centre is None else Process(structure, centre, whole)
    for parameters, batch in zip(parameter_draws, np.array_split(paths, len(parameter_draws)), strict=True):
        process = Process(structure, parameters, whole)
        sizes = process.sizes
        if anchor and SIZE in structure.layout.bases:
            sizes = 1 / _tempered(1 / sizes, 1 / anchor.sizes)
        for step, period in enumerate(whole):
            past = batch[:, step : step + longest]
            parts = process.parts(past, period)
            for name, fitted in anchor.parts(past, period).items() if anchor else ():
                if name not in structure.identity_parts:
                    parts[name] = _tempered(parts[name], fitted)
            new = with_size(sizes).draw(rng, np.nan_to_num(sum(parts.values(), np.zeros(past[:, 0].shape))))
            if period < periods.start:
                new = np.where(np.isnan(counts[period]), new, counts[period])
            batch[:, step + longest] = new
    return paths[:, paths.shape[1] - len(periods) :]


def _tempered(drawn: Array, fitted: Array) -> Array:
    """Past e times the fitted value, let a draw grow with its logarithm along the tangent.

    A rate that cannot be told from 0 has a huge standard error on the log scale. Its likelihood is close to normal on
    the natural scale, and exponentiating the draws would give epidemics that the data rule out.
    """
    knot = np.e * fitted
    with np.errstate(all="ignore"):
        result = np.where(drawn > knot, knot * np.log(drawn / fitted), drawn)
    return np.where(np.isfinite(result), result, fitted)
