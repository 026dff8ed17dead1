"""Names and paths that also work on Windows. Names that differ only by case are refused in `study.py`."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from netspread.config.study import Dataset

# Devices, whatever ending follows.
_RESERVED = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\..*)?", re.IGNORECASE)


def unportable_names(name: str, dataset: Dataset) -> Iterator[tuple[tuple[str, ...], str]]:
    """The key and the fault of each name that becomes a folder or file, and cannot be one on Windows."""
    keys = [(key, own) for key in ("models", "weights", "priors", "networks") for own in getattr(dataset, key)]
    for key in ((), *keys):
        own = (name, *key)[-1]
        if _RESERVED.fullmatch(own):
            yield ("datasets", name, *key), f"Windows allows no folder or file called '{own}'; choose another name"
        elif own.endswith(".") and key[:1] != ("networks",):
            yield ("datasets", name, *key), f"Windows drops the last dot of a folder called '{own}'; remove it"


def from_here(path: Path | str) -> Path:
    """Relative to the working folder, or absolute if it is on another drive."""
    try:
        return Path(os.path.relpath(path))
    except ValueError:
        return Path(os.path.abspath(path))
