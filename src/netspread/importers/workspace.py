"""The matrices and data frames in a file that R's `save` wrote."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rdata.conversion import SimpleConverter
from rdata.parser import RObject, RObjectType, parse_data

from netspread.arrays import Array
from netspread.data.formats.text import clean, read_bytes
from netspread.errors import InputError


@dataclass(frozen=True)
class Matrix:
    """Numbers with NaN for NA or text, and the names of the rows and columns where R has any."""

    values: Array
    row_names: list[str] | None
    column_names: list[str] | None


def read_workspace(path: Path) -> dict[str, Matrix | None]:
    """Each object by its name; None for one that is no matrix or data frame."""
    raw = read_bytes(Path(), str(path))
    with warnings.catch_warnings(action="ignore"):  # about classes and encodings of objects that are not used
        try:
            converter = SimpleConverter(default_encoding="utf-8")
            objects = {converter.convert(tag): item for tag, item in _pairs(parse_data(raw, extension=".rda").object)}
        except Exception:  # a damaged file can raise nearly anything
            objects = {}
        if not objects:
            raise InputError(f"{path}: not a readable RData file; give the file as R's save() wrote it")
        return {str(name): _matrix(converter, item) for name, item in objects.items()}


def _pairs(node: RObject) -> Iterator[tuple[Any, RObject]]:
    while node.info.type is RObjectType.LIST:
        yield node.tag, node.value[0]
        node = node.value[1]


def _matrix(converter: SimpleConverter, item: RObject) -> Matrix | None:
    # Converted one by one, since rdata fails on some objects, such as functions, that a workspace may also hold.
    try:
        value = converter.convert(item)
    except Exception:
        return None
    if isinstance(value, pd.DataFrame):
        numbers = value.astype(object).apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
        numbered = pd.api.types.is_integer_dtype(value.index) and list(value.index) == list(range(1, len(value) + 1))
        return Matrix(numbers, None if numbered else _names(value.index), _names(value.columns))
    if getattr(value, "ndim", 0) != 2 or value.dtype.kind not in "biuf":
        return None
    if isinstance(value, np.ndarray):
        return Matrix(np.ma.filled(value.astype(float), np.nan), None, None)
    rows, columns = (_names(value.coords[axis].values) if axis in value.coords else None for axis in value.dims)
    return Matrix(value.values.astype(float), rows, columns)


def _names(labels: Any) -> list[str]:
    return [clean(str(label)) for label in labels]
