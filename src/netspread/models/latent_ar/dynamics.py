"""The latent process z[t] = z[t - 1] @ spread[t] + noise.

spread[t][source, target] = lambda * within + the sum over the network terms of rate[t, target] * w[source, target].
"""

from functools import cached_property, reduce
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.models.latent_ar.terms import Term, Values
from netspread.numerics.block_tridiagonal import Autoregression

_DENSE_UNITS = 250
_MAX_PAIRS = 30_000_000


class Links:
    """Where the spread matrix can be non-zero, and the pairs first < second of units that share a target."""

    def __init__(self, n: int, terms: list[Term]) -> None:
        self.n, self.terms = n, terms
        own = np.arange(n) * (n + 1)
        others = [term.weights.source.astype(int) * n + term.weights.target for term in terms]
        self.keys = reduce(np.union1d, others, own)
        self.source, self.target = np.divmod(self.keys, n)
        self.own = np.searchsorted(self.keys, own)
        self._places = [np.searchsorted(self.keys, keys) for keys in others]
        self.dense = n <= _DENSE_UNITS or len(self.keys) > 0.05 * n * n
        self.first = self.second = np.zeros(0, int)
        if terms:
            if min(n * n, (np.bincount(self.target) ** 2).sum()) > _MAX_PAIRS:
                raise InputError(f"the latent model cannot hold so dense a network on {n} units; keep fewer links")
            pattern = self.matrix(np.ones(len(self.keys)))
            first, second = (pattern @ pattern.T).nonzero()
            self.first, self.second = np.divmod(np.sort((first.astype(int) * n + second)[first < second]), n)

    def matrix(self, row: Array) -> Any:
        return self.build(row, self.source, self.target)

    def build(self, values: Array, rows: Array, columns: Array) -> Any:
        if self.dense:
            result = np.zeros(self.n**2)
            result[rows * self.n + columns] = values
            return result.reshape(self.n, self.n)
        from scipy.sparse import csr_array

        return csr_array((values, (rows, columns)), shape=(self.n, self.n))

    def pick(self, matrix: Any, rows: Array, columns: Array) -> Array:
        if self.dense:
            return np.asarray(matrix.ravel()[rows * self.n + columns])
        matrix.sort_indices()
        return np.asarray(matrix[rows, columns])

    def on_links(self, matrix: Any) -> Array:
        return np.asarray(matrix.take(self.keys)) if self.dense else self.pick(matrix, self.source, self.target)

    def entries(self, periods: int) -> tuple[Array, Array]:
        """The off-diagonal pattern of the precision of z, whose variables are numbered t * n + i."""
        starts = self.n * np.arange(periods - 1)[:, None]
        rows = [starts + self.source, starts + self.first]
        columns = [starts + self.n + self.target, starts + self.second]
        return np.concatenate(rows, axis=None), np.concatenate(columns, axis=None)

    def carry(self, states: Array, matrices: list[Any]) -> Array:
        """What states (periods, k, n) pass on, by one matrix or by one for each period."""
        if len(matrices) == 1:
            return np.asarray(states.reshape(-1, self.n) @ matrices[0]).reshape(states.shape)
        return np.reshape([state @ matrix for state, matrix in zip(states, matrices, strict=True)], states.shape)

    def parts(self, values: Values, periods: range) -> dict[str, tuple[Array, Array]]:
        """The summands of the spread: for each, its places among the links and its entries (1 or periods, places)."""
        result = {"ar": (self.own, values["lambda"] * self._within(periods))} if "lambda" in values else {}
        for term, places in zip(self.terms, self._places, strict=True):
            result[term.part] = places, term.spread(values, periods)[0]
        return result

    def spread(self, values: Values, periods: range, derivatives: bool = False) -> tuple[Array, dict[str, Any]]:
        """The spread into these periods, (1 or periods, links), and by parameter the places and slopes it has."""
        parts, slopes = [], dict[str, Any]()
        if "lambda" in values:
            slopes["lambda"] = self.own, self._within(periods)
            parts.append((self.own, values["lambda"] * self._within(periods)))
        for term, places in zip(self.terms, self._places, strict=True):
            entries, own_slopes = term.spread(values, periods, derivatives)
            parts.append((places, entries))
            slopes |= {name: (places, slope) for name, slope in own_slopes.items()}
        static = all(len(entries) == 1 for _, entries in parts)
        result = np.zeros((1 if static else len(periods), len(self.keys)))
        for places, entries in parts:
            if len(result) == 1:
                np.add.at(result[0], places, entries[0])
            else:
                result[:, places] += entries
        return result, slopes

    def noise_variance(self, values: Values) -> float:
        """Without a network, sd is that of z itself; with one, it is that of the noise."""
        return values["sd"] ** 2 * (1 if self.terms else 1 - values["lambda"] ** 2)

    def _within(self, periods: range) -> Array:
        for weights in (term.weights for term in self.terms):
            if weights.within is not None:
                return weights.rows(weights.within, periods.start, periods.stop)
        return np.ones((1, self.n))


