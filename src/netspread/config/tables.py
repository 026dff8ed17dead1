"""The keys that say how to read any table."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, model_validator

from netspread.config.base import Block, KeyFault
from netspread.config.filenames import FileNames, matching_files, names_in

ID_ROLES = ("unit", "stratum", "source", "target", "group", "old", "new")


def as_list(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


Texts = Annotated[list[str], BeforeValidator(as_list, json_schema_input_type=list[str | float] | str | float)]


def _as_cell(value: Any) -> str:
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, dict | list | tuple):
        raise ValueError("give a value, a list of values, or {not: VALUES}")
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _as_cells(value: Any) -> list[str]:
    values = list(value) if isinstance(value, list | tuple | set | range) else [value]
    if not values:
        raise ValueError("the list is empty; give at least one value")
    return [_as_cell(each) for each in values]


def _as_condition(value: Any) -> Any:
    return {"not": _as_cells(value["not"])} if isinstance(value, dict) and set(value) == {"not"} else _as_cells(value)


_Value = str | float | bool | None
_Values = list[_Value] | _Value
Condition = Annotated[
    list[str] | dict[Literal["not"], list[str]],
    BeforeValidator(_as_condition, json_schema_input_type=_Values | dict[Literal["not"], _Values]),
]


def _is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


class TableSource(Block):
    """A text file, workbook, Parquet or R file. The keys beside `file` are needed only where a message asks."""

    shorthand = "file"
    file: FileNames = Field(
        description="Path, relative to the config. A list, or a pattern such as counts_*.csv, is read as one table."
    )
    member: Texts = Field(
        default=[],
        description="The file in a zip archive (also a list or pattern), or the object in an R workspace or list, if "
        "there are several.",
    )
    columns: dict[str, str | list[str] | None] = Field(
        default={},
        description="The file's header or position (from 1) for each name that netspread uses, such as "
        "{unit: District}. A list joins columns to an id; null says that the file has no such column.",
        json_schema_extra={"additionalProperties": {"type": ["string", "number", "array", "null"]}},
    )
    join: str | None = Field(
        default=None,
        description="The text between the parts of an id in several columns. By default digits are padded to their "
        "column's longest code and joined directly (1 and 3 give 01003 among 12 and 101), and other "
        "parts with a space.",
    )
    fill_down: Texts = Field(
        default=[],
        description="Columns, by header, position or role, in which blanks, ditto marks or merged cells mean 'as "
        "above'.",
    )
    where: dict[str, Condition] = Field(
        default={},
        description="The rows to keep, by header: a value, a list of values, or {not: VALUES}. null is an empty cell.",
    )
    sheet: str | None = Field(default=None, description="The sheet of a workbook, if several could hold the table.")
    encoding: str | None = Field(
        default=None,
        description="The code page of a text file, such as cp1250. Plainly Western text is read as cp1252, with a "
        "note.",
    )
    separator: str | None = Field(
        default=None,
        description="The character between cells, or whitespace for any run of blanks; detected by default.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark, where no number tells it. In comma-separated files and workbooks it is a "
        "point unless other numbers show otherwise.",
    )
    header_row: int | None = Field(
        default=None,
        ge=0,
        description="The row with the headers, or 0 if there is none; by default it is sought in the first 50 rows.",
    )
    last_row: int | None = Field(default=None, ge=1, description="The last row to read, to leave out totals or notes.")
    missing: Texts = Field(
        default=[],
        description="Cells to read as missing, such as '<5' or -99, beside empty ones, NA, N/A, #N/A, NaN and null.",
    )
    zero: Texts = Field(default=[], description="Cells to read as 0, such as '-'.")
    flags: Texts = Field(default=[], description="Marks beside a number, such as '*' or p, which are passed over.")
    duplicates: Literal["error", "drop"] = Field(
        default="error", description="drop keeps one of rows that are the same in every cell."
    )
    time_format: Literal["integer", "year", "month", "week", "dmy", "mdy", "ymd", "excel"] | None = Field(
        default=None,
        description="How to read times that fit several readings. dmy, mdy and ymd are orders of a date; week and "
        "month read 202005; excel reads day numbers, in the workbook's system of 1900 or 1904.",
    )
    time_zone: str | None = Field(
        default=None,
        description="The zone, such as Europe/Berlin or UTC, in which times with an offset or in UTC are cut to "
        "days. By default the day is the one that is written.",
    )
    dates_mark: Literal["start", "end"] | None = Field(
        default=None,
        description="Whether a date that stands for a week or more is its first or last day. "
        "By default Mondays (with MMWR weeks, Sundays) are first days and other dates last days.",
    )

    season_start: int | None = Field(
        default=None,
        ge=1,
        le=52,
        description="The week or month in which a season such as 2022/23 starts, if neither the rows' order nor a "
        "summer without rows shows it. A plain year then names the season that starts in it.",
    )
    calendar_years: bool | None = Field(
        default=None,
        description="true: the year beside a week is the calendar year, so that week 1 in December belongs to the "
        "next year and week 52 or 53 in January to the last. false leaves all rows as written. By "
        "default only a column of dates shows that.",
    )

    @model_validator(mode="after")
    def _check_table_keys(self) -> Self:
        if self.separator is not None and len(self.separator) != 1 and self.separator != "whitespace":
            raise KeyFault(("separator",), 'give one character, "\\t" in double quotes for a tab, or whitespace')
        if self.time_zone is not None and not _is_zone(self.time_zone):
            raise KeyFault(("time_zone",), f"'{self.time_zone}' is no zone; give one such as Europe/Berlin or UTC")
        for role, given in self.columns.items():
            if isinstance(given, list) and (not given or role.lower() not in ID_ROLES):
                raise KeyFault(
                    ("columns", role),
                    "give one column; only ids can be joined from several, and the parts of a time "
                    "go under year, week, month and day",
                )
        return self

    @model_validator(mode="after")
    def _check_marks(self) -> Self:
        missing = {text.strip().casefold() for text in self.missing}
        if both := [text for text in self.zero if text.strip().casefold() in missing]:
            raise KeyFault(("zero",), f"'{both[0]}' is also under 'missing'; keep it in one of the two")
        if not all(text.strip() for text in self.zero):
            raise KeyFault(("zero",), "give marks such as '-'; for empty counts, set 'empty: zero'")
        if bad := [flag for flag in self.flags if not flag.strip(" .,0123456789")]:
            raise KeyFault(("flags",), f"'{bad[0]}' could be part of a number; give marks such as '*' or '(1)'")
        return self

    @property
    def is_named_as_from_r(self) -> bool:
        return all(name.lower().endswith((".rds", ".rda", ".rdata")) for name in names_in(self.file))

    def paths(self, root: Path) -> list[str]:
        """The files that it is read from, relative to `root`."""
        return list(dict.fromkeys(file for name in names_in(self.file) for file in matching_files(root, name)))
