"""Layouts made for the eye: blanks that mean "as above", ids in several columns, and pivot tables."""

import re
from collections.abc import Collection

import numpy as np

from netspread.arrays import Array
from netspread.data.formats.text import shown
from netspread.data.formats.timestamps import first_year, month_number, parse, week_number
from netspread.data.tables.ids import loose
from netspread.data.tables.table import Table, TableCells
from netspread.errors import ADVICE, InputError, Issue, Remedy

_DITTO_MARKS = ("", '"', "''", "〃", "„", "”", "ditto", "dito", "idem")
_PLAUSIBLE_YEARS = range(1850, 2100)
_LONGEST_YEAR = 53
_FIRST_COLUMN = Remedy("columns", ({"unit": "1"}, {"time": "1"}))
_LABELS = ("time", "year", "week", "month", "quarter", "day", "unit")


def fill_down(table: Table, role_headers: Collection[str]) -> None:
    for name in table.source.fill_down:
        if name in role_headers and name not in table.parts:
            table.find(name)
        for position in table.positions(name, "fill_down"):
            cells = table.column(position)
            blank = np.isin(cells.texts, _DITTO_MARKS)[cells.index]
            above = np.maximum.accumulate(np.where(blank, -1, np.arange(len(table))))
            if (unfilled := (above < 0) | (table.file[above] != table.file)).any():
                raise InputError(
                    f"{table.place(int(unfilled.argmax()))}: {shown(table.header[position])} is empty, and 'fill_down' "
                    "finds nothing above it; fill it in, or correct 'header_row'"
                )
            table.codes[:, position] = table.codes[above, position]


def join_ids(table: Table) -> None:
    """Give each role that `columns` maps to several columns one column of its own."""
    for role, positions in table.parts.items():
        parts = [table.column(k) for k in positions]
        index, first = parts[0].index, np.zeros(0, np.int64)
        for part in parts[1:]:
            _, first, index = np.unique(index * len(part.texts) + part.index, return_index=True, return_inverse=True)
        widths = [max((len(text) for text in part.texts if text.isdigit()), default=0) for part in parts]
        pieces = [[part.text(row) for part in parts] for row in first.tolist()]
        cells = TableCells([_joined(own, widths, table.source.join) for own in pieces], index, table.place)
        meanings: dict[str, list[str]] = {}
        keys = [[loose(piece) for piece in own] for own in pieces]
        cells.refuse(
            [
                bool(text) and meanings.setdefault(loose(text), own) != own
                for text, own in zip(cells.texts, keys, strict=True)
            ],
            f"{role} is {{}}, which other parts also give; set 'join' to a mark that keeps the parts apart",
        )
        table.claim(role, table.add_column(" + ".join(table.header[k] for k in positions), cells))


def _joined(pieces: list[str], widths: list[int], mark: str | None) -> str:
    """Codes get back the zeros that a spreadsheet dropped, so that state 1, county 11 is not state 11, county 1."""
    filled = [piece for piece in pieces if piece]
    if error := next((piece for piece in filled if piece[0] in "\0#"), None):
        return error
    is_code = all(map(str.isdigit, filled))
    if is_code and len(filled) < len(pieces):
        return ""
    if is_code and mark is None:
        return "".join(map(str.zfill, pieces, widths))
    return (" " if mark is None else mark).join(filled)


def drop_unnamed(table: Table) -> None:
    """Columns without a header that `exclude` names, and the row numbers that R and pandas write before the labels."""
    unnamed = [k for k, text in enumerate(table.header) if not text]
    if not unnamed or len(table.header) - len(unnamed) < 2:
        return
    has_labels = table.has_any(_LABELS)
    if "" in getattr(table.source, "exclude", ()):
        # A corner without a header stays, unless other labels follow it.
        table.drop_columns(unnamed if has_labels or _holds_labels(table, 1) else [k for k in unnamed if k])
    elif unnamed[0] == 0 and _are_row_numbers(table.column(0)) and (has_labels or _holds_labels(table, 1)):
        width = len(table.header)
        table.drop_columns([0])
        if len(table.header) < width:
            table.notes.append(f"{table.name}: the first column holds row numbers, and was passed over")


