"""Which rows of a table are kept: the keys `where` and `duplicates: drop`."""

import re
from collections.abc import Collection

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import UnitsSource
from netspread.data.formats.text import ERROR_MARK, clean, fold, shown
from netspread.data.tables.ids import loose
from netspread.data.tables.similar import near_matches
from netspread.data.tables.stacking import FILE_NAME, first_alike
from netspread.data.tables.table import Table, TableCells
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

_MOST_LISTED = 80
_DAY_WITH_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d)T\d\d:")
TRUTH_AS_NUMBER = {"true": "1", "false": "0"}


def drop_copies(table: Table) -> None:
    is_first = first_alike(table.codes) == np.arange(len(table))
    table.notes.append(f"{table.name}: 'duplicates: drop' left out {(~is_first).sum():,} copies of earlier rows")
    table.keep_rows(is_first, "duplicates")


def select_rows(table: Table, role_headers: Collection[str]) -> list[int]:
    """Returns the columns that have served their purpose: those that can be no role, label or variable."""
    if not table.source.where:
        return []
    kept = np.ones(len(table), bool)
    for done, (header, condition) in enumerate(table.source.where.items()):
        position = table.named(header, "where")
        cells = table.column(position)
        values = condition["not"] if isinstance(condition, dict) else condition
        if isinstance(condition, dict) and "" not in cells.texts:
            values = [value for value in values if value]
        if isinstance(condition, dict):
            gone = {loose(text) for row in table.passed_over for text in row}
            values = [value for value in values if loose(value) not in gone or value in cells.texts]
        wanted = _matching(cells, values, header, table) != isinstance(condition, dict)
        rows = wanted[cells.index]
        if not (kept & rows).any():
            before = f"with that {listing(list(table.source.where)[:done])}, " if done else ""
            raise InputError(
                f"{table.name}: 'where' leaves no row; {before}'{header}' holds only "
                f"{_present(cells.take(np.flatnonzero(kept)))}"
            )
        if "" not in values and cells.looks_dittoed() and len(cells.texts) > 2:
            table.warnings.append(
                Issue(
                    f"{table.name}: '{header}' is empty in many rows, and 'where' took these as empty"
                    f"{ADVICE}. If they mean "
                    f"'as above', set 'fill_down: {header}'",
                    "filter_on_dittos",
                    Remedy("fill_down", ([header],)),
                )
            )
        elif "" in cells.texts and "" not in values and (empty := kept & (cells.index == cells.texts.index(""))).any():
            table.notes.append(
                f"{table.place(int(empty.argmax()))}: '{header}' is empty ({empty.sum():,} rows), so 'where' "
                f"{'kept' if isinstance(condition, dict) else 'left out'} the row; null stands for an empty cell"
            )
        if not isinstance(condition, dict):
            # A row whose cell is an error may be one of those asked for.
            rows |= np.array([text.startswith(ERROR_MARK) for text in cells.texts])[cells.index]
        kept &= rows
        table.filters.add(position)
    table.notes.append(f"{table.name}: 'where' kept {kept.sum():,} of {len(kept):,} rows")
    _warn_of_files_left_out(table, kept, role_headers)
    table.keep_rows(kept, "where")
    table.pinned = {k for k in table.filters if not np.ptp(table.codes[:, k])}
    for position in table.filters:
        table.column(position).refuse_errors(shown(table.header[position]))
    # The first column that varies may label the rows of a wide table or a matrix.
    labels = next((k for k in range(len(table.header)) if k not in table.pinned), None)
    spent = table.pinned if isinstance(table.source, UnitsSource) else table.filters - {labels}
    return [k for k in spent if fold(table.header[k]) not in role_headers and len(spent) < len(table.header)]


def _warn_of_files_left_out(table: Table, kept: Array, role_headers: Collection[str]) -> None:
    """A disease may go by another name in one year's export."""
    if len(table.files) == 1 or any(fold(table.header[k]) in (*role_headers, fold(FILE_NAME)) for k in table.filters):
        return
    for file in np.setdiff1d(table.file, table.file[kept]):
        rows = np.flatnonzero(table.file == file)
        held = "; ".join(f"'{table.header[k]}' holds {_present(table.column(k).take(rows), 10)}" for k in table.filters)
        table.warnings.append(
            Issue(
                f"{table.files[file]}: 'where' keeps none of its rows ({held}). If it spells a value otherwise, "
                "add that spelling; if not, leave the file out",
                "file_filtered_out",
            )
        )


def _matching(cells: TableCells, values: list[str], header: str, table: Table) -> Array:
    """Whether each distinct text is among the values. As with ids, case, spaces and leading zeros do not count."""
    texts_by_key: dict[str, list[int]] = {}
    for k, text in enumerate(cells.texts):
        texts_by_key.setdefault(loose(text.removeprefix(ERROR_MARK).partition(ERROR_MARK)[0]), []).append(k)
        if day := _DAY_WITH_CLOCK.match(text):
            texts_by_key.setdefault(day[1], []).append(k)
    matching = np.zeros(len(cells.texts), bool)
    for value in map(clean, values):
        found = texts_by_key.get(loose(value)) or texts_by_key.get(TRUTH_AS_NUMBER.get(value, value))
        if not found:
            near = near_matches(value, cells.texts[:5000]) if value and len(cells.texts) > 6 else []
            hint = f"did you mean {shown(near[0])}? It holds" if near else "it holds"
            raise InputError(
                f"{table.name}: 'where' asks for {shown(value)} in '{header}', but no row has that; "
                f"{hint} {_present(cells)}"
            )
        if len(found) > 1 and ERROR_MARK not in cells.texts[found[0]]:
            spellings = listing(shown(cells.texts[k]) for k in found)
            table.notes.append(f"{table.name}: 'where' took {spellings} in '{header}' as the same")
        matching[found] = True
    return matching


def _present(cells: TableCells, most: int = _MOST_LISTED) -> str:
    return listing(map(shown, sorted(cells.texts)), most)
