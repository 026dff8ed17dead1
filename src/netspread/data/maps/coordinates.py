"""What a map's coordinates mean. Projected ones become degrees, since most projections distort distances."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import MapSource
from netspread.data.maps.layer import Layer, needs_extra
from netspread.data.tables.files import Files
from netspread.errors import ADVICE, InputError, Issue, Remedy

# Known without pyproj: WGS 84, ETRS89 and NAD83 in degrees, and Web Mercator.
_PLAIN_DEGREES = re.compile(r'CRS:?84$|EPSG\D+(0/)?(4326|4258|4269)$|^GEOGCS\[.*"Greenwich", ?0.*"Degree"', re.I)
_WEB_MERCATOR = re.compile(r"\D(3857|900913|102100)$")
_DISTORTED = 0.05
_LARGEST_DEGREES = (360.001, 90.001)


@dataclass(frozen=True)
class System:
    """Points are degrees already, or become so through `to_degrees`, or stay planar.

    `metres` is the length on the ground of a unit of projected coordinates.
    """

    is_degrees: bool = False
    to_degrees: Callable[[Array], Array] | None = None
    metres: float | None = None


def coordinate_system(layer: Layer, points: Array, source: MapSource, files: Files) -> System:
    """`points` are the middles of the units."""
    name, asked = source.file, source.coordinates
    could_be_degrees = bool((np.abs(points) <= _LARGEST_DEGREES).all())
    if asked == "degrees" and could_be_degrees:
        return System(is_degrees=True)
    if not layer.crs or _PLAIN_DEGREES.search(layer.crs):
        # GeoJSON is often said to be in degrees by a program that did not know better.
        if not could_be_degrees and asked != "planar" and (asked or (layer.crs and not layer.is_geojson)):
            raise InputError(f"{name}: the points are out of range for degrees; set 'coordinates: planar'")
        if not layer.crs and not layer.is_geojson and not asked:
            taken = "degrees" if could_be_degrees else "planar"
            files.notes.append(f"{name}: it states no coordinate system, so it is read as {taken}; see 'coordinates'")
        return System(is_degrees=could_be_degrees and asked != "planar")

    # A projected GeoJSON map keeps its x and y, like one without `crs`, if distances are right that way.
    may_stay = layer.is_geojson and not asked and not could_be_degrees and not _WEB_MERCATOR.search(layer.crs)
    try:
        crs = _parsed(layer.crs, name)
    except InputError:
        if asked == "planar" or may_stay:
            return System()
        raise
    if not (crs.is_geographic or crs.is_projected):
        if asked == "degrees":
            raise InputError(f"{name}: its coordinate system is a local one; set 'coordinates: planar'")
        return System()
    to_degrees = _conversion(crs)
    scales = _ground_lengths(points, to_degrees, 1.0 if crs.is_projected else 1e-5)
    if not np.isfinite(scales).all():
        if asked == "planar" or may_stay:
            return System()
        raise InputError(
            f"{name}: the points lie outside its coordinate system, {crs.name}; "
            "correct that, or set 'coordinates: planar'"
        )
    if crs.is_geographic:
        unit, meridian = crs.axis_info[0].unit_conversion_factor, crs.prime_meridian.longitude
        plain = np.isclose(unit, np.radians(1)) and not meridian
        return System() if asked == "planar" else System(True) if plain else System(False, to_degrees)

    metres = float(np.median(scales))
    distortion = float(np.abs(crs.axis_info[0].unit_conversion_factor / scales - 1).max())
    if asked == "planar" or (may_stay and distortion <= _DISTORTED):
        if distortion > _DISTORTED:
            files.notes.append(f"{name}: in {crs.name}, planar distances are off by up to {distortion:.0%}")
        return System(metres=metres)
    if could_be_degrees:
        files.warnings.append(
            Issue(
                f"{name}: it is read as {crs.name}, as it states, but its points look like degrees{ADVICE}; "
                "set 'coordinates' to degrees if they are, or else to planar",
                "doubtful_coordinates",
                Remedy("coordinates", ("degrees", "planar")),
            )
        )
    elif layer.is_geojson and not asked:
        files.warnings.append(
            Issue(
                f"{name}: {crs.name} distorts distances by up to {distortion:.0%}, so they are taken on the globe, in "
                f"kilometres"
                f"{ADVICE}; set 'coordinates' to degrees to confirm that, or to planar for the map's own x and y",
                "doubtful_coordinates",
                Remedy("coordinates", ("degrees", "planar")),
            )
        )
    files.notes.append(f"{name}: converted from {crs.name} to degrees")
    return System(False, to_degrees, metres)


def _parsed(stated: str, name: str) -> Any:
    try:
        import pyproj
    except ImportError:
        raise needs_extra(name, "its coordinate system", "pyproj") from None
    try:
        return pyproj.CRS.from_user_input(stated).to_2d()
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(
            f"{name}: the coordinate system {stated[:60]!r} is unknown; set 'coordinates' to degrees or planar"
        ) from None


def _conversion(crs: Any) -> Callable[[Array], Array]:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        return lambda points: np.full(points.shape, np.nan)
    return lambda points: np.column_stack(transformer.transform(*points.T))


def _ground_lengths(points: Array, to_degrees: Callable[[Array], Array], step: float) -> Array:
    """The metres on the ground for a unit along x and along y, at each point."""
    import pyproj

    globe, here = pyproj.Geod(ellps="WGS84"), to_degrees(points).T
    return np.array([globe.inv(*here, *to_degrees(points + move).T)[2] for move in step * np.eye(2)]) / step
