"""What calamine does not report of an .ods workbook: its error cells, its first day, and its size before it is read."""

from datetime import date
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from netspread.data import limits
from netspread.data.formats.text import UNSAVED
from netspread.data.formats.workbook import Hidden

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_USUAL_DAY_ZERO = date(1899, 12, 30)


def hidden_in_ods(archive: ZipFile, name: str) -> Hidden:
    sheets: list[dict[tuple[int, int], str]] = []
    errors: dict[tuple[int, int], str] = {}
    day_shift = row = widest = 0
    with archive.open("content.xml") as stream:
        for _, element in iterparse(stream):
            if element.tag == _TABLE + "table-row":
                repeats, column = int(element.get(_TABLE + "number-rows-repeated", 1)), 0
                for cell in element:
                    span = int(cell.get(_TABLE + "number-columns-repeated", 1))
                    if (error := _error(cell)) or cell.get(_TYPE):
                        widest = max(widest, column + span)
                        limits.require((row + repeats) * widest, limits.FILE_CELLS, f"{name}: cells", "save it as CSV")
                    if error:
                        errors |= {(row + r, column + c): error for r in range(repeats) for c in range(span)}
                    column += span
                row += repeats
                element.clear()
            elif element.tag == _TABLE + "table":
                sheets.append(errors)
                errors = {}
                row = widest = 0
            elif element.tag == _TABLE + "null-date" and (day := element.get(_TABLE + "date-value")):
                day_shift = (date.fromisoformat(day[:10]) - _USUAL_DAY_ZERO).days
    return Hidden(sheets, day_shift)


def _error(cell: Element) -> str | None:
    if cell.get(_CALC_TYPE) == "error" or cell.get(_TYPE) == "error":
        return "".join(cell.itertext()) or "#N/A"
    if cell.get(_TABLE + "formula"):
        text = "".join(cell.itertext())
        if text.startswith(("#", "Err:")):
            return text
        if not cell.get(_TYPE) and not len(cell):
            return UNSAVED
    return None
