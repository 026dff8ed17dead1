"""Shapefiles and GeoPackages, through pyogrio.

GDAL also opens addresses, and files that point to other files. So it only ever sees a copy under a fixed name, whose
first bytes are those of the expected format.
"""

import codecs
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import shapely
from shapely import Geometry

from netspread.config.geography import MapSource
from netspread.data.formats.text import decode, unknown_encoding
from netspread.data.formats.workbook import as_text
from netspread.data.maps.layer import Layer, chosen_layer, needs_extra
from netspread.errors import InputError

SHAPEFILE_MARK = b"\0\0\x27\x0a"
GEOPACKAGE_MARK = b"SQLite format 3\0"

_SHAPEFILE_HEADER = 100
_INDEX_RECORD = 8
_PLAIN = {"force_2d": True, "datetime_as_string": True}
# Code pages by byte 29 of a .dbf. The mark for "ANSI" is left out, as programs write it whatever the encoding.
_CODE_PAGES = {
    **{0x01: 437, 0x02: 850, 0x03: 1252, 0x13: 932, 0x26: 866, 0x4D: 936, 0x4E: 949, 0x4F: 950, 0x50: 874},
    **{0x64: 852, 0x65: 866, 0x7D: 1255, 0x7E: 1256, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253},
}


def shapefile_layer(parts: Mapping[str, bytes], source: MapSource, notes: list[str]) -> Layer:
    """`parts` are the contents of its files, by their ending."""
    name = source.file
    _check_parts(parts, name)
    with _gdal(name, "a shapefile") as (pyogrio, folder):
        for ending in (".shp", ".shx", ".dbf"):
            (folder / f"map{ending}").write_bytes(parts[ending])
        # Latin-1 hands on every byte as it is, to be decoded like any other file's text.
        meta, _, outlines, fields = pyogrio.raw.read(folder / "map.shp", encoding="ISO-8859-1", **_PLAIN)
    encoding = source.encoding or _stated_encoding(parts.get(".cpg", b""), name)
    page = _CODE_PAGES.get(parts[".dbf"][29])

    def decoded(texts: list[str]) -> list[str]:
        raw = "\n".join(text.replace("\n", " ") for text in texts).encode("latin-1", errors="replace")
        fallback = f"cp{page}" if page and raw.decode(errors="ignore").encode() != raw else None
        return decode(raw, f"{name} (.dbf)", encoding or fallback, notes).split("\n")

    def heading(text: str) -> str:
        with suppress(InputError):  # cut off within a character, at the ten bytes that a name may have
            return decoded([text])[0]
        return text

    columns = {heading(key): values for key, values in zip(meta["fields"], fields, strict=True)}
    crs = parts.get(".prj", b"").decode("utf-8-sig", errors="replace").strip()
    return Layer(list(columns), lambda key: decoded(_texts(columns[key])), _geometries(outlines), crs or None)


def geopackage_layer(raw: bytes, source: MapSource) -> Layer:
    with _gdal(source.file, "a GeoPackage") as (pyogrio, folder):
        path = folder / "map.gpkg"
        path.write_bytes(raw)
        layer = chosen_layer([name for name, kind in pyogrio.list_layers(path) if kind], source.layer, source.file)
        info = pyogrio.read_info(path, layer=layer)
        if info["driver"] != "GPKG":
            raise InputError(f"{source.file}: a database, but no GeoPackage; export the map as one")
        meta, numbers, outlines, fields = pyogrio.raw.read(path, layer=layer, return_fids=True, **_PLAIN)
    columns = dict(zip(meta["fields"], fields, strict=True))
    columns.setdefault(info["fid_column"] or "fid", numbers)
    crs = None if "undefined geographic" in str(meta["crs"]).lower().replace("_", " ") else meta["crs"]
    return Layer(list(columns), lambda key: _texts(columns[key]), _geometries(outlines), crs)


@contextmanager
def _gdal(name: str, kind: str) -> Iterator[tuple[Any, Path]]:
    try:
        import pyogrio
        import pyogrio.raw
    except ImportError:
        raise needs_extra(name, f"reading {kind}", "pyogrio") from None
    # Its warnings are about heights, the winding of rings and the like, which are not used.
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            yield pyogrio, Path(folder)
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError):
            raise InputError(f"{name}: damaged, or not {kind}; download or export the map again") from None


def _check_parts(parts: Mapping[str, bytes], name: str) -> None:
    """GDAL reads a file that is cut short, or an index of another map, as far as it goes and without a word."""
    for ending in (".dbf", ".shx"):
        if ending not in parts:
            raise InputError(f"{name}: its {ending} file is missing; keep all files of a shapefile together")
    for ending in (".shp", ".shx"):
        raw = parts[ending]
        if not raw.startswith(SHAPEFILE_MARK) or len(raw) < max(2 * int.from_bytes(raw[24:28]), _SHAPEFILE_HEADER):
            raise InputError(f"{name}: its {ending} file is damaged or cut short; download or export the map again")
    table = parts[".dbf"]
    rows, start, width = (int.from_bytes(table[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    if len(table) < max(start + rows * width, 32):
        raise InputError(f"{name}: its .dbf file is damaged or cut short; download or export the map again")
    if rows != (shapes := (2 * int.from_bytes(parts[".shx"][24:28]) - _SHAPEFILE_HEADER) // _INDEX_RECORD):
        raise InputError(f"{name}: {shapes:,} shapes, but {rows:,} rows in its .dbf file; export the map again")


def _stated_encoding(raw: bytes, name: str) -> str | None:
    """A .cpg file holds a name such as UTF-8, or a number such as 1252, ANSI 1251 or 88591."""
    text = raw.decode("utf-8-sig", errors="replace").strip()
    if text.lower() in ("", "system", "oem", "ansi"):
        return None
    number = re.fullmatch(r"(?:(?:ansi|oem|iso) ?)?(?:8859-?(\d+)|(\d+))", text.lower())
    try:
        return codecs.lookup(text if not number else f"iso8859-{number[1]}" if number[1] else f"cp{number[2]}").name
    except (LookupError, ValueError):
        raise unknown_encoding(
            f"{name}: its .cpg file names the unknown encoding {text[:40]!r}; set 'encoding'"
        ) from None


def _texts(values: Any) -> list[str]:
    return ["" if value != value else as_text(value) for value in values.tolist()]


def _geometries(outlines: Any) -> Callable[[int], Geometry | None]:
    def geometry(k: int) -> Geometry | None:
        if outlines[k] is None:
            return None
        if (result := shapely.from_wkb(outlines[k], on_invalid="fix")) is None:
            raise ValueError
        return result

    return geometry
