"""Notes below a table, which would otherwise be refused as a unit or a link."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from netspread.data.formats.text import shown
from netspread.data.tables.table import Table
from netspread.errors import ADVICE, InputError, Issue, Remedy

_FEWEST_WORDS = 5
_LONGEST_WORD = 60


@contextmanager
def blaming_footnotes(table: Table) -> Iterator[None]:
    """If the table is refused and ends in a note, name that as the fault."""
    try:
        yield
    except InputError:
        if not (last := end_above_notes(table)):
            raise
        first = int(np.searchsorted(table.rows, last, "right"))
        note = table.texts[table.codes[first].max()]
        text = (
            f"{table.place(first)}: {shown(note)} stands alone below the data{ADVICE}; "
            f"if it is a note, set 'last_row: {last}'"
        )
        raise InputError(Issue(text, "empty_cell", Remedy("last_row", (last,)))) from None


def end_above_notes(table: Table) -> int | None:
    """The last row with several cells, if there is a sentence among the lone cells below it."""
    full = np.flatnonzero(np.count_nonzero(table.codes, axis=1) > 1)
    if not len(full) or len(table.files) > 1:
        return None
    below = [table.texts[row.max()] for row in table.codes[full[-1] + 1 :]]
    # A quote that is not closed swallows the rows after it, and their separators with them.
    has_rows = any(table.separator and "\n" in text and _are_rows(text, table) for text in below)
    return int(table.rows[full[-1]]) if any(map(is_prose, below)) and not has_rows else None


def is_prose(text: str) -> bool:
    return (
        len(text.split()) >= _FEWEST_WORDS
        or len(text) > _LONGEST_WORD
        or bool(re.search(r"\D:", text))
        or text.startswith("*")
    )


def _are_rows(text: str, table: Table) -> bool:
    return text.split("\n")[0].count(table.separator or ",") == len(table.header) - 1
