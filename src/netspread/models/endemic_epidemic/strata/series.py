"""A series for each stratum of each unit, of which the likelihood sees each, or only the unit's total.

The strata of an area may share a shock in a period, such as an outbreak or a change in testing.
Each stratum's negative binomial is a Poisson whose mean μ[g] is multiplied by noise of mean 1 and variance 1 / size[g].
That noise is taken as the product of a shared factor, of variance s, and of the stratum's own. So, given the past,

    Cov(y[g], y[h]) = s μ[g] μ[h],        Var y[g] = μ[g] + μ[g]² max(1 / size[g], s)

The likelihood holds only the single strata's distributions, and stays consistent. s is estimated after it.
"""

from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Column, Panel
from netspread.distributions.observation import NegativeBinomial, Observation, size_of, with_size
from netspread.errors import InputError
from netspread.models.endemic_epidemic.combinations import Feature, require_compatible
from netspread.models.endemic_epidemic.layout import Information, Layout
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.series import Series
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.models.endemic_epidemic.strata.mixing import MixingMatrix
from netspread.models.seasonality import seasonality_table
from netspread.numerics.bordered import Bordered

_TOLERATED_EXCESS = 0.2  # standard errors are then a tenth too small
_SDS_OF_CHANCE = 3
SPOILT_ERRORS = (
    "the strata of an area share shocks; forecasts and robust errors allow for that, but se is too small for terms "
    "that act on all strata alike, and the AIC favours such terms"
)
_STRATUM = "stratum"


@dataclass(frozen=True)
class Shock:
    """s, and whether it is beyond chance and large enough to matter to the standard errors of the likelihood."""

    variance: float = 0.0
    spoils_errors: bool = False


def shared_shock(observations: Observations, parameters: Array, stop: int) -> Shock:
    """By weighted least squares on the products of two strata's residuals. There is none unless strata are fitted."""
    structure, series = observations.structure, observations.structure.series
    periods = range(structure.first_period, stop)
    if series.is_summed or not series.mixing or not periods:
        return Shock()
    with np.errstate(all="ignore"):
        given = structure.given_past(parameters, periods).as_observed(series, observations.used[periods.start : stop])
        arrays = observations.counts[periods.start : stop], given.mean, given.variance
    counts, mean, variance = (each.reshape(len(periods), series.n_strata, -1) for each in arrays)
    weight = mean / np.maximum(variance, 1e-300)

    def over_pairs(values: Array) -> float:
        return float(np.sum(values.sum(axis=1) ** 2 - (values**2).sum(axis=1)))

    products, expected = over_pairs(weight * (counts - mean)), over_pairs(weight * mean)
    if not (products > 0 and expected > 0):
        return Shock()
    # The products are what the shock adds to the variance of the score for a factor on all means.
    matters = products > _TOLERATED_EXCESS * np.sum(weight * mean)
    return Shock(products / expected, bool(matters and products > _SDS_OF_CHANCE * np.sqrt(2 * expected)))


def own_size(size: Array, shared: float) -> Array:
    """That of the noise which is left beside the shared factor."""
    with np.errstate(divide="ignore"):
        return np.asarray((1 + shared) / np.maximum(1 / size - shared, 0.0))


class InformationOfTotals(Information):
    """Where only each unit's sum over its strata is observed, so that the strata's derivatives meet."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        # For each unit, between pairs of a basis and a stratum.
        width = layout.n_bases * layout.n_strata
        self._products = np.zeros((layout.n_units, width, width))

    def add_chain_rule(
        self,
        first: dict[str, Array],
        mean_information: Array,
        second: dict[tuple[str, str], Array],
        mean_score: Array | float,
        periods: slice,
    ) -> None:
        """`mean_information` is by unit here."""
        layout = self.layout
        for (a, b), curvature in second.items():
            if a <= b:
                self.add(a, b, -mean_score * curvature, periods)
        slopes = np.zeros((layout.n_bases, len(mean_information), layout.n_series))
        for name, slope in first.items():
            for position, basis in enumerate(layout.bases[name].each(periods), layout.bases[name].span.start):
                slopes[position] = slope * basis
        by_stratum = slopes.reshape(layout.n_bases, -1, layout.n_strata, layout.n_units)
        by_unit = by_stratum.transpose(3, 0, 2, 1).reshape(*self._products.shape[:2], -1)
        self._products += (by_unit * mean_information.T[:, None]) @ by_unit.mT

    def matrix(self) -> Bordered:
        layout, g = self.layout, len(self.layout.shared)
        basis = np.concatenate([layout.shared_basis, layout.local_basis])
        loading = np.hstack([layout.shared_loading, layout.local_loading]).reshape(layout.n_strata, layout.n_units, -1)
        # From a unit's parameters to its coefficient of each basis in each stratum.
        design = loading.swapaxes(0, 1)[:, None] * (basis == np.arange(layout.n_bases)[:, None, None])
        design = design.reshape(*self._products.shape[:2], -1)
        weighted = self._products @ design
        shared = np.tensordot(design[..., :g], weighted[..., :g], ((0, 1), (0, 1)))
        local_rows = design[..., g:].mT @ weighted
        return super().matrix() + Bordered(shared, local_rows[..., :g], local_rows[..., g:])


class StratifiedSeries(Series):
    """`population` is (strata, n). Counts that were never recorded by stratum are shared out by it."""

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

    def shared_out(self, values: Array) -> Array:
        return values if self._is_counted else self.repeated(self.totals(values)) * self.share

    def information(self, layout: Layout) -> Information:
        return InformationOfTotals(layout) if self.is_summed else Information(layout)

    def distribution_of_totals(self, observation: Observation, mean: Array) -> Observation:
        """With the size that gives the sum over the strata its variance."""
        if self.is_summed:
            return observation
        share = (mean + 1e-100) / self.repeated(self.totals(mean + 1e-100))
        with np.errstate(divide="ignore"):
            own = self.totals(share**2 * np.maximum(1 / size_of(observation) - self.shared_variance, 0))
            return with_size(1 / (own + self.shared_variance))

    def distribution_of_strata(self, observation: Observation) -> Observation:
        return (
            with_size(np.minimum(size_of(observation), 1 / self.shared_variance))
            if self.shared_variance
            else observation
        )

    def draw(self, observation: Observation, mean: Array, rng: np.random.Generator) -> Array:
        if shared := self.shared_variance:
            mean = mean * self.repeated(rng.gamma(1 / shared, shared, self.totals(mean).shape))
            observation = NegativeBinomial(own_size(size_of(observation), shared))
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
