"""The endemic-epidemic model by area and stratum. It forecasts and simulates area totals, as every family does."""

from dataclasses import replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.distributions.predictive import Predictive
from netspread.models.endemic_epidemic.gaps import require_counts
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.model import SMALLEST_MEAN
from netspread.models.endemic_epidemic.random_effects import Penalty, alternate, at_variances
from netspread.models.endemic_epidemic.search import LOST_MAXIMUM, Explored, Search, can_have_several_maxima
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.models.interface import Model, Problem, Summary
from netspread.models.stratified import start as starts
from netspread.models.stratified.estimate import StratifiedFit, conclude, draw_parameters
from netspread.models.stratified.likelihood import StratifiedCounts, StratifiedLikelihood
from netspread.models.stratified.simulation import simulate_totals
from netspread.models.stratified.structure import StratifiedStructure
from netspread.models.stratified.summary import summarise
from netspread.numerics.newton import maximise

_PARAMETER_DRAWS = 200


class StratifiedModel(Model[StratifiedFit]):
    def __init__(self, spec: Stratified, problem: Problem) -> None:
        super().__init__(problem)
        self.spec, self.structure = spec, StratifiedStructure(spec, problem, problem.panel.n_periods)
        self.first_period = self.structure.first
        self.data, self.penalty = StratifiedCounts(self.structure), Penalty(self.structure.layout)
        periods = self.data.periods
        wide_cells = self.data.used_strata(periods).reshape(len(periods), self.structure.wide.panel.n_units)
        self.structure.wide.require(periods, wide_cells)

    @cached_property
    def reach(self) -> Array:
        return starts.reach(self.structure)

    def check(self, periods: int, horizon: int = 0) -> None:
        require_counts(self.panel.counts, self.data.used.max(axis=1), self.first_period, periods)
        starts.check_design(self.data, periods)
        if horizon:
            future = range(self.panel.n_periods, self.panel.n_periods + horizon)
            self._covering(future.stop).wide.require(future)

    def fit(self, periods: int, start: StratifiedFit | None = None) -> StratifiedFit:
        likelihood, absent = StratifiedLikelihood(self.data, periods), self.structure.layout.absent
        parameters, spread = starts.starting_values(self.data, periods), self.penalty.start
        if start is not None:
            # What had sunk to 0 begins afresh, since it has no gradient with which to come back.
            sunk = {self.structure.layout.effects[place].channel for place in np.flatnonzero(start.held & ~absent)}
            if not sunk & {*self.structure.parts}:
                parameters = np.where(start.held, parameters, start.parameters)
            spread = np.where(start.spread < -3, spread, start.spread)
        fit = self._climb(likelihood, parameters, spread)
        if start is not None and not fit.converged:
            fit = self._climb(likelihood, starts.starting_values(self.data, periods), self.penalty.start)
        if not fit.n_obs or not can_have_several_maxima(self.structure):
            return fit
        return self._highest(likelihood, fit, None if start is None else start.explored)

    def summarise(self, fit: StratifiedFit) -> Summary:
        return summarise(self.data, self.penalty, fit, self.reach)

    def forecast(self, fit: StratifiedFit, period: int) -> Predictive:
        structure, periods = self._covering(period + 1), range(period, period + 1)
        if period < structure.first:
            return Predictive.single(np.full(self.panel.n_units, np.nan))
        known = structure.wide.known(period).reshape(structure.cells.shape).all(axis=0)
        known &= ~structure.drivers.unknown(self.panel.counts, periods)[0]
        with np.errstate(all="ignore"):
            means = np.sum(list(structure.part_means(fit.parameters, periods).values()), axis=0)[0]
            size = structure.total_size(means, structure.sizes(structure.layout.coefficients(fit.parameters)))
        return Predictive.single(np.where(known, np.maximum(means.sum(axis=0), SMALLEST_MEAN), np.nan), with_size(size))

    def simulate(
        self, fit: StratifiedFit, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        parameters = [fit.parameters]
        if uncertainty and fit.converged:
            likelihood = StratifiedLikelihood(self.data, fit.periods)
            parameters = draw_parameters(likelihood, fit, self.reach, min(draws, _PARAMETER_DRAWS), rng)
        return simulate_totals(self._covering(periods.stop), parameters, periods, draws, rng)

    def _climb(self, likelihood: StratifiedLikelihood, parameters: Array, spread: Array) -> StratifiedFit:
        absent, lowest = self.structure.layout.absent, self.structure.lowest
        if self.penalty.groups:
            maximum, spread = alternate(
                cast(Likelihood, likelihood), self.penalty, parameters, spread, self.reach, lowest
            )
        else:
            maximum = maximise(likelihood, parameters, self.reach, absent, likelihood.noise, lowest=lowest)
        return conclude(likelihood, self.penalty, maximum, spread, self.reach)

    def _highest(self, likelihood: StratifiedLikelihood, fit: StratifiedFit, earlier: Explored | None) -> StratifiedFit:
        objective = at_variances(likelihood, self.penalty, fit.spread)
        usual_start = partial(starts.starting_values, self.data, fit.periods)
        # Each stratum's mean has a term for every other, which makes a cell that much dearer.
        cells = fit.periods * self.panel.n_units * self.structure.n_strata**2
        search = Search(self.structure, objective, usual_start, self.reach, likelihood.noise, fit.periods, cells)
        outcome = search.around(fit.parameters, fit.converged, earlier)
        warnings = outcome.warnings
        if outcome.higher is not None:
            higher = self._climb(likelihood, outcome.higher, fit.spread)
            if higher.converged:
                fit = higher
            else:
                warnings = (LOST_MAXIMUM,)
        return replace(fit, warnings=fit.warnings + warnings, explored=outcome.explored)

    def _covering(self, stop: int) -> StratifiedStructure:
        return StratifiedStructure(self.spec, self.problem, stop) if stop > self.panel.n_periods else self.structure
