"""Ids stay text. Spellings that differ only by lost zeros, case or spaces are matched, and reported."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from netspread.arrays import Array
from netspread.data import limits
from netspread.data.formats.text import ERROR_MARK
from netspread.data.tables.similar import near_matches
from netspread.data.tables.table import TableCells
from netspread.errors import ADVICE, Issue, Remedy, listing

_SPREADSHEET_ERROR = re.compile(r"#(N/A|N/D|NV|NAME\?|NOM\?|GETTING_DATA|[^\W\d_]+[!?]|DIV/0!|#+)|Err:\d{3}")


def loose(name: str) -> str:
    key = "".join(name.casefold().split())
    number = re.fullmatch(r"(\d+)(?:\.0)?", key)
    return (number[1].lstrip("0") or "0") if number else key


def check_ids(cells: TableCells, what: str) -> None:
    cells.refuse(
        [text.startswith(ERROR_MARK) for text in cells.texts],
        f"{what} is {{}}; correct the formula or save its value, or leave out the row with 'where'",
    )
    cells.refuse_empty(what)
    is_error = [bool(_SPREADSHEET_ERROR.fullmatch(text)) for text in cells.texts]
    cells.refuse(
        is_error,
        f"{what} is {{}}, a spreadsheet's error; correct the formula{ADVICE}, or leave out the row with 'where'",
        None,
        Remedy("where", ({what: {"not": list(compress(cells.texts, is_error))}},)),
    )
    cells.refuse(
        [len(text) > limits.ID_LENGTH or bool(re.search(r"[\x00-\x1f]", text)) for text in cells.texts],
        f"{what} is {{}}; use one line of at most {limits.ID_LENGTH} characters, and look for a stray quote",
    )


def _by_key(names: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[loose(name)].append(name)
    return groups


def distinct_ids(found: Iterable[str], listed: Sequence[str] = ()) -> tuple[str, ...]:
    """One spelling for each id, sorted. Ids that the units table lists apart stay apart."""
    known = _by_key(listed)
    ids: set[str] = set()
    for key, spellings in _by_key(found).items():
        if len(known[key]) > 1:
            ids.update(set(spellings).intersection(known[key]) or known[key])
        elif key.isdigit():
            ids.add(min(spellings + known[key], key=lambda name: (not name.isdigit(), -len(name), name)))
        else:
            ids.add(known[key][0] if known[key] else min(spellings))
    return tuple(sorted(ids))


def match(cells: TableCells, ids: Sequence[str], name: str, notes: list[str]) -> Array:
    """The position in `ids` of each distinct text, or -1."""
    exact = {unit: k for k, unit in enumerate(ids)}
    groups = _by_key(ids)
    near = {text: groups[loose(text)] for text in cells.texts if text not in exact}
    cells.refuse(
        [len(near.get(text, ())) > 1 for text in cells.texts],
        "{} fits several ids that differ only by zeros, case or spaces; spell it exactly as one of them",
    )
    matched = {text: found[0] for text, found in sorted(near.items()) if found}
    if matched:
        pairs = listing((f"'{text}' to '{unit}'" for text, unit in matched.items()), 3)
        notes.append(f"{name}: matched ids that differ by zeros, case or spaces: {pairs}")
    return np.array([exact.get(matched.get(text, text), -1) for text in cells.texts], np.int64)


def recode_remedy(*pairs: tuple[str, str]) -> Remedy:
    return Remedy("recode", tuple({old: new} for old, new in pairs), of_dataset=True)


def _numbers_in(name: str) -> list[str]:
    return [number.lstrip("0") for number in re.findall(r"\d+", name)]


def recode_hint(name: str, others: Iterable[str], subject: str = "it") -> Issue:
    """The end of a message about a unit that another file lacks. `others` are that file's unmatched ids."""
    # Codes that differ in a digit are no spellings of one name.
    own = _numbers_in(name)
    alike = (other for other in others if not own or _numbers_in(other) in (own, []))
    if not (near := near_matches(name, alike)):
        return Issue("")
    text = f"; if {subject} is '{near[0]}', set 'recode: {{\"{name}\": \"{near[0]}\"}}'"
    return Issue(text, None, recode_remedy(*((name, new) for new in near)))


def note_unused(cells: TableCells, positions: Array, name: str, notes: list[str]) -> None:
    if unused := sorted(text for text, position in zip(cells.texts, positions, strict=True) if position < 0):
        notes.append(f"{name}: left out units that are not in the counts: {listing(unused)}")


def unmatched_on_both_sides(cells: TableCells, positions: Array, units: Sequence[str]) -> list[str]:
    """For the first few units that a table lacks, one of its unused ids that may stand for it."""
    unused = [text for text, position in zip(cells.texts, positions, strict=True) if position < 0]
    lacking = [units[k] for k in np.setdiff1d(np.arange(len(units)), positions)[:5]]
    return [f"no row for unit '{unit}'{hint}" for unit in lacking if (hint := recode_hint(unit, unused))]
