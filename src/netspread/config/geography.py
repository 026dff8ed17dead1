"""The keys of maps and networks."""

import os
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from netspread.config.base import Block, KeyFault
from netspread.config.tables import TableSource

SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
_LAYER = "The layer of a GeoPackage, object of a TopoJSON file or map in a zip file, if there are several."
_COORDINATES = (
    "Whether the map gives lon, lat or x, y. By default its coordinate system decides, or else the points' range."
)


def sidecars(root: Path, file: str) -> dict[str, str]:
    """The files that exist beside a shapefile and belong to it, by their ending in lower case."""
    if not file.lower().endswith(".shp"):
        return {}
    found = {}
    for ending in SIDECARS:
        names = (file[:-4] + spelling for spelling in (ending, ending.upper()))
        if name := next((name for name in names if os.path.isfile(root / name)), None):
            found[ending] = name
    return found


class MapSource(Block):
    """A GeoJSON, TopoJSON, shapefile or GeoPackage with a feature for each unit. It may be packed as .zip or .gz."""

    shorthand = "file"
    file: str = Field(min_length=1, description="Path, relative to the config.")
    id: str = Field(
        default="unit", description="The property that holds the unit's id. Features with the same id are united."
    )
    layer: str | None = Field(default=None, description=_LAYER)
    encoding: str | None = Field(
        default=None, description="The file's encoding, if it is not Unicode. A shapefile's comes from its .cpg."
    )
    coordinates: Literal["degrees", "planar"] | None = Field(default=None, description=_COORDINATES)

    def paths(self, root: Path) -> list[str]:
        """The files that it is read from, relative to `root`."""
        return [self.file, *sidecars(root, self.file).values()]


class NetworkSource(TableSource):
    """Links between units."""

    layout: Literal["edges", "matrix", "records", "map", "neighbours", "gwt"] | None = Field(
        default=None,
        description="edges: source, target and optionally value and time. matrix: labelled rows and columns. "
        "records: movements, which are added up. map: adjacency from a map. neighbours: a GAL file, an INLA graph "
        "or the num and adj of WinBUGS. gwt: a GWT file. All but records are detected.",
    )
    directed: bool = Field(
        default=True,
        description="false makes every link act both ways. A pair can then be listed once, or twice with the same "
        "value.",
    )
    symmetric: Literal["sum"] | None = Field(
        default=None,
        description="sum gives both directions of a pair their sum in each period, as suits commuters, who also go "
        "home. A link within a unit doubles. Not with `directed: false`, nor for a map.",
    )
    rows: Literal["source", "target"] = Field(
        default="source", description="What the rows of a matrix are, or the first ids in a file of neighbours."
    )
    per_period: bool = Field(
        default=False,
        description="Add up records in each period. Otherwise all make one network, even those of the periods to be "
        "forecast.",
    )
    lag: int = Field(
        default=0,
        ge=0,
        le=1000,
        description="Periods by which dated links act later. At 0, a period's links carry spread from the period "
        "before into it.",
    )
    amount: Literal["total", "level"] | None = Field(
        default=None,
        description="For an edge list on other periods than the counts: totals are summed or shared out, levels "
        "averaged or repeated. By default values are totals, and links without values are levels.",
    )
    absent: Literal["zero"] | None = Field(
        default=None, description="zero says that there were no links in periods that the file does not cover."
    )
    unknown_units: Literal["error", "ignore"] = Field(
        default="error", description="What to do with links to units that are not in the counts."
    )
    id: str | None = Field(default=None, description="For a map, the property that holds the unit's id.")
    contact: Literal["point", "border"] = Field(
        default="point",
        description="For a map, whether one shared point makes neighbours, or only a stretch of border.",
    )
    tolerance: float | None = Field(
        default=None,
        ge=0,
        description="For a map, the widest gap between neighbours: in metres, or in the map's own unit if that is "
        "unknown. By default 0.2% of the median unit's width, the root of its area; for any pair, at "
        "most 2% of the smaller one's. 0 bridges no gap.",
    )
    layer: str | None = Field(default=None, description=_LAYER)
    coordinates: Literal["degrees", "planar"] | None = Field(default=None, description=_COORDINATES)
    order: Literal["ids", "map", "units"] | list[str] | None = Field(
        default=None,
        description="What the numbers in a file of neighbours are: the units' ids, or positions among the "
        "features of the map, the rows of the units table, or a list of ids.",
    )
    values: Literal["weights", "ignore"] | None = Field(
        default=None,
        description="Whether the third column of a GWT file holds weights, or every link is 1. Without the key it is "
        "used with a warning, since GeoDa writes distances there.",
    )

    def paths(self, root: Path) -> list[str]:
        files = super().paths(root)
        return [*files, *(other for file in files for other in sidecars(root, file).values())]

    @model_validator(mode="after")
    def _check_layout_keys(self) -> Self:
        if self.per_period and self.layout != "records":
            raise ValueError("'per_period' needs 'layout: records'; an edge list with a time column is per period")
        if self.symmetric and not self.directed:
            raise KeyFault(
                ("symmetric",),
                "'symmetric: sum' adds up a pair's two directions, but 'directed: false' says that they are one link; "
                "remove 'directed' if the directions have values of their own, and otherwise 'symmetric'",
            )
        return self
