"""Writes the declared tables into the manual: python -m netspread.results.reference docs/reference/results.md"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

from netspread.results.catalogue import DETAILS, OF_A_DATASET, OF_A_RUN, OF_THE_STUDY, Declared
from netspread.results.table import Columns, Flag, ResultTable, Text

_FOLDERS = {"run": OF_A_RUN, "details": DETAILS, "dataset": OF_A_DATASET, "study": OF_THE_STUDY}
_BLOCK = re.compile(r"(<!-- declared tables: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_TYPES: dict[type, str] = {Text: " (text)", Flag: " (true or false)"}


def renewed(page: str) -> str:
    """The page with each block between its two marks written anew."""
    return _BLOCK.sub(lambda block: "\n".join([block[1], *_rows(_FOLDERS[block[2]]), "", block[3]]), page)


def _rows(tables: Declared) -> Iterator[str]:
    yield "| table | holds | columns |"
    yield "|---|---|---|"
    earlier: list[ResultTable] = []
    for table in tables.values():
        yield f"| `{table.file}` | {table.about} | {'<br>'.join(_columns(table, earlier))} |"
        earlier.append(table)


def _columns(table: ResultTable, earlier: list[ResultTable]) -> list[str]:
    """A table with all the columns of a long earlier one names that, and its own."""
    for other in earlier:
        if len(other.columns) > 3 and set(other.columns) <= set(table.columns):
            return [f"those of `{other.file}`", *(_line(each) for each in table.columns if each not in other.columns)]
    return [_line(each) for each in table.columns]


def _line(columns: Columns) -> str:
    return f"`{', '.join(columns.names.split())}`{_TYPES.get(type(columns), '')}: {columns.meaning}"


if __name__ == "__main__":
    file = Path(sys.argv[1])
    file.write_text(renewed(file.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
