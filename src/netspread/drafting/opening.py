"""Open each file with the study's own readers, before anything is known about it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from netspread.config.geography import MapSource, NetworkSource
from netspread.config.sources import CountsSource
from netspread.data.counts.records import COUNT_ROLES
from netspread.data.formats.text import clean, fold
from netspread.data.maps.formats import open_layer
from netspread.data.maps.layer import Layer
from netspread.data.maps.packing import SHAPEFILE_PARTS, is_map
from netspread.data.networks.links import LINK_ROLES
from netspread.data.networks.neighbour_files import neighbour_layout
from netspread.data.tables.files import Files
from netspread.data.tables.footnotes import end_above_notes
from netspread.data.tables.ids import loose
from netspread.data.tables.table import Table
from netspread.drafting import words
from netspread.drafting.columns import Column, timestamp
from netspread.drafting.settings import Settings
from netspread.errors import Code, InputError

Opened = TypeVar("Opened")

_PROSE = re.compile(r"(?i)(readme|licen[sc]e).*|.*\.(md|pdf|docx?|ya?ml|py|r)")
_NEEDED_TO_OPEN: tuple[Code, ...] = ("several_sheets", "several_members", "several_layers", "unknown_encoding")
_ANY_BYTES = "latin-1"


@dataclass(eq=False)
class Input:
    """`keys` are those that it takes to open it."""

    names: list[str]
    keys: Settings

    @property
    def stem(self) -> str:
        return PurePosixPath(self.names[0]).name.partition(".")[0]


@dataclass(eq=False)
class TableFile(Input):
    table: Table
    columns: list[Column]

    @property
    def is_pivot(self) -> bool:
        return self.keys.value("layout") == "wide"


@dataclass(eq=False)
class MapFile(Input):
    layer: Layer

    def texts(self, name: str) -> list[str]:
        return [loose(clean(text)) for text in self.layer.values(name)]


@dataclass
class Inputs:
    """`unread` has a message on each file that no reader could open."""

    tables: list[TableFile] = field(default_factory=list)
    maps: list[MapFile] = field(default_factory=list)
    neighbours: list[Input] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


def open_inputs(names: Sequence[str], root: Path) -> Inputs:
    inputs = Inputs()
    for name in names:
        is_sidecar = name.lower().endswith(SHAPEFILE_PARTS[1:]) and f"{name[:-4]}.shp".lower() in map(str.lower, names)
        if is_sidecar or _PROSE.fullmatch(PurePosixPath(name).name):
            continue
        try:
            if is_map(root, name):
                keys = _keys_of([name])
                layer = _asking(keys, lambda given: open_layer(MapSource.model_validate(given), Files(root)))
                inputs.maps.append(MapFile([name], keys, layer))
            elif neighbour_layout(NetworkSource(file=name), Files(root)):
                inputs.neighbours.append(Input([name], _keys_of([name])))
            else:
                inputs.tables.append(open_table([name], root))
        except InputError as error:
            inputs.unread.append(str(error))
    return inputs


def open_table(
    names: list[str], root: Path, columns: dict[str, str] | None = None, time_format: str | None = None
) -> TableFile:
    def read(given: dict[str, Any]) -> Table:
        return Files(root).table(CountsSource.model_validate(given), {*COUNT_ROLES, *LINK_ROLES, *words.HEADERS})

    keys = _keys_of(names)
    for role, header in (columns or {}).items():
        keys.below("columns").set(role, header)
    if time_format:
        keys.set("time_format", time_format, "as the names of the files say")
    try:
        table = _asking(keys, read)
        has_corner = len(table.header) > 2 and not any(table.header[2:]) and not table.column(0).text(0)
    except InputError as error:
        if error.issue.code != "rows_beyond_two_headers":
            raise
        has_corner = True
    if has_corner:
        keys.set("layout", "wide", "a pivot table, whose first row names its two sides")
        table = read(keys.content())
    elif _starts_with_data(_columns(table)):
        keys.set("header_row", 0, "the first row is like the others, so it holds no headers")
        table = read(keys.content())
    # A lone cell with a digit in front may be a period without counts, or a case with nothing but its date.
    if (last := end_above_notes(table)) and not any(
        table.texts[row.max()][:1].isdigit() for row in table.codes[table.rows > last]
    ):
        keys.set("last_row", last, "only notes stand below it")
        table = read(keys.content())
    return TableFile(names, keys, table, _columns(table))


def _keys_of(names: list[str]) -> Settings:
    keys = Settings()
    if len(names) == 1:
        keys.set("file", names[0])
    else:
        keys.set("file", names, "read as one table: they have the same headers, and names that differ in a number")
    return keys


def _asking(keys: Settings, read: Callable[[dict[str, Any]], Opened]) -> Opened:
    while True:
        try:
            return read(keys.content())
        except InputError as error:
            issue = error.issue
            if issue.code not in _NEEDED_TO_OPEN or keys.get((remedy := issue.remedies[0]).key):
                raise
            keys.ask(remedy.key, issue, _ANY_BYTES if remedy.key == "encoding" else remedy.choices[0])


def _columns(table: Table) -> list[Column]:
    folded = [fold(header) for header in table.header]
    return [
        Column(header, header if header and folded.count(folded[k]) == 1 else str(k + 1), table.column(k))
        for k, header in enumerate(table.header)
    ]


def _starts_with_data(columns: list[Column]) -> bool:
    def fits(column: Column) -> bool:
        if column.is_numeric:
            return bool(re.fullmatch(r"-?\d[\d.,]*", column.header))
        if column.time_kind:
            return timestamp(column.header) is not None
        return any(column.header in other.cells.texts for other in columns)

    return all(map(fits, columns))
