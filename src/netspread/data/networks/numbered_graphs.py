"""Neighbours that are given by position alone: the lists of WinBUGS and NIMBLE, and INLA's binary graphs.

Each is turned into the rows of an INLA graph in text, `unit number neighbours...`, with their row numbers.
"""

import re

import numpy as np

from netspread.data.formats.text import shown
from netspread.errors import InputError

Lines = list[tuple[int, str]]

_VECTOR = re.compile(r"(?<![\w.])(num|adj|weights)\s*(?:=|<-)\s*c\s*\(([^()]*)(\)?)")
# The first of its 32-bit integers. The number of units follows, and then what the text form holds.
_BINARY_MARK = b"\xff\xff\xff\xff"


def is_bugs_list(text: str) -> bool:
    return any(found[1] != "weights" for found in _VECTOR.finditer(text))


def is_binary_graph(raw: bytes) -> bool:
    return raw.startswith(_BINARY_MARK)


def bugs_lines(text: str, name: str) -> Lines:
    """`num` has each unit's number of neighbours, and `adj` their positions from 1, unit after unit."""
    vectors = _vectors(re.sub("#.*", "", text), name)
    if lacking := [key for key in ("num", "adj") if key not in vectors]:
        raise InputError(f"{name}: a WinBUGS list of neighbours has 'num' and 'adj'; add '{lacking[0]} = c(...)'")
    if len({value for _, value in vectors.get("weights", ())}) > 1:
        raise InputError(f"{name}: its 'weights' differ; remove them, or give a table of source, target and value")
    num, adj = vectors["num"], vectors["adj"]
    for row, value in (*num, *adj):
        if value < 0 or value % 1:
            raise InputError(f"{name} row {row}: {value:g} is no position or number of neighbours; correct it")
    if (announced := sum(value for _, value in num)) != len(adj):
        raise InputError(f"{name}: 'num' adds up to {announced:,.0f}, but 'adj' has {len(adj):,}; write it again")
    lines, at = [(1, str(len(num)))], 0
    for unit, (row, count) in enumerate(num, 1):
        own, at = adj[at : at + int(count)], at + int(count)
        words = (unit, count, *(value for _, value in own))
        lines.append((own[0][0] if own else row, " ".join(f"{word:.0f}" for word in words)))
    return lines


def _vectors(text: str, name: str) -> dict[str, list[tuple[int, float]]]:
    """The numbers of each, with their rows."""
    vectors: dict[str, list[tuple[int, float]]] = {}
    for found in _VECTOR.finditer(text):
        first = text.count("\n", 0, found.start(2)) + 1
        if found[1] in vectors or not found[3]:
            fault = "is given twice; keep one" if found[3] else "does not end with ')'; write the file again"
            raise InputError(f"{name} row {first}: '{found[1]}' {fault}")
        vectors[found[1]] = [
            (row, _number(word, f"{name} row {row}"))
            for row, line in enumerate(found[2].split("\n"), first)
            for word in line.replace(",", " ").split()
        ]
    return vectors


def _number(word: str, place: str) -> float:
    if not re.fullmatch(r"-?(\d{1,9}\.?\d*|\.\d+)([eE][+-]?\d\d?)?L?", word):
        raise InputError(f"{place}: {shown(word)} is not a number; list the numbers one by one")
    return float(word.removesuffix("L"))


def binary_lines(raw: bytes, name: str) -> Lines:
    numbers = np.frombuffer(raw[: len(raw) // 4 * 4], "<i4").tolist()
    lines, at = [(1, str(size)) for size in numbers[1:2]], 2
    while at + 1 < len(numbers) and numbers[at + 1] >= 0:
        end = at + 2 + numbers[at + 1]
        lines.append((len(lines) + 1, " ".join(map(str, numbers[at:end]))))
        at = end
    if 4 * at != len(raw) or len(lines) - 1 != numbers[1]:
        raise InputError(
            f"{name}: a binary INLA graph that is damaged or of an unknown kind; "
            'in R, save it with inla.write.graph(graph, mode = "ascii")'
        )
    return lines
