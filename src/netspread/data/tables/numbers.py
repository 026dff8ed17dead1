"""Numbers with either decimal mark and any grouping of thousands."""

import re
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.data import limits
from netspread.data.formats.text import ERROR_MARK
from netspread.data.tables.stacking import MIXED_SEPARATORS
from netspread.data.tables.table import Table, TableCells
from netspread.errors import ADVICE, Remedy

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>"})

_GROUPED = r"[1-9]\d{{0,2}}(?P<group>[{other} '’\u202f\u2009])(?:\d{{2,3}}(?P=group))*\d{{3}}"
_NUMBER = r"[+-]?(?:(?:\d+|" + _GROUPED + r")(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
_PATTERNS = {mark: re.compile(_NUMBER.format(mark=mark, other=other), re.ASCII) for mark, other in (".,", ",.")}
# Times like 01.2020 and ids like 1.10 say nothing about a file's decimal mark.
_NOT_AMOUNTS = ("time", "week", "month", "quarter", "unit", "stratum", "source", "target")
_MISSING_FIX = f"correct it{ADVICE}, or list it under 'missing' to read it as missing"
_MARKS = Remedy("decimal", (".", ","))


def _read(text: str, mark: str) -> float:
    text = text.replace("−", "-")
    match = _PATTERNS[mark].fullmatch(text)
    if not match:
        return np.nan
    return float((text.replace(match["group"], "") if match["group"] else text).replace(mark, "."))


def _readings(texts: list[str]) -> dict[str, Array]:
    """Each text with a decimal point and with a decimal comma; NaN where it cannot be read so."""
    point = np.array([_read(text, ".") for text in texts])
    comma = point.copy()
    for k, text in enumerate(texts):
        if "," in text:
            comma[k] = _read(text, ",")
        elif "." in text:
            comma[k] = _read(text, ",") if text[-4:-3] == "." else np.nan
    return {".": point, ",": comma}


def read_with_mark(texts: list[str], mark: str) -> Array:
    """NaN for what is no number with this decimal mark."""
    return np.array([float(text) if text.isdecimal() else _read(text, mark) for text in texts])


def is_missing(cells: TableCells, table: Table) -> Array:
    markers = MISSING | {text.strip().casefold() for text in table.source.missing}
    return np.array([text.casefold() in markers for text in cells.texts], bool)


def is_number(cells: TableCells) -> Array:
    return np.array([not (np.isnan(_read(text, ".")) and np.isnan(_read(text, ","))) for text in cells.texts], bool)


def refuse_words(cells: TableCells, faulty: Array, message: str) -> None:
    if fault := cells.fault(faulty, message):
        raise fault.error("not_a_number", Remedy("missing", ([fault.cell],)))


def read_numbers(cells: TableCells, table: Table, what: str, whole: bool = False) -> Array:
    """The value of each distinct text, NaN if missing."""
    # A spreadsheet's own word for a missing number.
    cells = replace(cells, texts=["NA" if text.startswith(f"{ERROR_MARK}#N/A") else text for text in cells.texts])
    cells.refuse_errors(what)
    missing = is_missing(cells, table)
    readings = _readings(cells.texts)
    for values in readings.values():
        values[missing] = np.nan
    unread = {mark: np.isnan(values) & ~missing for mark, values in readings.items()}
    refuse_words(cells, unread["."] & unread[","], f"{what} is {{}}, which is not a number; {_MISSING_FIX}")
    mark = table.source.decimal or _decimal_mark(cells, table, readings, what, whole)
    other_mark = f"{what} is {{}}, but the decimal mark is '{mark}'; correct it{ADVICE}, or set 'decimal'"
    cells.refuse(unread[mark], other_mark, None, _MARKS)
    cells.refuse(np.isinf(readings[mark]), f"{what} is {{}}, which is too large; correct it")
    return readings[mark]


def read_counts(cells: TableCells, table: Table) -> Array:
    """The count of each cell."""
    values = read_numbers(cells, table, "count", whole=True)
    cells.refuse(
        values % 1 > 0,
        f"count is {{}}; give whole numbers{ADVICE}, or set 'decimal' to the other mark if this one groups thousands",
        None,
        _MARKS,
    )
    cells.refuse(
        abs(values) > limits.LARGEST_COUNT,
        f"count is {{}}, above the limit of {limits.LARGEST_COUNT:,}; correct it",
    )
    return values[cells.index]


def _evidence(readings: dict[str, Array]) -> tuple[int, int]:
    point, comma = np.isnan(readings["."]), np.isnan(readings[","])
    return int((comma & ~point).sum()), int((point & ~comma).sum())


def _decimal_mark(cells: TableCells, table: Table, readings: dict[str, Array], what: str, whole: bool) -> str:
    doubtful = np.nan_to_num(readings["."]) != np.nan_to_num(readings[","])
    if table.separator == MIXED_SEPARATORS:
        cells.refuse(
            doubtful & ~np.isnan(readings["."] + readings[","]),
            f"{what} is {{}}, which could be decimals or thousands, as the files are not saved alike"
            f"{ADVICE}; set 'decimal' "
            "to '.' or ',' if all use the same mark, or else save them alike",
            "ambiguous_decimal",
            _MARKS,
        )
    for_point, for_comma = _evidence(readings)
    if for_point or for_comma:
        return "." if for_point >= for_comma else ","
    if not doubtful.any():
        return "."
    # All that is left is of the form 1.234 or 1,234: other columns may tell, or else the kind of file.
    others = table.texts_beside(_NOT_AMOUNTS)
    for_point, for_comma = _evidence(_readings([text for text in others if "." in text or "," in text]))
    if bool(for_point) != bool(for_comma):
        return "." if for_point else ","
    has_comma = any("," in cells.texts[k] for k in np.flatnonzero(doubtful))
    # Among counts, 1.000 beside 950 is hardly a one, and 1.000 beside only 2.000 and the like may well be.
    beside_plain = whole and any(text.isdigit() for text in cells.texts)
    could_be_whole = not (readings["," if has_comma else "."][doubtful] % 1).any()
    if table.separator in (",", None) and not has_comma:
        if not beside_plain:
            return "."
    elif whole and has_comma != (table.separator == ";") and (beside_plain or not could_be_whole):
        mark = "." if has_comma else ","
        table.notes.append(f"{table.name}: '{cells.texts[doubtful.argmax()]}' and the like were read as thousands")
        return mark
    cells.refuse(
        doubtful,
        f"{what} is {{}}, which could be decimals or thousands{ADVICE}; set 'decimal' to '.' or ','",
        "ambiguous_decimal",
        _MARKS,
    )
    return "."
