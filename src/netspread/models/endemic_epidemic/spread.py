"""What a fitted model says about spread: reproduction numbers, the stationary mean, and the busiest links."""

from typing import Any

import numpy as np

from netspread.arrays import Array, Table
from netspread.models.design import rows
from netspread.models.endemic_epidemic.structure import Structure
from netspread.weights.spectrum import spectral_radius
from netspread.weights.summary import strongest_links, weights_by_distance


class Spread:
    """The matrices G[t][j, i] of the cases that one case in j causes in i, summed over the lags."""

    def __init__(self, structure: Structure, parameters: Array, periods: range) -> None:
        self.structure, self.periods, self.weights = structure, periods, structure.drivers.weights
        self.rates = structure.rates(structure.layout.coefficients(parameters), periods)
        self.own_parameters = parameters[structure.driver_places]
        self.own = self.rates.get("ar", np.zeros((1, structure.panel.n_units)))
        self.links = np.zeros((1, 0))
        if self.weights:
            values = structure.drivers.link_weights(self.own_parameters).value
            self.links = self.weights.rows(values, periods.start, periods.stop)
            if self.weights.within is not None:
                self.own = self.own * self.weights.rows(self.weights.within, periods.start, periods.stop)
        self.steps = max(len(self.own), len(self.links), len(self.rates.get("network", ())))

    def _link_rates(self, step: int) -> Array:
        assert self.weights
        return np.asarray(
            rows(self.links, step, step + 1)[0] * rows(self.rates["network"], step, step + 1)[0, self.weights.target]
        )

    def _matrix(self, own: Array, links: Array) -> Any:
        assert self.weights
        matrix = self.weights.matrix(links)
        if isinstance(matrix, np.ndarray):
            return matrix + np.diag(own)
        from scipy.sparse import diags_array

        return matrix + diags_array(own)

    def spectral_radius(self) -> Array:
        """One value for each period."""
        radii = np.abs(self.own).max(axis=1)
        if self.weights:
            own = np.broadcast_to(self.own, (self.steps, self.own.shape[1]))
            known: dict[bytes, float] = {}
            radii = np.empty(self.steps)
            for step in range(self.steps):
                # Matrices that differ by a positive factor and by a multiple of the identity share one computation.
                rates = rows(self.rates["network"], step, step + 1)[0]
                shift = own[step].min() if min(own[step].min(), rates.min()) >= 0 else 0.0
                factor = max(np.abs(rates).max(), np.abs(own[step] - shift).max()) or 1.0
                rest = (own[step] - shift) / factor
                key = np.append(rest, rates / factor).astype(np.float32).tobytes() + b"%d" % (step % len(self.links))
                if key not in known:
                    known[key] = spectral_radius(self._matrix(rest, self._link_rates(step) / factor))
                radii[step] = shift + factor * known[key]
        return np.broadcast_to(radii, len(self.periods))

    def reproduction_numbers(self) -> Array:
        """The cases that one case in each unit causes anywhere, averaged over time."""
        result = self.own.mean(axis=0)
        return (
            result + self.weights.sum_by(self.weights.source, self._mean_links()[None])[0] if self.weights else result
        )

    def stationary_mean(self) -> Array:
        """nu (I - G)^-1 with both averaged over time; NaN where that process is not stationary."""
        own = self.own.mean(axis=0)
        endemic = self.rates["endemic"].mean(axis=0) if "endemic" in self.rates else 0 * own
        if not self.weights:
            return endemic / np.where(np.abs(own) < 1, 1 - own, np.nan)
        links = self._mean_links()
        if not spectral_radius(self._matrix(own, links)) < 1:
            return np.full(len(own), np.nan)
        system = self._matrix(1 - own, -links).T
        if isinstance(system, np.ndarray):
            return np.linalg.solve(system, endemic)
        from scipy.sparse.linalg import spsolve

        return np.asarray(spsolve(system.tocsc(), endemic))

    def link_tables(self, used: Array) -> dict[str, Table]:
        """The links that carried the most expected cases into the cells `used`, and the weights against distance."""
        if not self.weights:
            return {}
        drivers, source, target = self.structure.drivers, self.weights.source, self.weights.target
        lagged = drivers.lagged(self.own_parameters, self.structure.past, self.periods).value
        received = used * self.rates["network"]
        if len(self.links) == 1 and len(source) > 0.01 * self.weights.n_units**2:
            cases = self.links[0] * (lagged.T @ received)[source, target]
        else:
            links = np.broadcast_to(self.links, (len(lagged), len(source)))
            cases = np.zeros(len(source))
            for weight, sent, rate in zip(links, lagged, received, strict=True):
                cases += weight * sent[source] * rate[target]
        mean_weights = self.links.mean(axis=0)
        return {
            "links": strongest_links(self.weights, mean_weights, cases),
            **weights_by_distance(self.weights, mean_weights),
        }

    def _mean_links(self) -> Array:
        assert self.weights
        if len(self.links) == 1:
            return np.asarray(self.links[0] * self.rates["network"].mean(axis=0)[self.weights.target])
        return np.asarray((self.links * self.rates["network"][:, self.weights.target]).mean(axis=0))
