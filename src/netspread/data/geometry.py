"""Centroids and neighbours of polygons, each an outer ring followed by its holes."""

import numpy as np

from netspread.arrays import Array

Polygon = list[Array]

# As a share of the map's extent: enough for rounded coordinates, far below any real gap.
_TOLERANCE = 1e-7


def centroid(polygons: list[Polygon]) -> Array:
    origin = polygons[0][0][0]
    area, moment = 0.0, np.zeros(2)
    for polygon in polygons:
        for k, ring in enumerate(polygon):
            a, b = ring - origin, np.roll(ring, -1, axis=0) - origin
            cross = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
            sign = np.sign(cross.sum()) * (-1 if k else 1)  # files differ in which way their rings wind
            area += sign * cross.sum() / 2
            moment += sign * cross @ (a + b) / 6
    return origin + moment / area if area > 0 else np.concatenate([polygon[0] for polygon in polygons]).mean(axis=0)


def neighbours(shapes: list[list[Polygon]], need_border: bool) -> tuple[Array, Array]:
    """Pairs of units, lower position first, whose outlines meet: in one corner, or with `need_border` in two.

    A corner counts if it lies anywhere on the other's outline, as neighbours need not share their corners.
    """
    from scipy.spatial import KDTree

    rings = [(unit, ring) for unit, polygons in enumerate(shapes) for polygon in polygons for ring in polygon]
    owner = np.concatenate([np.full(len(ring), unit) for unit, ring in rings])
    start = np.concatenate([ring for _, ring in rings])
    edge = np.concatenate([np.roll(ring, -1, axis=0) for _, ring in rings]) - start
    tolerance = _TOLERANCE * np.ptp(start, axis=0).max()
    length = np.hypot(*edge.T)
    tree = KDTree(start)
    found = []
    for chunk in np.array_split(np.arange(len(start)), len(start) // 2000 + 1):
        near = tree.query_ball_point(start[chunk] + edge[chunk] / 2, length[chunk] / 2 + tolerance)
        side, corner = np.repeat(chunk, [len(hits) for hits in near]), np.concatenate(near).astype(np.int64)
        offset = start[corner] - start[side]
        along = np.clip((offset * edge[side]).sum(axis=1) / np.maximum(length[side] ** 2, 1e-300), 0, 1)
        touch = (np.hypot(*(offset - along[:, None] * edge[side]).T) <= tolerance) & (owner[side] != owner[corner])
        a, b = owner[side[touch]], owner[corner[touch]]
        found.append((np.minimum(a, b) * len(shapes) + np.maximum(a, b), corner[touch]))
    pair, corner = (np.concatenate(part) for part in zip(*found, strict=True))
    pairs, first, index = np.unique(pair, return_index=True, return_inverse=True)
    if need_border:
        apart = np.hypot(*(start[corner] - start[corner[first]][index]).T) > 2 * tolerance
        pairs = np.unique(pair[apart])
    return pairs // len(shapes), pairs % len(shapes)
