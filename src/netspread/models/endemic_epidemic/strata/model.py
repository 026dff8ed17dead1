"""The endemic-epidemic model by unit and stratum. It forecasts and simulates units' totals, as every family does."""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.model import MaximumLikelihoodModel
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.models.endemic_epidemic.strata.series import StratifiedSeries
from netspread.models.endemic_epidemic.strata.transmission import transmission_table
from netspread.models.interface import Problem, Summary


class StratifiedModel(MaximumLikelihoodModel):
    def __init__(self, spec: Stratified, problem: Problem) -> None:
        self.series = StratifiedSeries(spec, problem.panel)
        super().__init__(spec, problem, self.series)

    def summarise(self, fit: Estimate) -> Summary:
        summary, tables = super().summarise(fit), {}
        if fit.converged and self.spec.ar:
            with np.errstate(all="ignore"):
                tables["transmission"] = transmission_table(self.observations, self.series, fit, *self._covariance(fit))
        statistics = summary.statistics | {"likelihood": "totals" if self.series.is_summed else "strata"}
        return replace(summary, statistics=statistics, tables=summary.tables | tables)

    def _parameter_draws(self, fit: Estimate, count: int, rng: np.random.Generator) -> Array:
        """Entries of a free matrix are normal on their own scale, since the log of one near 0 has a huge error."""
        draws = super()._parameter_draws(fit, count, rng)
        if self.series.matrix.is_free:
            places = self.structure.mixing_places
            estimate = fit.parameters[places]
            draws[:, places] = estimate + np.log(np.maximum(1 + draws[:, places] - estimate, 1e-10))
        return draws
