"""Placebo networks: the real weights on other pairs of units, with each unit's totals restored."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from netspread.arrays import Array
from netspread.data.sparse import SparseRows
from netspread.placebos.gravity import balance, expected_by_distance, expected_weights, ratio
from netspread.placebos.nearness import Nearness

_GROUP = 12  # pairs that swap with each other: from this many to twice as many
_DENSE_SHARE = 0.05
# How much a factor in distance, or in the order among a unit's nearest, counts beside one in the expected weight.
_DISTANCE_IMPORTANCE = 3.0
_RANK_IMPORTANCE = 1.5
_NEGLIGIBLE = 1e-4  # expected weights below this share of the mean are all alike


@dataclass(frozen=True)
class Pairs:
    """The links source[e] -> target[e] between different ones of n units."""

    source: Array
    target: Array
    n: int

    def dense(self, row: Array) -> Array:
        matrix = np.zeros((self.n, self.n))
        matrix[self.source, self.target] = row
        return matrix


class Candidate:
    """A scheme at one value of its parameters. `values` is (1, links), or has a row for each fitted period.

    It is held as usual flows, w[j, i] * usual[j], with `usual` the units' mean counts. A placebo with the same totals
    of these brings each unit as much as the real network does, in any period in which all units rise or fall together.
    """

    def __init__(self, links: Pairs, values: Array | SparseRows, usual: Array, nearness: Nearness | None) -> None:
        self.links = links
        self.usual = usual
        rows = SparseRows.of(values)
        self.falls_with_distance = bool(nearness and nearness.decides(links.dense(rows.column_sums() / len(rows))))
        self._static = len(rows) == 1
        self._period, self._link = rows.row, rows.column
        self._values = rows.value / rows.value.max() * usual[links.source[self._link]]
        self._rows = len(rows)
        matrix = self._matrix(links, self._values)
        self._sent, self._received = matrix.sum(axis=1), matrix.sum(axis=0)
        mean = links.dense(replace(rows, value=self._values).column_sums() / len(rows))
        fit = expected_by_distance(mean, nearness.log_distance) if nearness else (expected_weights(mean), True)
        self.expected, self.converged = fit
        # The share of all weight that lies on other pairs than expected.
        self.own_structure = float(np.abs(mean - self.expected).sum() / (2 * mean.sum()))
        self._over_expected = ratio(self._values, self.expected[links.source, links.target][self._link])

    def real(self, lagged: Array) -> Array:
        """sum_j w[j, i] * lagged[t, j]."""
        return self._weighted_counts(self._matrix(self.links, self._values), lagged, 1.0, 1.0)

    def placebo(self, moved: Pairs, lagged: Array) -> Array:
        """The same, once each link has taken its ratio to the expected weight along to another pair."""
        matrix = self._matrix(moved, self._over_expected * self.expected[moved.source, moved.target][self._link])
        return self._weighted_counts(matrix, lagged, *balance(matrix, self._sent, self._received))

    def control(self, lagged: Array) -> Array:
        """The same for the expected weights, with the totals of each period."""
        sent, received = (totals.reshape(self._rows, -1) for totals in (self._sent, self._received))
        push, pull = balance(self.expected, sent, received)
        return np.asarray((lagged / self.usual * push) @ self.expected * pull)

    def _matrix(self, links: Pairs, values: Array) -> Any:
        """[source, target]; weights that change have one block for each period on the diagonal."""
        shift = self._period * links.n
        indices = shift + links.source[self._link], shift + links.target[self._link]
        size = self._rows * links.n
        if self._static and len(values) > _DENSE_SHARE * size**2:
            return Pairs(*indices, size).dense(values)
        return sparse.coo_array((values, indices), shape=(size, size))

    def _weighted_counts(self, matrix: Any, lagged: Array, push: Array | float, pull: Array | float) -> Array:
        lagged = lagged / self.usual
        if self._static:
            return np.ascontiguousarray((lagged * push) @ matrix * pull)
        return np.asarray((matrix.T @ (lagged.ravel() * push) * pull).reshape(lagged.shape))


class Shuffler:
    """Swaps pairs of units within groups of alike pairs.

    A pair's two directions move together. Errors of two units tend to be correlated both ways, so a placebo with
    fewer mutual links than the real network would have gains that vary less, and be too easy to beat.
    """

    def __init__(self, candidates: list[Candidate], nearness: Nearness | None, rng: np.random.Generator) -> None:
        links = candidates[0].links
        self._n = n = links.n
        weights = (each.expected / each.usual[:, None] for each in candidates)
        expected = sum(each / each.mean() for each in weights) / len(candidates)
        log_expected = np.log(expected + _NEGLIGIBLE)
        # A random order breaks the ties, which the order of the units must not decide.
        mixed = rng.permutation(n * (n - 1) // 2)
        first, second = (ends[mixed] for ends in np.triu_indices(n, 1))
        lead = log_expected[first, second] - log_expected[second, first] + 1e-6 * rng.standard_normal(len(first))
        first, second = np.where(lead > 0, first, second), np.where(lead > 0, second, first)
        features = [log_expected[first, second], log_expected[second, first]]
        if nearness:
            features.append(_DISTANCE_IMPORTANCE * nearness.log_distance[first, second])
            features += [_RANK_IMPORTANCE * np.log(nearness.rank[ends]) for ends in ((first, second), (second, first))]
        groups = alike(np.round(features, 3))
        linked = links.dense(np.ones(len(links.source))) > 0
        # Groups without a link have nothing to swap.
        kept = np.flatnonzero(np.isin(groups, groups[linked[first, second] | linked[second, first]]))
        kept = kept[np.argsort(groups[kept], kind="stable")]
        self._groups = groups[kept]
        self._first = first[kept]
        self._second = second[kept]
        place = np.zeros((n, n), dtype=np.int32)
        place[self._first, self._second] = place[self._second, self._first] = np.arange(len(kept))
        self._pair_of_link = place[links.source, links.target]
        self._forward = self._first[self._pair_of_link] == links.source

    def draw(self, rng: np.random.Generator) -> Pairs:
        """The new ends of each link."""
        moved = np.argsort(self._groups + rng.random(len(self._groups)))[self._pair_of_link]
        first, second = self._first[moved], self._second[moved]
        return Pairs(np.where(self._forward, first, second), np.where(self._forward, second, first), self._n)


def alike(features: Array) -> Array:
    """A group number for each column: every group is halved, again and again, along its widest feature."""
    count = features.shape[1]
    order, edges = np.arange(count), np.array([0, count])
    while np.diff(edges).min() >= 2 * _GROUP:
        sizes = np.diff(edges)
        groups = np.repeat(np.arange(len(sizes)), sizes)
        ordered = features[:, order]
        means = np.add.reduceat(ordered, edges[:-1], axis=1) / sizes
        widest = (np.add.reduceat(ordered**2, edges[:-1], axis=1) / sizes - means**2).argmax(axis=0)
        order = order[np.lexsort((ordered[widest[groups], np.arange(count)], groups))]
        edges = np.union1d(edges, edges[:-1] + sizes // 2)
    result = np.empty(count, dtype=int)
    result[order] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    return result
