"""Opens the files that a dataset names, and collects the notes made while they are read."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Self

from netspread.config.filenames import is_pattern
from netspread.config.sources import UnitsSource
from netspread.config.tables import TableSource
from netspread.data import limits
from netspread.data.formats.grid import Grid
from netspread.data.formats.opening import Content, read_cells, unpacked
from netspread.data.formats.text import decode, fold, read_bytes
from netspread.data.tables.arranging import fill_down, join_ids, orient
from netspread.data.tables.footnotes import blaming_footnotes
from netspread.data.tables.heading import Body, body_of
from netspread.data.tables.ids import check_ids
from netspread.data.tables.recoding import Recoding
from netspread.data.tables.selection import drop_copies, select_rows
from netspread.data.tables.stacking import FILE_NAME, shared_rows, stacked, with_file_names
from netspread.data.tables.table import ALIASES, Table
from netspread.errors import InputError, Issue

if TYPE_CHECKING:
    from netspread.data.formats.r_objects import RValue
    from netspread.data.formats.sts import Sts

# A smaller number in the config may be a position, and in a file a cell of any row.
_SHORTEST_NUMBER_AS_HEADER = 4
COORDINATES = ("x", "y", "lon", "lat")


class Files:
    def __init__(self, root: Path) -> None:
        self.root = Path(root)
        self.notes: list[str] = []
        # Signs that the data may have been misread. They lead the report.
        self.warnings: list[Issue] = []
        self.recoding = Recoding()
        self._r_objects: dict[tuple[str, ...], RValue] = {}

    def with_own_notes(self) -> Self:
        """For a network, whose notes stay with it."""
        other = copy(self)
        other.notes = []
        return other

    @contextmanager
    def reading(self, *place: str | int) -> Iterator[None]:
        """Give the errors, warnings and notes that arise inside the place of this block of the dataset."""
        warned, noted = len(self.warnings), len(self.notes)
        try:
            yield
        except InputError as error:
            raise InputError(error.issue.placed(place)) from None
        self.warnings[warned:] = [warning.placed(place) for warning in self.warnings[warned:]]
        self.notes[noted:] = [Issue.of(note).placed(place) for note in self.notes[noted:]]

    def text(self, name: str, encoding: str | None) -> str:
        return decode(read_bytes(self.root, name), name, encoding, self.notes)

    def table(self, source: TableSource, roles: Iterable[str]) -> Table:
        """Read a table. The headers of its likely roles tell the header row, the separator and the sheet."""
        role_headers = {name for role in roles for name in (role, *ALIASES.get(role, ()))}
        mapped = [text for own in source.columns.values() for text in (own if isinstance(own, list) else [own]) if text]
        named = {fold(text) for text in (*mapped, *source.where, *source.fill_down)}
        expected = role_headers | {
            text for text in named if not text.isdigit() or len(text) >= _SHORTEST_NUMBER_AS_HEADER
        }
        body = self._body(source, expected)
        if fold(FILE_NAME) in named.difference(map(fold, body.header)):
            body = with_file_names(body, source)
        layout, duplicates = getattr(source, "layout", None), getattr(source, "duplicates", None)
        if len(body.files) > 1 and duplicates != "drop" and (layout in ("cases", "records") or duplicates == "sum"):
            self.warnings.extend(shared_rows(body, can_drop=layout == "cases"))
        table = Table(body, self._with_keys_from_r(source, body), self.notes, self.warnings)
        fill_down(table, role_headers)
        if duplicates == "drop":
            drop_copies(table)
        join_ids(table)
        parts = [k for positions in table.parts.values() for k in positions]
        if spent := parts + select_rows(table, role_headers):
            table.drop_columns(spent)
        if layout == "wide":
            orient(table)
        return table

    def grids(self, source: TableSource, expected: Collection[str]) -> Iterator[tuple[str, Grid]]:
        """The name and the cells of each file."""
        for content in self._contents(source):
            if content.is_from_r:
                from netspread.data.formats.from_r import grid_from_r, reading_r

                with reading_r(content.name):
                    grid = grid_from_r(self._r_object(content, source), content.name, source, self.notes)
            else:
                grid = read_cells(content, source, expected, self.notes)
            yield content.name, grid

    def sts_objects(self, source: TableSource) -> list["Sts"]:
        """One for each file, or none unless all are such objects."""
        if not source.is_named_as_from_r:
            return []
        from netspread.data.formats.from_r import reading_r
        from netspread.data.formats.sts import Sts

        objects = []
        for content in self._contents(source):
            with reading_r(content.name):
                if not content.is_from_r or not (value := self._r_object(content, source)).is_sts:
                    return []
                objects.append(Sts(value, content.name))
        return objects

    def _body(self, source: TableSource, expected: Collection[str]) -> Body:
        bodies: list[Body] = []
        cells = 0
        for name, grid in self.grids(source, expected):
            cells += grid.codes.size
            if bodies:
                limits.require(cells, limits.FILE_CELLS, f"{source.file}: cells", "use fewer files")
            bodies.append(body_of(grid, name, source, expected, self.notes))
        return stacked(bodies, source, self.notes)

    def _contents(self, source: TableSource) -> Iterator[Content]:
        paths = source.paths(self.root)
        seen: dict[bytes, str] = {}
        for path in paths:
            if is_pattern(path) and not (self.root / path).exists():
                raise InputError(f"{path}: no file matches this pattern; give it relative to the config")
            for content in unpacked(read_bytes(self.root, path), path, source.member, self.notes):
                if (len(paths) > 1 or source.member) and getattr(source, "duplicates", None) != "drop":
                    other = seen.setdefault(sha256(content.raw).digest(), content.name)
                    if other != content.name and FILE_NAME not in source.columns.values():
                        raise InputError(f"{content.name}: it is a copy of {other}; leave one out")
                yield content

    def _with_keys_from_r(self, source: TableSource, body: Body) -> TableSource:
        if (value := self._r_objects.get((body.files[0], source.encoding or "", *source.member))) is None:
            return source
        from netspread.data.formats.from_r import with_stated_keys

        return with_stated_keys(source, value)

    def _r_object(self, content: Content, source: TableSource) -> "RValue":
        """Parsed once, since an sts object gives three tables."""
        from netspread.data.formats.r_objects import read_object

        key = (content.name, source.encoding or "", *content.member)
        if key not in self._r_objects:
            self._r_objects[key] = read_object(content.raw, content.name, content.member, source.encoding)
        return self._r_objects[key]


def open_units(source: UnitsSource, files: Files) -> Table:
    table = files.table(source, ("unit", "name", "population", *COORDINATES))
    ids = table.need("unit")
    with blaming_footnotes(table):
        check_ids(ids, "unit")
    return table
