"""Placebo networks: the real weights on other pairs of units, with each unit's totals restored."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from netspread.arrays import Array
from netspread.data.sparse import SparseRows
from netspread.placebos.gravity import Expected, balance, ratio
from netspread.placebos.groups import alike
from netspread.placebos.nearness import Nearness
from netspread.placebos.pairs import Pairs, has_all_pairs

# How much a factor in distance, or in the order among a unit's nearest, counts beside one in the expected weight.
_DISTANCE_IMPORTANCE = 3.0
_RANK_IMPORTANCE = 1.5
_NEGLIGIBLE = 1e-4  # expected weights below this share of the mean are all alike
_DRAWN_PER_LINK, _MOST_DRAWN = 12, 4_000_000
_MOST_PERMUTED = 500_000  # pairs
_BATCH = 200_000  # weights and counts of the periods that are balanced together: these stay in the processor's cache


class Candidate:
    """A scheme at one value of its parameters. `values` is (1, links), or has a row for each fitted period.

    It is held as usual flows, w[j, i] * usual[j], with `usual` the units' mean counts. A placebo with the same totals
    of these brings each unit as much as the real network does, in any period in which all units rise or fall together.
    """

    def __init__(self, links: Pairs, values: Array | SparseRows, usual: Array, nearness: Nearness | None) -> None:
        self.links = links
        self.usual = usual
        rows = SparseRows.of(values)
        self.falls_with_distance = bool(nearness and nearness.decides(links.sparse(rows.column_sums() / len(rows))))
        self._flows = flows = replace(rows, value=rows.value / rows.value.max() * usual[links.source[rows.column]])
        self._sent, self._received = (self._by_period(ends, flows.value) for ends in (links.source, links.target))
        mean = flows.column_sums() / len(rows)
        self.expected = Expected.of(links, mean, nearness)
        self.converged = self.expected.converged
        self.own_structure = self.expected.share_elsewhere(links, mean)
        self._over_expected = ratio(flows.value, self.expected.at(links.source, links.target)[flows.column])

    def real(self, lagged: Array) -> Array:
        """sum_j w[j, i] * lagged[t, j]."""
        flows, lagged = self._flows, lagged / self.usual
        links = self.links.taken(flows.column)
        if len(flows) == 1:
            return np.ascontiguousarray(lagged @ links.matrix(flows.value))
        return self._by_period(self.links.target, flows.value * lagged[flows.row, links.source])

    def placebo(self, moved: Pairs, lagged: Array) -> Array:
        """The same, once each link has taken its ratio to the expected weight along to another pair."""
        if len(self._flows) > 1:
            result = np.zeros(lagged.shape)
            for periods, cells in self._batches:
                self._fill_placebo(moved, lagged[periods], periods, cells, result[periods].ravel())
            return result
        links = moved.taken(self._flows.column)
        matrix = links.matrix(self._over_expected * self.expected.at(links.source, links.target))
        push, pull = balance(matrix, self._sent[0], self._received[0])
        return np.ascontiguousarray((lagged * (push / self.usual)) @ matrix * pull)

    def control(self, lagged: Array) -> Array:
        """The same for the expected weights, with the totals of each period."""
        push, pull = self._expected_in_each_period
        return np.asarray((lagged / self.usual * push) @ self.expected.of_distance() * pull)

    @cached_property
    def _expected_in_each_period(self) -> tuple[Array, Array]:
        start = self.expected.pull * (self._received > 0)
        return balance(self.expected.of_distance(), self._sent, self._received, start=start)

    def _by_period(self, units: Array, values: Array) -> Array:
        """Sums (rows, n) of a value for each flow, by one end of its link."""
        flows, n = self._flows, self.links.n
        return np.bincount(flows.row * n + units[flows.column], values, len(flows) * n).reshape(-1, n)

    @cached_property
    def _batches(self) -> list[tuple[slice, slice]]:
        """Runs of periods, each with its flows."""
        flows = self._flows
        length = _BATCH // (self.links.n + len(flows.value) // len(flows)) + 1
        edges = [*range(0, len(flows), length), len(flows)]
        return [(slice(*ends), slice(*np.searchsorted(flows.row, ends))) for ends in pairwise(edges)]

    def _fill_placebo(self, moved: Pairs, lagged: Array, periods: slice, cells: slice, result: Array) -> None:
        """The periods are blocks on the diagonal of one matrix, which has only the units that have a link in them."""
        links, shift = moved.taken(self._flows.column[cells]), (self._flows.row[cells] - periods.start) * moved.n
        sent, received = self._sent[periods].ravel(), self._received[periods].ravel()
        source, target = shift + links.source, shift + links.target
        # A link carries nothing from a unit that has nothing to send in its period, or to one that receives nothing.
        kept = np.flatnonzero((sent > 0).take(source) & (received > 0).take(target))
        links = links.taken(kept)
        values = self._over_expected[cells].take(kept) * self.expected.at(links.source, links.target)
        (senders, row), (receivers, column) = (_renumbered(ends.take(kept), len(sent)) for ends in (source, target))
        matrix = sparse.coo_array((values, (row, column)), shape=(len(senders), len(receivers)))
        push, pull = balance(matrix, sent.take(senders), received.take(receivers))
        result[receivers] = matrix.T @ ((lagged / self.usual).take(senders) * push) * pull


def _renumbered(numbers: Array, size: int) -> tuple[Array, Array]:
    """As np.unique with its inverse, for numbers below `size`, and without sorting."""
    present = np.zeros(size, dtype=bool)
    present[numbers] = True
    distinct, place = np.flatnonzero(present), np.empty(size, dtype=np.int32)
    place[distinct] = np.arange(len(distinct), dtype=np.int32)
    return distinct, place.take(numbers)


class Shuffler:
    """Swaps pairs of units within groups of alike pairs.

    A pair's two directions move together. Errors of two units tend to be correlated both ways, so a placebo with
    fewer mutual links than the real network would have gains that vary less, and be too easy to beat.
    """

    def __init__(self, candidates: list[Candidate], nearness: Nearness | None, rng: np.random.Generator) -> None:
        links = candidates[0].links
        self._n = n = links.n
        expected = [replace(each.expected, push=each.expected.push / each.usual) for each in candidates]
        keys = _pairs_that_swap(links, expected, rng)
        # A random order breaks the ties, which the order of the units must not decide.
        mixed = rng.permutation(len(keys))
        first, second, groups = _grouped(*np.divmod(keys[mixed], n), expected, nearness, rng)
        of_link = _inverse(mixed)[_positions(keys, links.keys())]
        # Groups without a link have nothing to swap.
        kept = np.flatnonzero(np.isin(groups, groups[of_link]))
        kept = np.sort(groups[kept] * len(keys) + kept) % len(keys)
        self._groups = groups[kept]
        self._ends = np.column_stack([first[kept], second[kept]]).astype(np.min_scalar_type(n)).ravel()
        place = np.zeros(len(keys), dtype=np.int32)
        place[kept] = np.arange(len(kept))
        self._pair_of_link = place[of_link]
        self._backward = first[of_link] != links.source

    def draw(self, rng: np.random.Generator) -> Pairs:
        """The new ends of each link."""
        if len(self._groups) <= _MOST_PERMUTED:
            moved = np.argsort(self._groups + rng.random(len(self._groups)))[self._pair_of_link]
        else:
            # A group's pairs stand in random order, so a random rotation does as well as a permutation.
            sizes, group, size, offset = self._rotations
            turn = rng.integers(sizes, dtype=np.int8).take(group)
            moved = self._pair_of_link + (turn - size * (offset + turn >= size))
        source = 2 * moved + self._backward
        return Pairs(self._ends.take(source), self._ends.take(source ^ 1), self._n)

    @cached_property
    def _rotations(self) -> tuple[Array, Array, Array, Array]:
        """Each group's size; and for each link its group, that group's size, and its place in it."""
        sizes = np.bincount(self._groups)
        group = self._groups[self._pair_of_link]
        offset = self._pair_of_link - (sizes.cumsum() - sizes)[group]
        return np.maximum(sizes, 1), group, sizes[group].astype(np.int8), offset.astype(np.int8)


def _pairs_that_swap(links: Pairs, expected: list[Expected], rng: np.random.Generator) -> Array:
    """Their sorted keys: all pairs, or among many units the linked ones and a sample of others.

    A pair's chance to be drawn depends on its expected weights alone. So among pairs that are alike in these, the
    drawn ones stand for all, and a linked one is exchangeable with them just as it is with all.
    """
    if has_all_pairs(links.n):
        return Pairs(*np.triu_indices(links.n, 1), links.n).keys()
    count = min(_DRAWN_PER_LINK * len(links.source), _MOST_DRAWN) // len(expected)
    keys = np.sort(np.concatenate([links.keys(), *(each.draw(count, rng).keys() for each in expected)]))
    return np.asarray(keys[np.diff(keys, prepend=-1) > 0])


def _grouped(
    first: Array, second: Array, expected: list[Expected], nearness: Nearness | None, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The pairs' ends, turned so that the first is expected to send more, and their groups."""

    def log_expected(source: Array, target: Array) -> Array:
        over_mean = [each.at(source, target) / (each.total() / len(each.push) ** 2) for each in expected]
        return np.log(np.mean(over_mean, axis=0) + _NEGLIGIBLE)

    there, back = log_expected(first, second), log_expected(second, first)
    leads = there - back + 1e-6 * rng.standard_normal(len(first)) > 0
    first, second = np.where(leads, first, second), np.where(leads, second, first)
    features = [np.where(leads, there, back), np.where(leads, back, there)]
    if nearness:
        features.append(_DISTANCE_IMPORTANCE * np.log(nearness.between(first, second)))
        both_ways = nearness.entries(first, second), nearness.entries(second, first)
        features += [_RANK_IMPORTANCE * np.log(nearness.rank[entries]) for entries in both_ways]
    return first, second, alike(np.round(features, 3))


def _inverse(permutation: Array) -> Array:
    result = np.empty_like(permutation)
    result[permutation] = np.arange(len(permutation))
    return result


def _positions(ordered: Array, wanted: Array) -> Array:
    """A search for sorted values is several times faster."""
    order = np.argsort(wanted)
    return np.searchsorted(ordered, wanted[order])[_inverse(order)]
