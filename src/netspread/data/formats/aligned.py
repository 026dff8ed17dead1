"""Text whose cells are separated by runs of spaces and tabs, or stand in columns of fixed width."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from netspread.config.tables import TableSource
from netspread.data import limits
from netspread.data.formats.grid import HEAD_ROWS, Grid, gather, known_headers

_CELL = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_RULE = re.compile(r"[ \t]*[-=]{2}[-=+ \t]*")
_RUN = re.compile(r"\t|  ")


def has_runs(text: str) -> bool:
    return bool(_RUN.search(text))


def looks_aligned(head: str, expected: Collection[str], otherwise: int) -> bool:
    """Whether more known headers than `otherwise` stand between blanks, in a line that holds no usual separator."""
    lines = [line for _, line in _lines(head, 2 * HEAD_ROWS)]
    rows = list(map(_cells, lines))
    known = [known_headers(row, expected) for row in rows]
    if max(known, default=0) <= otherwise:
        return False
    top = known.index(max(known))
    if re.search("[,;|]", lines[top]) or len(rows[top]) < 2 or top + 1 == len(rows):
        return False
    if "\t" in lines[top] and len({line.count("\t") for line in lines[top:]}) == 1:
        return False
    usual = Counter(map(len, rows[top + 1 :])).most_common(1)[0][0]
    return usual - len(rows[top]) in (0, 1) or ("\t" not in lines[top] and "  " in lines[top] and usual > 1)


def read_aligned(text: str, name: str, source: TableSource, expected: Collection[str], notes: list[str]) -> Grid:
    every_line = _lines(text)
    lines = [(number, line) for number, line in every_line if number <= (source.last_row or number)]
    grid = gather(((number, _cells(line)) for number, line in every_line), name, " ", source.last_row)
    if not len(grid.rows):
        return grid
    if source.header_row is None:
        top = int(
            grid.rows[np.argmax([known_headers(grid.row(k), expected) for k in range(len(grid.rows))[:HEAD_ROWS]])]
        )
    else:
        top = source.header_row
    widths = grid.widths[grid.rows >= top]
    is_even = len(widths) < 2 or (not np.ptp(widths[1:]) and widths[1] - widths[0] in (0, 1))
    # One more cell in every row is either R's row names or a cell with a space, which only the alignment tells.
    if len(widths) > 1 and (not is_even or widths[1] > widths[0]) and '"' not in text:
        body = [(number, line.expandtabs()) for number, line in lines if number >= top]
        cuts = _cuts([line for _, line in body], name, has_header=source.header_row != 0)
        if len(cuts) > 2:
            notes.append(f"{name}: read as {len(cuts) - 1} columns of fixed width")
            cells = ((k, [line.expandtabs()[a:b] for a, b in pairwise(cuts)]) for k, line in every_line if k >= top)
            return gather(cells, name, " ", source.last_row)
    return replace(grid, hides_empty_cells=True)


def _lines(text: str, most: int | None = None) -> list[tuple[int, str]]:
    lines = enumerate(re.split(r"\r\n|\r|\n", text)[:most], 1)
    return [(number, line) for number, line in lines if line.strip() and not _RULE.fullmatch(line)]


def _cells(line: str) -> list[str]:
    if '"' not in line:
        return [cell for cell in line.replace("\t", " ").split(" ") if cell]
    return [plain or quoted.replace('""', '"') for quoted, plain in _CELL.findall(line)]


def _cuts(lines: list[str], name: str, has_header: bool) -> list[int]:
    """Where the columns begin and the last one ends; nothing if the lines are not aligned."""
    width = max(map(len, lines))
    limits.require(width * len(lines), limits.FILE_BYTES, f"{name}: lines × longest line", "save it as CSV")
    padded = "".join(line.ljust(width) for line in lines).encode("ascii", "replace")
    ink = np.frombuffer(padded, np.uint8).reshape(len(lines), width) != ord(" ")
    starts = np.flatnonzero(np.diff(ink.any(axis=0).astype(int), prepend=0) == 1)
    used = np.logical_or.reduceat(ink, starts, axis=1)
    if has_header:
        # A stretch without a header, or with nothing below it, is a further word of the column to its left.
        begins = used[0] & used[1:].any(axis=0)
        begins[0] = True
        starts = starts[begins]
    cuts = [*starts.tolist(), width]
    # A run of blanks within a cell shows that two columns were taken for one.
    is_aligned = not any("  " in line[a:b].strip() for line in lines for a, b in pairwise(cuts))
    return cuts if is_aligned else []
