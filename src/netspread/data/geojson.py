"""The outlines of units from a GeoJSON map."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import MapSource
from netspread.data import limits
from netspread.data.files import Files
from netspread.data.geometry import Polygon, centroid
from netspread.data.ids import match, note_unused
from netspread.data.panel import Column
from netspread.data.table import Cells
from netspread.data.text import clean, fold
from netspread.data.workbook import as_text
from netspread.errors import InputError, listing, suggestion

_DEPTH = {"Point": 0, "Polygon": 2, "MultiPolygon": 3}


def read_map(source: MapSource, units: Sequence[str], files: Files) -> list[list[Polygon]]:
    """The polygons of each unit, from all its features. A point is a polygon of one corner."""
    name = source.file
    features = _features(files.text(name, source.encoding), name)
    texts, index = np.unique(np.array([_id(f, source, k) for k, f in enumerate(features)], object), return_inverse=True)
    ids = Cells(texts.tolist(), index, lambda k: f"{name} feature {k + 1}")
    positions = match(ids, units, name, files.notes)
    note_unused(ids, positions, name, files.notes)
    shapes: list[list[Polygon]] = [[] for _ in units]
    for k, (feature, unit) in enumerate(zip(features, positions[index], strict=True)):
        if unit >= 0 and feature.get("geometry") is not None:
            try:
                shapes[unit] += _polygons(feature["geometry"])
            except (KeyError, TypeError, ValueError, IndexError, OverflowError):
                raise InputError(
                    f"{ids.place(k)}: not a valid Polygon, MultiPolygon or Point; export the map again"
                ) from None
    if not any(shapes):
        raise InputError(
            f"{name}: no feature's '{source.id}' ({listing(ids.texts, 3)}) is a unit of the counts "
            f"({listing(units, 3)}); set 'id' to the property that holds these"
        )
    return shapes


def centroid_columns(shapes: list[list[Polygon]], source: MapSource, notes: list[str]) -> dict[str, Column]:
    points = np.array([centroid(polygons) if polygons else (np.nan, np.nan) for polygons in shapes])
    could_be_degrees = (np.nanmax(np.abs(points), axis=0) <= (360, 90)).all()
    if source.coordinates == "degrees" and not could_be_degrees:
        raise InputError(f"{source.file}: the points are out of range for degrees; set 'coordinates: planar'")
    names = ("lon", "lat") if could_be_degrees and source.coordinates != "planar" else ("x", "y")
    notes.append(f"{source.file}: its centroids give {' and '.join(names)}; 'coordinates' chooses degrees or planar")
    return {name: Column(points[None, :, k]) for k, name in enumerate(names)}


def _features(text: str, name: str) -> list[dict[str, Any]]:
    # Measured first, because the parser recurses.
    marks = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode(errors="replace"), np.uint8)
    brackets = marks[np.isin(marks, list(b"[{]}"))]
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1)), dtype=np.int32).max(initial=0)
    limits.require(int(depth), limits.NESTING, f"{name}: depth of nesting", "export the map again as GeoJSON")
    try:
        content = json.loads(text)
    except ValueError as error:
        row, fault = getattr(error, "lineno", 1), getattr(error, "msg", "a number is too long")
        raise InputError(f"{name} row {row}: not valid JSON ({fault}); export the map again as GeoJSON") from None
    features = None
    if isinstance(content, dict):
        features = [content] if content.get("type") == "Feature" else content.get("features")
    if not isinstance(features, list) or not features or not all(isinstance(item, dict) for item in features):
        raise InputError(f"{name}: no list of features; export the map as a GeoJSON FeatureCollection")
    return features


def _id(feature: dict[str, Any], source: MapSource, k: int) -> str:
    properties = feature.get("properties")
    known = {key: feature[key] for key in ["id"] if key in feature} | (
        properties if isinstance(properties, dict) else {}
    )
    for key in (source.id, *known):
        if key in known and fold(key) == fold(source.id):
            return clean(as_text(known[key]))
    raise InputError(
        f"{source.file} feature {k + 1}: no property '{source.id}'; set 'id' to the one that holds the unit; "
        + suggestion(source.id, known)
    )


def _polygons(geometry: dict[str, Any]) -> list[Polygon]:
    if geometry["type"] == "GeometryCollection":
        parts = [part for part in geometry["geometries"] if "Polygon" in part["type"]]
        return [polygon for part in parts for polygon in _polygons(part)]
    polygons = geometry["coordinates"]
    for _ in range(3 - _DEPTH[geometry["type"]]):
        polygons = [polygons]
    return [[_ring(ring) for ring in polygon] for polygon in polygons if polygon]


def _ring(points: Any) -> Array:
    ring = np.array([point[:2] for point in points], float)
    if ring.ndim != 2 or ring.shape[1] != 2 or not (np.abs(ring) < 1e12).all():
        raise ValueError
    return ring
