"""The key `file` of a table: a path, a pattern, or a list of these."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator


class FileList(str):
    """Several names. As a text it is the label by which messages call them."""

    names: list[str]

    @classmethod
    def of(cls, names: list[str]) -> "FileList":
        label = cls(" and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more files")
        label.names = names
        return label


def names_in(file: str) -> list[str]:
    return file.names if isinstance(file, FileList) else [file]


def _validate(value: Any) -> str:
    if isinstance(value, str) and value:
        return value
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values or not all(isinstance(each, str | Path | int | float) and each != "" for each in values):
        raise ValueError("give a path, a pattern such as counts_*.csv, or a list of these")
    return FileList.of(list(map(str, values))) if len(values) > 1 else str(values[0])


def _as_written(file: str) -> str | list[str]:
    return file.names if isinstance(file, FileList) else file


FileNames = Annotated[
    str, PlainValidator(_validate, json_schema_input_type=str | list[str]), PlainSerializer(_as_written)
]


def in_order(names: Iterable[str]) -> list[str]:
    """With week_2 before week_10."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda number: number[0].zfill(20), name), name))


def is_pattern(name: str) -> bool:
    return bool(re.search(r"[*?]|\[.+]", name))


def matching_files(root: Path, name: str) -> list[str]:
    """A name that matches nothing stands for itself, so that it is reported as absent."""
    if not is_pattern(name) or os.path.isfile(root / name):
        return [name]
    found = (Path(match) for match in glob.iglob(name, root_dir=root, recursive=True))
    # While a workbook is open, Excel keeps a file beside it whose name starts with ~$.
    files = [path.as_posix() for path in found if os.path.isfile(root / path) and not path.name.startswith("~$")]
    return in_order(files) or [name]
