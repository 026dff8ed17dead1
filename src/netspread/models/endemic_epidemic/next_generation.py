"""The next-generation matrix of a fit, and from it reproduction numbers, the stationary mean and the busiest links."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array, Table
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.process import Process
from netspread.models.network_terms import tables_of_terms
from netspread.terms.variables import rows
from netspread.weights.spectrum import spectral_radius
from netspread.weights.summary import link_tables
from netspread.weights.weights import Weights

_MOST_SERIES = 1500


@dataclass(frozen=True)
class _Route:
    """One network term: the values `links` of its weights, and its `rates` (periods or 1, n) in `periods`."""

    part: str
    weights: Weights
    links: Array
    rates: Array
    periods: range

    @property
    def changes(self) -> bool:
        return self.weights.periods is not None

    def matrix(self, step: int, divisor: float) -> Any:
        """The cases that one case causes along each link."""
        return self.weights.matrix_in(self.links, self.periods[step], self.rates_at(step) / divisor)

    def rates_at(self, step: int) -> Array:
        return np.asarray(rows(self.rates, step, step + 1)[0])

    def mean(self) -> Array:
        """The same as a row, averaged over time."""
        if not self.changes:
            return np.asarray(self.links[0] * self.rates.mean(axis=0)[self.weights.target])
        rates = np.broadcast_to(self.rates, (len(self.periods), self.weights.n_units))
        return self.weights.link_totals(self.links, self.periods, np.ones(rates.shape), rates) / len(rates)


class NextGeneration:
    """G[t][j, i]: the cases that one case in series j causes in series i, summed over the lags and the terms."""

    def __init__(self, structure: MeanStructure, parameters: Array, periods: range) -> None:
        self.structure = structure
        self.parameters = parameters
        self.periods = periods
        self.series = series = structure.series
        coefficients = structure.layout.coefficients(parameters)
        zero = structure.zero_probability(coefficients, periods)
        self.rates = {name: rate * (1 - zero) for name, rate in structure.rates(coefficients, periods).items()}
        self.own = structure.own_lag_rate(self.rates, periods)
        self.routes = []
        for part, term in structure.lagged.terms.items():
            links = term.links(parameters[structure.weight_indices]).value
            self.routes.append(_Route(part, term.weights, links, series.totals(self.rates[part]), periods))

    def _matrix(self, own: Array, matrices: Sequence[Any]) -> Any:
        first, *others = matrices
        matrix = sum(others, first)
        if isinstance(matrix, np.ndarray):
            return matrix + np.diag(own)
        from scipy.sparse import diags_array

        return matrix + diags_array(own)

    def spectral_radius(self) -> Array:
        """One value for each period."""
        if not self.routes:
            return np.broadcast_to(np.abs(self.own).max(axis=1), len(self.periods))
        link_steps = len(self.periods) if any(route.changes for route in self.routes) else 1
        steps = max(len(self.own), link_steps, *(len(route.rates) for route in self.routes))
        own = np.broadcast_to(self.own, (steps, self.own.shape[1]))
        known: dict[bytes, float] = {}
        radii = np.empty(steps)
        for step in range(steps):
            # Matrices that differ by a positive factor and by a multiple of the identity share one computation.
            rates = np.concatenate([route.rates_at(step) for route in self.routes])
            shift = own[step].min() if min(own[step].min(), rates.min()) >= 0 else 0.0
            factor = max(np.abs(rates).max(), np.abs(own[step] - shift).max()) or 1.0
            rest = (own[step] - shift) / factor
            key = np.append(rest, rates / factor).astype(np.float32).tobytes() + b"%d" % (step % link_steps)
            if key not in known:
                known[key] = spectral_radius(self._matrix(rest, [route.matrix(step, factor) for route in self.routes]))
            radii[step] = shift + factor * known[key]
        return np.broadcast_to(radii, len(self.periods))

    def reproduction_numbers(self) -> Array:
        """The cases that one case in each unit causes anywhere, averaged over time."""
        sent = (route.weights.sum_by(route.weights.source, route.mean()[None])[0] for route in self.routes)
        return np.asarray(sum(sent, self.own.mean(axis=0)))

    def stationary_mean(self) -> Array:
        """nu (I - G)^-1 with both averaged over time; NaN where that process is not stationary."""
        own = self.own.mean(axis=0)
        endemic = self.rates["endemic"].mean(axis=0) if "endemic" in self.rates else 0 * own
        if not self.routes:
            return endemic / np.where(np.abs(own) < 1, 1 - own, np.nan)
        links = [route.weights.matrix(route.mean()) for route in self.routes]
        if not spectral_radius(self._matrix(own, links)) < 1:
            return np.full(len(own), np.nan)
        system = self._matrix(1 - own, [-matrix for matrix in links]).T
        if isinstance(system, np.ndarray):
            return np.linalg.solve(system, endemic)
        from scipy.sparse.linalg import spsolve

        return np.asarray(spsolve(system.tocsc(), endemic))

    def link_tables(self, used: Array) -> dict[str, Table]:
        """Each term's links with the most expected cases in the cells `used`, and its weights by distance."""
        if not self.routes:
            return {}
        attributed = [self._attributed(route, used) for route in self.routes]
        whole = sum(cases.sum() for cases in attributed)
        by_part = {
            route.part: link_tables(route.weights, route.weights.mean(route.links, self.periods), cases, whole)
            for route, cases in zip(self.routes, attributed, strict=True)
        }
        tables = tables_of_terms(by_part)
        order = np.argsort(-np.abs(tables["links"]["cases"]), kind="stable")
        return tables | {"links": {name: values[order] for name, values in tables["links"].items()}}

    def _attributed(self, route: _Route, used: Array) -> Array:
        sent = self.series.totals(self.structure.lagged_counts(self.parameters, self.periods, route.part))
        return route.weights.link_totals(
            route.links, self.periods, sent, self.series.totals(used * self.rates[route.part])
        )


