"""Sheets of xlsx workbooks, and typed values as the text that a CSV file would hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from datetime import date
from itertools import islice
from typing import Any

from netspread.config.tables import TableSource
from netspread.data import limits
from netspread.data.grid import HEAD_ROWS, Grid, gather, known_headers
from netspread.data.text import fold, number_text
from netspread.errors import InputError, listing, suggestion

_LAST_EXCEL_ROW = 1_048_576


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    return number_text(value) if isinstance(value, float) else str(value)


def read_sheet(raw: bytes, source: TableSource, expected: Collection[str]) -> Grid:
    import openpyxl

    name = source.file
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.require(size, limits.FILE_BYTES, f"{name}: bytes when unpacked", "save the sheet as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles and other features that are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return gather(_rows(_choose(book.worksheets, source, expected)), name, last_row=source.last_row)
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything
        raise InputError(f"{name}: not a readable xlsx workbook; save it again as xlsx or CSV") from None


def _choose(sheets: list[Any], source: TableSource, expected: Collection[str]) -> Any:
    if source.sheet is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(source.sheet):
                return sheet
        hint = suggestion(source.sheet, [sheet.title for sheet in sheets])
        raise InputError(f"{source.file}: no sheet '{source.sheet}'; {hint}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    fits = [
        max((known_headers(row, expected) for _, row in islice(_rows(sheet), HEAD_ROWS) if any(row)), default=-1)
        for sheet in visible
    ]
    best = [sheet for sheet, fit in zip(visible, fits, strict=True) if fit == max(fits)]
    if len(best) > 1:
        titles = listing(sheet.title for sheet in best)
        raise InputError(f"{source.file}: several sheets could hold the table ({titles}); name one with 'sheet'")
    return best[0]


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs state the size wrongly
    for number, cells in enumerate(islice(sheet.iter_rows(), _LAST_EXCEL_ROW), 1):
        row = [_cell_text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        yield number, row


def _cell_text(cell: Any) -> str:
    text = as_text(cell.value)
    if cell.data_type == "n" and text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text
