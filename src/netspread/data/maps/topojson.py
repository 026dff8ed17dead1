"""The features of a TopoJSON map, whose outlines are made of shared arcs."""

from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.data import limits
from netspread.data.maps.geojson import WITH_AREAS, Json, is_list_of_objects, json_layer, positions
from netspread.data.maps.layer import Layer, chosen_layer
from netspread.errors import InputError


def topojson_layer(content: Json, wanted: str | None, name: str) -> Layer:
    objects = content.get("objects")
    if not isinstance(objects, dict) or not is_list_of_objects(list(objects.values())):
        raise InputError(f"{name}: no list of features under 'objects'; export the map again")
    chosen = objects[chosen_layer(list(objects), wanted, name)]
    features = chosen.get("geometries") if chosen.get("type") == "GeometryCollection" else [chosen]
    if not is_list_of_objects(features):
        raise InputError(f"{name}: no list of features in its object; export the map again, or set 'layer'")
    try:
        topology = _Topology(content, name)
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: its 'arcs' or its 'transform' are not valid; export the map again") from None
    return json_layer(content, features, topology.geometry, is_geojson=False)


class _Topology:
    """With a `transform`, positions are whole numbers on a grid, and an arc lists the steps between them."""

    def __init__(self, content: Json, name: str) -> None:
        self._name = name
        transform = content.get("transform")
        grid = [transform["scale"], transform["translate"]] if transform else [[1, 1], [0, 0]]
        self._scale, self._shift = positions(grid)
        arcs = [positions(arc) for arc in content.get("arcs", [])]
        self._arcs = [self._placed(arc.cumsum(axis=0)) for arc in arcs] if transform else arcs
        self._points = 0

    def geometry(self, feature: Json) -> Json | None:
        kind = feature.get("type")
        if kind is None:
            return None
        if kind == "GeometryCollection":
            parts = [self.geometry(part) for part in feature["geometries"] if part.get("type") in WITH_AREAS]
            return {"type": kind, "geometries": parts}
        if kind in ("Point", "MultiPoint"):
            points = [feature["coordinates"]] if kind == "Point" else feature["coordinates"]
            return {"type": "MultiPoint", "coordinates": self._placed(positions(points))}
        polygons = {"Polygon": [feature["arcs"]], "MultiPolygon": feature["arcs"]}[kind]
        return {"type": "MultiPolygon", "coordinates": [[self._ring(ring) for ring in rings] for rings in polygons]}

    def _placed(self, points: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(points * self._scale + self._shift)

    def _ring(self, numbers: list[int]) -> Any:
        """Arc ~k is arc k backwards. Each arc begins where the one before it ends."""
        arcs = [self._arcs[k] if k >= 0 else self._arcs[~k][::-1] for k in numbers]
        self._points += sum(map(len, arcs))
        limits.require(self._points, limits.ARRAY_CELLS, f"{self._name}: points", "simplify the map")
        return np.concatenate([arcs[0], *(arc[1:] for arc in arcs[1:])]).tolist()
