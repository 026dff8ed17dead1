"""What jobs hand to each other: plain data and arrays in one file. Unlike a pickle, it cannot make code run.

A file is one line of JSON, and then the bytes of its arrays. Equal values give equal bytes.
"""

import json
import math
import sys
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from netspread.errors import InputError, Issue, Remedy
from netspread.results.files import replacing

# Only their classes can be named. An object of one gets its attributes set, and none of its methods is called.
_PACKAGES = tuple(f"netspread.{name}." for name in ("data", "distributions", "models", "numerics", "terms"))


def _can_be_named(module: str) -> bool:
    if module.startswith(_PACKAGES):
        return True
    from netspread.config.registry import load_families_of

    # What a family declares is imported, and nothing else, so that a file cannot have a module of its choice run.
    return load_families_of(module.partition(".")[0]) and module in sys.modules


def to_bytes(value: Any) -> bytes:
    blocks: list[bytes] = []

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            if item.dtype.hasobject:
                raise TypeError("an array of objects cannot be stored")
            blocks.append(item.tobytes())
            return {"array" if isinstance(item, np.ndarray) else "scalar": [item.dtype.str, item.shape]}
        if isinstance(item, Issue):
            fields_of_issue = vars(item) | {"remedies": tuple(map(tuple, item.remedies))}
            return {"issue": [str(item), plain(dict(sorted(fields_of_issue.items())))]}
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if type(item) in (list, tuple):
            return {type(item).__name__: [plain(each) for each in item]}
        if isinstance(item, dict):
            return {"dict": [[plain(key), plain(each)] for key, each in item.items()]}
        kind = type(item)
        if not _can_be_named(kind.__module__):
            raise TypeError(f"a {kind.__name__} cannot be stored")
        state = {field.name: getattr(item, field.name) for field in fields(item)} if is_dataclass(item) else vars(item)
        return {"object": [kind.__module__, kind.__name__, plain(state)]}

    header = json.dumps(plain(value)).encode()
    return b"".join([header, b"\n", *blocks])


def write_arrays(path: Path, value: Any) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(to_bytes(value))


def read_arrays(path: Path) -> Any:
    with path.open("rb") as file:

        def built(item: Any) -> Any:
            if not isinstance(item, dict):
                return item
            ((tag, content),) = item.items()
            if tag in ("array", "scalar"):
                dtype, shape = np.dtype(content[0]), content[1]
                array = np.frombuffer(file.read(dtype.itemsize * math.prod(shape)), dtype).reshape(shape).copy()
                return array if tag == "array" else array[()]
            if tag in ("list", "tuple"):
                items = [built(each) for each in content]
                return items if tag == "list" else tuple(items)
            if tag == "dict":
                return {built(key): built(each) for key, each in content}
            if tag == "issue":
                own = built(content[1])
                return Issue(content[0], own.pop("code"), *(Remedy(*each) for each in own.pop("remedies")), **own)
            return _object(content[0], content[1], built(content[2]))

        try:
            return built(json.loads(file.readline()))
        except (ValueError, TypeError, LookupError, AttributeError, ImportError):
            raise InputError(f"{path} cannot be read; delete it, and it is made anew") from None


def _object(module: str, name: str, state: dict[str, Any]) -> Any:
    kind = getattr(import_module(module), name) if _can_be_named(module) else None
    if not isinstance(kind, type) or kind.__module__ != module:
        raise TypeError(name)
    result: Any = object.__new__(kind)
    vars(result).update(state)
    return result
