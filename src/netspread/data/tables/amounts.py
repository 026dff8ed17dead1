"""Numbers beside the counts, such as populations, covariates and the values of links. They need not be whole."""

import re
from dataclasses import replace

from netspread.arrays import Array
from netspread.data.formats.text import shown
from netspread.data.tables.numbers import is_missing, is_number, read_numbers
from netspread.data.tables.table import Table, TableCells
from netspread.errors import Issue, Remedy

DASHES = frozenset("-–—−")

_PERCENT = re.compile(r"(.*\d)\s*[%％]|[%％]\s*(\d.*)")
_POINT_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_BELOW_A_THOUSAND = re.compile(r"[+-]?[1-9]\d{0,2}")
_PLAIN_DECIMAL = re.compile(r"[+-]?(0\.\d+|\d+\.(\d{1,2}|\d{4,}))")
_NOT_AMOUNTS = ("time", "week", "month", "quarter", "unit", "stratum", "source", "target")


def without_percent(cells: TableCells, table: Table) -> TableCells | None:
    """The bare numbers, if all are percentages. 0.9 beside 91% could be on either scale, but 0 is on both."""
    found = [_PERCENT.fullmatch(text) for text in cells.texts]
    if not any(found):
        return None
    texts = [match[1] or match[2] if match else text for match, text in zip(found, cells.texts, strict=True)]
    bare = replace(cells, texts=texts)
    marks = zip(found, texts, is_number(bare), is_missing(cells, table), strict=True)
    if not all(missing or text == "0" or (match and number) for match, text, number, missing in marks):
        return None
    return bare


def read_amounts(cells: TableCells, table: Table, what: str, counts_things: bool = False) -> Array:
    """The value of each distinct text, NaN if missing. A column that `counts_things` is seldom written as decimals."""
    bare = without_percent(cells, table)
    values = read_numbers(bare or cells, table, what)
    if bare:
        largest = int((values == max(values[values == values], default=0)).argmax())
        example = f"{shown(cells.texts[largest])} is {values[largest]:g}"
        table.notes.append(f"{table.name}: {what} is read in percentage points, so that {example}")
    elif not table.source.decimal:
        _doubt_points(cells, values, table, what, counts_things)
    return values


def _doubt_points(cells: TableCells, values: Array, table: Table, what: str, counts_things: bool) -> None:
    """Where 48.200 was read as 48.2, and nothing in its column speaks against 48200."""
    known = {text: value for text, value in zip(cells.texts, values.tolist(), strict=True) if abs(value) > 0}
    pointed = [text for text in known if _POINT_OR_THOUSANDS.fullmatch(text)]
    plain = [text for text in known if _BELOW_A_THOUSAND.fullmatch(text)]
    if not pointed or len(pointed) + len(plain) < len(known) or abs(known[pointed[0]]) >= 1000:
        return
    # A program that writes three decimals gives 950.000, and one that drops zeros gives 48.2.
    padded = [text for text in pointed if text.endswith("0")]
    if not (counts_things or (plain and padded)) and any(
        map(_PLAIN_DECIMAL.fullmatch, table.texts_beside(_NOT_AMOUNTS))
    ):
        return
    text = (padded or pointed)[0]
    finding = f"{table.name}: {what} is '{text}', which is read as {known[text]:g} but may be {text.replace('.', '')}"
    advice = "set 'decimal: \",\"' if the points group thousands, and otherwise 'decimal: \".\"'"
    issue = Issue(f"{finding}; {advice}", "ambiguous_decimal", Remedy("decimal", (",", ".")), finding=finding)
    # Where all have a point, only their common scale is in doubt, which a coefficient takes up.
    (table.warnings if counts_things or plain else table.notes).append(issue)
