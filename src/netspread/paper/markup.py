"""Plain text as Markdown and LaTeX. Everything is escaped here, so no name can become markup."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from netspread.results.dataset import Row

SIMULATED = "Simulated data."
# An underscore within a word is no emphasis. Addresses would become links.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&#~$^@{}]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_LATEX = {character: "\\" + character for character in "&%$#{}"} | {
    "_": r"\_\allowbreak{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    # At the start of a row, these would be read as an argument of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "∞": r"$\infty$",
    "†": r"\dag{}",
    "λ": r"$\lambda$",
    "ρ": r"$\rho$",
}
_LIGATURE = re.compile(r"([-,])(?=\1)")
# Shares of the line's width. The columns of text divide what the numbers leave.
_NUMBER_WIDTH, _LEAST_TEXT_WIDTH = 0.095, 0.25


class Heading(NamedTuple):
    level: int
    text: str


class Equations(NamedTuple):
    lines: Sequence[str]


Passage = Heading | Equations | str


class Column(NamedTuple):
    """`key` heads it in the CSV. Without a `header` it is only there, and without `shown` it holds text."""

    key: str
    header: str = ""
    shown: Callable[[Any], str] | None = None


@dataclass(frozen=True)
class PaperTable:
    """`marked` has the cells that get a dagger, as (row, key)."""

    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    marked: frozenset[tuple[int, str]] = frozenset()

    @property
    def printed(self) -> list[Column]:
        return [column for column in self.columns if column.header]

    def cells(self) -> list[list[str]]:
        return [
            [(shown or str)(row[key]) + "†" * ((k, key) in self.marked) for key, _, shown in self.printed]
            for k, row in enumerate(self.rows)
        ]


def one_line(text: str) -> str:
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text))


def latex(text: str) -> str:
    composed = unicodedata.normalize("NFC", one_line(text))
    return _LIGATURE.sub(r"\1{}", "".join(_LATEX.get(character, character) for character in composed))


def markdown_document(passages: Iterable[Passage]) -> str:
    def written(passage: Passage) -> str:
        if isinstance(passage, Heading):
            return f"{'#' * passage.level} {markdown(passage.text)}"
        if isinstance(passage, Equations):
            return "\n".join(f"    {one_line(line)}" for line in passage.lines)
        return markdown(passage)

    return "\n\n".join(map(written, passages)) + "\n"


def markdown_table(table: PaperTable) -> str:
    rule = ["--:" if column.shown else ":--" for column in table.printed]
    head, *body = ([*map(markdown, row)] for row in ([column.header for column in table.printed], *table.cells()))
    return f"{markdown(table.caption)}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))


def latex_table(table: PaperTable) -> str:
    """It needs the packages array, booktabs and longtable."""
    numbers = sum(bool(column.shown) for column in table.printed)
    width = max(1 - _NUMBER_WIDTH * numbers, _LEAST_TEXT_WIDTH) / (len(table.printed) - numbers)
    text = rf">{{\raggedright\arraybackslash}}p{{\dimexpr{width:.3f}\linewidth-2\tabcolsep}}"
    head, *body = (
        " & ".join(map(latex, row)) + r" \\" for row in ([column.header for column in table.printed], *table.cells())
    )
    lines = [
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
        rf"\begin{{longtable}}{{{''.join('r' if column.shown else text for column in table.printed)}}}",
        rf"\caption{{{latex(table.caption)}}} \\",
        *(r"\toprule", head, r"\midrule\endfirsthead"),
        *(r"\toprule", head, r"\midrule\endhead"),
        r"\bottomrule\endfoot",
        *body,
        r"\end{longtable}\endgroup",
    ]
    return "\n".join(lines) + "\n"


def latex_document(tables: Sequence[PaperTable], simulated: bool) -> str:
    """It reads each table's own file. pdfLaTeX prints the code of a character that it lacks, and others stop."""
    foreign = sorted({character for table in tables for character in latex_table(table) if not character.isascii()})
    lines = [
        *[f"% {SIMULATED}"] * simulated,
        r"\documentclass{article}",
        r"\usepackage[margin=20mm]{geometry}",
        r"\usepackage{array,booktabs,longtable,iftex}",
        r"\ifPDFTeX",
        r"\usepackage[T1]{fontenc}",
        r"\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}",
        *(
            rf"\ifcsname u8:\detokenize{{{c}}}\endcsname\else"
            rf"\DeclareUnicodeCharacter{{{ord(c):04X}}}{{{{[U+{ord(c):04X}]}}\allowbreak}}\fi"
            for c in foreign
        ),
        r"\else",
        r"\usepackage{fontspec} % \setmainfont chooses a font that has the script of your names",
        r"\tracinglostchars=3",
        r"\fi",
        r"\begin{document}",
        *(rf"\input{{{table.name}}}" for table in tables),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"
