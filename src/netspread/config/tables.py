"""The keys that say how to read any table."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from netspread.config.base import Block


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


class TableSource(Block):
    """A CSV, TSV or xlsx file. The keys beside `file` are needed only where a message asks for them."""

    shorthand = "file"
    file: str = Field(min_length=1, description="Path, relative to the config.")
    columns: dict[str, str | None] = Field(
        default={},
        description="The file's header for each name that netspread uses, such as {unit: District}; "
        "null says that the file has no such column.",
    )
    where: dict[str, Condition] = Field(
        default={},
        description="The rows to keep, by header: a value, a list of values, or {not: VALUES}. null is an empty cell.",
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

    def paths(self, root: Path) -> list[str]:
        """The files that it is read from, relative to `root`."""
        return [self.file]
