"""Neighbours as GeoDa, PySAL, spdep and INLA write them.

All begin with the number of units, alone or as `0 NUMBER LAYER ID_COLUMN`. In GAL and INLA graph files, each unit is
followed by the number of its neighbours and by these. A GWT file has a row `unit neighbour value` for each link.
`numbered_graphs.py` brings further formats into this form.
"""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from netspread.config.geography import NetworkSource
from netspread.data import limits
from netspread.data.formats.opening import unpacked
from netspread.data.formats.text import decode, read_bytes, shown
from netspread.data.networks.numbered_graphs import Lines, binary_lines, bugs_lines, is_binary_graph, is_bugs_list
from netspread.data.tables.files import Files
from netspread.data.tables.table import TableCells
from netspread.errors import InputError

_ENDINGS = {".gal": "neighbours", ".graph": "neighbours", ".gwt": "gwt", ".kwt": "gwt"}
_HEADER = re.compile(r"(?:0[ \t]+)?(\d{1,9})|0[ \t]+(\d{1,9})[ \t]+(.+)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"\d{1,9}|\d(\.\d+)?e\+0\d")  # R writes 100000 as 1e+05
_HEAD_BYTES = 4000
_ROW_NUMBERS = {"", "na", "null", "none", "unknown", "ind", "id", "index", "poly_id", "fid", "objectid", "region.id"}

_Word = tuple[int, str]  # with its row


@dataclass(frozen=True)
class NeighbourFile:
    """`listed` has every id in the file, also those without neighbours. `id_column` is None if it names none."""

    size: int
    id_column: str | None
    listed: list[str]
    first: TableCells
    second: TableCells
    values: TableCells | None


def neighbour_layout(source: NetworkSource, files: Files) -> str | None:
    """By the file's ending, or else by its first rows, which no table with headers has."""
    name = (source.member or [source.file])[0].lower().removesuffix(".gz")
    if layout := next((layout for ending, layout in _ENDINGS.items() if name.endswith(ending)), None):
        return layout
    if source.columns or source.header_row is not None or source.separator:
        return None
    try:
        if not (path := files.root / source.file).is_file():
            return None
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return None
    text = head.decode("utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    if is_binary_graph(head) or is_bugs_list(text):
        return "neighbours"
    rows = text.strip().splitlines()
    if len(rows) < 2 or not (header := _HEADER.fullmatch(rows[0].strip())) or re.search("[,;|]", rows[1]):
        return None
    words = rows[1].split()
    if re.fullmatch(r"[\d\s.]+", header[3] or "x") or len(words) < 2:  # the first row of a matrix
        return None
    counts_its_neighbours = words[1].isdecimal() and len(words) in (2, 2 + int(words[1][:9]))
    return "neighbours" if counts_its_neighbours else None


def read_neighbour_file(source: NetworkSource, layout: str, files: Files) -> NeighbourFile:
    name = source.file
    content, *others = unpacked(read_bytes(files.root, name), name, source.member, files.notes)
    if others:
        raise InputError(f"{name}: 'member' fits several files; name one")
    lines = _lines(content.raw, source, layout, files)
    if not lines or not (header := _HEADER.fullmatch(lines[0][1])):
        raise InputError(
            f"{name} row {lines[0][0] if lines else 1}: a GAL, GWT or INLA graph file begins with the number of units, "
            "or with '0 NUMBER LAYER ID_COLUMN'; add that, or set 'layout'"
        )
    size, column = int(header[1] or header[2]), (header[3] or "").rpartition(" ")[2].strip('"')
    limits.require(sum(line.count(" ") for _, line in lines), limits.FILE_CELLS, f"{name}: cells", "keep fewer links")
    rows = [[(k, quoted or plain) for quoted, plain in _WORD.findall(line)] for k, line in lines[1:]]
    listed, first, second, values = _triples(rows, size, name) if layout == "gwt" else _lists(rows, size, name)
    if not first:
        raise InputError(f"{name}: no unit has a neighbour; add some, or remove the network")
    return NeighbourFile(
        size,
        None if column.lower() in _ROW_NUMBERS else column,
        listed,
        _cells(first, name),
        _cells(second, name),
        _cells(values, name) if values else None,
    )


def _lines(raw: bytes, source: NetworkSource, layout: str, files: Files) -> Lines:
    if layout != "gwt" and is_binary_graph(raw):
        return binary_lines(raw, source.file)
    text = decode(raw, source.file, source.encoding, files.notes)
    lines = [(k, line.strip()) for k, line in enumerate(text.splitlines(), 1) if line.strip(" \t\x1a")]
    lines = [(k, line) for k, line in lines if not line.startswith("#")]
    if layout != "gwt" and any(is_bugs_list(line) for _, line in lines):
        return bugs_lines("\n".join(text.splitlines()), source.file)
    return lines


def _lists(rows: list[list[_Word]], size: int, name: str) -> tuple[list[str], list[_Word], list[_Word], list[_Word]]:
    words = ((*word, k == 0) for row in rows for k, word in enumerate(row))
    by_rows = len(rows) > 1
    listed: dict[str, int] = {}
    first: list[_Word] = []
    second: list[_Word] = []
    for row, unit, begins_row in words:
        count = next(words, (row, "", False))[1]
        if not _NUMBER.fullmatch(count) or (by_rows and not begins_row):
            raise InputError(
                f"{name} row {row}: expected a unit and the number of its neighbours at {shown(unit)}; "
                "check the number given for the unit before, and put quotes around ids with spaces"
            )
        if unit in listed:
            raise InputError(
                f"{name} row {row}: unit '{unit}' is also in row {listed[unit]}; "
                "list it once, and check the number of neighbours given for the unit before"
            )
        listed[unit] = row
        neighbours = [word[:2] for word in islice(words, int(float(count)))]
        if len(neighbours) < float(count):
            raise InputError(f"{name} row {row}: the file ends within the neighbours of '{unit}'; write it again")
        first += [(row, unit)] * len(neighbours)
        second += neighbours
    if len(listed) != size:
        raise InputError(f"{name}: it announces {size:,} units, but lists {len(listed):,}; write it again")
    for row, neighbour in second:
        if neighbour not in listed:
            raise InputError(f"{name} row {row}: the neighbour '{neighbour}' has no entry of its own; correct it")
    return list(listed), first, second, []


def _triples(rows: list[list[_Word]], size: int, name: str) -> tuple[list[str], list[_Word], list[_Word], list[_Word]]:
    for row in rows:
        if len(row) != 3:
            raise InputError(
                f"{name} row {row[0][0]}: expected a unit, its neighbour and a value; put quotes around ids with spaces"
            )
    first, second, values = ([row[k] for row in rows] for k in range(3))
    listed = list(dict.fromkeys(text for _, text in first + second))
    if len(listed) > size:
        raise InputError(f"{name}: it announces {size:,} units, but has {len(listed):,}; write it again")
    return listed, first, second, values


def _cells(words: list[_Word], name: str) -> TableCells:
    codes: dict[str, int] = {}
    index = np.array([codes.setdefault(text, len(codes)) for _, text in words])
    return TableCells(list(codes), index, lambda k: f"{name} row {words[k][0]}")
