"""The epidemic's future from the last survey on, by exact simulation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.point_si.kernel import Kernel
from netspread.models.point_si.pairs import Pairs
from netspread.models.point_si.surveys import Surveys
from netspread.models.point_si.times import impute, scattered

_BURN_IN, _SWEEPS = 40, 10
_BATCH_VALUES, _BATCH_PAIRS = 4_000_000, 20_000


@dataclass(frozen=True)
class Paths:
    """Arrays (paths, units) for the `units` that have not been found infected.

    `times` are since the last survey: 0 for an infection that it missed, infinite for none. `hazard` is the force of
    infection summed until the unit's infection or the horizon, and `outside` is the background's part of it.
    """

    units: Array
    times: Array
    hazard: Array
    outside: Array


@dataclass(frozen=True)
class Risks:
    """Each unit's `probability` of being infected by the horizon, NaN if found already, and the background's `share`
    of it. `infections` (sets of parameters, paths) counts those of each path.
    """

    probability: Array
    share: Array
    infections: Array


def simulate_paths(
    surveys: Surveys, kernel: Kernel, parameters: Array, paths: int, horizon: float, rng: np.random.Generator
) -> Iterator[Paths]:
    """In batches, `paths` for each row of `parameters`: background, transmission and the kernel's own."""
    found = surveys.cases[surveys.found]
    units = np.setdiff1d(np.arange(surveys.n_units), found)
    classes, multiples = kernel.classes[np.ix_(units, units)], kernel.multiples[np.ix_(units, units)]
    from_found = kernel.tally(found, units, by_target=True)
    missed = _missed(surveys, kernel, parameters, rng)[:, units]
    size = max(_BATCH_VALUES // max(kernel.n_classes, 4 * paths * len(units)), 1)
    for begin in range(0, len(parameters), size):
        sets, hidden = parameters[begin : begin + size], missed[begin : begin + size]
        rates = kernel.at(sets[:, 2:])[0] * sets[:, 1:2]
        force = sets[:, :1] + rates @ from_found.T
        force += [(row[classes[own]] * multiples[own]).sum(axis=0) for row, own in zip(rates, hidden, strict=True)]
        owner = np.arange(len(sets)).repeat(paths)
        times, hazard = _run(rates, owner, (classes, multiples), force[owner], hidden[owner], horizon, rng)
        yield Paths(units, times, hazard, sets[owner, :1] * np.minimum(times, horizon))


def infection_risk(
    surveys: Surveys, kernel: Kernel, parameters: Array, paths: int, horizon: float, rng: np.random.Generator
) -> Risks:
    """The mean summed hazard equals the probability. Unlike a count of paths it is never 0, and it is precise for the
    small risks that a log score is most sensitive to. It is weighed against the count of paths that escape.
    """
    risk, share = np.full((2, surveys.n_units), np.nan)
    hit = hazard = outside = escaped = np.zeros(())
    infections = []
    for batch in simulate_paths(surveys, kernel, parameters, paths, horizon, rng):
        hazard, outside = hazard + batch.hazard.sum(axis=0), outside + batch.outside.sum(axis=0)
        hit, escaped = hit + (batch.times == 0).sum(axis=0), escaped + np.isinf(batch.times).sum(axis=0)
        infections.append(np.isfinite(batch.times).sum(axis=1))
    risk[batch.units] = (hit + hazard) / (hit + hazard + escaped + 0.5)
    share[batch.units] = outside / np.maximum(hazard, 1e-300)
    return Risks(risk, share, np.concatenate(infections).reshape(-1, paths))


def _missed(surveys: Surveys, kernel: Kernel, parameters: Array, rng: np.random.Generator) -> Array:
    """For each row of parameters, a draw of who is infected at the last survey, given all surveys."""
    times = scattered(surveys, 1, rng).repeat(len(parameters), axis=0)
    if not surveys.found.all():
        pairs = Pairs(surveys, kernel)
        current = times
        size = max(_BATCH_PAIRS // max(len(pairs.source), kernel.n_classes), 1)
        for begin in range(0, len(parameters), size):
            sets = parameters[begin : begin + size]
            weighted = pairs.weighted(kernel.at(sets[:, 2:])[0])
            current = current[: len(sets)]
            for _ in range(_SWEEPS if begin else _BURN_IN):
                current = impute(pairs, weighted, sets[:, 0], sets[:, 1], current, rng)
            times[begin : begin + size] = current
    return surveys.infected(times)


def _run(
    rates: Array,
    owner: Array,
    links: tuple[Array, Array],
    force: Array,
    infected: Array,
    horizon: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Each unit withstands an exponential amount of hazard. All paths take their next infection in one step."""
    classes, multiples = links
    times = np.where(infected, 0.0, np.inf)
    resistance = rng.standard_exponential(force.shape)
    hazard = np.zeros(force.shape)
    left = np.where(infected, np.inf, resistance)
    running = np.arange(len(force) if force.size else 0)
    clock = np.zeros(len(force))
    while len(running):
        waits = left / force
        unit = waits.argmin(axis=1)
        rows = np.arange(len(running))
        wait = np.maximum(waits[rows, unit], 1e-300)
        done = wait >= horizon - clock
        left -= force * np.minimum(wait, horizon - clock)[:, None]
        clock = clock + wait
        if done.any():
            hazard[running[done]] = resistance[running[done]] - left[done]
            running, clock, left, force, unit = (values[~done] for values in (running, clock, left, force, unit))
        times[running, unit] = clock
        left[np.arange(len(running)), unit] = np.inf
        force += rates.take(classes[unit] + (owner[running] * rates.shape[1])[:, None]) * multiples[unit]
    return times, np.where(np.isinf(times), hazard, resistance * ~infected)
