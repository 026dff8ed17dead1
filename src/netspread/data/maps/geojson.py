"""The features of a GeoJSON map."""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from netspread.arrays import Array
from netspread.data import limits
from netspread.data.formats.workbook import as_text
from netspread.data.maps.layer import Layer
from netspread.errors import InputError

Json = dict[str, Any]

WITH_AREAS = ("Polygon", "MultiPolygon", "GeometryCollection")

_FEWEST_RING_POINTS = 4


def parse_json(text: str, name: str) -> Any:
    # Measured first, because the parser recurses.
    marks = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode(errors="replace"), np.uint8)
    brackets = marks[np.isin(marks, list(b"[{]}"))]
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1)), dtype=np.int32).max(initial=0)
    limits.require(int(depth), limits.NESTING, f"{name}: depth of nesting", "export the map again as GeoJSON")
    try:
        return json.loads(text)
    except ValueError as error:
        row, fault = getattr(error, "lineno", 1), getattr(error, "msg", "a number is too long")
        raise InputError(f"{name} row {row}: not valid JSON ({fault}); export the map again as GeoJSON") from None


def geojson_layer(content: Any, name: str) -> Layer:
    features = None
    if isinstance(content, dict):
        features = [content] if content.get("type") == "Feature" else content.get("features")
    if not is_list_of_objects(features) or any("attributes" in item and "type" not in item for item in features or ()):
        raise InputError(f"{name}: no list of features; export the map as a GeoJSON FeatureCollection")
    assert features
    return json_layer(content, features, lambda feature: feature.get("geometry"), is_geojson=True)


def is_list_of_objects(items: Any) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(item, dict) for item in items)


def json_layer(content: Json, features: list[Json], geometry_of: Callable[[Json], Any], is_geojson: bool) -> Layer:
    """`geometry_of` gives a feature's geometry as GeoJSON writes it."""
    records = [_properties(feature) for feature in features]

    def geometry(k: int) -> Geometry | None:
        try:
            written = geometry_of(features[k])
            return None if written is None else _geometry(written)
        except (LookupError, TypeError, AttributeError, OverflowError, shapely.GEOSException) as error:
            raise ValueError from error

    return Layer(
        list(dict.fromkeys(key for record in records for key in record)),
        lambda key: [as_text(record.get(key)) for record in records],
        geometry,
        _stated_crs(content.get("crs")),
        is_geojson,
    )


def _properties(feature: Json) -> Json:
    properties = feature.get("properties")
    return {key: feature[key] for key in ["id"] if key in feature} | (
        properties if isinstance(properties, dict) else {}
    )


def _stated_crs(member: Any) -> str | None:
    """The `crs` member, which GeoJSON had until 2016 and GIS programs still write."""
    if not isinstance(member, dict):
        return member if isinstance(member, str) else None
    given = member.get("properties")
    if not isinstance(given, dict):
        return None
    stated = f"EPSG:{given['code']}" if "code" in given else given.get("name") or given.get("href")
    return str(stated) if stated else None


def _geometry(written: Json) -> Geometry:
    kind = written["type"]
    if kind == "GeometryCollection":
        parts = [part for part in written["geometries"] if part["type"] in WITH_AREAS]
        return shapely.MultiPolygon([polygon for part in parts for polygon in _geometry(part).geoms])
    if kind in ("Point", "MultiPoint"):
        return shapely.MultiPoint(positions([written["coordinates"]] if kind == "Point" else written["coordinates"]))
    polygons = {"Polygon": [written["coordinates"]], "MultiPolygon": written["coordinates"]}[kind]
    outlines = ([_ring(ring) for ring in polygon] for polygon in polygons if polygon)
    return shapely.MultiPolygon([shapely.Polygon(shell, holes) for shell, *holes in outlines])


def _ring(points: Any) -> Array:
    """Simplifying can leave an islet with too few corners for a ring."""
    ring = positions(points)
    return np.pad(ring, ((0, max(_FEWEST_RING_POINTS - len(ring), 0)), (0, 0)), mode="edge")


def positions(points: Any) -> Array:
    result = np.array([point[:2] for point in points], float)
    if result.ndim != 2 or result.shape[1] != 2 or not np.isfinite(result).all():
        raise ValueError
    return result
