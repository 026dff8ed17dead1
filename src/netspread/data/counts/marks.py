"""The keys `zero` and `flags`: numbers that are written as a mark, or have one beside them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.config.tables import TableSource
from netspread.data.formats.text import ERROR_MARK
from netspread.data.tables.numbers import is_missing, is_number
from netspread.data.tables.table import Table, TableCells
from netspread.errors import ADVICE, Remedy

_MAY_BE_ZERO = re.compile(r"[-‐‑‒–—―−_./·]+|nil|none|zero|keine?|aucun|néant|nessuno|ninguno|cero|nenhum", re.I)
_FLAGGED = re.compile(r"([*†‡~(\[]*) *[-+−]?\d(?:[\d.,' ]*?\d)?? *([^\d.,]{0,12}|(?<= )[(\[]?\d[)\]])")
# These change what the number means.
_NO_FLAGS = ("%", "‰", "+", "-", "k", "m", "mio", "tsd")


def without_marks(cells: TableCells, table: Table, source: TableSource, zero: str = "0") -> TableCells:
    """The cells with this text for each mark of `zero`, and without their `flags`. Texts may then repeat."""
    if not cells.texts or not (source.zero or source.flags):
        return cells
    zeros = {mark.strip().casefold() for mark in source.zero}

    def is_readable(own: TableCells) -> Array:
        return np.asarray(is_number(own) | is_missing(own, table) | [text.casefold() in zeros for text in own.texts])

    bare = replace(cells, texts=[_unflagged(text, source.flags) for text in cells.texts])
    is_flagged = ~is_readable(cells) & is_readable(bare) & [bool(text) for text in bare.texts]
    texts = np.where(is_flagged, np.array(bare.texts, object), np.array(cells.texts, object)).tolist()
    return replace(cells, texts=[zero if text.casefold() in zeros else text for text in texts])


def _unflagged(text: str, flags: Sequence[str]) -> str:
    longest_first = sorted((flag.strip() for flag in flags), key=len, reverse=True)
    while flag := next((own for own in longest_first if text.lower().endswith(own.lower()) and text != own), None):
        text = text[: -len(flag)].rstrip()
    while flag := next((own for own in longest_first if text.startswith(own) and text != own), None):
        text = text[len(flag) :].lstrip()
    return text


def read_marks(cells: TableCells, table: Table, source: TableSource, what: str = "count") -> TableCells:
    """As `without_marks`, with a note on each key and a stop at other marks."""
    plain = without_marks(cells, table, source)
    refuse_marks(plain, table, what)
    if plain is cells:
        return cells
    sizes = np.bincount(cells.index, minlength=len(cells.texts))
    is_changed = np.array([old != new for old, new in zip(cells.texts, plain.texts, strict=True)])
    zeros = {mark.strip().casefold() for mark in source.zero}
    is_zero = is_changed & [
        not zeros.isdisjoint((text.casefold(), _unflagged(text, source.flags).casefold())) for text in cells.texts
    ]
    if source.zero:
        table.notes.append(f"{table.name}: 'zero' read {sizes[is_zero].sum():,} cells as 0")
    if source.flags:
        table.notes.append(f"{table.name}: passed over the 'flags' of {sizes[is_changed & ~is_zero].sum():,} cells")
    return plain


def may_be_zero(text: str) -> bool:
    return bool(_MAY_BE_ZERO.fullmatch(text))


def refuse_marks(cells: TableCells, table: Table, what: str, *last: Remedy) -> None:
    """Other words are left to the reader of numbers. `last` are further remedies."""
    unread = ~is_missing(cells, table) & [not text.isdecimal() and ERROR_MARK not in text for text in cells.texts]
    if not unread.any():
        return
    unread &= ~is_number(cells)
    is_dash = unread & [may_be_zero(text) for text in cells.texts]
    lead = f"{what} is {{}}, which is not a number{ADVICE};"
    none, number = ("no cases", "the count") if what == "count" else ("0", "the number")
    advice = f"list it under 'zero' if it means {none}, or under 'missing' if {number} is unknown"
    if fault := cells.fault(is_dash, f"{lead} {advice}"):
        raise fault.error("not_a_number", Remedy("zero", ([fault.cell],)), Remedy("missing", ([fault.cell],)), *last)
    flags = [_flags_of(text) if is_unread else set() for text, is_unread in zip(cells.texts, unread, strict=True)]
    marks = sorted(set().union(*flags))
    advice = f"if marks after a number leave it true, set 'flags: {marks}', or else list such cells under 'missing'"
    if fault := cells.fault([bool(flag) for flag in flags], f"{lead} {advice}"):
        flagged = [text for text, flag in zip(cells.texts, flags, strict=True) if flag]
        raise fault.error("not_a_number", Remedy("flags", (marks,)), Remedy("missing", (flagged,)), *last)


def _flags_of(text: str) -> set[str]:
    match = _FLAGGED.fullmatch(text)
    return set(match.groups()) - {""} if match and match[2].casefold() not in _NO_FLAGS else set()