def _holds_labels(table: Table, position: int) -> bool:
    texts = table.column(position).texts
    return all(_is_time(text) and not text.isdigit() for text in texts) or (
        len(texts) == len(table) > 2 and all(text[:1].isalpha() for text in texts)
    )


def _are_row_numbers(cells: TableCells) -> bool:
    """They count from 0 or 1, and do so again in each file."""
    if not all(re.fullmatch("[0-9]{1,9}", text) for text in cells.texts):
        return False
    numbers = np.array(list(map(int, cells.texts)))[cells.index]
    return bool(((np.diff(numbers, prepend=-1) == 1) | (numbers <= 1)).all() and numbers.max() > 0)


def orient(table: Table) -> None:
    """The first column of a wide table is taken for the times, unless the headers are the times."""
    drop_unnamed(table)
    if table.has_any(("week", "month", "quarter")) and not table.has_any(("year", "unit")):
        years = [table.header[k] for k in table.rest() if table.header[k][:1].isdigit()]
        if _are_times(years) or (years and all(map(first_year, years))):
            table.warnings.append(
                Issue(
                    f"{table.header_place}: headers such as {shown(years[0])} look like years, but were read as units. "
                    "A table of weeks or months by years needs a row for each year and week or month",
                    "times_as_units",
                )
            )
    if table.has_any(_LABELS):
        return
    down, across = table.column(0), table.header[1:]
    if table.is_guessed and _shape(table.header[0]) == _shape(down.text(0)) and _is_time(table.header[0]):
        text = (
            f"{table.header_place}: the headers start with {shown(table.header[0])}, which looks like data; "
            f"add a row that names the units{ADVICE}, or set 'header_row: 0'"
        )
        raise InputError(Issue(text, None, Remedy("header_row", (0,))))
    if table.header[0] and 0 not in table.rest(with_filters=True):
        return
    if not _are_times(across) or _are_times(down.texts):
        return
    numbers = _numbers(down.texts)
    if 2 * sum(map(_is_time, down.texts)) < len(down.texts) and not any(map(month_number, down.texts)):
        table.notes.append(f"{table.name}: the headers were read as the times, and the first column as the units")
        table.claim("unit", 0)
    elif len(numbers) and numbers.max() > _LONGEST_YEAR and np.median(np.diff(numbers, prepend=0)) != 1:
        text = (
            f"{table.header_place}: the headers look like times, and the first column holds numbers{ADVICE}; "
            "say what these are with 'columns: {unit: 1}' or 'columns: {time: 1}'"
        )
        raise InputError(Issue(text, None, _FIRST_COLUMN))
    else:
        table.warnings.append(
            Issue(
                f"{table.header_place}: headers such as {shown(across[0])} look like times, but were read as units"
                f"{ADVICE}. "
                "If the first column holds the units, set 'columns: {unit: 1}'; if the headers do, "
                "'columns: {time: 1}'. A table of weeks or months by years needs a row for each year and week or month",
                "times_as_units",
                _FIRST_COLUMN,
            )
        )


def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", text)


def is_surely_a_week(text: str) -> bool:
    """W1 and SE1 may as well be postcodes."""
    return bool(week_number(text)) and not re.fullmatch(r"(?i)(w|s|se|ew|cw)\d+", text)


def _is_time(text: str) -> bool:
    return is_surely_a_week(text) or any(parse(text, form) for form in (None, "dmy", "mdy"))


def _numbers(texts: list[str]) -> Array:
    return np.unique([int(text) for text in texts if re.fullmatch(r"[0-9]{1,12}", text)])


def _are_times(texts: list[str]) -> bool:
    """Whether most are dates, weeks and the like, or a run of years. Other numbers may as well be ids."""
    numbers = _numbers(texts)
    if 2 * len(numbers) > len(texts):
        is_run = len(numbers) > 1 and np.median(np.diff(numbers)) == 1
        return is_run and any(all(int(n) // scale in _PLAUSIBLE_YEARS for n in numbers) for scale in (1, 100, 10_000))
    return 2 * sum(map(_is_time, texts)) > len(texts)
