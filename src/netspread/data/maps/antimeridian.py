"""Outlines in degrees that cross longitude 180, made continuous by letting them run beyond it."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry

from netspread.arrays import Array

TURN = 360.0

_JUMP = 270.0  # an edge that seems to span more degrees of longitude goes the other way round


def single_parts(geometries: Sequence[Geometry]) -> Array:
    """The polygons, lines and points, however deep collections hold them."""
    parts = shapely.get_parts(geometries)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return np.asarray(parts)


def unwrapped(geometry: Geometry) -> Geometry:
    """The geometry with its rings and parts on one side of the line. It need not be valid."""
    west, _, east, _ = geometry.bounds
    if not east - west > TURN / 2:
        return geometry
    parts = [_continuous(part) if part.geom_type == "Polygon" else part for part in single_parts([geometry])]
    return shapely.GeometryCollection(list(side_by_side(np.array(parts, object))))


def side_by_side(geometries: Array) -> Array:
    """Some moved east by a turn, so that the widest empty range of longitudes is not in their midst."""
    present = np.flatnonzero(~shapely.is_empty(geometries))
    west, _, east, _ = shapely.bounds(geometries[present]).T
    order = np.argsort(west)
    gaps = west[order][1:] - np.maximum.accumulate(east[order])[:-1]
    if not len(gaps) or gaps.max() <= max(TURN - (east.max() - west.min()), 0):
        return geometries
    result, western = geometries.copy(), present[order[: gaps.argmax() + 1]]
    result[western] = moved(geometries[western], TURN)
    return result


def moved(geometries: Array, degrees: float) -> Array:
    return np.asarray(shapely.transform(geometries, lambda points: points + np.array([degrees, 0])))


def _continuous(polygon: Geometry) -> Geometry:
    shell, *holes = (_ring(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygon))
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    for hole in holes:
        hole[:, 0] += TURN * np.round((middle - hole[0, 0]) / TURN)
    return shapely.Polygon(shell, holes)


def _ring(points: Array) -> Array:
    steps = np.diff(points[:, 0], prepend=points[0, 0])
    turns = np.cumsum(np.sign(steps) * (np.abs(steps) > _JUMP))
    longitudes = points[:, 0] - TURN * turns
    # A ring around a pole, or a band around the globe, does span all longitudes.
    return points if turns[-1] or not np.ptp(longitudes) else np.column_stack([longitudes, points[:, 1]])
