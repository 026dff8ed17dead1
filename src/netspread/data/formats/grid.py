"""The cells of a delimited file or a sheet, before any is known to be a header."""

import csv
import io
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count, islice

import numpy as np

from netspread.arrays import Array
from netspread.data import limits
from netspread.data.formats.text import clean, fold
from netspread.errors import InputError

Rows = Iterable[tuple[int, Sequence[str]]]

HEAD_ROWS = 50
_END = "\0"


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, as positions in `texts`, where 0 is the empty cell, with their row numbers.

    Headers that stand in no row, as a frame's, are row -1. `day_shift` is the number of days by which a workbook's
    day 0 is later than the usual one. `hides_empty_cells` says that an empty cell leaves no trace in a row.
    `below` are the cells of the rows that `last_row` has cut off.
    """

    codes: Array
    texts: list[str]
    rows: Array
    widths: Array
    separator: str | None = None
    day_shift: int = 0
    hides_empty_cells: bool = False
    below: Sequence[Sequence[str]] = ()

    def row(self, k: int) -> list[str]:
        return [self.texts[code] for code in self.codes[k]]


def gather(rows: Rows, name: str, separator: str | None = None, last_row: int | None = None) -> Grid:
    """Keep each distinct text once, so that later steps parse it once."""
    seen: dict[str, int] = defaultdict(count().__next__)
    code_of = seen.__getitem__
    code_of("")
    in_order, numbers, lengths = array("i"), array("i"), array("i")
    widest, remaining = 0, iter(rows)
    below: list[Sequence[str]] = []
    for number, row in remaining:
        if last_row and number > last_row:
            below.append(row)
            with suppress(InputError):  # a note may leave a quote open
                below.extend(cells for _, cells in remaining)
            break
        if not any(row):
            continue
        if len(row) > widest:
            widest = len(row)
            limits.require(widest, limits.COLUMNS, f"{name} row {number}: columns", "use a long table")
        if widest * len(numbers) > limits.FILE_CELLS:
            limits.require(widest * len(numbers), limits.FILE_CELLS, f"{name}: cells", "remove what is not needed")
        in_order.extend(map(code_of, row))
        numbers.append(number)
        lengths.append(len(row))
    cleaned: dict[str, int] = defaultdict(count().__next__)
    recode = np.array([cleaned[clean(text)] for text in seen], np.int32)
    widths = np.array(lengths, np.int32)
    codes = np.zeros((len(widths), widest), np.int32)
    codes[np.arange(widest) < widths[:, None]] = recode[np.asarray(in_order)]
    filled = codes.any(axis=1)
    return Grid(codes[filled], list(cleaned), np.asarray(numbers)[filled], widths[filled], separator, below=below)


def known_headers(row: Iterable[str], expected: Collection[str]) -> int:
    return len({fold(clean(cell)) for cell in row}.intersection(expected))


def best_separator(text: str, expected: Collection[str]) -> tuple[str, int]:
    """With the number of known headers that it gives."""
    fits = {candidate: _fit(text[:500_000], candidate, expected) for candidate in ",;\t|"}
    best = max(fits, key=fits.__getitem__)
    return best, fits[best][0]


def delimited(text: str, name: str, separator: str, last_row: int | None) -> Grid:
    if separator in '"\r\n':
        raise InputError(f"{name}: {separator!r} cannot separate cells; set 'separator' to one such as ';'")
    return gather(_records(text, name, separator), name, separator, last_row)


def _fit(head: str, separator: str, expected: Collection[str]) -> tuple[int, int, int]:
    reader = csv.reader(io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = list(islice(filter(None, reader), HEAD_ROWS))
    except csv.Error:
        return 0, 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width, alike = widths.most_common(1)[0] if widths else (1, 0)
    return max((known_headers(row, expected) for row in rows), default=0), alike, width


def _records(text: str, name: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # The strict reader would also refuse spaces after a quote, so an open quote is found by its swallowing _END.
    reader = csv.reader(chain(io.StringIO(text, newline=""), [_END]), delimiter=separator, skipinitialspace=True)
    number, previous = 1, None
    try:
        for row in reader:
            if previous:
                yield previous
            previous = number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name} row {number}: a cell is far too long; look for a quote that is not closed") from None
    if previous and previous[1] != [_END]:
        raise InputError(f"{name} row {previous[0]}: a quote is not closed; close or remove it")
