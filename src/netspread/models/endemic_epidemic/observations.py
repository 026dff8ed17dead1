"""The cells that enter the likelihood, and what missing counts cost."""

from copy import copy

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.mean import MeanStructure

_SAME_PERIOD = (
    "at lag 0, the AIC and the fitted values gain from anything that linked units share in a period, and so are no "
    "evidence of spread; compare forecasts, which do not see the period's counts"
)


class Observations:
    """`counts` has the columns of the observed counts, and the mask `used` a column for each series.

    A cell that is not used gets a count and a mean of 0, and so contributes nothing. A count whose mean depends on
    a missing one is not used, unless that is filled in or the model `bridges_gaps` by itself.
    """

    def __init__(self, structure: MeanStructure, bridges_gaps: bool = False) -> None:
        self.structure = structure
        series, first = structure.series, structure.first_period
        self.periods = range(first, max(len(series.observed), first))
        self.used = np.zeros(structure.past.shape, dtype=bool)
        if self.periods:
            has_mean = (
                structure.fills
                or bridges_gaps
                or series.repeated(~structure.lagged.unknown(structure.past, self.periods))
            )
            self.used[first:] = series.from_observed(np.isfinite(series.observed[first:])) & has_mean
        self._observed_used = series.as_observed(self.used) > 0
        self.counts = np.where(self._observed_used, series.observed, 0.0)
        self.complete = bool(self.used[first:].all())
        self._fixed_counts: dict[str, Jet] | None = None

        # Special functions are evaluated once for each distinct pair of a positive count and a size.
        self._period_of_cell, column = np.nonzero(self.counts)
        groups = structure.size_groups[: self.counts.shape[1]]
        pairs = self.counts[self._period_of_cell, column] * (groups.max() + 1) + groups[column]
        keys, self._distinct_of_cell = np.unique(pairs, return_inverse=True)
        self.distinct_counts, group = np.divmod(keys, groups.max() + 1)
        self.distinct_columns = np.unique(groups, return_index=True)[1][group.astype(int)]

    def with_structure(self, structure: MeanStructure) -> "Observations":
        """The same cells, as with other lagged counts."""
        result = copy(self)
        result.structure = structure
        result._fixed_counts = None
        return result

    def n_obs(self, stop: int) -> int:
        return int(self._observed_used[:stop].sum())

    def cases_by_series(self, stop: int) -> Array:
        return np.asarray(np.where(self.used[:stop], self.structure.series.panel.counts[:stop], 0.0).sum(axis=0))

    def multiplicity(self, stop: int) -> Array:
        """How often each distinct pair occurs before `stop`."""
        cells = self._distinct_of_cell[: np.searchsorted(self._period_of_cell, stop)]
        return np.bincount(cells, minlength=len(self.distinct_counts))

    def weighted_counts(self, parameters: Array, stop: int, derivatives: bool) -> dict[str, Jet]:
        """From the first period of the likelihood to `stop` at least."""
        structure = self.structure
        if structure.lagged.predictors:
            periods = range(structure.first_period, stop)
            return structure.lagged.at(structure.weight_parameters(parameters), structure.past, periods, derivatives)
        if self._fixed_counts is None:
            self._fixed_counts = structure.lagged.at(np.zeros(0), structure.past, self.periods)
        return self._fixed_counts

    def warnings(self, stop: int) -> list[str]:
        """On a dense network, one missing count takes the next period from every unit."""
        known, periods = self._known(stop), slice(self.structure.first_period, stop)
        result = [_SAME_PERIOD] * bool(self.structure.spec.same_period_parts)
        if (known & ~self._observed_used[periods]).sum() <= 0.1 * known.sum():
            return result
        lost = "over a tenth of the known counts are left out, as their mean depends on a missing count"
        return [*result, f"{lost}; {self._advice}"]

    def require_counts(self, stop: int) -> None:
        if self.used[:stop].any():
            return
        if self._known(stop).any():
            raise InputError(f"no count is left to fit, because every mean depends on a missing count; {self._advice}")
        first = self.structure.first_period
        raise InputError(f"no count is left to fit in {stop} periods, of which the first {first} serve as lags")

    def _known(self, stop: int) -> Array:
        return np.isfinite(self.structure.series.observed[self.structure.first_period : stop])

    @property
    def _advice(self) -> str:
        if self.structure.can_fill:
            return "set missing_lags: fill, or exclude units with long gaps"
        return "exclude units with long gaps, or use the latent family, or endemic_epidemic with missing_lags: fill"
