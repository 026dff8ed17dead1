"""From a file's bytes to its cells. The content tells the format, whatever the name says."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial

from netspread.config.tables import TableSource
from netspread.data import limits
from netspread.data.formats.aligned import has_runs, looks_aligned, read_aligned
from netspread.data.formats.calamine import read_workbook
from netspread.data.formats.grid import Grid, best_separator, delimited
from netspread.data.formats.ods import hidden_in_ods
from netspread.data.formats.packed import ZIP_MARKS, decompressed, members, open_archive
from netspread.data.formats.text import decode
from netspread.data.formats.xls import hidden_in_xls
from netspread.data.formats.xlsx import read_xlsx
from netspread.errors import InputError

_R_FILE = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_NOT_READ = {
    rb"(?s).{257}ustar[ \0]": "a tar archive; unpack it, or pack the table as .zip or .gz",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "packed with 7z, RAR or zstd; unpack it, or use .zip or .gz",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": (
        "a web page or XML, whatever its name says; download it again, or open it in a spreadsheet and save it as CSV"
    ),
    rb"version https://git-lfs": "only a pointer of Git LFS; fetch the file itself with 'git lfs pull'",
}


@dataclass(frozen=True)
class Content:
    """A file after unpacking. `member` is what is left of that key for it."""

    name: str
    raw: bytes
    member: list[str]

    @property
    def is_from_r(self) -> bool:
        return bool(_R_FILE.match(self.raw))


def unpacked(raw: bytes, name: str, member: list[str], notes: list[str]) -> Iterator[Content]:
    raw = decompressed(raw, name)
    if raw.startswith(ZIP_MARKS) and _WORKBOOK_PARTS.isdisjoint((archive := open_archive(raw, name)).namelist()):
        for inner, content in members(archive, name, member, notes):
            yield Content(f"{name}/{inner}", decompressed(content, f"{name}/{inner}"), [])
    else:
        yield Content(name, raw, member)


def read_cells(content: Content, source: TableSource, expected: Collection[str], notes: list[str]) -> Grid:
    """Of any format but R's."""
    name, raw = content.name, content.raw
    if content.member:
        raise InputError(f"{name}: not a zip archive or an R workspace; remove 'member'")
    if raw.startswith(ZIP_MARKS):
        archive = open_archive(raw, name)
        size = sum(member.file_size for member in archive.infolist())
        limits.require(size, limits.FILE_BYTES, f"{name}: bytes when unpacked", "save the sheet as CSV")
        if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
            raise InputError(f"{name}: an archive within an archive; unpack the outer one")
        if "content.xml" in archive.namelist():
            return read_workbook(raw, name, source, expected, partial(hidden_in_ods, archive, name))
        if "xl/workbook.bin" in archive.namelist():
            raise InputError(f"{name}: a binary workbook (xlsb); save it as xlsx or CSV")
        return read_xlsx(raw, archive, name, source, expected)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(raw, name, source, expected, partial(hidden_in_xls, raw))
    if raw.startswith(b"PAR1") and b"\0" in raw:
        from netspread.data.formats.parquet import read_parquet

        return read_parquet(raw, name, source.last_row)
    for mark, fault in _NOT_READ.items():
        if re.match(mark, raw):
            raise InputError(f"{name}: {fault}")
    return _text_cells(decode(raw, name, source.encoding, notes), name, source, expected, notes)


def _text_cells(text: str, name: str, source: TableSource, expected: Collection[str], notes: list[str]) -> Grid:
    separator = " " if source.separator == "whitespace" else source.separator
    if declared := re.match(r'"?sep=(.)"?[^\r\n]*', text):
        separator, text = separator or declared[1], text[declared.end() :]
    if separator is None:
        separator, known = best_separator(text, expected)
        if (not known or separator == "\t") and looks_aligned(text[:500_000], expected, known):
            separator = " "
    if separator == " " and has_runs(text):
        return read_aligned(text, name, source, expected, notes)
    return delimited(text, name, separator, source.last_row)
