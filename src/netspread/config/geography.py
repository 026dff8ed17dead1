"""The keys of maps and networks."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from netspread.config.base import Block
from netspread.config.tables import TableSource


class MapSource(Block):
    """A GeoJSON file with a feature for each unit."""

    shorthand = "file"
    file: str = Field(min_length=1, description="Path, relative to the config.")
    id: str = Field(default="unit", description="The property that holds the unit's id.")
    encoding: str | None = Field(default=None, description="The file's encoding, if it is not Unicode.")
    coordinates: Literal["degrees", "planar"] | None = Field(
        default=None, description="Whether points are lon, lat or x, y. By default degrees, if their range allows."
    )

    def paths(self, root: Path) -> list[str]:
        """The files that it is read from, relative to `root`."""
        return [self.file]


class NetworkSource(TableSource):
    """Links between units."""

    layout: Literal["edges", "matrix", "records", "map"] | None = Field(
        default=None,
        description="edges: source, target and optionally value and time. matrix: labelled rows and columns. "
        "records: movements, which are added up. map: adjacency from GeoJSON. All but records are detected.",
    )
    directed: bool = Field(default=True, description="false makes every link act both ways.")
    rows: Literal["source", "target"] = Field(default="source", description="What the rows of a matrix are.")
    per_period: bool = Field(default=False, description="Add up records in each period instead of over all time.")
    lag: int = Field(default=0, ge=0, le=1000, description="Periods by which dated links act later than their date.")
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

    @model_validator(mode="after")
    def _check_layout_keys(self) -> Self:
        if self.per_period and self.layout != "records":
            raise ValueError("'per_period' needs 'layout: records'; an edge list with a time column is per period")
        return self
