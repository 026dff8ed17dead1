"""Find the headers among the rows of a file."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.tables import TableSource
from netspread.data.formats.grid import HEAD_ROWS, Grid, known_headers
from netspread.data.formats.text import clean, fold
from netspread.errors import ADVICE, InputError, Issue, Remedy

NO_HEADERS = 0
_MOST_COMPARED = 50
_HXL_TAG = re.compile(r"#[a-z]\w*(?: *\+ *\w+)*", re.IGNORECASE)


@dataclass(frozen=True)
class Body:
    """The rows below the headers of one file or several, as positions in `texts`.

    `numbers` are the columns' positions in the first file, from 1. `file` gives each row's position in `files`, and
    `lacks` (files, columns) marks the columns that a file does not have. `is_guessed` says that neither the config,
    nor the format, nor a known name shows the headers to be headers. `passed_over` are the rows below them that
    repeat them, or hold their tags. `below` are those that `last_row` has cut off, as texts by column.
    """

    header: list[str]
    header_place: str
    numbers: list[int]
    texts: list[str]
    codes: Array
    rows: Array
    files: list[str]
    file: Array
    lacks: Array
    separator: str | None
    day_shift: int
    is_guessed: bool
    passed_over: tuple[list[str], ...] = ()
    below: tuple[dict[int, str], ...] = ()


def body_of(grid: Grid, name: str, source: TableSource, expected: Collection[str], notes: list[str]) -> Body:
    if not len(grid.rows):
        raise InputError(f"{name}: the file is empty; it needs a row of headers and rows of data")
    if source.header_row == NO_HEADERS and grid.rows[0] >= 0:
        grid = _with_numbered_headers(grid)
    top = _header_position(grid, name, source, expected)
    if _heads_the_corner(grid, top, source):
        grid, top = _with_corner_from_above(grid, top), top + 1
    is_known = known_headers(grid.row(top), expected) > 0
    if not is_known:
        grid = _with_corner(grid, top)
    place = f"{name} row {grid.rows[top]}" if grid.rows[top] > 0 else f"{name} headers"
    is_guessed = not is_known and source.header_row is None and grid.rows[top] > 0
    grid, passed_over = _without_further_headers(grid, top, is_guessed, name, notes)
    rows = grid.rows[top + 1 :]
    if not len(rows):
        raise InputError(f"{place}: no rows below the headers; add the data")
    _check_widths(grid, top, name, notes)
    if top:
        notes.append(f"{name}: the headers are in row {grid.rows[top]}; the rows above were skipped")
    kept, header = np.flatnonzero(grid.codes[top:].any(axis=0)), grid.row(top)
    column_of = {position: k for k, position in enumerate(kept.tolist())}
    below = ({column_of[k]: clean(text) for k, text in enumerate(row) if k in column_of} for row in grid.below)
    return Body(
        header=[header[k] for k in kept],
        header_place=place,
        numbers=(kept + 1).tolist(),
        texts=grid.texts,
        codes=grid.codes[top + 1 :, kept],
        rows=rows,
        files=[name],
        file=np.zeros(len(rows), np.int32),
        lacks=np.zeros((1, len(kept)), bool),
        separator=grid.separator,
        day_shift=grid.day_shift,
        is_guessed=is_guessed,
        passed_over=passed_over,
        below=tuple(row for row in below if any(row.values())),
    )


def _without_further_headers(
    grid: Grid, top: int, is_guessed: bool, name: str, notes: list[str]
) -> tuple[Grid, tuple[list[str], ...]]:
    """Exports that were pasted below each other repeat the headers, and humanitarian data have a row of HXL tags."""
    header = [fold(text) for text in grid.row(top)]
    first = next(k for k, text in enumerate(header) if text)
    found: dict[str, Array] = {}
    if top + 1 < len(grid.rows) and all(_HXL_TAG.fullmatch(text) for text in grid.row(top + 1) if text):
        alike = top + 1 + np.flatnonzero(grid.codes[top + 1 :, first] == grid.codes[top + 1, first])
        found["holds tags"] = alike[(grid.codes[alike] == grid.codes[top + 1]).all(axis=1)]
    # What was only guessed to be headers may be a row of data, which can stand twice.
    if not (is_guessed and any(map(str.isdigit, header[first]))) and any(map(str.isalpha, "".join(header))):
        found["repeats the headers"] = _repeats_of(header, grid, top, name)
    skipped = np.concatenate([np.zeros(0, int), *found.values()])
    if not len(skipped):
        return grid, ()
    for what, rows in found.items():
        if len(rows):
            more = f" ({len(rows):,} such rows)" * (len(rows) > 1)
            notes.append(f"{name} row {grid.rows[rows[0]]}: it {what}, and was passed over{more}")
    codes, numbers, widths = (np.delete(each, skipped, axis=0) for each in (grid.codes, grid.rows, grid.widths))
    return replace(grid, codes=codes, rows=numbers, widths=widths), tuple(map(grid.row, skipped.tolist()))


def _repeats_of(header: list[str], grid: Grid, top: int, name: str) -> Array:
    words = [text for text in grid.row(top)[:_MOST_COMPARED] if any(map(str.isalpha, text))]
    spellings = {spelt for text in words for spelt in (text, text.lower(), text.upper(), text.title())}
    is_header = np.fromiter(map(spellings.__contains__, grid.texts), bool, len(grid.texts))
    column = next((k for k, text in enumerate(grid.row(top)) if text in spellings), 0)
    rows = top + 1 + np.flatnonzero(is_header[grid.codes[top + 1 :, column]])
    distinct, index = np.unique(grid.codes[rows], axis=0, return_inverse=True)
    index = index.ravel()  # numpy 2.0.0 gives a column
    folded = [[fold(grid.texts[code]) for code in row] for row in distinct]
    is_same = np.array([own == header for own in folded], bool)[index]
    is_mixed = np.array([sorted(own) == sorted(header) for own in folded], bool)[index] & ~is_same
    if is_mixed.any() and np.count_nonzero(grid.codes[top]) > 2:
        raise InputError(
            f"{name} row {grid.rows[rows[is_mixed][0]]}: it repeats the headers in another order; save the rows from "
            "there on as a file of their own, and list both under 'file'"
        )
    return np.asarray(rows[is_same])


def _with_numbered_headers(grid: Grid) -> Grid:
    width = int(np.flatnonzero(grid.codes.any(axis=0))[-1]) + 1
    header = len(grid.texts) + np.arange(width, dtype=np.int32)
    return replace(
        grid,
        codes=np.vstack([np.where(grid.codes[:, :width].any(axis=0), header, 0), grid.codes[:, :width]]),
        texts=[*grid.texts, *(f"column {k + 1}" for k in range(width))],
        rows=np.append(-1, grid.rows),
        widths=np.append(width, grid.widths),
    )


def _header_position(grid: Grid, name: str, source: TableSource, expected: Collection[str]) -> int:
    if grid.rows[0] < 0:
        return 0
    if source.header_row:
        if source.header_row not in grid.rows:
            raise InputError(f"{name} row {source.header_row}: the row is empty; correct 'header_row'")
        return int(np.searchsorted(grid.rows, source.header_row))
    filled = (grid.codes[:HEAD_ROWS] > 0).sum(axis=1)
    usual = float(np.median(filled))
    ranks = [
        (known_headers(grid.row(k), expected) if n >= min(2, usual) else 0, n >= min(usual, max(2, 0.6 * usual)))
        for k, n in enumerate(filled)
    ]
    return ranks.index(max(ranks))


def _heads_the_corner(grid: Grid, top: int, source: TableSource) -> bool:
    """Whether the row only names the two sides of a pivot table, whose headers follow with an empty corner."""
    if getattr(source, "layout", None) not in ("wide", "matrix") or grid.rows[top] < 0 or top + 2 >= len(grid.rows):
        return False
    above, below = grid.codes[top] > 0, grid.codes[top + 1] > 0
    corner = int(below.argmax())
    return bool(corner and above[:corner].all() and not above[corner + 1 :].any() and below.sum() > 1)


def _with_corner_from_above(grid: Grid, top: int) -> Grid:
    codes = grid.codes.copy()
    corner = int((codes[top + 1] > 0).argmax())
    codes[top + 1, :corner] = codes[top, :corner]
    return replace(grid, codes=codes)


def _with_corner(grid: Grid, top: int) -> Grid:
    """R writes a matrix with no cell above its row labels."""
    width = grid.widths[top]
    if grid.separator is None or grid.codes.shape[1] != width + 1 or not grid.codes[top + 1 :, -1].all():
        return grid
    codes, widths = grid.codes.copy(), grid.widths.copy()
    codes[top], widths[top] = np.roll(codes[top], 1), width + 1
    return replace(grid, codes=codes, widths=widths)


def _check_widths(grid: Grid, top: int, name: str, notes: list[str]) -> None:
    if grid.separator is None:
        return
    width, rows = grid.widths[top], grid.rows[top + 1 :]
    long = np.flatnonzero(grid.codes[top + 1 :, width:].any(axis=1))
    if len(long):
        text = (
            f"{name} row {rows[long[0]]}: more cells than the {width} headers in row {grid.rows[top]}; "
            f"put quotes around cells that hold {grid.separator!r}{ADVICE}, or set 'separator' or 'header_row'"
        )
        # A row with numbers may be data, and to take it for the headers would lose the rows above it.
        has_numbers = any(cell[:1].isdigit() for cell in grid.row(top + 1 + int(long[0])))
        others = tuple(mark for mark in ";,|" if any(mark in cell for cell in grid.row(top)))
        remedies = Remedy("separator", others), Remedy("header_row", () if has_numbers else (int(rows[long[0]]),))
        # The first row of a pivot table names only its two sides.
        if width == 2:
            raise InputError(Issue(text, "rows_beyond_two_headers", Remedy("layout", ("wide",)), *remedies))
        raise InputError(Issue(text, None, *remedies) if any(each.choices for each in remedies) else Issue(text))
    short = np.flatnonzero(grid.widths[top + 1 :] <= np.flatnonzero(grid.codes[top])[-1])
    if len(short) and grid.hides_empty_cells:
        raise InputError(
            f"{name} row {rows[short[0]]}: fewer than {width} cells, and the blanks do not show which is empty; "
            "write NA for an empty cell, or set 'header_row' or 'last_row' if the row is not data"
        )
    if len(short):
        notes.append(f"{name} row {rows[short[0]]}: fewer cells than headers ({len(short):,} rows); read as empty")
