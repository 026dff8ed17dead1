"""Sheets of .xlsx workbooks."""

import io
import re
import warnings
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from typing import Any
from zipfile import ZipFile

from netspread.config.tables import TableSource
from netspread.data.formats.grid import Grid
from netspread.data.formats.text import UNSAVED
from netspread.data.formats.workbook import DAYS_FROM_1900_TO_1904, Sheet, as_text, error_cell, grid_of_sheet
from netspread.errors import InputError

_LAST_EXCEL_ROW = 1_048_576
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_RESULT = re.compile(rb"</(?:\w+:)?f>\s*<(?:\w+:)?v>([^<]*)<")


def read_xlsx(raw: bytes, archive: ZipFile, name: str, source: TableSource, expected: Collection[str]) -> Grid:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other features that are not read
            raw = _transitional(archive) or raw
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            parts = [archive.read(part) for part in archive.namelist() if re.search(r"worksheets/[^/]+$", part)]
            # openpyxl gives either the formulas or their values, so a workbook with formulas is read twice.
            has_formulas = any(map(_FORMULA.search, parts))
            written = openpyxl.load_workbook(io.BytesIO(raw), read_only=True) if has_formulas else None
            # Some programs that cannot compute formulas save 0 for each, and ask the spreadsheet to compute them.
            zeros = has_formulas and {value for part in parts for value in _RESULT.findall(part)} == {b"0"}
            stand_in = 0 if zeros and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml") else None
            sheets = [
                Sheet(
                    sheet.title,
                    sheet.sheet_state == "visible",
                    partial(_rows, sheet, written[sheet.title] if written else None, stand_in, source),
                )
                for sheet in book.worksheets
            ]
            return grid_of_sheet(sheets, name, source, expected, DAYS_FROM_1900_TO_1904 * (book.epoch.year == 1904))
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything
        raise InputError(f"{name}: not a readable xlsx workbook; save it again as xlsx or CSV") from None


def _transitional(archive: ZipFile) -> bytes | None:
    """A workbook in strict OOXML with the usual namespaces, which alone openpyxl knows. None for any other."""
    if "_rels/.rels" not in archive.namelist() or not _STRICT.search(archive.read("_rels/.rels")):
        return None
    with ZipFile(buffer := io.BytesIO(), "w") as copy:
        for part in archive.namelist():
            content = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(part))
            copy.writestr(part, content.replace(b' conformance="strict"', b""))
    return buffer.getvalue()


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state the size wrongly
    return islice(sheet.iter_rows(), _LAST_EXCEL_ROW)


def _rows(sheet: Any, written: Any, stand_in: int | None, source: TableSource) -> Iterator[tuple[int, list[str]]]:
    formulas = None if written is None else _cells(written)
    for number, cells in enumerate(_cells(sheet), 1):
        row = [_cell_text(cell, source) for cell in cells]
        for k, cell in enumerate(next(formulas) if formulas else ()):
            if cell.data_type == "f" and cells[k].value in (None, stand_in) and cells[k].data_type not in ("s", "str"):
                row[k] = error_cell(UNSAVED, number - 1, k, source)
        yield number, row


def _cell_text(cell: Any, source: TableSource) -> str:
    text = as_text(cell.value)
    if cell.data_type == "e" and text:
        return error_cell(text, cell.row - 1, cell.column - 1, source)
    if cell.data_type == "n" and text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text
