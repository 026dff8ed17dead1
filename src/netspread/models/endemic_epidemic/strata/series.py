"""A series for each stratum of each unit."""

from copy import copy
from dataclasses import replace

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Column, Panel
from netspread.distributions.observation import NegativeBinomial, with_size
from netspread.errors import InputError
from netspread.models.endemic_epidemic.combinations import Feature, require_compatible
from netspread.models.endemic_epidemic.layout import Information, Layout
from netspread.models.endemic_epidemic.series import Series
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.models.endemic_epidemic.strata.mixing import MixingMatrix
from netspread.models.endemic_epidemic.strata.shocks import own_size
from netspread.models.endemic_epidemic.strata.totals import InformationOfTotals
from netspread.models.seasonality import seasonality_table

_STRATUM = "stratum"


class StratifiedSeries(Series):
    """`population` is (strata, n). Counts that were never recorded by stratum are shared out by it.

    `shared_variance` is that of the shock which a unit's strata share in forecasts and paths.
    """

    shared_variance = 0.0

    def __init__(self, spec: Stratified, panel: Panel) -> None:
        if panel.strata is None or panel.strata.population is None:
            raise InputError(
                "a stratified model needs the population of each stratum; "
                "add 'strata: {population: FILE}', a table of unit, stratum and population, to the dataset"
            )
        if _STRATUM in panel.columns:
            raise InputError(f"a stratified model reserves the name '{_STRATUM}'; rename that column")
        self.names = panel.strata.names
        self.n_strata = len(self.names)
        self.population = panel.strata.population.T
        shares = self.population / np.maximum(self.population.sum(axis=0), 1e-300)
        self.share = shares.ravel()
        self._is_counted = bool(np.isfinite(panel.strata.counts).any())
        self.is_summed = spec.likelihood == "totals" or not self._is_counted
        if spec.likelihood == "strata" and self.is_summed:
            raise InputError("likelihood: strata needs a stratum column in the counts; add it, or remove the key")
        if self.is_summed:
            require_compatible(spec.features | {Feature.TOTALS})
        self.matrix = MixingMatrix(spec, panel.strata, shares, self._is_counted)
        self.mixing = self.matrix if self.n_strata > 1 else None

        counts = panel.strata.counts.swapaxes(1, 2) if self._is_counted else panel.counts[:, None] * shares
        columns = {
            name: column if column.values.shape[1] == 1 else replace(column, values=self.repeated(column.values))
            for name, column in panel.columns.items()
        }
        columns[_STRATUM] = Column(np.repeat(self.names, panel.n_units)[None])
        population = Column(self.population.reshape(1, -1))
        by_series = counts.reshape(len(counts), -1)
        self.panel = Panel(by_series, panel.units * self.n_strata, panel.calendar, columns, population)
        self.observed = panel.counts if self.is_summed else by_series

    def information(self, layout: Layout) -> Information:
        return InformationOfTotals(layout) if self.is_summed else Information(layout)

    def distribution_of_totals(self, observation: NegativeBinomial, mean: Array) -> NegativeBinomial:
        """With the size that gives the sum over the strata its variance."""
        if self.is_summed:
            return observation
        share = (mean + 1e-100) / self.repeated(self.totals(mean + 1e-100))
        with np.errstate(divide="ignore"):
            own = self.totals(share**2 * np.maximum(1 / observation.size - self.shared_variance, 0))
            return with_size(1 / (own + self.shared_variance))

    def distribution_of_strata(self, observation: NegativeBinomial) -> NegativeBinomial:
        return (
            with_size(np.minimum(observation.size, 1 / self.shared_variance)) if self.shared_variance else observation
        )

    def with_shock(self, variance: float) -> "StratifiedSeries":
        result = copy(self)
        result.shared_variance = variance
        return result

    def draw(self, observation: NegativeBinomial, mean: Array, rng: np.random.Generator) -> Array:
        if shared := self.shared_variance:
            mean = mean * self.repeated(rng.gamma(1 / shared, shared, self.totals(mean).shape))
            observation = NegativeBinomial(own_size(observation.size, shared))
        counts = observation.draw(rng, self.as_observed(mean))
        if not self.is_summed:
            return counts
        if not self._is_counted:
            return np.asarray(self.repeated(counts) * self.share)
        odds = mean.reshape(len(mean), self.n_strata, -1).swapaxes(1, 2) + 1e-300
        by_stratum = rng.multinomial(counts.astype(np.int64), odds / odds.sum(axis=2, keepdims=True))
        return by_stratum.swapaxes(1, 2).reshape(mean.shape) * 1.0

    def seasonality(self, coefficients: dict[str, dict[str, Array]]) -> dict[str, Table]:
        """A curve for each stratum; a geometric mean if units differ."""
        parts = {
            part: [(key, values.reshape(self.population.shape).mean(axis=1)) for key, values in own.items()]
            for part, own in coefficients.items()
        }
        return seasonality_table(parts, self.panel.calendar.frequency, self.names, pool=False)

    def observed_name(self, period: int, column: int) -> str:
        stratum = "" if self.is_summed else f"stratum '{self.names[column // self.population.shape[1]]}' of "
        return stratum + super().observed_name(period, column)
