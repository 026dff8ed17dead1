"""What workbooks of all formats share: the choice of a sheet, and values as the text that a CSV file would hold."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from typing import Any

from netspread.config.tables import TableSource
from netspread.data.formats.grid import HEAD_ROWS, Grid, Rows, gather, known_headers
from netspread.data.formats.text import ERROR_MARK, fold, number_text
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing, suggestion

DAYS_FROM_1900_TO_1904 = 1462


@dataclass(frozen=True)
class Sheet:
    title: str
    is_visible: bool
    rows: Callable[[], Rows]


@dataclass(frozen=True)
class Hidden:
    """Each sheet's errors by row and column from 0, and the days by which day 0 is later than the usual one."""

    errors: list[dict[tuple[int, int], str]]
    day_shift: int


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    return number_text(value) if isinstance(value, float) else str(value)


def error_cell(error: str, row: int, column: int, source: TableSource) -> str:
    """A text that is refused wherever it is used, unless the config lists the error as missing."""
    if error.casefold() in (text.strip().casefold() for text in source.missing):
        return error
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(ord("A") + column % 26) + letters
    return f"{ERROR_MARK}{error}{ERROR_MARK}{letters}{row + 1}"


def grid_of_sheet(
    sheets: list[Sheet], name: str, source: TableSource, expected: Collection[str], day_shift: int
) -> Grid:
    rows = ((number, _trimmed(list(row))) for number, row in _choose(sheets, name, source, expected).rows())
    return replace(gather(rows, name, last_row=source.last_row), day_shift=day_shift)


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


def _choose(sheets: list[Sheet], name: str, source: TableSource, expected: Collection[str]) -> Sheet:
    if source.sheet is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(source.sheet):
                return sheet
        hint = suggestion(source.sheet, [sheet.title for sheet in sheets])
        raise InputError(f"{name}: no sheet '{source.sheet}'; {hint}")
    visible = [sheet for sheet in sheets if sheet.is_visible] or sheets
    if len(visible) == 1:
        return visible[0]
    fits = [
        max((known_headers(row, expected) for _, row in islice(sheet.rows(), HEAD_ROWS) if any(row)), default=-1)
        for sheet in visible
    ]
    best = [sheet for sheet, fit in zip(visible, fits, strict=True) if fit == max(fits)]
    if len(best) > 1:
        titles = tuple(sheet.title for sheet in best)
        text = f"{name}: several sheets could hold the table ({listing(titles)}){ADVICE}; name one with 'sheet'"
        raise InputError(Issue(text, "several_sheets", Remedy("sheet", titles)))
    return best[0]
