"""The latent process z[t] = z[t - 1] @ transition[t] + noise: its transition matrix, and the prior that it gives z.

transition[t][source, target] = lambda * within + the sum over network terms of rate[t, target] * w[source, target]

`within` is the identity, unless a weight scheme puts weights on the diagonal.
"""

from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.models.latent_ar.config import Values
from netspread.models.latent_ar.network_terms import NetworkRate
from netspread.numerics.block_tridiagonal import Autoregression, Pattern

_DENSE_UNITS = 250
_MAX_PAIRS = 30_000_000
# Keeps an exploding path finite.
_MAX_STATE = 1e100


class Summand(NamedTuple):
    """A term's indices among the links, its entries there (1 or periods, its links), and their derivatives."""

    indices: Array
    entries: Array
    derivatives: dict[str, Array]


class Transition:
    """The transition matrix as a function of the hyperparameters, held as a row of entries, one for each link.

    A link is a pair (source, target) where the matrix can be non-zero. Their `keys` are source * n + target, and `own`
    says where the diagonal lies among them. The pairs first < second are the units that share a target.
    """

    def __init__(self, n: int, terms: list[NetworkRate]) -> None:
        self.n, self.terms = n, terms
        own = np.arange(n) * (n + 1)
        others = [term.weights.source.astype(int) * n + term.weights.target for term in terms]
        self.keys = reduce(np.union1d, others, own)
        self.source, self.target = np.divmod(self.keys, n)
        self.own = np.searchsorted(self.keys, own)
        self._indices = [np.searchsorted(self.keys, keys) for keys in others]
        self.dense = n <= _DENSE_UNITS or len(self.keys) > 0.05 * n * n
        self.first = self.second = np.zeros(0, int)
        if terms:
            if min(n * n, (np.bincount(self.target) ** 2).sum()) > _MAX_PAIRS:
                raise InputError(f"the latent model cannot hold so dense a network on {n} units; keep fewer links")
            pattern = self.matrix(np.ones(len(self.keys)))
            first, second = (pattern @ pattern.T).nonzero()
            self.first, self.second = np.divmod(np.sort((first.astype(int) * n + second)[first < second]), n)

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self.n, (self.source, self.target), (self.first, self.second))

    def matrix(self, row: Array) -> Any:
        return self.build(row, self.source, self.target)

    def build(self, values: Array, rows: Array, columns: Array) -> Any:
        if self.dense:
            result = np.zeros(self.n**2)
            result[rows * self.n + columns] = values
            return result.reshape(self.n, self.n)
        return sparse.csr_array((values, (rows, columns)), shape=(self.n, self.n))

    def pick(self, matrix: Any, rows: Array, columns: Array) -> Array:
        if self.dense:
            return np.asarray(matrix.ravel()[rows * self.n + columns])
        matrix.sort_indices()
        return np.asarray(matrix[rows, columns])

    def on_links(self, matrix: Any) -> Array:
        return np.asarray(matrix.take(self.keys)) if self.dense else self.pick(matrix, self.source, self.target)

    def through_others(self, covariance: Array, row: Array, matrix: Any) -> Array:
        """By link (j, i): sum_k cov(j, k) * matrix[k, i] over other sources k, from the pairs' `covariance`."""
        if self._meetings:
            one, other, pair = self._meetings
            return np.bincount(one, covariance.take(pair) * row.take(other), len(row))
        upper = self.build(covariance, self.first, self.second)
        return self.on_links((upper + upper.T) @ matrix)

    @cached_property
    def _meetings(self) -> tuple[Array, Array, Array] | None:
        """Any two links into one target, and the pair of their sources; None unless that saves a dense product."""
        if not self.dense or (np.bincount(self.target) ** 2).sum() > self.n**2:
            return None
        into = sparse.csr_array((np.ones(len(self.keys)), (np.arange(len(self.keys)), self.target)))
        one, other = (into @ into.T).nonzero()
        one, other = one[one != other].astype(int), other[one != other].astype(int)
        lower, higher = np.sort([self.source[one], self.source[other]], axis=0)
        return one, other, np.searchsorted(self.first * self.n + self.second, lower * self.n + higher)

    def precision_pattern(self, periods: int) -> tuple[Array, Array]:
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

    def summands(self, values: Values, periods: range, derivatives: bool = False) -> dict[str, Summand]:
        """The own-lag term and each network term, for the steps into these periods."""
        result = {}
        if "lambda" in values:
            within = self._within(periods)
            result["ar"] = Summand(self.own, values["lambda"] * within, {"lambda": within})
        for term, indices in zip(self.terms, self._indices, strict=True):
            result[term.part] = Summand(indices, *term.entries(values, periods, derivatives))
        return result

    def entries(self, values: Values, periods: range) -> Array:
        """(1 or periods, links), for the steps into these periods."""
        return self.total(list(self.summands(values, periods).values()), len(periods))

    def total(self, parts: list[Summand], steps: int) -> Array:
        static = all(len(entries) == 1 for _, entries, _ in parts)
        result = np.zeros((1 if static else steps, len(self.keys)))
        for indices, entries, _ in parts:
            if len(result) == 1:
                np.add.at(result[0], indices, entries[0])
            else:
                result[:, indices] += entries
        return result

    def noise_variance(self, values: Values) -> float:
        """Without a network, sd is that of z itself; with one, it is that of the noise."""
        return values["sd"] ** 2 * (1 if self.terms else 1 - values["lambda"] ** 2)

    def paths(self, values: Values, first: Array, periods: range, rng: np.random.Generator) -> Array:
        """z (draws, periods, n), continued from its draws for the first of the periods."""
        paths = np.repeat(first[:, None], len(periods), axis=1)
        entries, noise_sd = self.entries(values, periods[1:]), np.sqrt(self.noise_variance(values))
        for step in range(1, len(periods)):
            if step <= len(entries):
                matrix = self.matrix(entries[step - 1])
            noise = noise_sd * rng.standard_normal(first.shape)
            paths[:, step] = np.clip(paths[:, step - 1] @ matrix + noise, -_MAX_STATE, _MAX_STATE)
        return paths

    def _within(self, periods: range) -> Array:
        for weights in (term.weights for term in self.terms):
            if weights.within is not None:
                return weights.rows(weights.within, periods.start, periods.stop)
        return np.ones((1, self.n))


