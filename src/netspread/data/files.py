"""Opens the files that a dataset names, and collects the notes made while they are read."""

from collections.abc import Collection, Iterable
from copy import copy
from pathlib import Path
from typing import Self

from netspread.config.tables import TableSource
from netspread.data.grid import Grid, delimited
from netspread.data.recoding import Recoding
from netspread.data.selection import select_rows
from netspread.data.table import ALIASES, Table
from netspread.data.text import decode, fold, read_bytes
from netspread.data.workbook import read_sheet
from netspread.errors import InputError


class Files:
    def __init__(self, root: Path) -> None:
        self.root = Path(root)
        self.notes: list[str] = []
        # Signs that the data may have been misread. They lead the report.
        self.warnings: list[str] = []
        self.recoding = Recoding()

    def with_own_notes(self) -> Self:
        """For a network, whose notes stay with it."""
        other = copy(self)
        other.notes = []
        return other

    def text(self, name: str, encoding: str | None) -> str:
        return decode(read_bytes(self.root, name), name, encoding, self.notes)

    def table(self, source: TableSource, roles: Iterable[str]) -> Table:
        """Read a table. The headers of its likely roles tell the header row, the separator and the sheet."""
        expected = {name for role in roles for name in (role, *ALIASES.get(role, ()))}
        expected.update(fold(header) for header in source.columns.values() if header)
        table = Table(self.grid(source, expected | set(map(fold, source.where))), source, expected, self.notes)
        select_rows(table, expected)
        return table

    def grid(self, source: TableSource, expected: Collection[str]) -> Grid:
        raw = read_bytes(self.root, source.file)
        if raw.startswith(b"PK\x03\x04"):
            return read_sheet(raw, source, expected)
        if raw.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{source.file}: an old or password-protected Excel file; save it as plain xlsx or CSV")
        text = decode(raw, source.file, source.encoding, self.notes)
        return delimited(text, source.file, source.separator, expected, source.last_row)
