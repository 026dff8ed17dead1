"""In one outbreak: does the network predict which units are reached first, beyond population and distance?

The gain is the rise in the log-likelihood of the first cases (see `hazard`) when sum_j w[j, i] * lagged[t, j] joins
the controls. Neither controls nor placebos use the units' mean counts, as these depend on who was reached first.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.data.sparse import SparseRows
from netspread.models.endemic_epidemic.config import Lags
from netspread.placebos import controls
from netspread.placebos.findings import Finding, Obstacle
from netspread.placebos.hazard import at_risk, fit_hazard
from netspread.placebos.nearness import Nearness
from netspread.placebos.pairs import Pairs, all_others
from netspread.placebos.ranking import ranked
from netspread.placebos.scope import LEAST_STRUCTURE, NO_COORDINATES, UNIFORM_WEIGHTS
from netspread.placebos.shuffle import Candidate, Shuffler
from netspread.placebos.star import Star, Targets, TargetShuffler, hub_of
from netspread.weights.pairs import has_coordinates

FEWEST_ARRIVALS = 5
_TOO_FEW = Obstacle("too_few_arrivals", f"the test needs {FEWEST_ARRIVALS} units that were reached before others")
_INTO_ONE = Obstacle("star", "all links end in one unit, so they say nothing about the order of the others")
_NO_POPULATION = Obstacle("no_population", "all links start in one unit, and may only measure the others' populations")
_POPULATION_ONLY = Obstacle("star", "all links start in one unit, and their weights are a function of population")
_DISTANCE_ONLY = Obstacle("distance_only", "the weights are a function of distance and of the units' sizes")
_NOT_CONVERGED = Obstacle("not_converged", "a fit of the first cases did not converge")


@dataclass(frozen=True)
class Arrival:
    """`choices` has the links' weights at each value of their parameters: one row, or those of periods 1, 2, ..."""

    panel: Panel
    links: Pairs
    choices: list[SparseRows]
    lags: Lags | None

    def finding(self, placebos: int, rng: np.random.Generator, give_up_above: float) -> Finding:
        risk = at_risk(self.panel.counts)
        reached = self.panel.counts[1:][risk] > 0
        if reached.sum() < FEWEST_ARRIVALS:
            return Finding.untested("arrival", _TOO_FEW)
        nearness = Nearness.of(self.panel) if has_coordinates(self.panel) else None
        if has_coordinates(self.panel) and not nearness:
            return Finding.untested("arrival", NO_COORDINATES)
        population, hub = _sizes(self.panel), hub_of(self.links)
        targets = None if hub is None else Targets(hub, np.log(population), nearness)
        every = self._stars(targets) if targets else self._networks(population, nearness)
        if isinstance(every, Obstacle):
            return Finding.untested("arrival", every)
        candidates: list[Any] = [c for c in every if c.own_structure >= LEAST_STRUCTURE and not c.falls_with_distance]
        if not candidates and nearness:
            return replace(Finding.untested("arrival", _DISTANCE_ONLY), gain=0.0, p_value=1.0)
        if not candidates:
            return Finding.untested("arrival", _POPULATION_ONLY)

        lagged = _lagged(self.panel.counts, self.lags)
        terms = [term[risk] for term in self._controls(nearness, lagged)]
        terms += [each.control(lagged)[risk] for each in every]
        period, unit = np.nonzero(risk)
        fit = fit_hazard(reached, period, np.log(population)[unit], np.array(terms))
        if not fit:
            return Finding.untested("arrival", _NOT_CONVERGED)

        def placebo_gains() -> Iterator[float]:
            shuffler = TargetShuffler(targets, rng) if targets else Shuffler(candidates, nearness, rng)
            while True:
                moved = shuffler.draw(rng)
                yield fit.gain([each.placebo(moved, lagged)[risk] for each in candidates])

        real = fit.gain([each.real(lagged)[risk] for each in candidates])
        p_value, gains = ranked(real, placebo_gains(), placebos, give_up_above)
        if math.isnan(p_value):
            return Finding.untested("arrival", _NOT_CONVERGED)
        return Finding("arrival", real, p_value, gains)

    def _networks(self, population: Array, nearness: Nearness | None) -> Sequence[Candidate] | Obstacle:
        every = [Candidate(self.links, values, population, None) for values in self.choices]
        if all(each.own_structure < LEAST_STRUCTURE for each in every):
            return UNIFORM_WEIGHTS
        if nearness:
            every = [Candidate(self.links, values, population, nearness) for values in self.choices]
        return [each for each in every if each.converged] or _NOT_CONVERGED

    def _stars(self, targets: Targets) -> Sequence[Star] | Obstacle:
        outward = self.links.source == targets.hub
        choices = [values for values in self.choices if outward[values.column].any()]
        if not choices:
            return _INTO_ONE
        if self.panel.population.values.shape[1] == 1:
            return _NO_POPULATION
        every = [Star(self.links, values, targets) for values in choices]
        return every if all(each.converged for each in every) else _NOT_CONVERGED

    def _controls(self, nearness: Nearness | None, lagged: Array) -> Iterator[Array]:
        yield lagged @ all_others(self.panel.n_units)
        if nearness:
            yield from controls.distance_kernels(self.panel, nearness, lagged)


def _sizes(panel: Panel) -> Array:
    """The populations over their mean. A unit without people counts as the smallest."""
    population = controls.mean_population(panel)
    if population is None:
        return np.ones(panel.n_units)
    return np.asarray(np.maximum(population, population[population > 0].min()) / population.mean())


def _lagged(counts: Array, lags: Lags | None) -> Array:
    """For periods 1, 2, ...: the counts before, with the last known one in a gap. Estimated lags all count alike."""
    last_known = np.maximum.accumulate(np.isfinite(counts) * np.arange(len(counts))[:, None])
    filled = np.nan_to_num(np.take_along_axis(counts, last_known, axis=0))[:-1]
    weights = [1.0] if lags is None else lags.weights or [1.0] * lags.max
    lagged = np.zeros(filled.shape)
    for back, weight in enumerate(weights[: len(filled)]):
        lagged[back:] += weight * filled[: len(filled) - back]
    return lagged