class ProcessPrior:
    """The prior of z over the first `periods` periods, at given hyperparameters. z[0] has the variance sd².

    `diagonal`, `off_diagonal` and `log_determinant` are those of its precision matrix Q.
    """

    def __init__(self, transition: Transition, periods: int, values: Values) -> None:
        self.transition, self._periods, self._values = transition, periods, values
        self._summands = list(transition.summands(values, range(1, periods), derivatives=True).values())
        self._entries = transition.total(self._summands, periods - 1)
        self._matrices = [transition.matrix(row) for row in self._entries] if transition.terms else []
        self.first_precision = values["sd"] ** -2.0
        self.noise_precision = 1 / np.float64(transition.noise_variance(values))
        steps = periods - 1
        n = transition.n
        self.log_determinant = n * (np.log(self.first_precision) + steps * np.log(self.noise_precision))
        squares = np.add.reduceat(self._entries**2, np.searchsorted(transition.source, np.arange(n)), axis=1)
        diagonal = np.full((periods, n), self.noise_precision)
        diagonal[0] = self.first_precision
        diagonal[:-1] += self.noise_precision * squares
        self.diagonal = diagonal.ravel()
        self.static = len(self._entries) == 1

    @cached_property
    def off_diagonal(self) -> Array:
        """Of the precision, on `Transition.precision_pattern`."""
        transition = self.transition
        products = [
            transition.pick(matrix @ matrix.T, transition.first, transition.second) for matrix in self._matrices
        ]
        shared = np.array(products) if products else np.zeros((1, len(transition.first)))
        blocks = (-self.noise_precision * self._entries, self.noise_precision * shared)
        return np.concatenate([np.broadcast_to(b, (self._periods - 1, b.shape[1])) for b in blocks], axis=None)

    def autoregression(self) -> Autoregression:
        return Autoregression(self.first_precision, float(self.noise_precision), self._entries, self.transition.pattern)

    def quadratic_form(self, z: Array) -> float:
        """z' Q z."""
        noise = self._noise(z[:, None])
        return float(self.first_precision * (z[0] ** 2).sum() + self.noise_precision * (noise**2).sum())

    def gradient(self, variance: Array, covariance: Array, paths: Array) -> Values:
        """E[d log p(z) / d hyperparameter], by name.

        E[z z'] is a matrix with this diagonal and these off-diagonal entries, plus the outer products of
        `paths` (periods, k, n).
        """
        transition, values = self.transition, self._values
        steps = self._periods - 1
        variance = variance.reshape(-1, transition.n)
        noise = self._noise(paths)
        split = steps * len(transition.keys)
        lagged = covariance[:split].reshape(steps, len(transition.keys))
        concurrent = covariance[split:].reshape(steps, len(transition.first))
        past_variance = variance[:-1]
        past, after = paths[:-1], noise
        if self.static:
            lagged, concurrent, past_variance = (
                block.sum(axis=0, keepdims=True) for block in (lagged, concurrent, past_variance)
            )
            past, after = past.reshape(1, -1, transition.n), after.reshape(1, -1, transition.n)
        # By link: the covariance of z[t - 1, source] with what the target receives.
        received = past_variance.take(transition.source, axis=1) * self._entries
        for row, matrix in enumerate(self._matrices):
            received[row] += transition.through_others(concurrent[row], self._entries[row], matrix)
        explained = np.vdot(2 * lagged - received, self._entries)
        # d / d log(sd) is the expected sum of squared standardised noise, less its number of terms.
        d_log_sd = self.noise_precision * (variance[1:].sum() - explained + (noise**2).sum()) - steps * transition.n
        first_d_log_sd = self.first_precision * (variance[0].sum() + (paths[0] ** 2).sum()) - transition.n
        result = {"sd": (d_log_sd + first_d_log_sd) / values["sd"]}
        # d / d transition[source, target] is the noise's precision times E[z[t - 1, source] * noise[t, target]].
        cross_products = lagged - received
        for row, paths_of_step in enumerate(zip(past, after, strict=True)):
            cross_products[row] += self._products(*paths_of_step)
        for indices, _, derivatives in self._summands:
            for name, derivative in derivatives.items():
                result[name] = self.noise_precision * (cross_products.take(indices, axis=1) * derivative).sum()
        if not transition.terms:
            # Here lambda also sets the noise's variance.
            result["lambda"] -= d_log_sd * values["lambda"] / (1 - values["lambda"] ** 2)
        return result

    def covariance_derivatives(self, columns: Array) -> dict[str, Array]:
        """By name, d cov(z) / d hyperparameter times `columns` (periods, n, k).

        cov(z) = F diag(variance of the noise) F', where F accumulates noise into z.
        """
        transition, values = self.transition, self._values
        variance = np.full((self._periods, 1, 1), 1 / self.noise_precision)
        variance[0] = 1 / self.first_precision
        steps = self._steps(self._entries)
        adjoint = _accumulated(columns.copy(), steps, backward=True)
        z = _accumulated(variance * adjoint, steps)
        noises = {"sd": 2 / values["sd"] * variance * adjoint}
        for indices, _, derivatives in self._summands:
            for name, derivative in derivatives.items():
                entries = transition.total([Summand(indices, derivative, {})], self._periods - 1)
                noise, returned = np.zeros((2, *z.shape))
                for t, (forth, back) in enumerate(self._steps(entries)):
                    noise[t + 1], returned[t] = forth @ z[t], back @ adjoint[t + 1]
                noises[name] = noise + variance * _accumulated(returned, steps, backward=True)
        if not transition.terms:
            noises["lambda"][1:] -= 2 * values["lambda"] * values["sd"] ** 2 * adjoint[1:]
        return {name: _accumulated(noise, steps) for name, noise in noises.items()}

    def _steps(self, entries: Array) -> list[tuple[Any, Any]]:
        """For each step, the matrices that carry columns forth and back."""
        pattern = self.transition.pattern
        pairs = [(pattern.matrix(row, transposed=True), pattern.matrix(row)) for row in entries]
        return pairs * (self._periods - 1) if len(pairs) == 1 else pairs

    def _products(self, past: Array, noise: Array) -> Array:
        """By link: past[:, source] @ noise[:, target]."""
        transition = self.transition
        if not transition.terms:
            return np.asarray((past * noise).sum(axis=0))
        if transition.dense:
            return transition.on_links(past.T @ noise)
        return np.asarray(np.einsum("ke,ke->e", past[:, transition.source], noise[:, transition.target]))

    def _noise(self, paths: Array) -> Array:
        past = paths[:-1]
        if not self._matrices:
            return np.asarray(paths[1:] - self._values.get("lambda", 0.0) * past)
        return np.asarray(paths[1:] - self.transition.carry(past, self._matrices))


def _accumulated(columns: Array, steps: list[tuple[Any, Any]], backward: bool = False) -> Array:
    """F or F' times `columns`, in place."""
    if backward:
        for t in reversed(range(len(steps))):
            columns[t] += steps[t][1] @ columns[t + 1]
    else:
        for t, (forth, _) in enumerate(steps):
            columns[t + 1] += forth @ columns[t]
    return columns
