"""Reading and writing result files. Each appears whole or not at all."""

import csv
import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from netspread.arrays import Array, Table

FORMAT_VERSION = 1
# The last column of a table of simulated data.
SIMULATED = "data"
_LARGE = 500_000  # characters
# In a table without a declaration, such as an added family's, these stay text although they may look like numbers.
_LIKELY_TEXT = re.compile(
    r"((other|null)_)?(model|weights|prior)|time|unit|source|target|parameter|part|kind|name|family|score|warnings"
    r"|location|model_id|\w+_date|data|dataset|quantity|note|reason|status|expected|run|null_run"
    r"|question|tested_through|stratum"
)
_FORMULA = re.compile(r"(?!-\d+$)'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_EMPTY_CELL = re.compile(r"(?<![^,])(?![^,])")
# It is read as NaN, and no name can be taken for it: a text that starts with + is written with a ' in front.
_ABSENT = "+nan"
_FLAGS = ("True", "False")
_ROWS_AT_ONCE = 50_000


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path for a file or folder, which takes the place of `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for stale in path.parent.iterdir():
        if re.fullmatch(rf"\.part\d+\.{re.escape(path.name)}", stale.name):
            remove(stale)
    temporary = path.with_name(f".part{os.getpid()}.{path.name}")
    try:
        yield temporary
        if path.is_dir():
            shutil.rmtree(path)
        temporary.replace(path)
    finally:
        remove(temporary)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def write_table(path: Path, table: Table, simulated: bool = False) -> None:
    length = len(next(iter(table.values())))
    if simulated:
        table = {**table, SIMULATED: np.broadcast_to("simulated", length)}
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        file.write(",".join(map(_cell, table)) + "\n")
        for start in range(0, length, _ROWS_AT_ONCE):
            columns = [_cells(np.asarray(values[start : start + _ROWS_AT_ONCE])) for values in table.values()]
            lines = map(",".join, zip(*columns, strict=True)) if len(table) > 1 else (c or '""' for c in columns[0])
            file.write("\n".join(lines) + "\n")


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = "'" + value if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(values: Array) -> list[str]:
    """Each distinct value is formatted once, and the numbers all in one call: a table can have millions of rows."""
    if values.dtype.kind not in "fiUb":
        return [_cell(value) for value in values]
    distinct, index = np.unique(values, return_inverse=True)
    if values.dtype.kind == "f":
        texts = ("%.13g," * len(distinct) % tuple((distinct + 0.0).tolist())).replace("nan", "").split(",")
    else:
        texts = [_cell(value) for value in distinct.tolist()]
    return list(np.array(texts, dtype=object)[index].tolist())


def read_table(path: Path, type_of: Callable[[str], type | None] = lambda name: None) -> Table:
    """`type_of` says whether a column holds str, bool or float; None leaves it to a guess. An empty number is NaN."""
    with path.open(newline="", encoding="utf-8") as file:
        header = next(csv.reader(file))
        body = file.read()
    types = [type_of(name) or (str if _LIKELY_TEXT.fullmatch(name) else None) for name in header]
    if len(body) > _LARGE and '"' not in body and "'" not in body:
        with suppress(ValueError):
            return _plain_table(header, types, body)
    if '"' in body:
        cells = [cell for row in csv.reader(StringIO(body, newline="")) for cell in row]
    else:
        cells = body.replace("\n", ",").split(",")[:-1]
    if len(cells) % len(header):
        raise ValueError(f"{path} has rows of different lengths")
    return {name: _column(types[k], cells[k :: len(header)]) for k, name in enumerate(header)}


def _plain_table(header: list[str], given: list[type | None], body: str) -> Table:
    """By numpy's own parser, which is several times faster. It raises if a column of numbers holds a word."""
    lines = body.removesuffix("\n").split("\n")
    first = lines[0].split(",")
    types = [own or (bool if cell in _FLAGS else float) for own, cell in zip(given, first, strict=True)]
    filled = [_EMPTY_CELL.sub(_ABSENT, line) if ",," in f",{line}," else line for line in lines]
    has_empty_cells = filled != lines
    dtype = [(str(k), float if own is float else object) for k, own in enumerate(types)]
    rows = np.loadtxt(filled, dtype, None, ",", ndmin=1)
    table: Table = {}
    for k, name in enumerate(header):
        values = rows[str(k)]
        if types[k] is float:
            table[name] = np.ascontiguousarray(values)
        elif types[k] is bool:
            table[name] = values == "True"
        else:
            table[name] = (np.where(values == _ABSENT, "", values) if has_empty_cells else values).astype(str)
    return table


def _column(holds: type | None, cells: list[str]) -> Array:
    if holds is bool or (holds is None and cells and cells[0] in _FLAGS):
        return np.array(cells, dtype=str) == "True"
    if holds is not str:
        try:
            return np.array([cell or "nan" for cell in cells] if "" in cells else cells, dtype=float)
        except ValueError:
            if holds is float:
                raise
    if escaped := {cell: cell[1:] for cell in set(cells) if cell[:1] == "'" and _FORMULA.match(cell[1:])}:
        cells = [escaped.get(cell, cell) for cell in cells]
    return np.array(cells, dtype=str)


def write_json(path: Path, content: dict[str, Any]) -> None:
    text = json.dumps(_plain({"format_version": FORMAT_VERSION, **content}), indent=1, ensure_ascii=False)
    with replacing(path) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
