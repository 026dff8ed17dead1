"""A result table is declared once. Writing, reading and docs/reference/results.md follow from the declaration."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from netspread.arrays import Table
from netspread.results.files import SIMULATED, read_table, write_table


@dataclass(frozen=True)
class Columns:
    """Columns of one type and meaning. `names` are parted by spaces, and `<...>` in one stands for any text."""

    names: str
    meaning: str

    holds: ClassVar[type]
    dtype_kinds: ClassVar[str]


class Text(Columns):
    holds, dtype_kinds = str, "UO"


class Number(Columns):
    holds, dtype_kinds = float, "fiuO"


class Flag(Columns):
    holds, dtype_kinds = bool, "b"


TIME = Text("time", "the period")
UNIT = Text("unit", "the unit's id")
SCOPE = Text("scope", "`units`; `group` for the sum of one of the `groups`, which `unit` names; or `total`")
RUN = Text("model weights prior", "the run")
_SIMULATED = Text(SIMULATED, "says `simulated`")


class ResultTable:
    """The file <name>.csv. `about` and the columns' meanings are Markdown, with links from docs/reference/."""

    def __init__(self, name: str, about: str, columns: Sequence[Columns]) -> None:
        self.name, self.file, self.about, self.columns = name, f"{name}.csv", about, columns
        self._by_name = {name: each for each in (*columns, _SIMULATED) for name in each.names.split()}

    @property
    def names(self) -> list[str]:
        return [name for each in self.columns for name in each.names.split()]

    def declaration_of(self, column: str) -> Columns | None:
        if column in self._by_name:
            return self._by_name[column]
        patterns = ((re.sub(r"<\w+>", ".+", re.escape(name)), each) for name, each in self._by_name.items())
        return next((each for pattern, each in patterns if re.fullmatch(pattern, column)), None)

    def write(self, path: Path, table: Table, simulated: bool = False) -> None:
        """The columns keep the table's order. Those that do not apply may be left out."""
        for name, values in table.items():
            if not (declared := self.declaration_of(name)):
                raise TypeError(f"{self.file} declares no column '{name}'")
            if len(values) and (dtype := np.asarray(values).dtype).kind not in declared.dtype_kinds:
                raise TypeError(f"{self.file} declares '{name}' as {type(declared).__name__}, but it holds {dtype}")
        write_table(path, table, simulated)

    def read(self, path: Path) -> Table:
        return read_table(path, lambda name: declared.holds if (declared := self.declaration_of(name)) else None)


def by_name(*tables: ResultTable) -> dict[str, ResultTable]:
    return {table.name: table for table in tables}