class NextGenerationOfStrata(NextGeneration):
    """Where strata mix, G[t] is found by putting one case into each series. Results are by unit."""

    def __init__(self, structure: MeanStructure, parameters: Array, periods: range) -> None:
        super().__init__(structure, parameters, periods)
        m = structure.layout.n_series
        self._radii, self._mean = np.full(len(periods), np.nan), np.full((1, m), np.nan)
        if m > _MOST_SERIES:
            return
        process = Process(structure, parameters, periods)
        one_case = np.broadcast_to(np.eye(m)[:, None], (m, structure.lagged.longest_lag, m))
        # Periods with the same rates share one computation, unless the weights change.
        rates = np.hstack(
            [
                np.broadcast_to(r, (len(periods), m))
                for r in (self.own, *(self.rates[part] for part in structure.lagged.terms))
            ]
        )
        changes = any(route.changes for route in self.routes)
        keys = np.arange(len(periods)) if changes else rates.astype(np.float32)
        _, steps, index, times = np.unique(keys, True, True, True, axis=0)
        self._mean, radii = np.zeros((m, m)), []
        for step, weight in zip(steps, times / len(periods), strict=True):
            parts = process.parts(one_case, periods[step], np.eye(m))
            matrix = sum((parts[name] for name in structure.lagged.parts), np.zeros((m, m)))
            radii.append(spectral_radius(matrix))
            self._mean += weight * matrix
        self._radii = np.array(radii)[index.ravel()]

    def _attributed(self, route: _Route, used: Array) -> Array:
        mixing, n_strata = self.series.mixing, self.series.n_strata
        if not (mixing and mixing.crosses_areas):
            return super()._attributed(route, used)
        lagged = Jet(self.structure.lagged_counts(self.parameters, self.periods, route.part))
        sent = mixing.sent(lagged, self.parameters[self.structure.mixing_indices], None).value
        by_stratum = zip(np.hsplit(sent, n_strata), np.hsplit(used * self.rates[route.part], n_strata), strict=True)
        return np.asarray(sum(route.weights.link_totals(route.links, self.periods, *pair) for pair in by_stratum))

    def spectral_radius(self) -> Array:
        return self._radii

    def reproduction_numbers(self) -> Array:
        """Of a case that is in each stratum in proportion to its population."""
        return self.series.totals(self._mean.sum(axis=1) * self.series.share)

    def stationary_mean(self) -> Array:
        if not spectral_radius(self._mean) < 1:
            return np.full(self.structure.panel.n_units, np.nan)
        endemic = self.rates["endemic"].mean(axis=0) if "endemic" in self.rates else np.zeros(len(self._mean))
        return self.series.totals(np.linalg.solve(np.eye(len(endemic)) - self._mean.T, endemic))
