"""What every map format is read into: features with properties and a geometry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from shapely import Geometry

from netspread.errors import ADVICE, InputError, Issue, Remedy, listing, suggestion


@dataclass(frozen=True)
class Layer:
    """`values(name)` is a property's text for each feature. `geometry(k)` raises a ValueError if it is damaged.

    `crs` is the coordinate system as the file states it.
    """

    properties: list[str]
    values: Callable[[str], list[str]]
    geometry: Callable[[int], Geometry | None]
    crs: str | None = None
    is_geojson: bool = False


def chosen_layer(names: Sequence[str], wanted: str | None, file: str) -> str:
    if not names:
        raise InputError(f"{file}: it holds no map; give a GeoJSON, TopoJSON, shapefile or GeoPackage with polygons")
    if wanted is None and len(names) > 1:
        raise InputError(
            Issue(
                f"{file}: it has the layers {listing(names, 20)}{ADVICE}; set 'layer' to the one with the units",
                "several_layers",
                Remedy("layer", tuple(names)),
            )
        )
    if wanted is not None and wanted not in names:
        raise InputError(f"{file}: no layer '{wanted}'; {suggestion(wanted, names)}")
    return wanted or names[0]


def needs_extra(file: str, purpose: str, library: str) -> InputError:
    return InputError(f"{file}: {purpose} needs the library {library}; install it with: pip install 'netspread[maps]'")
