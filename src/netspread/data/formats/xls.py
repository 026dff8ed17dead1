"""What calamine does not report of an .xls workbook: its error cells and its first day.

The records are those of [MS-XLS], in a container as in [MS-CFB].
"""

import struct
from collections.abc import Iterator

import numpy as np

from netspread.data.formats.text import UNSAVED
from netspread.data.formats.workbook import DAYS_FROM_1900_TO_1904, Hidden

_BOF, _EOF, _SHEET, _DATE_MODE, _FORMULA, _BOOL_OR_ERROR = 0x809, 0x0A, 0x85, 0x22, 0x06, 0x205
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_ERROR_RESULT, _EMPTY_RESULT = 2, 3
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR = 64


def hidden_in_xls(raw: bytes) -> Hidden:
    stream = _workbook_stream(raw)
    book = list(_records(stream, 0))
    is_1904 = any(kind == _DATE_MODE and data[0] for kind, data in book)
    starts = [int.from_bytes(data[:4], "little") for kind, data in book if kind == _SHEET]
    return Hidden([_errors(stream, start) for start in starts], DAYS_FROM_1900_TO_1904 * is_1904)


def _errors(stream: bytes, start: int) -> dict[tuple[int, int], str]:
    errors, empty, formulas = {}, [], 0
    for kind, data in _records(stream, start):
        if kind == _BOOL_OR_ERROR and data[7]:
            errors[struct.unpack_from("<HH", data)] = _ERRORS.get(data[6], "#N/A")
        elif kind == _FORMULA:
            formulas += 1
            result = data[6] if data[12:14] == b"\xff\xff" else None
            if result == _ERROR_RESULT:
                errors[struct.unpack_from("<HH", data)] = _ERRORS.get(data[8], "#N/A")
            elif result == _EMPTY_RESULT:
                empty.append(struct.unpack_from("<HH", data))
    # Programs that cannot compute formulas save an empty text for each.
    return errors | dict.fromkeys(empty if len(empty) == formulas else (), UNSAVED)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Up to the end of the part that begins here, without those of charts within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(raw: bytes) -> bytes:
    size = 1 << raw[30]
    directory, _, small_below, small_table, _, more, n_more = struct.unpack_from("<7I", raw, 48)
    sectors, listed = raw[size:], _integers(raw[76:512])
    for _ in range(min(n_more, len(raw) // size)):
        *further, more = _integers(sectors[more * size : (more + 1) * size])
        listed += further
    following = _integers(b"".join(sectors[k * size : (k + 1) * size] for k in listed[: len(raw) // size]))
    entries = _chain(sectors, size, following, directory)
    streams: dict[str, tuple[int, ...]] = {}
    for at in range(0, len(entries), 128):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower()
        streams.setdefault(name, struct.unpack_from("<II", entries, at + 116))
    start, length = streams.get("workbook") or streams["book"]
    if length >= small_below:
        return _chain(sectors, size, following, start)
    small_sectors = _chain(sectors, size, following, int.from_bytes(entries[116:120], "little"))
    return _chain(small_sectors, _SMALL_SECTOR, _integers(_chain(sectors, size, following, small_table)), start)


def _integers(raw: bytes) -> list[int]:
    return list(np.frombuffer(raw, "<u4", len(raw) // 4).tolist())


def _chain(sectors: bytes, size: int, following: list[int], at: int) -> bytes:
    pieces: list[bytes] = []
    while at <= _LAST_SECTOR:
        if len(pieces) * size > len(sectors):
            raise ValueError("the sectors form a circle")
        pieces.append(sectors[at * size : (at + 1) * size])
        at = following[at]
    return b"".join(pieces)