class Process:
    """The prior of z over the first `periods` periods, at given hyperparameters. z[0] has the variance sd²."""

    def __init__(self, links: Links, periods: int, values: Values) -> None:
        self.links, self._periods, self._values = links, periods, values
        self._spread, self._slopes = links.spread(values, range(1, periods), derivatives=True)
        self._matrices = [links.matrix(row) for row in self._spread] if links.terms else []
        self.first_precision = values["sd"] ** -2.0
        self.noise_precision = 1 / np.float64(links.noise_variance(values))
        steps, n = periods - 1, links.n
        self.log_determinant = n * (np.log(self.first_precision) + steps * np.log(self.noise_precision))
        squares = np.add.reduceat(self._spread**2, np.searchsorted(links.source, np.arange(n)), axis=1)
        diagonal = np.full((periods, n), self.noise_precision)
        diagonal[0] = self.first_precision
        diagonal[:-1] += self.noise_precision * squares
        self.diagonal = diagonal.ravel()
        self.static = len(self._spread) == 1

    @cached_property
    def off_diagonal(self) -> Array:
        """Of the precision, on `Links.entries`."""
        links = self.links
        products = [links.pick(matrix @ matrix.T, links.first, links.second) for matrix in self._matrices]
        shared = np.array(products) if products else np.zeros((1, len(links.first)))
        blocks = (-self.noise_precision * self._spread, self.noise_precision * shared)
        return np.concatenate([np.broadcast_to(b, (self._periods - 1, b.shape[1])) for b in blocks], axis=None)

    def autoregression(self) -> Autoregression:
        lagged = self.links.source, self.links.target
        concurrent = self.links.first, self.links.second
        return Autoregression(self.first_precision, float(self.noise_precision), self._matrices, lagged, concurrent)

    def roughness(self, z: Array) -> float:
        """z' Q z."""
        noise = self._noise(z[:, None])
        return float(self.first_precision * (z[0] ** 2).sum() + self.noise_precision * (noise**2).sum())

    def gradient(self, variance: Array, covariance: Array, paths: Array) -> Values:
        """The expected gradient of the log prior density.

        E[z z'] is a matrix with this diagonal and these off-diagonal entries, plus the outer products of
        `paths` (periods, k, n).
        """
        links, steps, values = self.links, self._periods - 1, self._values
        variance, noise = variance.reshape(-1, links.n), self._noise(paths)
        split = steps * len(links.keys)
        across = covariance[:split].reshape(steps, len(links.keys))
        beside = covariance[split:].reshape(steps, len(links.first))
        before, past, after = variance[:-1], paths[:-1], noise
        if self.static:
            across, beside, before = (block.sum(axis=0, keepdims=True) for block in (across, beside, before))
            past, after = past.reshape(1, -1, links.n), after.reshape(1, -1, links.n)
        # By link: the covariance of z[t - 1, source] with what the target receives.
        received = before.take(links.source, axis=1) * self._spread
        for row in range(len(self._matrices)):
            upper = links.build(beside[row], links.first, links.second)
            received[row] += links.on_links((upper + upper.T) @ self._matrices[row])
        explained = np.vdot(2 * across - received, self._spread)
        excess = self.noise_precision * (variance[1:].sum() - explained + (noise**2).sum()) - steps * links.n
        first_excess = self.first_precision * (variance[0].sum() + (paths[0] ** 2).sum()) - links.n
        result = {"sd": (excess + first_excess) / values["sd"]}
        # E[z[t - 1, source] * noise[t, target]] is the slope by each entry of the spread.
        pull = across - received
        for row, paths_of_step in enumerate(zip(past, after, strict=True)):
            pull[row] += self._products(*paths_of_step)
        for name, (places, slope) in self._slopes.items():
            result[name] = self.noise_precision * (pull.take(places, axis=1) * slope).sum()
        if not links.terms:
            result["lambda"] -= excess * values["lambda"] / (1 - values["lambda"] ** 2)
        return result

    def _products(self, past: Array, noise: Array) -> Array:
        """By link: past[:, source] @ noise[:, target]."""
        links = self.links
        if not links.terms:
            return np.asarray((past * noise).sum(axis=0))
        if links.dense:
            return links.on_links(past.T @ noise)
        return np.asarray(np.einsum("ke,ke->e", past[:, links.source], noise[:, links.target]))

    def _noise(self, paths: Array) -> Array:
        past = paths[:-1]
        if not self._matrices:
            return np.asarray(paths[1:] - self._values.get("lambda", 0.0) * past)
        return np.asarray(paths[1:] - self.links.carry(past, self._matrices))
