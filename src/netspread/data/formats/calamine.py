"""Sheets of .xls and .ods workbooks."""

import io
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

from netspread.config.tables import TableSource
from netspread.data.formats.grid import Grid
from netspread.data.formats.workbook import Hidden, Sheet, as_text, error_cell, grid_of_sheet
from netspread.errors import InputError


def read_workbook(
    raw: bytes, name: str, source: TableSource, expected: Collection[str], scan: Callable[[], Hidden]
) -> Grid:
    """calamine gives errors as empty cells, so `scan` looks for them in the file itself."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        hidden = scan()
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = [
            Sheet(about.name, about.visible == SheetVisibleEnum.Visible, partial(_rows, book, k, errors, source))
            for k, (about, errors) in enumerate(zip(book.sheets_metadata, hidden.errors, strict=True))
        ]
        return grid_of_sheet(sheets, name, source, expected, hidden.day_shift)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine is no Exception
        raise InputError(
            f"{name}: a damaged or password-protected workbook; open it, and save it as plain xlsx or CSV"
        ) from None


def _rows(
    book: Any, position: int, errors: dict[tuple[int, int], str], source: TableSource
) -> Iterator[tuple[int, list[str]]]:
    rows = book.get_sheet_by_index(position).to_python(skip_empty_area=False)
    for (row, column), error in errors.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error_cell(error, row, column, source)
    for number, values in enumerate(rows, 1):
        yield number, [as_text(value) for value in values]
