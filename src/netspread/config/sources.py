"""The keys of a dataset block that say where its data are and how to read them."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, PositiveFloat, Tag, model_validator

from netspread.config.accepting import Accepted
from netspread.config.base import Block, KeyFault, Name
from netspread.config.geography import MapSource, NetworkSource
from netspread.config.tables import Condition, TableSource, Texts, as_list

ADJACENCY = "adjacency"


def _date_as_text(value: Any) -> Any:
    return value.isoformat()[:10] if isinstance(value, date) else value


Moment = Annotated[int | str, BeforeValidator(_date_as_text)]
Span = Literal["day", "week", "month", "quarter", "half_year", "year"]


class CountsSource(TableSource):
    """The counts, as a table or as a list of cases."""

    layout: Literal["long", "wide", "cases", "delays"] | None = Field(
        default=None,
        description="long: a row per time and unit (default). wide: a column per unit, or per time. "
        "cases: a line list, whose rows are added up; `columns: {as_of: HEADER}` names their report date. "
        "delays: a column of new reports for each delay, whose header "
        "holds the delay in periods; an empty cell is not yet reported.",
    )
    absent: Literal["zero", "missing"] | None = Field(
        default=None,
        description="What a time and unit without a row means. Without this key it is an error, but in a line list "
        "it is zero.",
    )
    duplicates: Literal["error", "sum", "drop"] = Field(  # type: ignore[assignment]
        default="error",
        description="What to do with several rows for one time and unit. drop keeps one of rows that are the same "
        "in every cell.",
    )
    exclude: Texts = Field(
        default=[], description="Units or strata to leave out, such as a national total; or columns of a wide table."
    )
    cumulative: bool | None = Field(
        default=None,
        description="true: the counts are running totals, and are differenced. false: they are new cases, although "
        "they hardly ever fall.",
    )
    rolling: int | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="Each number is the sum of so many periods, up to its own. `aggregate` then takes the sum that "
        "ends on a period's last day. 1 says that they are no such sums.",
    )
    increments: bool | None = Field(
        default=None,
        description="true: the rows under `as_of` are new reports, which add to the earlier ones. false: they are "
        "whole releases, as by default.",
    )
    negative: Literal["error", "net", "zero", "missing"] = Field(
        default="error",
        description="What to do with a downward correction. net keeps totals right: it is summed with the other "
        "counts of its `aggregate` period, and the rest is taken from the latest cases before it, or "
        "else the next. zero and missing replace it. A note counts the changes.",
    )
    empty: Literal["missing", "zero"] | None = Field(
        default=None, description="What an empty cell means. By default it is a missing count, as NA always is."
    )
    surveys: list[PositiveFloat] = Field(
        default=[],
        max_length=10_000,
        description="For a line list whose times are numbers since 0, such as days: the times of the surveys, which "
        "end the periods. An empty time is no case, and the column `interval` holds the periods' lengths.",
    )
    accept: Accepted = Field(default=[], description="As the dataset's `accept`.")

    @model_validator(mode="after")
    def _check_layout_keys(self) -> Self:
        if self.cumulative and self.layout == "cases":
            raise ValueError("running totals are no line list; remove 'layout: cases'")
        rolls = (self.rolling or 1) > 1
        conflicts = (
            ("rolling", rolls and self.layout == "cases", "a line list has no such sums"),
            ("rolling", rolls and self.cumulative, "running totals are no sums over a moving window"),
            ("increments", self.increments and self.layout == "cases", "a line list has no releases"),
            ("increments", self.increments is False and self.layout == "delays", "delays always hold new reports"),
            ("cumulative", self.cumulative and self.are_increments, "new reports are no running totals"),
            ("empty", self.empty and self.layout == "delays", "among delays an empty cell is not yet reported"),
        )
        for key, is_in_conflict, reason in conflicts:
            if is_in_conflict:
                raise KeyFault((key,), f"{reason}; remove this key")
        if self.surveys and self.layout != "cases":
            raise ValueError("surveys needs layout: cases")
        if self.surveys != sorted(set(self.surveys)):
            raise ValueError("list the surveys in ascending order, each once")
        return self

    @property
    def are_increments(self) -> bool:
        return bool(self.increments) or self.layout == "delays"

    @property
    def has_report_dates(self) -> bool:
        """Whether it is a line list whose `as_of` is the day on which each case was reported."""
        return self.layout == "cases" and bool(self.columns.get("as_of"))


class UnitsSource(TableSource):
    """A table with one row per unit."""

    text: Texts = Field(default=[], description="Columns to read as categories although they hold numbers.")
    totals: Texts = Field(
        default=[],
        description="Columns that count things, such as births: summed over merged units and finer periods, and "
        "shared out from coarser ones. Other columns are levels, which are averaged or repeated.",
    )


class CovariateSource(UnitsSource):
    """A table by time, by unit or by both."""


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
    contacts: ContactsSource | None = Field(
        default=None,
        description="The mean contacts of one member of the source stratum with the target stratum, for every pair.",
    )


def _recode_kind(value: Any) -> str:
    return "pairs" if isinstance(value, dict) and "file" not in value else "table"


class _OrOneAlone:
    """In the schema, a list's item may stand for the list. `json_schema_input_type` fails for it in pydantic 2.11."""

    @staticmethod
    def __get_pydantic_json_schema__(core_schema: Any, handler: Any) -> Any:
        schema = handler(core_schema)
        return {"anyOf": [schema, schema["items"]]}


