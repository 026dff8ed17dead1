"""A table with headers, whose cells know where they came from."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.config.tables import TableSource
from netspread.data.formats.text import ERROR_MARK, UNSAVED, fold, shown
from netspread.data.tables.heading import Body
from netspread.errors import ADVICE, Code, InputError, Issue, Remedy, listing, suggestion

ALIASES = {
    "time": ("date",),
    "count": ("cases", "counts"),
    "source": ("from", "origin"),
    "target": ("to", "destination"),
    "value": ("weight",),
    "lon": ("longitude",),
    "lat": ("latitude",),
}


class _RowName(str):
    """A row as a message names it."""

    number: int


class Fault(NamedTuple):
    """A `message` on a `cell` with this text. `last_row` holds the remedy that ends the table above it, if one does."""

    message: str
    cell: str
    last_row: tuple[Remedy, ...]
    more: str  # says how many such cells there are

    def error(self, code: Code | None, *remedies: Remedy, column: str = "") -> InputError:
        finding = self.message.partition(ADVICE)[0] + self.more if ADVICE in self.message else ""
        return InputError(Issue(self.message + self.more, code, *remedies, column=column, finding=finding))


@dataclass(frozen=True)
class TableCells:
    """Cells with the texts `texts[index]`, each held once. `place(k)` names cell k for a message."""

    texts: list[str]
    index: Array
    place: Callable[[int], str]

    @classmethod
    def of(cls, texts: list[str], codes: Array, place: Callable[[int], str]) -> "TableCells":
        used = np.zeros(len(texts), bool)
        used[codes] = True
        return cls([texts[code] for code in np.flatnonzero(used).tolist()], (np.cumsum(used) - 1)[codes], place)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def is_empty(self) -> Array:
        return np.asarray(np.array([not text for text in self.texts], bool)[self.index])

    def text(self, at: int) -> str:
        return self.texts[self.index[at]]

    def take(self, chosen: Array) -> "TableCells":
        return TableCells.of(self.texts, self.index[chosen], lambda k: self.place(int(chosen[k])))

    def fault(self, faulty: Array | list[bool], message: str) -> Fault | None:
        """At the first cell whose text is marked in `faulty`; `{}` in the message stands for that text."""
        marks = np.asarray(faulty, bool)
        if not marks.any():
            return None
        chosen = np.flatnonzero(marks[self.index])
        place, cell = self.place(int(chosen[0])), self.text(int(chosen[0]))
        more = f" ({len(chosen):,} such cells)" if len(chosen) > 1 else ""
        last_row = (Remedy("last_row", (max(place.number - 1, 1),)),) if isinstance(place, _RowName) else ()
        return Fault(f"{place}: {message.replace('{}', shown(cell), 1)}", cell, last_row, more)

    def refuse(self, faulty: Array | list[bool], message: str, code: Code | None = None, *remedies: Remedy) -> None:
        """Stop at the `fault`, if there is one."""
        if fault := self.fault(faulty, message):
            raise fault.error(code, *remedies)

    def refuse_errors(self, what: str) -> None:
        """Stop at a workbook's cell that holds an error, or a formula without its value."""
        if ERROR_MARK not in "".join(self.texts):
            return
        faulty = [text.startswith(ERROR_MARK) for text in self.texts]
        errors = sorted({text.split(ERROR_MARK)[1] for text in self.texts if text.startswith(ERROR_MARK)})
        fix = f"correct it{ADVICE}, or if such cells are missing numbers, add {errors} to 'missing'"
        if UNSAVED in errors:
            faulty = [text.startswith(ERROR_MARK + UNSAVED) for text in self.texts]
            fix = "open the workbook in a spreadsheet program, let it recalculate, and save it again"
            self.refuse(faulty, f"{what} is {{}}; {fix}")
        self.refuse(faulty, f"{what} is {{}}; {fix}", None, Remedy("missing", (errors,)))

    def refuse_empty(self, what: str) -> None:
        self.refuse_errors(what)
        if "" not in self.texts:
            return
        empty, faulty = self.is_empty, [not text for text in self.texts]
        lead = f"{what} is empty; fill it in{ADVICE}, or"
        if self.looks_dittoed():
            message = f"{lead} if an empty cell means 'as above', list the column under 'fill_down'"
            self.refuse(faulty, message, "ditto_cell", Remedy("fill_down", ([what],)), without_empty(what))
        is_end = not empty[0] and empty[empty.argmax() :].all()
        fix = (
            "set 'last_row' if the data end above"
            if is_end
            else "leave out such rows with 'where: {HEADER: {not: null}}'"
        )
        if fault := self.fault(faulty, f"{lead} {fix}"):
            raise fault.error("empty_cell", *(fault.last_row if is_end else ()), without_empty(what), column=what)

    def looks_dittoed(self) -> bool:
        """Whether it has empty cells, starts with a filled one, and seldom repeats the last filled one."""
        empty = self.is_empty
        repeats = (np.diff(self.index[~empty]) == 0).sum()
        return bool(not empty[0] and empty.mean() >= 0.25 and repeats <= 0.1 * (~empty).sum())


