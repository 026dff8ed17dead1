"""What the dataset's map gives a panel: outlines to draw, and centroids."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from netspread.arrays import Array
from netspread.config.geography import MapSource
from netspread.data.maps.antimeridian import TURN, moved, side_by_side
from netspread.data.maps.outlines import read_outlines, united
from netspread.data.panel import Column
from netspread.data.tables.files import Files
from netspread.errors import InputError


@dataclass(frozen=True)
class Places:
    """`centroids` are the columns lon and lat, or x and y."""

    shapes: dict[str, list[Array]]
    centroids: dict[str, Column]


def read_places(source: MapSource, units: Sequence[str], files: Files) -> Places:
    outlines = read_outlines(source, units, files)
    if outlines.absent:
        (files.warnings if outlines.unmatched else files.notes).append(outlines.lack().prefixed(source.file))
    geometries, system = outlines.units, outlines.system
    if system.to_degrees:
        geometries = shapely.transform(geometries, system.to_degrees)
        if not np.isfinite(shapely.get_coordinates(geometries)).all():
            raise InputError(f"{source.file}: some points lie outside its coordinate system; set 'coordinates: planar'")
        geometries = np.array([each if each.is_empty else united([each], True) for each in geometries], object)
    points = np.array([(np.nan, np.nan) if each.is_empty else each.centroid.coords[0] for each in geometries])
    is_degrees = system.is_degrees or bool(system.to_degrees)
    if is_degrees:
        turns = _turns_beyond(points[:, 0], outlines.runs_to_360)
        points[:, 0] -= TURN * turns
        back = [moved(geometries[[k]], -TURN * turn)[0] for k, turn in enumerate(turns)]
        geometries = side_by_side(np.array(back, object))
    shapes = {
        unit: [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(geometry))]
        for unit, geometry in zip(units, geometries, strict=True)
        if geometry.area
    }
    names = ("lon", "lat") if is_degrees else ("x", "y")
    return Places(shapes, {name: Column(points[None, :, k]) for k, name in enumerate(names)})


def _turns_beyond(longitudes: Array, runs_to_360: bool) -> Array:
    """-1, 0 or 1: where making an outline continuous has taken its centroid out of the file's range of longitudes."""
    return np.asarray(1 * (longitudes > (TURN if runs_to_360 else TURN / 2)) - 1 * (longitudes < -TURN / 2))
