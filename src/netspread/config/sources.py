"""The keys of a dataset block that say where its data are and how to read them."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from netspread.config.base import Block, Name


def _as_list(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


def _date_as_text(value: Any) -> Any:
    return value.isoformat()[:10] if isinstance(value, date) else value


Texts = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=list[str | float] | str | float)]
Moment = Annotated[int | str, BeforeValidator(_date_as_text)]
Span = Literal["day", "week", "month", "quarter", "half_year", "year"]


class TableSource(Block):
    """A CSV, TSV or xlsx file. The keys beside `file` are needed only where a message asks for them."""

    shorthand = "file"
    file: str = Field(min_length=1, description="Path, relative to the config.")
    columns: dict[str, str | None] = Field(
        default={},
        description="The file's header for each name that netspread uses, such as {unit: District}; "
        "null says that the file has no such column.",
    )
    sheet: str | None = Field(default=None, description="The sheet of an xlsx workbook.")
    encoding: str | None = Field(default=None, description="The encoding of a text file, such as cp1250.")
    separator: str | None = Field(
        default=None, min_length=1, max_length=1, description="The character between cells; detected by default."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark; detected by default.")
    header_row: int | None = Field(default=None, ge=1, description="The row with the headers; detected by default.")
    last_row: int | None = Field(default=None, ge=1, description="The last row to read, to leave out totals or notes.")
    missing: Texts = Field(default=[], description="Cells to read as missing beside empty and NA, such as '<5'.")
    time_format: Literal["integer", "year", "month", "week", "dmy", "mdy", "ymd", "excel"] | None = Field(
        default=None, description="How to read times that fit several readings; dmy, mdy and ymd are orders of a date."
    )
    dates_mark: Literal["start", "end"] | None = Field(
        default=None,
        description="Whether a date that stands for a week or more is its first or last day. "
        "By default Mondays (with MMWR weeks, Sundays) are first days and other dates last days.",
    )


class CountsSource(TableSource):
    """The counts, as a table or as a list of cases."""

    layout: Literal["long", "wide", "cases"] | None = Field(
        default=None,
        description="long: a row per time and unit (default). wide: a column per unit, or per time. "
        "cases: a line list, whose rows are added up.",
    )
    absent: Literal["zero", "missing"] | None = Field(
        default=None, description="What a time and unit without a row means. Without this key it is an error."
    )
    duplicates: Literal["error", "sum"] = Field(
        default="error", description="What to do with several rows for one time and unit."
    )
    exclude: Texts = Field(
        default=[], description="Units to leave out, such as a national total; or columns of a wide table."
    )
    surveys: list[PositiveFloat] = Field(
        default=[],
        max_length=10_000,
        description="For a line list whose times are numbers since 0, such as days: the times of the surveys, which "
        "end the periods. An empty time is no case, and the column `interval` holds the periods' lengths.",
    )

    @model_validator(mode="after")
    def _check_surveys(self) -> Self:
        if self.surveys and self.layout != "cases":
            raise ValueError("surveys needs layout: cases")
        if self.surveys != sorted(set(self.surveys)):
            raise ValueError("list the surveys in ascending order, each once")
        return self


class UnitsSource(TableSource):
    """A table with one row per unit."""

    text: Texts = Field(default=[], description="Columns to read as categories although they hold numbers.")


class CovariateSource(UnitsSource):
    """A table by time, by unit or by both."""

    totals: Texts = Field(
        default=[],
        description="Columns that count events, such as births: summed over finer periods and shared out from "
        "coarser ones. Other columns are levels, which are averaged or repeated.",
    )


class MapSource(Block):
    """A GeoJSON file with a feature for each unit."""

    shorthand = "file"
    file: str = Field(min_length=1, description="Path, relative to the config.")
    id: str = Field(default="unit", description="The property that holds the unit's id.")
    encoding: str | None = Field(default=None, description="The file's encoding, if it is not Unicode.")
    coordinates: Literal["degrees", "planar"] | None = Field(
        default=None, description="Whether points are lon, lat or x, y. By default degrees, if their range allows."
    )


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


class ContactsSource(TableSource):
    """The mean number of contacts that one member of the source stratum has with members of the target stratum."""

    layout: Literal["edges", "matrix"] | None = Field(
        default=None, description="edges: source, target and value. matrix: labelled rows and columns. Detected."
    )
    rows: Literal["source", "target"] = Field(default="source", description="What the rows of a matrix are.")


class StrataSpec(Block):
    """What is known about the strata in the counts' `stratum` column."""

    shorthand = "population"
    population: TableSource | None = Field(default=None, description="A table of unit, stratum and population.")
    groups: TableSource | None = Field(default=None, description="A table of stratum and group, to merge strata.")
    contacts: ContactsSource | None = Field(default=None, description="A contact matrix between the strata.")


class DataSpec(Block):
    counts: CountsSource = Field(description="The counts: time, unit, count; or year and week or month for time.")
    units: UnitsSource | None = Field(default=None, description="A table of unit and any columns.")
    map: MapSource | None = Field(default=None, description="A GeoJSON map of the units.")
    covariates: Annotated[
        list[CovariateSource], BeforeValidator(_as_list, json_schema_input_type=list[CovariateSource] | CovariateSource)
    ] = Field(default=[], description="One table or a list of tables, by time, by unit or by both.")
    strata: StrataSpec | None = Field(default=None, description="Populations and groups of the counts' strata.")
    population: str | None = Field(
        default=None, description="The column of the units or covariates that is the offset, used as given."
    )
    frequency: int | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="Periods a year in the counts file; by default inferred from its times, or else 1.",
    )
    weeks: Literal["iso", "mmwr", 52] | None = Field(
        default=None, description="How weeks are numbered; 52 means that no year has a week 53. Inferred by default."
    )
    aggregate: Span | Annotated[int, Field(ge=1, le=10_000)] | None = Field(
        default=None, description="Sum to this period, or over this number of the file's periods; sets the frequency."
    )
    start: Moment | None = Field(default=None, description="The first time to use, such as 2011-W27 or 2011-07-04.")
    end: Moment | None = Field(default=None, description="The last time to use.")
    networks: dict[Name, NetworkSource] = Field(default={}, description="Networks by the names that weights use.")

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if self.counts.surveys and any(value is not None for value in (self.aggregate, self.start, self.end)):
            raise ValueError("counts.surveys sets the periods; remove aggregate, start and end")
        return self

    def panel_files(self) -> list[str]:
        """Every file that the panel is read from, the networks' files aside."""
        strata = (self.strata.population, self.strata.groups, self.strata.contacts) if self.strata else ()
        sources = (self.counts, self.units, self.map, *self.covariates, *strata)
        return list(dict.fromkeys(source.file for source in sources if source))

    def network_files(self, name: str) -> list[str]:
        """The files that one network is read from, beyond the panel's."""
        return [self.networks[name].file]
