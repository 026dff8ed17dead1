"""A table with headers, whose cells know where they came from."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.tables import TableSource
from netspread.data.grid import HEAD_ROWS, Grid, known_headers
from netspread.data.text import fold, shown
from netspread.errors import InputError, listing, suggestion

ALIASES = {
    "time": ("date",),
    "count": ("cases", "counts"),
    "source": ("from", "origin"),
    "target": ("to", "destination"),
    "value": ("weight",),
    "lon": ("longitude",),
    "lat": ("latitude",),
}


@dataclass(frozen=True)
class Cells:
    """Entries `texts[index]`, each distinct text held once. `place(k)` names entry k for a message."""

    texts: list[str]
    index: Array
    place: Callable[[int], str]

    @classmethod
    def of(cls, texts: list[str], codes: Array, place: Callable[[int], str]) -> "Cells":
        used = np.zeros(len(texts), bool)
        used[codes] = True
        return cls([texts[code] for code in np.flatnonzero(used).tolist()], (np.cumsum(used) - 1)[codes], place)

    def __len__(self) -> int:
        return len(self.index)

    def text(self, entry: int) -> str:
        return self.texts[self.index[entry]]

    def take(self, entries: Array) -> "Cells":
        return Cells.of(self.texts, self.index[entries], lambda k: self.place(int(entries[k])))

    def refuse(self, faulty: Array | list[bool], message: str) -> None:
        """Stop at the first entry whose text is marked in `faulty`; `{}` in the message stands for that text."""
        marks = np.asarray(faulty, bool)
        if marks.any():
            entries = np.flatnonzero(marks[self.index])
            first = int(entries[0])
            more = f" ({len(entries):,} such cells)" if len(entries) > 1 else ""
            raise InputError(f"{self.place(first)}: {message.replace('{}', shown(self.text(first)), 1)}{more}")


def first_repeat(keys: Array) -> tuple[int, int] | None:
    """The first entry whose key came before, with that earlier entry."""
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][keys[order][1:] == keys[order][:-1]]
    if not len(repeats):
        return None
    later = int(repeats.min())
    return later, int(np.argmax(keys == keys[later]))


class Table:
    """The rows below the header. Columns are claimed by the roles they play; `rest` gives the unclaimed."""

    def __init__(self, grid: Grid, source: TableSource, expected: Collection[str], notes: list[str]) -> None:
        self.name, self.source, self.notes = source.file, source, notes
        self.texts, self.separator = grid.texts, grid.separator
        if not len(grid.rows):
            raise InputError(f"{self.name}: the file is empty; it needs a row of headers and rows of data")
        top = _header_position(grid, source, expected)
        if not known_headers(grid.row(top), expected):
            grid = _with_corner(grid, top)
        header = grid.row(top)
        self.header_place = f"{self.name} row {grid.rows[top]}" if grid.rows[top] > 0 else f"{self.name} headers"
        codes, self.rows = grid.codes[top + 1 :], grid.rows[top + 1 :]
        if not len(codes):
            raise InputError(f"{self.header_place}: no rows below the headers; add the data")
        self._check_widths(grid, top)
        kept = np.flatnonzero(grid.codes[top:].any(axis=0))
        self.header, self.codes = [header[k] for k in kept], codes[:, kept]
        self._folded = [fold(text) for text in self.header]
        self._roles: dict[str, int | None] = {}
        self._roles = {
            fold(role): None if text is None else self.named(text, f"columns.{role}")
            for role, text in source.columns.items()
        }
        # Columns that `where` has looked at, and those of them in which it left one value.
        self.filters: set[int] = set()
        self.pinned: set[int] = set()
        if top:
            notes.append(f"{self.name}: the headers are in row {grid.rows[top]}; the rows above were skipped")

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, role: str) -> int | None:
        """The column that plays a role, by the config's mapping or else by its header."""
        if role in self._roles:
            return self._roles[role]
        for name in (role, *ALIASES.get(role, ())):
            found = [k for k, text in enumerate(self._folded) if text == name and k not in self._roles.values()]
            if len(found) > 1:
                raise InputError(f"{self.header_place}: two columns are called '{name}'; rename one")
            if found:
                self._roles[role] = found[0]
                return found[0]
        return None

    def is_mapped(self, role: str) -> bool:
        return any(fold(key) == role for key in self.source.columns)

    def claim(self, role: str, position: int) -> None:
        self._roles[role] = position

    def get(self, role: str) -> Cells | None:
        position = self.find(role)
        return None if position is None else self.column(position)

    def need(self, role: str, otherwise: str = "") -> Cells:
        cells = self.get(role)
        if cells is None:
            raise InputError(
                f"{self.header_place}: no column '{role}' among {listing(map(shown, self.header))}; "
                f"name it with 'columns: {{{role}: HEADER}}'{otherwise}"
            )
        return cells

    def allow_roles(self, roles: Iterable[str]) -> None:
        known = list(roles)
        for role in self.source.columns:
            if fold(role) not in known:
                raise InputError(f"{self.name}: unknown key '{role}' in 'columns'; {suggestion(role, known)}")

    def rest(self, with_filters: bool = False) -> list[int]:
        claimed = {*self._roles.values(), *(self.pinned if with_filters else self.filters)}
        return [k for k, text in enumerate(self.header) if text and k not in claimed]

    def keep_rows(self, rows: Array) -> None:
        self.codes, self.rows = self.codes[rows], self.rows[rows]

    def drop_columns(self, positions: Collection[int]) -> None:
        """Remove those of the columns that play no role."""
        kept = [k for k in range(len(self.header)) if k not in positions or k in self._roles.values()]
        new = {old: k for k, old in enumerate(kept)}
        self.header, self._folded = [self.header[k] for k in kept], [self._folded[k] for k in kept]
        self.codes = self.codes[:, kept]
        self._roles = {role: None if k is None else new[k] for role, k in self._roles.items()}
        self.filters = {new[k] for k in self.filters if k in new}
        self.pinned = {new[k] for k in self.pinned if k in new}

    def named(self, text: str, key: str) -> int:
        """The column that the config's `key` names by its header, or else by its role."""
        if fold(text) not in self._folded and (position := self._roles.get(fold(text))) is not None:
            return position
        found = [k for k, header in enumerate(self.header) if header == text]
        found = found or [k for k, header in enumerate(self._folded) if header == fold(text)]
        if len(found) != 1:
            fault = f"several columns '{text}'" if found else f"no column '{text}'"
            fix = "rename one" if found else suggestion(text, self.header)
            raise InputError(f"{self.header_place}: {fault} for '{key}'; {fix}")
        return found[0]

    def place(self, row: int) -> str:
        return f"{self.name} row {self.rows[row]}"

    def column(self, position: int) -> Cells:
        return Cells.of(self.texts, self.codes[:, position], self.place)

    def headers(self, positions: list[int]) -> Cells:
        texts, index = np.unique(np.array([self.header[k] for k in positions], object), return_inverse=True)
        return Cells(texts.tolist(), index, lambda k: f"{self.header_place}, column {positions[k] + 1}")

    def block(self, positions: list[int]) -> Cells:
        """The cells of several columns, row by row."""

        def place(entry: int) -> str:
            row, k = divmod(entry, len(positions))
            return f"{self.place(row)}, column {shown(self.header[positions[k]])}"

        return Cells.of(self.texts, self.codes[:, positions].ravel(), place)

    def texts_beside(self, roles: Collection[str]) -> list[str]:
        """The distinct texts below the headers, apart from the columns that play these roles."""
        skipped = {self._roles.get(role) for role in roles}
        return self.block([k for k in range(len(self.header)) if k not in skipped]).texts

    def refuse_unnamed(self) -> None:
        for k, text in enumerate(self.header):
            if not text and k not in self._roles.values() and k not in self.filters:
                raise InputError(f"{self.header_place}: column {k + 1} has no header; name or remove it")

    def _check_widths(self, grid: Grid, top: int) -> None:
        if grid.separator is None:
            return
        width = grid.widths[top]
        long = np.flatnonzero(grid.codes[top + 1 :, width:].any(axis=1))
        if len(long):
            raise InputError(
                f"{self.place(long[0])}: more cells than the {width} headers in row {grid.rows[top]}; "
                f"put quotes around cells that hold {grid.separator!r}, or set 'separator' or 'header_row'"
            )
        short = np.flatnonzero(grid.widths[top + 1 :] <= np.flatnonzero(grid.codes[top])[-1])
        if len(short):
            self.notes.append(f"{self.place(short[0])}: fewer cells than headers ({len(short):,} rows); read as empty")


def _header_position(grid: Grid, source: TableSource, expected: Collection[str]) -> int:
    if grid.rows[0] < 0:
        return 0
    if source.header_row:
        if source.header_row not in grid.rows:
            raise InputError(f"{source.file} row {source.header_row}: the row is empty; correct 'header_row'")
        return int(np.searchsorted(grid.rows, source.header_row))
    filled = (grid.codes[:HEAD_ROWS] > 0).sum(axis=1)
    usual = float(np.median(filled))
    ranks = [
        (known_headers(grid.row(k), expected) if n >= min(2, usual) else 0, n >= min(usual, max(2, 0.6 * usual)))
        for k, n in enumerate(filled)
    ]
    return ranks.index(max(ranks))


def _with_corner(grid: Grid, top: int) -> Grid:
    """R writes a matrix with no cell above its row labels."""
    width = grid.widths[top]
    if grid.separator is None or grid.codes.shape[1] != width + 1 or not grid.codes[top + 1 :, -1].all():
        return grid
    codes, widths = grid.codes.copy(), grid.widths.copy()
    codes[top], widths[top] = np.roll(codes[top], 1), width + 1
    return replace(grid, codes=codes, widths=widths)
