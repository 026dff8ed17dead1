"""Which files are maps, and the contents of those in a zip archive."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from netspread.config.geography import SIDECARS
from netspread.data import limits
from netspread.errors import InputError

ZIP_MARK = b"PK\x03\x04"
SHAPEFILE_PARTS = (".shp", *SIDECARS)

_MAP_ENDINGS = (".shp", ".gpkg", ".geojson", ".topojson", ".json")
_FAULTS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)


def is_map(root: Path, name: str) -> bool:
    if name.lower().removesuffix(".gz").endswith((*_MAP_ENDINGS, *SHAPEFILE_PARTS)):
        return True
    if not name.lower().endswith(".zip") or not (root / name).is_file():
        return False
    # The reader of tables says what is wrong with a damaged archive.
    with suppress(*_FAULTS), zipfile.ZipFile(root / name) as archive:
        # Tables are often published with a .json file that describes them.
        has_table = any(member.lower().endswith((".csv", ".tsv")) for member in archive.namelist())
        return any(not (has_table and member.lower().endswith(".json")) for member in _maps_in(archive))
    return False


def zipped_maps(raw: bytes, name: str) -> dict[str, str]:
    """The members that are maps, by their shortest names that differ."""
    with _unpacking(name), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = _maps_in(archive)
    by_stem = {PurePosixPath(member).stem: member for member in members}
    return by_stem if len(by_stem) == len(members) else {member: member for member in members}


def unzipped(raw: bytes, member: str, name: str) -> dict[str, bytes]:
    """A member, and after it the other parts if it is a shapefile, by their endings."""
    stem, dot, ending = member.lower().rpartition(".")
    with _unpacking(name), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        known = {info.filename.lower(): info for info in archive.infolist()}
        endings = SHAPEFILE_PARTS if ending == "shp" else [dot + ending]
        parts = {each: known[stem + each] for each in endings if stem + each in known}
        size = sum(info.file_size for info in parts.values())
        limits.require(size, limits.FILE_BYTES, f"{name}: bytes when unpacked", "simplify the map")
        return {each: archive.open(info).read(info.file_size) for each, info in parts.items()}


def _maps_in(archive: zipfile.ZipFile) -> list[str]:
    members = [name for name in archive.namelist() if not PurePosixPath(name).name.startswith(".")]
    maps = [name for name in members if name.lower().endswith(_MAP_ENDINGS)]
    return [name for name in maps if not name.lower().endswith(".json")] or maps


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _FAULTS:
        raise InputError(f"{name}: it cannot be unpacked; download it again, or unpack it yourself") from None
