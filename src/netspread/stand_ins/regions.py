"""An invented country for simulated data: regions, their outlines and who borders whom."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Voronoi

from netspread.arrays import Array

SPACING_KM = 15.0
ELONGATION = 1.6
_JITTER = 0.3


@dataclass(frozen=True)
class Regions:
    """Centres (n, 2) in kilometres, a closed anticlockwise outline each, and neighbours (pairs, 2), each pair once."""

    centres: Array
    outlines: list[Array]
    neighbours: Array

    def distances(self) -> Array:
        return np.asarray(np.linalg.norm(self.centres[:, None] - self.centres, axis=2))


def draw_regions(n: int, rng: np.random.Generator) -> Regions:
    """The Voronoi cells of the n points of a shaken grid that lie in an ellipse. The points outside give the border."""
    steps = np.arange(-(reach := int(np.sqrt(n)) + 4), reach + 1)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    points = SPACING_KM * (grid + rng.normal(0, _JITTER, grid.shape))
    inside = np.sort(np.argsort(np.hypot(points[:, 0] / ELONGATION, points[:, 1]))[:n])
    position = np.full(len(points), -1)
    position[inside] = np.arange(n)

    diagram = Voronoi(points)
    corners = [diagram.vertices[diagram.regions[diagram.point_region[point]]] for point in inside]
    origin = np.concatenate(corners).min(axis=0)
    pairs = np.sort(position[diagram.ridge_points], axis=1)
    return Regions(
        centres=(points[inside] - origin).round(3),
        outlines=[(_ring(cell) - origin).round(3) for cell in corners],
        neighbours=np.unique(pairs[pairs[:, 0] >= 0], axis=0),
    )


def _ring(corners: Array) -> Array:
    across, up = (corners - corners.mean(axis=0)).T
    order = np.argsort(np.arctan2(up, across))
    return np.asarray(corners[[*order, order[0]]])
