"""The key `where`: keep the rows that hold certain values."""

from collections.abc import Collection

import numpy as np

from netspread.arrays import Array
from netspread.data.ids import loose
from netspread.data.similar import near_matches
from netspread.data.table import Cells, Table
from netspread.data.text import clean, fold, shown
from netspread.errors import InputError, listing

_MOST_LISTED = 80
_TRUTH_AS_NUMBER = {"true": "1", "false": "0"}


def select_rows(table: Table, role_headers: Collection[str]) -> None:
    """A column in which one value is left tells nothing more, and is dropped unless it may play a role."""
    if not table.source.where:
        return
    kept = np.ones(len(table), bool)
    for done, (header, condition) in enumerate(table.source.where.items()):
        position = table.named(header, "where")
        cells = table.column(position)
        values = condition["not"] if isinstance(condition, dict) else condition
        wanted = _matching(cells, values, header, table) != isinstance(condition, dict)
        rows = wanted[cells.index]
        if not (kept & rows).any():
            before = f"with that {listing(list(table.source.where)[:done])}, " if done else ""
            raise InputError(
                f"{table.name}: 'where' leaves no row; {before}'{header}' holds only "
                f"{_present(cells.take(np.flatnonzero(kept)))}"
            )
        if "" in cells.texts and "" not in values and (empty := kept & (cells.index == cells.texts.index(""))).any():
            table.notes.append(
                f"{table.place(int(empty.argmax()))}: '{header}' is empty ({empty.sum():,} rows), so 'where' "
                f"{'kept' if isinstance(condition, dict) else 'left out'} the row; null stands for an empty cell"
            )
        kept &= rows
        table.filters.add(position)
    table.notes.append(f"{table.name}: 'where' kept {kept.sum():,} of {len(kept):,} rows")
    table.keep_rows(kept)
    table.pinned = {k for k in table.filters if not np.ptp(table.codes[:, k])}
    if len(table.pinned) < len(table.header):
        table.drop_columns([k for k in table.pinned if fold(table.header[k]) not in role_headers])


def _matching(cells: Cells, values: list[str], header: str, table: Table) -> Array:
    """Whether each distinct text is among the values. As with ids, case, spaces and leading zeros do not count."""
    texts_by_key: dict[str, list[int]] = {}
    for k, text in enumerate(cells.texts):
        texts_by_key.setdefault(loose(text), []).append(k)
    matching = np.zeros(len(cells.texts), bool)
    for value in map(clean, values):
        found = texts_by_key.get(loose(value)) or texts_by_key.get(_TRUTH_AS_NUMBER.get(value, value))
        if not found:
            near = near_matches(value, cells.texts[:5000]) if value and len(cells.texts) > 6 else []
            hint = f"did you mean {shown(near[0])}? It holds" if near else "it holds"
            raise InputError(
                f"{table.name}: 'where' asks for {shown(value)} in '{header}', but no row has that; "
                f"{hint} {_present(cells)}"
            )
        if len(found) > 1:
            spellings = listing(shown(cells.texts[k]) for k in found)
            table.notes.append(f"{table.name}: 'where' took {spellings} in '{header}' as the same")
        matching[found] = True
    return matching


def _present(cells: Cells) -> str:
    return listing(map(shown, sorted(cells.texts)), _MOST_LISTED)