def without_empty(column: str) -> Remedy:
    return Remedy("where", ({column: {"not": None}},))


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

    def __init__(self, body: Body, source: TableSource, notes: list[str], warnings: list[Issue]) -> None:
        self.name = body.files[0] if len(body.files) == 1 else source.file
        self.source, self.notes, self.warnings = source, notes, warnings
        self.header, self.header_place, self.is_guessed = body.header, body.header_place, body.is_guessed
        self.texts, self.separator, self.day_shift = body.texts, body.separator, body.day_shift
        self.codes, self.rows = body.codes, body.rows
        self.files, self.file, self.passed_over = body.files, body.file, body.passed_over
        # The rows that each key has left out, and where the present columns are in them.
        self._left_out: dict[str, Array] = {}
        self._origins, self._below = list(range(len(body.header))), body.below
        self._numbers, self._lacks = body.numbers, body.lacks
        self._folded = [fold(text) for text in self.header]
        # Columns that `where` has looked at, and those of them in which it left one value.
        self.filters: set[int] = set()
        self.pinned: set[int] = set()
        self._roles: dict[str, int | None] = {}
        # The columns of the ids that are still to be joined, by role.
        self.parts: dict[str, list[int]] = {}
        mapped = {fold(role): self._mapped(role, given) for role, given in source.columns.items()}
        self.parts = {role: found for role, found in mapped.items() if len(found) > 1}
        self._roles = {role: found[0] if len(found) == 1 else None for role, found in mapped.items()}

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

    def has_any(self, roles: Iterable[str]) -> bool:
        """Whether `find` would find one of them, without claiming a column."""
        free = {text for k, text in enumerate(self._folded) if k not in self._roles.values()}
        return any(
            self._roles[role] is not None
            if role in self._roles
            else not free.isdisjoint((role, *ALIASES.get(role, ())))
            for role in roles
        )

    def header_of(self, role: str) -> str:
        """As the config can name the column."""
        position = self.find(role)
        return role if position is None else self.header[position] or role

    def is_mapped(self, role: str) -> bool:
        return any(fold(key) == role for key in self.source.columns)

    def claim(self, role: str, position: int) -> None:
        self._roles[role] = position

    def get(self, role: str) -> TableCells | None:
        position = self.find(role)
        return None if position is None else self.column(position)

    def need(self, role: str, otherwise: str = "", *remedies: Remedy) -> TableCells:
        cells = self.get(role)
        if cells is None and (fix := self._if_unsplit()):
            otherwise, remedies = f"; {fix}", (Remedy("separator", ("whitespace",)),)
        if cells is None and self.is_guessed and self._header_recurs():
            text = (
                f"{self.header_place}: no column '{role}', and the row looks like data: "
                f"{listing(map(shown, self.header))}. If the file has no headers, set 'header_row: 0' and give "
                f"positions, as in 'columns: {{{role}: 2}}'; otherwise name the header there{ADVICE}{otherwise}"
            )
            raise InputError(Issue(text, None, Remedy("header_row", (0,))))
        if cells is None:
            text = (
                f"{self.header_place}: no column '{role}' among {listing(map(shown, self.header))}; "
                f"name it with 'columns: {{{role}: HEADER}}'"
                f"{ADVICE * any(each.choices for each in remedies)}{otherwise}"
            )
            raise InputError(Issue(text, None, *remedies, column=role))
        return cells

    def allow_roles(self, roles: Iterable[str]) -> None:
        known = list(roles)
        for role in self.source.columns:
            if fold(role) not in known:
                raise InputError(f"{self.name}: unknown key '{role}' in 'columns'; {suggestion(role, known)}")

    def rest(self, with_filters: bool = False) -> list[int]:
        claimed = {*self._roles.values(), *(self.pinned if with_filters else self.filters)}
        return [k for k, text in enumerate(self.header) if text and k not in claimed]

    def keep_rows(self, is_kept: Array, key: str) -> None:
        self._left_out[key] = self.codes[~is_kept]
        self.codes, self.rows, self.file = self.codes[is_kept], self.rows[is_kept], self.file[is_kept]

    def left_out(self, positions: list[int]) -> dict[str, Array]:
        """The codes of these columns in the rows that each key has left out."""
        return {key: codes[:, [self._origins[k] for k in positions]] for key, codes in self._left_out.items()}

    def below_last_row(self, positions: list[int]) -> tuple[int, list[list[str]]]:
        """The number of these rows, and the texts of these columns in those of them that are no lone notes."""
        fewest = min(2, len(self._numbers))
        rows = [row for row in self._below if sum(map(bool, row.values())) >= fewest]
        return len(self._below), [[row.get(self._origins[k], "") for k in positions] for row in rows]

    def add_column(self, header: str, cells: TableCells) -> int:
        code_of = {text: code for code, text in enumerate(self.texts)}
        codes = np.array(
            [code_of.setdefault(text, len(self.texts) + k) for k, text in enumerate(cells.texts)], np.int32
        )
        self.texts, self.codes = self.texts + cells.texts, np.column_stack([self.codes, codes[cells.index]])
        self.header, self._folded = [*self.header, header], [*self._folded, fold(header)]
        self._numbers, self._lacks = [*self._numbers, 0], np.pad(self._lacks, ((0, 0), (0, 1)))
        self._origins.append(-1)
        return len(self.header) - 1

    def drop_columns(self, positions: Collection[int]) -> None:
        """Remove those of the columns that play no role."""
        kept = [k for k in range(len(self.header)) if k not in positions or k in self._roles.values()]
        new = {old: k for k, old in enumerate(kept)}
        self.header, self._folded = [self.header[k] for k in kept], [self._folded[k] for k in kept]
        self.codes, self._lacks, self._numbers = (
            self.codes[:, kept],
            self._lacks[:, kept],
            [self._numbers[k] for k in kept],
        )
        self._roles = {role: None if k is None else new[k] for role, k in self._roles.items()}
        self.filters = {new[k] for k in self.filters if k in new}
        self.pinned = {new[k] for k in self.pinned if k in new}
        self.parts, self._origins = {}, [self._origins[k] for k in kept]

    def named(self, text: str, key: str) -> int:
        """The column that the config's `key` names by its header, or else by its role or position."""
        found = self._headed(text)
        if not found and not key.startswith("columns.") and (position := self._roles.get(fold(text))) is not None:
            return position
        if re.fullmatch("[1-9][0-9]{0,4}", text) and int(text) in self._numbers:
            self._refuse_doubtful_header(key)
            found = found or [self._numbers.index(int(text))]
        if not found:
            fix = f"the last column is {max(self._numbers)}" if re.fullmatch(r"\d\d?", text) else ""
            fix = self._if_unsplit() or fix
            raise InputError(
                f"{self.header_place}: no column '{text}' for '{key}'; {fix or suggestion(text, self.header)}"
            )
        if len(found) > 1:
            raise InputError(
                f"{self.header_place}: several columns '{text}' for '{key}'; rename one, or give its position: "
                f"{' or '.join(str(self._numbers[k]) for k in found)}"
            )
        self._refuse_lacking(found[0])
        return found[0]

    def positions(self, text: str, key: str) -> list[int]:
        """As `named`, but the role of an id in several columns stands for all of them."""
        return self.parts.get(fold(text)) or [self.named(text, key)]

    def place(self, row: int) -> str:
        name = _RowName(f"{self.files[self.file[row]]} row {self.rows[row]}")
        name.number = int(self.rows[row])
        return name

    def column(self, position: int) -> TableCells:
        if position in self._roles.values():
            self._refuse_lacking(position)
        return TableCells.of(self.texts, self.codes[:, position], self.place)

    def is_lacking(self, positions: list[int]) -> Array:
        """Of each cell of `block`, whether its file lacks its column."""
        return np.asarray(self._lacks[:, positions][self.file].ravel())

    def headers(self, positions: list[int]) -> TableCells:
        texts, index = np.unique(np.array([self.header[k] for k in positions], object), return_inverse=True)
        return TableCells(texts.tolist(), index, lambda k: self._header_cell(positions[k]))

    def block(self, positions: list[int]) -> TableCells:
        """The cells of several columns, row by row."""

        def place(at: int) -> str:
            row, k = divmod(at, len(positions))
            return f"{self.place(row)}, column {shown(self.header[positions[k]])}"

        return TableCells.of(self.texts, self.codes[:, positions].ravel(), place)

    def texts_beside(self, roles: Collection[str]) -> list[str]:
        """The distinct texts below the headers, apart from the columns that play these roles."""
        skipped = {self._roles.get(role) for role in roles}
        return self.block([k for k in range(len(self.header)) if k not in skipped]).texts

    def refuse_unnamed(self) -> None:
        for k, text in enumerate(self.header):
            if not text and k not in self._roles.values() and k not in self.filters:
                text = f"{self.header_place}: column {self._numbers[k] or k + 1} has no header; name or remove it"
                can_exclude = hasattr(self.source, "exclude")
                text += f"{ADVICE}, or set 'exclude: [\"\"]'" * can_exclude
                raise InputError(Issue(text, None, *[Remedy("exclude", ([""],))] * can_exclude))

    def _if_unsplit(self) -> str:
        if self.separator is None or len(self._numbers) > 1 or " " not in self.texts[self.codes[0, 0]]:
            return ""
        return "the rows were read as one cell each, so set 'separator: whitespace' if blanks separate the cells"

    def _header_cell(self, position: int) -> str:
        if number := self._numbers[position]:
            return f"{self.header_place}, column {number}"
        return f"{self.files[self._lacks[:, position].argmin()]} headers"

    def _headed(self, text: str) -> list[int]:
        exact = [k for k, header in enumerate(self.header) if header == text]
        return exact or [k for k, header in enumerate(self._folded) if header == fold(text)]

    def _mapped(self, role: str, given: str | list[str] | None) -> list[int]:
        texts = [] if given is None else [given] if isinstance(given, str) else given
        ends, twice = ("source", "target"), [self._headed(text) for text in texts]
        is_same = all(self.source.columns.get(end) == given for end in ends)
        if role in ends and is_same and texts and all(len(found) == 2 for found in twice):
            positions = [found[ends.index(role)] for found in twice]
            self.notes.append(
                f"{self.header_place}: source and target have the same headers, so the {role} was read from column "
                f"{' and '.join(str(self._numbers[k]) for k in positions)}; positions under 'columns' choose otherwise"
            )
            return positions
        return [self.named(text, f"columns.{role}") for text in texts]

    def _refuse_lacking(self, position: int) -> None:
        if (lacking := self._lacks[:, position]).any():
            raise InputError(
                f"{self.files[lacking.argmax()]}: no column {shown(self.header[position])}, which "
                f"{self.files[lacking.argmin()]} has; give it the same header in all files, or leave this file out"
            )

    def _header_recurs(self) -> bool:
        """Whether the headers look like the row below them, or one is found again in its column."""
        below = [self.texts[code] for code in self.codes[0]]
        shapes = [[re.sub(r"\d+", "0", text) for text in row] for row in (self.header, below)]
        return shapes[0] == shapes[1] or any(
            text and text in self.column(k).texts for k, text in enumerate(self.header[:10])
        )

    def _refuse_doubtful_header(self, key: str) -> None:
        """Positions suit a file without headers, whose first row must not be lost as if it held them."""
        if not self.is_guessed or getattr(self.source, "layout", None) in ("wide", "matrix"):
            return
        below = [self.texts[code] for code in self.codes[0]]
        heads_numbers = any(len(text) > 3 and cell[:1].isdigit() for text, cell in zip(self.header, below, strict=True))
        if not heads_numbers or any(text[:1].isdigit() for text in self.header):
            row = int(self.header_place.rpartition(" ")[2])
            text = (
                f"{self.header_place}: '{key}' gives a position, and this row may be data or headers: "
                f"{listing(map(shown, self.header))}{ADVICE}; "
                f"set 'header_row: 0' if it is data, or else 'header_row: {row}'"
            )
            raise InputError(Issue(text, None, Remedy("header_row", (0, row))))
