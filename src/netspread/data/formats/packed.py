"""Compressed files and zip archives, unpacked no further than the limit on a file's size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Any

from netspread.config.filenames import in_order
from netspread.data import limits
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")

_COMPRESSIONS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9]1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
_TABLE = re.compile(r"\.(csv|tsv|tab|txt|dat|xlsx|xlsm|xls|ods|parquet|rds|rda|rdata)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_PROSE = re.compile(r"read.?me|licen[cs]e|lies.?mich|lisez.?moi", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, ValueError)


def decompressed(raw: bytes, name: str) -> bytes:
    """The bytes as they are, if they are not compressed."""
    for mark, (kind, opener) in _COMPRESSIONS.items():
        if re.match(mark, raw):
            try:
                with opener(io.BytesIO(raw)) as stream:
                    return _within_limit(stream, name)
            except InputError:
                raise
            except _DAMAGE:
                raise InputError(f"{name}: a damaged or incomplete {kind} file; download or pack it again") from None
    return raw


def _within_limit(stream: Any, name: str) -> bytes:
    raw: bytes = stream.read(limits.FILE_BYTES + 1)
    if len(raw) > limits.FILE_BYTES:
        raise InputError(
            f"{name}: when unpacked, it is above the limit of {limits.FILE_BYTES:,} bytes; remove what is not needed"
        )
    return raw


def open_archive(raw: bytes, name: str) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(raw))
    except (*_DAMAGE, NotImplementedError):
        raise InputError(f"{name}: not a readable xlsx workbook or zip archive; save or download it again") from None


def members(archive: zipfile.ZipFile, name: str, wanted: list[str], notes: list[str]) -> Iterator[tuple[str, bytes]]:
    """The files that the names or patterns in `wanted` match, or else the archive's one table."""
    present = in_order(
        {
            each.filename
            for each in archive.infolist()
            if not each.is_dir() and not re.search(r"(^|/)(__MACOSX/|\.[^./]|~\$)", each.filename)
        }
    )
    chosen = [found for each in wanted for found in _matching(each, present, name)] or [_only_table(present, name)]
    if not wanted and len(present) > 1:
        notes.append(f"{name}: read {chosen[0]}, the one table among {listing(present)}; 'member' names another")
    size = sum(archive.getinfo(member).file_size for member in chosen)
    limits.require(size, limits.FILE_BYTES, f"{name}: bytes when unpacked", "remove what is not needed")
    for member in dict.fromkeys(chosen):
        try:
            with archive.open(member) as stream:
                raw = _within_limit(stream, name)
        except InputError:
            raise
        except (*_DAMAGE, RuntimeError):
            raise InputError(
                f"{name}: {member} is damaged, has a password or is packed in a rare way; unpack it, and name that file"
            ) from None
        yield member, raw


def _matching(wanted: str, present: list[str], name: str) -> list[str]:
    if wanted in present:
        return [wanted]
    if len(by_name := [each for each in present if PurePosixPath(each).name == wanted]) > 1:
        raise InputError(f"{name}: 'member' fits {listing(by_name)}; give the folder too")
    found = by_name or [each for each in present if fnmatchcase(each, wanted) or fnmatchcase(each, f"*/{wanted}")]
    if not found:
        raise InputError(f"{name}: no member '{wanted}'; choose from {listing(present, 20)}")
    return found


def _only_table(present: list[str], name: str) -> str:
    tables = [each for each in present if _TABLE.search(each) and not _PROSE.match(PurePosixPath(each).name)]
    tables = [each for each in tables if not each.lower().endswith(".txt")] or tables
    if len(tables) == 1 or len(present) == 1:
        return (tables or present)[0]
    if not present:
        raise InputError(f"{name}: the zip archive is empty; download or pack it again")
    raise InputError(
        Issue(
            f"{name}: a zip archive with {listing(tables or present, 20)}{ADVICE}; name the table with 'member', "
            "or files with the same columns with a list or a pattern",
            "several_members",
            Remedy("member", tuple(tables or present)),
        )
    )
