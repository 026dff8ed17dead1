"""Bytes to text, and the spellings of a text that count as the same."""

import codecs
import re
import unicodedata
from pathlib import Path

from netspread.data import limits
from netspread.errors import InputError, Issue, Remedy

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Other code pages read as cp1252 give other characters than these, or runs of them.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fäöüßéèêëàâçñáíóúôîûãõåÄÖÜÉÅÇÑÁÍÓÚÎ\xa0’‘“”–—°€]|[À-ÿ]{3}")
_INVISIBLE = dict.fromkeys(map(ord, "\xad\ufeff\u200b\u200e\u200f\u2060"))

# No text file holds this character, so it can mark a workbook's error cells: mark, error, mark, address.
ERROR_MARK = "\0"
UNSAVED = "a formula without a saved value"


def read_bytes(root: Path, name: str) -> bytes:
    try:
        path = root / name
        if not path.is_file():
            fault = "is not a file" if path.exists() else "not found"
            raise InputError(f"{name}: {fault}; give a file's path relative to the config")
        limits.require(path.stat().st_size, limits.FILE_BYTES, f"{name}: bytes", "remove what is not needed")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check its path and permissions") from None


def unknown_encoding(text: str) -> InputError:
    return InputError(Issue(text, "unknown_encoding", Remedy("encoding", ("cp1252", "cp1250", "cp1251"))))


def decode(raw: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    declared = next((codec for mark, codec in _MARKS if raw.startswith(mark)), encoding) or _unmarked_utf16(raw)
    try:
        text = raw.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"{name}: unknown encoding '{encoding}'; use a name such as utf-8 or cp1252") from None
    except UnicodeError as error:
        if declared:
            row = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise unknown_encoding(
                f"{name} row {row}: not valid {declared}; save as UTF-8, or set 'encoding'"
            ) from None
        text = _western(raw, name, notes) if b"\0" not in raw else "\0"
    if "\0" in text:
        raise InputError(f"{name}: not a text file, nor a workbook, Parquet or R file; save it as CSV or xlsx")
    return text


def _unmarked_utf16(raw: bytes) -> str | None:
    head = raw[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _western(raw: bytes, name: str, notes: list[str]) -> str:
    text = raw.decode("cp1252", errors="replace")
    doubt = _NOT_WESTERN.search(text) or re.search("Ã.", text)
    found = doubt or re.search(r"[^\x00-\x7f]", text)
    at = found.start() if found else 0
    row = text.count("\n", 0, at) + 1
    word = re.split(r"[,;\t\r\n\"]", text[max(at - 20, 0) : at])[-1] + re.split(r"[,;\t\r\n\"]", text[at : at + 20])[0]
    if doubt:
        raise unknown_encoding(
            f"{name} row {row}: not UTF-8, and the code page is unclear ({word!r} in cp1252); save as UTF-8, "
            "or set 'encoding', such as cp1252 (Western), cp1250 (Central European) or cp1251 (Cyrillic)"
        )
    notes.append(f"{name}: not UTF-8, so read as cp1252, giving {word!r} in row {row}; if wrong, set 'encoding'")
    return text


def clean(cell: str) -> str:
    """A cell without stray spaces, or the wrapping with which spreadsheets protect leading zeros."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ")
    cell = cell.strip().rstrip("\x1a")
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and cell[1:].isdigit() else cell


def number_text(value: float) -> str:
    """A number spelt so that it has one reading: a fourth decimal keeps 12.345 from being twelve thousand."""
    text = repr(value).removesuffix(".0")
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def fold(header: str) -> str:
    """A header in lower case, with one underscore for any spaces."""
    return re.sub(r"[\s_]+", "_", header.strip().casefold())


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    if cell.startswith(ERROR_MARK):
        return " in cell ".join(cell[1:].split(ERROR_MARK))
    return repr(cell if len(cell) <= 60 else cell[:57] + "...") if cell else "empty"