class DataSpec(Block):
    counts: CountsSource = Field(description="The counts: time, unit, count; or year and week or month for time.")
    units: UnitsSource | None = Field(default=None, description="A table of unit and any columns.")
    map: MapSource | None = Field(default=None, description="A map of the units.")
    covariates: Annotated[list[CovariateSource], BeforeValidator(as_list), _OrOneAlone] = Field(
        default=[], description="One table or a list of tables, by time, by unit or by both."
    )
    strata: StrataSpec | None = Field(default=None, description="Populations and groups of the counts' strata.")
    population: str | None = Field(
        default=None,
        description="The column of the units or covariates that is the offset. It is used as given, and must be "
        "above 0.",
    )
    frequency: int | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="Periods a year in the counts file; by default inferred from its times, or else 1.",
    )
    weeks: Literal["iso", "mmwr", 52] | None = Field(
        default=None,
        description="iso weeks start on Monday, and mmwr weeks on Sunday. 52 says that no year has a week 53; a line "
        "list's cases of that week go to week 52. By default iso, unless a week 53 exists only in mmwr, "
        "or an ISO week 53 is skipped.",
    )
    aggregate: Span | Annotated[int, Field(ge=1, le=10_000)] | None = Field(
        default=None, description="Sum to this period, or over this number of the file's periods; sets the frequency."
    )
    start: Moment | None = Field(
        default=None,
        description="The first time to use, such as 2011-W27 or 2011-07-04. A longer period, such as a year, counts "
        "as a whole.",
    )
    end: Moment | None = Field(default=None, description="The last time to use.")
    recode: Annotated[
        Annotated[TableSource, Tag("table")] | Annotated[dict[str, str], Tag("pairs")], Discriminator(_recode_kind)
    ] = Field(
        default={},
        description="New ids by old id, or a table with the columns old and new. They apply to every file, and units "
        "with the same new id are merged.",
    )
    networks: dict[Name, NetworkSource] = Field(default={}, description="Networks by the names that weights use.")
    only: dict[str, Condition] = Field(
        default={},
        description="The units to keep, by a column of the units or by `unit`: a value, a list of values, or "
        "{not: VALUES}. Links to and from the others are left out.",
    )
    groups: str | None = Field(
        default=None, description="A column of the units, such as their state. Results are also summed by its values."
    )
    accept: Accepted = Field(
        default=[],
        description="[Codes of warnings](sources.md#warnings) where the data are right as read. They become notes.",
    )

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if self.counts.surveys and any(value is not None for value in (self.aggregate, self.start, self.end)):
            raise ValueError("counts.surveys sets the periods; remove aggregate, start and end")
        return self

    @property
    def implied_networks(self) -> list[str]:
        """Those that the counts file may bring without a line under `networks`, as an sts object does."""
        return [ADJACENCY] if self.counts.is_named_as_from_r and ADJACENCY not in self.networks else []

    def panel_files(self, root: Path) -> list[str]:
        """Every file that the panel is read from, the networks' files aside."""
        strata = (self.strata.population, self.strata.groups, self.strata.contacts) if self.strata else ()
        pairs = self.recode if isinstance(self.recode, TableSource) else None
        sources = (self.counts, self.units, self.map, *self.covariates, *strata, pairs)
        return list(dict.fromkeys(file for source in sources if source for file in source.paths(root)))

    def network_files(self, name: str, root: Path) -> list[str]:
        """The files that one network is read from, beyond the panel's."""
        return self.networks[name].paths(root)
