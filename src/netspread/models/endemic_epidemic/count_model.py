"""A model of the counts, put together from its pieces. Each way of inference takes one, whatever pieces it has."""

from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Column
from netspread.models.endemic_epidemic import start
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys
from netspread.models.endemic_epidemic.filling import filled_past, rough_past
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.mean import Conditional, MeanStructure
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.random_effects import Penalty
from netspread.models.endemic_epidemic.reporting import FullReporting, UnderReporting
from netspread.models.endemic_epidemic.series import Series
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.models.endemic_epidemic.strata.series import StratifiedSeries
from netspread.models.interface import F, Model, Problem

_CHANGE_TIME = "_change_time"
# The intercept is the level from the change on, which forecasts need, and which stays determined if the rate was 0.
STEP = f"I(-(t < {_CHANGE_TIME}))"


class CountModel:
    """The `structure` of the mean over units or strata, the `reporting` of cases, the cells that are `observations`,
    and the `penalty` of random effects.

    The first `fitted` periods set the knots of smooth terms. changepoint(t) is a step at the period `change`, if any.
    """

    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem, fitted: int, change: int | None = None) -> None:
        panel = problem.panel
        if change is not None:
            panel = replace(panel, columns=panel.columns | {_CHANGE_TIME: Column(np.full((1, 1), float(change)))})
            problem = replace(problem, panel=panel)
        if spec.change_part:
            spec = spec.with_step(None if change is None else STEP)
        series = StratifiedSeries(spec, panel) if isinstance(spec, Stratified) else Series(panel)
        # A nowcast draws the reported counts of whole units, and so neither those of strata nor unreported cases.
        self.takes_final_counts = not isinstance(spec, Stratified) and spec.reporting == 1
        self.structure = structure = MeanStructure(spec, problem, series, panel.n_periods, fitted)
        self.reporting = UnderReporting(structure) if spec.is_under_reported else FullReporting()
        self.observations = Observations(structure, self.reporting.bridges_gaps)
        self.penalty = Penalty(structure.layout)
        self._last_filled: tuple[tuple[int, bytes], CountModel] | None = None
        # A filter runs through the periods whose count is missing too.
        cells = None if self.reporting.bridges_gaps else self.observations.used[structure.first_period :]
        structure.require(self.observations.periods, cells)

    def check(self, periods: int, horizon: int) -> None:
        end = self.structure.panel.n_periods
        self.observations.require_counts(periods)
        start.check_design(self.roughly_filled(end).observations, periods)
        if horizon:
            self.structure.covering(end + horizon).require(range(end, end + horizon))

    def likelihood(self, stop: int, barrier: float = 0.0) -> Likelihood:
        return self.reporting.likelihood(self.observations, stop, barrier)

    def given_past(self, parameters: Array, periods: range) -> Conditional:
        """The reported counts of these periods, each given those before it."""
        return self.reporting.given_past(self.structure, parameters, periods)

    def in_likelihood(self, parameters: Array, stop: int) -> tuple[Array, Conditional]:
        """The observed counts from the first period to `stop`, and the same of them. Unused cells are 0 in both."""
        first, observations = self.structure.first_period, self.observations
        given = self.given_past(parameters, range(first, stop))
        return observations.counts[first:stop], given.as_observed(self.structure.series, observations.used[first:stop])

    def starting_values(self, stop: int, own: Array | None = None) -> Array:
        return start.starting_values(self.roughly_filled(stop).observations, stop, own)

    def parameter_scale(self, stop: int) -> Array:
        """How far the log of a part moves for a unit change of each parameter."""
        if not self.structure.identity_parts:
            return self._scale_with_log_links
        return start.with_identity_links(self.roughly_filled(stop).observations, stop, self._scale_with_log_links)

    @cached_property
    def _scale_with_log_links(self) -> Array:
        return start.scale_with_log_links(self.structure)

    def roughly_filled(self, stop: int) -> "CountModel":
        return self.with_past(rough_past(self.structure.panel.counts, stop)) if self.structure.fills else self

    def filled(self, parameters: Array, stop: int) -> "CountModel":
        """With missing lagged counts set to their one-step means, if it fills them."""
        if not self.structure.fills:
            return self
        key = (stop, parameters.tobytes())
        if self._last_filled is None or self._last_filled[0] != key:
            self._last_filled = key, self.with_past(filled_past(self.structure, parameters, stop))
        return self._last_filled[1]

    def with_past(self, past: Array) -> "CountModel":
        return self.with_structure(self.structure.with_past(past))

    def with_structure(self, structure: MeanStructure) -> "CountModel":
        result = copy(self)
        result.structure, result.observations = structure, self.observations.with_structure(structure)
        result._last_filled = None
        return result


class EndemicEpidemicModel(Model[F]):
    """What the ways of inference share. `count_model` is that of all periods, without a change point."""

    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem) -> None:
        super().__init__(problem)
        self.spec, self._has_knots = spec, spec.has_smooth
        self._built = lru_cache(maxsize=4)(partial(CountModel, spec, problem))
        self.count_model = self.at(self.panel.n_periods)
        self.first_period = self.count_model.structure.first_period
        self.starts_from_final_counts = self.count_model.takes_final_counts

    def at(self, periods: int, change: int | None = None) -> CountModel:
        """Knots follow the fitted periods, so that a fit means the same whatever data come after them."""
        return self._built(periods if self._has_knots else self.panel.n_periods, change)

    def check(self, periods: int, horizon: int = 0) -> None:
        self.at(periods).check(periods, horizon)
