"""How near the units are to each other.

A function of distance has one value for each *entry*. On a small map every pair of units is an entry. A large map is
cut into patches of 12 to 23 units. The pairs within a patch or in two that touch are still entries of their own, and
all pairs between two other patches share one, at the distance of their centres.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.placebos.groups import alike
from netspread.placebos.pairs import Pairs, has_all_pairs
from netspread.weights.pairs import distances, points

_CLOSEST = 0.05  # units at one place count as this far apart, in steps
_TOUCHING = 24  # patches touch if one has any of this many nearest units to a unit of the other


class Nearness(ABC):
    """Distances are in steps: multiples of the median distance from a unit to the nearest other place.

    `distance`, `rank` and `pairs` have a value for each entry. `pairs` counts those between different units. The rank
    of [j, i] is 1 if i is the nearest unit to j, 2 if it is the next, and so on.
    """

    distance: Array
    rank: Array
    pairs: Array

    def __init__(self, panel: Panel, step: float) -> None:
        self._panel, self._step, self.n = panel, step, panel.n_units

    @staticmethod
    def of(panel: Panel) -> "Nearness | None":
        """None unless every unit has a place, and the places differ."""
        places = points(panel)
        if not np.isfinite(places).all() or not np.ptp(places, axis=0).any():
            return None
        _, unit_at, place = np.unique(places, axis=0, return_index=True, return_inverse=True)
        nearest = unit_at[KDTree(places[unit_at]).query(places[unit_at], k=2)[1][:, 1]]
        step = float(np.median(distances(panel, unit_at, nearest)[place.ravel()]))
        return (_AllPairs if has_all_pairs(panel.n_units) else _Patches)(panel, step)

    def between(self, source: Array | int, target: Array) -> Array:
        """The distances of these pairs themselves, whatever their entries."""
        return np.maximum(distances(self._panel, np.asarray(source), target) / self._step, _CLOSEST)

    def decides(self, weights: sparse.csr_array) -> bool:
        """Whether the weights never rise with distance, from every source or to every target."""
        return any(
            all(self._falls(matrix, unit) for unit in np.flatnonzero(np.diff(matrix.indptr)).tolist())
            for matrix in (weights, weights.T.tocsr())
        )

    def _falls(self, weights: sparse.csr_array, unit: int) -> bool:
        row, own = np.zeros(self.n), slice(*weights.indptr[unit : unit + 2])
        row[weights.indices[own]] = weights.data[own]
        distance = self.between(unit, np.arange(self.n))
        distance[unit] = np.inf
        in_reach = np.flatnonzero(distance <= distance.max(initial=0, where=row > 0))
        ordered = row[in_reach[np.argsort(distance[in_reach], kind="stable")]]
        return bool((np.diff(ordered) <= 1e-6 * ordered[1:]).all())

    @abstractmethod
    def entries(self, source: Array, target: Array) -> Array:
        """Those of these pairs."""

    @abstractmethod
    def matrix(self, values: Array) -> Any:
        """[source, target], from a value for each entry. It is good for `@` and `.T`, and its diagonal is 0."""

    @abstractmethod
    def sums(self, push: Array, pull: Array) -> Array:
        """Of push[j] * pull[i] over each entry's pairs."""

    @abstractmethod
    def log_quantiles(self, shares: Array) -> Array:
        """Of the log distance, over all pairs."""

    def draw(self, entries: Array, push: Array, pull: Array, rng: np.random.Generator) -> Pairs:
        """One pair from each of these entries, in proportion to push[j] * pull[i]."""
        return Pairs(*np.divmod(entries, self.n), self.n)


class _AllPairs(Nearness):
    def __init__(self, panel: Panel, step: float) -> None:
        super().__init__(panel, step)
        n, units = self.n, np.arange(self.n)
        distance = self.between(units[:, None], units)
        by_distance = np.argsort(distance - np.diag(distance.diagonal()), axis=1, kind="stable")[:, 1:]
        rank = np.full((n, n), float(n))
        np.put_along_axis(rank, by_distance, np.arange(1.0, n), axis=1)
        self.distance, self.rank, self.pairs = distance.ravel(), rank.ravel(), 1 - np.eye(n).ravel()

    def entries(self, source: Array, target: Array) -> Array:
        return np.asarray(source.astype(np.int64) * self.n + target)

    def matrix(self, values: Array) -> Array:
        return np.asarray((values * self.pairs).reshape(self.n, self.n))

    def sums(self, push: Array, pull: Array) -> Array:
        return np.asarray(np.outer(push, pull).ravel() * self.pairs)

    def log_quantiles(self, shares: Array) -> Array:
        return np.asarray(np.quantile(np.log(self.distance[self.pairs > 0]), shares))


