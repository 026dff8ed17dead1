"""What the header and the cells of a column say about it."""

import re
from collections.abc import Iterable, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.data.formats.timestamps import Timestamp, first_year, parse
from netspread.data.tables.ids import loose
from netspread.data.tables.numbers import MISSING, is_number
from netspread.data.tables.table import TableCells
from netspread.data.time.seasons import season_and_week
from netspread.drafting import words

_SAMPLE = 200
_FEWEST_SERIAL = 20
_WHOLE = re.compile(r"[-+−]?(\d+([.,]0*)?|\d{1,3}([.,' ’\u202f\u2009]\d{3})+|\d(\.\d+)?[eE]\+?\d+)")
_SUPPRESSED = re.compile(r"[<>≤≥]=? ?\d+|[-–—.*:x]+")


@dataclass(frozen=True, eq=False)
class Column:
    """`name` is what the config calls it: its header, or its position if that header is empty or not its own."""

    header: str
    name: str
    cells: TableCells

    @cached_property
    def values(self) -> list[str]:
        return [text for text in self.cells.texts if text.casefold() not in MISSING]

    @cached_property
    def ids(self) -> frozenset[str]:
        return frozenset(loose(text) for text in self.cells.texts if text)

    @cached_property
    def sample(self) -> list[str]:
        return self.values[:: max(len(self.values) // _SAMPLE, 1)]

    @cached_property
    def numbers(self) -> list[str]:
        marks = is_number(TableCells(self.sample, np.arange(len(self.sample)), self.cells.place))
        return [text for text, mark in zip(self.sample, marks, strict=True) if mark]

    @cached_property
    def is_numeric(self) -> bool:
        suppressed = sum(bool(_SUPPRESSED.fullmatch(text)) for text in self.sample)
        return bool(self.numbers) and 2 * (len(self.numbers) + suppressed) >= len(self.sample)

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and all(map(_WHOLE.fullmatch, self.numbers))

    @cached_property
    def amounts(self) -> Array:
        """Each row's whole number, or 0, for a rough sum in a question."""
        digits = [re.sub(r"[.,]0?0?$|[^\d-]", "", text) if _WHOLE.fullmatch(text) else "" for text in self.cells.texts]
        return np.array([float(text) if text.lstrip("-").isdecimal() else 0.0 for text in digits])[self.cells.index]

    @cached_property
    def time_kind(self) -> str | None:
        """That of times which cannot be plain numbers."""
        if self.sample and season_and_week(self.cells):
            return "week"
        kinds = [found.kind for text in self.sample if (found := timestamp(text)) and found.kind != "integer"]
        return max(sorted(set(kinds)), key=kinds.count) if 2 * len(kinds) > len(self.sample) else None

    @property
    def varies(self) -> bool:
        return len(self.cells.texts) > 1

    @property
    def is_unique(self) -> bool:
        return len(self.cells.texts) == len(self.cells)

    @property
    def holds_years(self) -> bool:
        years = sum(is_year(text) or first_year(text) is not None for text in self.sample)
        return 2 * years > len(self.sample)

    @property
    def is_population(self) -> bool:
        return self.is_numeric and words.POPULATION.are_in(self.header) and not words.DENSITY.are_in(self.header)

    @property
    def is_coordinate(self) -> bool:
        return any(kind.make_up(self.header) for kind in words.COORDINATES.values())

    @property
    def tells_kinds(self) -> bool:
        """Whether it says what is counted, as a column of diseases or of test results does."""
        if words.KIND.are_in(self.header):
            return True
        named = sum(words.DISEASE.are_in(text) or words.VERDICT.make_up(text) for text in self.sample)
        return not words.UNIT.are_in(self.header) and 0 < len(self.sample) <= 4 * named

    @property
    def may_be_ids(self) -> bool:
        """Small counts also match units that are numbered, so numbers need a header that speaks for them."""
        if not self.is_numeric:
            return bool(self.values)
        is_named = any(kind.are_in(self.header) for kind in (words.UNIT, words.IDENTIFIER, words.SOURCE, words.TARGET))
        is_coded = all(map(str.isdigit, self.numbers)) and any(len(n) > 1 and n[0] == "0" for n in self.numbers)
        is_amount = (words.COUNT | words.OUTCOME).are_in(self.header) and not words.CODE.are_in(self.header)
        is_id = is_coded or self.is_serial or (is_named and not is_amount)
        return self.is_whole and not self.is_population and is_id

    @property
    def is_serial(self) -> bool:
        """Whether it numbers the rows, whatever it is called."""
        if not self.is_unique or len(self.cells) < _FEWEST_SERIAL or not all(map(str.isdecimal, self.cells.texts)):
            return False
        numbers = [int(text) for text in self.cells.texts if len(text) < 19]
        is_called_so = bool(re.fullmatch("(case|fall) ?(number|no|nr|nummer)", " ".join(words.words_in(self.header))))
        return is_called_so or (bool(numbers) and max(numbers) - min(numbers) == len(numbers) - 1)

    def determines(self, other: "Column") -> bool:
        return distinct_rows([self, other]) == len(self.cells.texts)

    def mirrors(self, other: "Column") -> bool:
        """As a unit's code and its name do."""
        return self.determines(other) and other.determines(self)


def timestamp(text: str) -> Timestamp | None:
    return parse(text, None) or parse(text, "dmy") or parse(text, "mdy") or parse(text, "week")


def is_age_group(text: str) -> bool:
    return bool(re.fullmatch(r"[<>≤≥]=? ?\d{1,3}\D*|\D?\d{1,2} ?(-|–|to|bis) ?\D?\d{1,3}\D*|\d{1,3} ?\+\D*", text))


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(18|19|20)\d\d([.,]0+)?", text))


def row_groups(columns: Iterable[Column]) -> Array:
    """The same number, from 0, for rows that agree in all the columns."""
    groups = np.zeros(1, np.int64)
    for column in columns:
        groups = np.unique(groups * len(column.cells.texts) + column.cells.index, return_inverse=True)[1]
    return groups


def distinct_rows(columns: Iterable[Column]) -> int:
    return int(row_groups(columns).max()) + 1


def share_in(ids: Set[str], others: Set[str]) -> float:
    return len(ids & others) / max(len(ids), 1)


def overlap(ids: Set[str], others: Set[str]) -> float:
    """The share of the smaller set that is in the larger."""
    return max(share_in(ids, others), share_in(others, ids))
