"""Groups of things that are alike: pairs that swap their links, or units that lie together."""

import numpy as np

from netspread.arrays import Array

_GROUP = 12  # a group has from this many members to twice as many


def alike(features: Array) -> Array:
    """A group number for each column: every group is halved, again and again, along its widest feature."""
    count = features.shape[1]
    order, edges = np.arange(count), np.array([0, count])
    places = np.arange(count)
    # With ranks for values, one sort of whole numbers orders by group, then by value, then by place.
    ranks = np.array([np.searchsorted(np.unique(feature), feature) for feature in features], dtype=np.int32)
    rank_bits, place_bits = int(ranks.max()).bit_length(), count.bit_length()
    while np.diff(edges).min() >= 2 * _GROUP:
        sizes = np.diff(edges)
        assert len(sizes).bit_length() + rank_bits + place_bits < 64
        ordered = features.take(order, axis=1)
        means = np.add.reduceat(ordered, edges[:-1], axis=1) / sizes
        widest = (np.add.reduceat(ordered**2, edges[:-1], axis=1) / sizes - means**2).argmax(axis=0)
        values = ranks.take(np.repeat(widest * count, sizes) + order)
        keys = np.repeat(np.arange(len(sizes)) << rank_bits, sizes) | values
        order = order[np.sort(keys << place_bits | places) & ((1 << place_bits) - 1)]
        edges = np.union1d(edges, edges[:-1] + sizes // 2)
    result = np.empty(count, dtype=int)
    result[order] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    return result