class _Patches(Nearness):
    """The entries are the near pairs of units, by source and then target, and then all pairs of patches."""

    def __init__(self, panel: Panel, step: float) -> None:
        super().__init__(panel, step)
        n, places = self.n, points(panel)
        self._patch = patch = alike((places - places.mean(axis=0)).T)
        self._members = members = sparse.csr_array((np.ones(n), (patch, np.arange(n))))
        sizes = members.sum(axis=1)
        touching = np.eye(len(sizes), dtype=bool)
        touching[patch[:, None], patch[KDTree(places).query(places, k=min(_TOUCHING + 1, n))[1]]] = True
        self._apart = ~(touching | touching.T)
        near = (members.T @ sparse.csr_array(~self._apart) @ members).tocsr()
        near.setdiag(0)
        near.eliminate_zeros()
        near.sort_indices()
        self._starts = near.indptr
        self._near = Pairs(np.repeat(np.arange(n), np.diff(near.indptr)), near.indices, n)

        distance = self.between(self._near.source, self._near.target)
        rank = np.empty(near.nnz)
        rank[np.lexsort((distance, self._near.source))] = np.arange(near.nnz) - near.indptr[self._near.source] + 1
        centres = members @ places / sizes[:, None]
        far = np.maximum(cdist(centres, centres) / step, _CLOSEST)
        order, far_rank = np.argsort(far, axis=1, kind="stable"), np.empty(far.shape)
        np.put_along_axis(far_rank, order, sizes[order].cumsum(axis=1), axis=1)
        self.distance, self.rank = np.append(distance, far), np.append(rank, np.maximum(far_rank, _TOUCHING))
        self.pairs = self.sums(np.ones(n), np.ones(n))

    @cached_property
    def _near_keys(self) -> Array:
        return np.asarray(self._near.source * self.n + self._near.target)

    def entries(self, source: Array, target: Array) -> Array:
        of_patches = self._patch[source] * len(self._apart) + self._patch[target]
        entries, near = len(self._near_keys) + of_patches, ~self._apart.ravel()[of_patches]
        entries[near] = np.searchsorted(self._near_keys, source[near].astype(np.int64) * self.n + target[near])
        return np.asarray(entries)

    def matrix(self, values: Array) -> LinearOperator:
        count, shape, members = len(self._near_keys), (self.n, self.n), self._members
        near = sparse.csr_array((values[:count], self._near.target, self._starts), shape=shape)
        far = values[count:].reshape(self._apart.shape) * self._apart

        def times(right: Array) -> Array:
            return np.asarray(near @ right + (far @ (members @ right))[self._patch])

        def transposed_times(right: Array) -> Array:
            return np.asarray(near.T @ right + (far.T @ (members @ right))[self._patch])

        return LinearOperator(shape, times, transposed_times, times, float, transposed_times)

    def sums(self, push: Array, pull: Array) -> Array:
        far = np.outer(self._members @ push, self._members @ pull) * self._apart
        return np.append(push[self._near.source] * pull[self._near.target], far)

    def log_quantiles(self, shares: Array) -> Array:
        used = self.pairs > 0
        return np.log(np.quantile(self.distance[used], shares, weights=self.pairs[used], method="inverted_cdf"))

    def draw(self, entries: Array, push: Array, pull: Array, rng: np.random.Generator) -> Pairs:
        count = len(self._near_keys)
        near = entries[entries < count]
        sending, receiving = np.divmod(entries[entries >= count] - count, len(self._apart))
        source = np.append(self._near.source[near], self._member(sending, push, rng))
        return Pairs(source, np.append(self._near.target[near], self._member(receiving, pull, rng)), self.n)

    def _member(self, patches: Array, weights: Array, rng: np.random.Generator) -> Array:
        """A unit of each, in proportion to its weight."""
        units, starts = self._members.indices, self._members.indptr
        shares = weights / np.maximum(self._members @ weights, np.finfo(float).tiny)[self._patch]
        below = np.append(0, shares[units].cumsum())
        drawn = np.searchsorted(below, below[starts[patches]] + rng.random(len(patches)), side="right") - 1
        return np.asarray(units[np.minimum(drawn, starts[patches + 1] - 1)])
