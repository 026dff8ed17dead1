"""Where the user's files will lie in the study's folder."""

import filecmp
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePath

from netspread.config.geography import sidecars
from netspread.data import limits
from netspread.errors import InputError


def destinations_for(given: Sequence[Path], folder: Path) -> dict[Path, Path]:
    """Each file by its path within `folder`. A folder stands for its files, and a shapefile brings its other parts."""
    files = [file for path in given for file in _files_of(path)]
    files += [file.parent / name for file in files for name in sidecars(file.parent, file.name).values()]
    files = list(dict.fromkeys(file.parent.resolve() / file.name for file in files))
    home = folder.resolve()
    outside = [file for file in files if not file.is_relative_to(home)]
    names = Counter(file.name.casefold() for file in outside)
    destinations = {}
    for file in files:
        limits.require(file.stat().st_size, limits.FILE_BYTES, f"{file}: bytes", "remove what is not needed")
        if file not in outside:
            destinations[file.relative_to(home)] = file
            continue
        destination = Path("data", _told_apart(file, outside) if len(names) < len(outside) else file.name)
        if os.path.lexists(home / destination) and not (
            (home / destination).is_file() and filecmp.cmp(file, home / destination, False)
        ):
            raise InputError(f"{folder} already has another {destination}; rename {file}, or choose another folder")
        destinations[destination] = file
    return destinations


def _told_apart(file: PurePath, files: Sequence[PurePath]) -> PurePath:
    """Its path below the folder that holds all. Files on several drives have none, and begin with their drive."""
    for folder in file.parents:
        if all(other.is_relative_to(folder) for other in files):
            return file.relative_to(folder)
    return type(file)(re.sub(r"\W+", "_", file.drive).strip("_"), *file.parts[1:])


def _files_of(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: no such file")
    return sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))
