"""Placebo networks: the real weights on other pairs of units, with each unit's totals restored."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netspread.arrays import Array
from netspread.data.sparse import SparseRows
from netspread.placebos.gravity import Expected, balance, ratio, ratio_in_place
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


class _Ends(NamedTuple):
    """The units that send, or that receive, in a run of periods, each numbered period * n + unit, with their totals.

    `position` gives the place among them for any such number, or -1.
    """

    numbers: Array
    totals: Array
    position: Array

    @classmethod
    def of(cls, totals: Array) -> "_Ends":
        numbers, position = np.flatnonzero(totals), np.full(totals.size, -1, dtype=np.int32)
        position[numbers] = np.arange(len(numbers))
        return cls(numbers, totals.take(numbers), position)


class _Batch(NamedTuple):
    """A run of periods, with what all placebos share. `shift` is period * n for each of its flows."""

    periods: slice
    flows: slice
    shift: Array
    senders: _Ends
    receivers: _Ends
    first_pull: Array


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
        links = moved.taken(self._flows.column)
        if len(self._flows) > 1:
            result = np.zeros(lagged.shape)
            for batch in self._batches:
                received = self._received_in(batch, links, lagged[batch.periods])
                result[batch.periods].ravel()[batch.receivers.numbers] = received
            return result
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
    def _batches(self) -> list[_Batch]:
        flows, n, batches = self._flows, self.links.n, []
        length = _BATCH // (n + len(flows.value) // len(flows)) + 1
        for start, stop in pairwise([*range(0, len(flows), length), len(flows)]):
            periods, cells = slice(start, stop), slice(*np.searchsorted(flows.row, [start, stop]))
            senders, receivers = _Ends.of(self._sent[periods]), _Ends.of(self._received[periods])
            first_pull = self.expected.pull[receivers.numbers % n]
            batches.append(_Batch(periods, cells, (flows.row[cells] - start) * n, senders, receivers, first_pull))
        return batches

    def _received_in(self, batch: _Batch, links: Pairs, lagged: Array) -> Array:
        """By each of the batch's receivers. Its periods are blocks on the diagonal of one matrix.

        The expected weights' push and pull are left out of that matrix, since balancing from their pull restores them.
        """
        senders, receivers = batch.senders, batch.receivers
        source, target = links.source[batch.flows], links.target[batch.flows]
        row = senders.position.take(batch.shift + source)
        column = receivers.position.take(batch.shift + target)
        # A link carries nothing from a unit that has nothing to send in its period, or to one that receives nothing.
        kept = np.flatnonzero(np.minimum(row, column) >= 0)
        values = self._over_expected[batch.flows].take(kept)
        if nearness := self.expected.nearness:
            values *= self.expected.kernel[nearness.entries(source.take(kept), target.take(kept))]
        shape = len(senders.numbers), len(receivers.numbers)
        if not len(kept):
            return np.zeros(shape[1])
        matrix = sparse.coo_array((values, (row.take(kept), column.take(kept))), shape=shape)
        push, pull = balance(matrix, senders.totals, receivers.totals, start=batch.first_pull, divide=ratio_in_place)
        return np.asarray(matrix.T @ ((lagged / self.usual).take(senders.numbers) * push) * pull)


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
            return self._at(2 * moved + self._backward)
        # A group's pairs stand in random order, so a random rotation does as well as a permutation.
        sizes, source, group, size, offset, position = self._rotations
        turn = rng.integers(sizes, dtype=np.int8).take(group)
        return self._at(source + 2 * (turn - size * (offset + turn >= size))).taken(position)

    def _at(self, source: Array) -> Pairs:
        """The links whose sources have these places among the pairs' ends."""
        return Pairs(self._ends.take(source), self._ends.take(source ^ 1), self._n)

    @cached_property
    def _rotations(self) -> tuple[Array, ...]:
        """Each group's size; for each link its source's place, its group, that group's size, and its place in it.

        The links are in the order of their pairs, since many ends are read far faster in turn. Last is the way back.
        """
        sizes, order = np.bincount(self._groups), np.argsort(self._pair_of_link)
        pair = self._pair_of_link[order].astype(int)
        group = self._groups[pair]
        size, offset = sizes[group].astype(np.int8), (pair - (sizes.cumsum() - sizes)[group]).astype(np.int8)
        return np.maximum(sizes, 1), 2 * pair + self._backward[order], group, size, offset, _inverse(order)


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
