"""The series that the model follows: one for each unit, or for each stratum of each unit."""

from copy import copy
from typing import Self

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.distributions.observation import Observation
from netspread.models.endemic_epidemic.layout import Information, Layout
from netspread.models.endemic_epidemic.strata.mixing import MixingMatrix
from netspread.models.seasonality import seasonality_table


class Series:
    """Here the units themselves. Arrays by series have m columns, and those by unit n.

    `panel` has a column for each series, and `share` is that series' part of its unit's population. The likelihood sees
    the counts `observed`, which are by unit if `is_summed`. `shared_variance` is that of the shock which a unit's
    strata share in forecasts and paths.
    """

    n_strata = 1
    is_summed = False
    mixing: MixingMatrix | None = None
    share: Array | float = 1.0
    shared_variance = 0.0

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self.observed = panel.counts

    def totals(self, values: Array) -> Array:
        """From series to units."""
        return values if self.n_strata == 1 else values.reshape(*values.shape[:-1], self.n_strata, -1).sum(axis=-2)

    def repeated(self, values: Array) -> Array:
        """From units to series."""
        return values if self.n_strata == 1 else np.tile(values, self.n_strata)

    def as_observed(self, values: Array) -> Array:
        return self.totals(values) if self.is_summed else values

    def from_observed(self, values: Array) -> Array:
        return self.repeated(values) if self.is_summed else values

    def shared_out(self, values: Array) -> Array:
        """As `draw` leaves the counts: divided among the strata by population, if these were never counted apart."""
        return values

    def information(self, layout: Layout) -> Information:
        return Information(layout)

    def distribution_of_totals(self, observation: Observation, mean: Array) -> Observation:
        """That of each unit's count, where the series have these means."""
        return observation

    def distribution_of_strata(self, observation: Observation) -> Observation:
        return observation

    def with_shock(self, variance: float) -> Self:
        result = copy(self)
        result.shared_variance = variance
        return result

    def draw(self, observation: Observation, mean: Array, rng: np.random.Generator) -> Array:
        return observation.draw(rng, mean)

    def seasonality(self, coefficients: dict[str, dict[str, Array]]) -> dict[str, Table]:
        """From each part's coefficients (m,) by basis."""
        parts = {part: own.items() for part, own in coefficients.items()}
        return seasonality_table(parts, self.panel.calendar.frequency, self.panel.units)

    def observed_name(self, period: int, column: int) -> str:
        return self.panel.cell_name(period, column)
