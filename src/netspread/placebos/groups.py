"""Groups of things that are alike: pairs that swap their links, or units that lie together."""

import numpy as np

from netspread.arrays import Array

_GROUP = 12  # a group has from this many members to twice as many
_BLOCK = 50_000  # members that are halved together: these stay in the processor's cache


def alike(features: Array) -> Array:
    """A group number for each column: every group is halved, again and again, along its widest feature."""
    count = features.shape[1]
    # With ranks for values, one sort of whole numbers orders by group, then by value, then by place.
    ranks = np.array([np.searchsorted(np.unique(feature), feature) for feature in features], dtype=np.int32)
    order, sizes = _halved(features, ranks, (count // (2 * _GROUP)).bit_length())
    result = np.empty(count, dtype=int)
    result[order] = np.repeat(np.arange(len(sizes)), sizes)
    return result


def _halved(features: Array, ranks: Array, times: int) -> tuple[Array, Array]:
    """The columns' order by group, and the groups' sizes."""
    count = features.shape[1]
    order, places, sizes = np.arange(count), np.arange(count), np.array([count])
    rank_bits, place_bits = int(ranks.max()).bit_length(), count.bit_length()
    for done in range(times):
        if done and count > _BLOCK:
            parts = [
                (part, *_halved(features.take(part, axis=1), ranks.take(part, axis=1), times - 1))
                for part in np.split(order, sizes[:1])
            ]
            order = np.concatenate([part.take(within) for part, within, _ in parts])
            return order, np.concatenate([sizes for _, _, sizes in parts])
        assert len(sizes).bit_length() + rank_bits + place_bits < 64
        ordered, starts = features.take(order, axis=1) if done else features, sizes.cumsum() - sizes
        means = np.add.reduceat(ordered, starts, axis=1) / sizes
        widest = (np.add.reduceat(ordered**2, starts, axis=1) / sizes - means**2).argmax(axis=0)
        values = ranks.take(np.repeat(widest * count, sizes) + order)
        keys = np.repeat(np.arange(len(sizes)) << rank_bits, sizes) | values
        order = order[np.sort(keys << place_bits | places) & ((1 << place_bits) - 1)]
        sizes = np.column_stack([sizes // 2, sizes - sizes // 2]).ravel()
    return order, sizes
