"""What became of the rows and the cases of a counts file. The entries add up to what is left."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from netspread.arrays import Array

# In the order in which they are taken.
STEPS = {
    "file": "in the file",
    "cut_off": "below the data",
    "headers": "further headers",
    "copies": "copies",
    "filtered": "filtered out",
    "excluded": "excluded",
    "no_time": "without a time",
    "outside": "outside the dates",
    "zeros": "filled with 0",
    "superseded": "replaced by a later release",
    "added": "added up",
    "overlapping": "overlapping sums",
    "unchanged": "totals carried forward",
    "merged": "units merged",
    "differenced": "differenced",
    "corrections": "downward corrections",
    "incomplete": "in incomplete periods",
    "aggregated": "summed over time",
    "strata": "summed over strata",
    "missing_part": "in sums with a missing part",
    "other_units": "of other units",
    "left": "left",
}


@dataclass(frozen=True)
class Entry:
    """What a step of `STEPS` changed, because of a config `key`.

    `rows` are those in use. `counts` are the numbers that are not missing, and `cases` is their sum.
    """

    step: str
    key: str
    rows: int = 0
    counts: int = 0
    cases: int = 0

    @classmethod
    def of(cls, step: str, key: str, values: Array, rows: int = 0) -> Self:
        is_known = ~np.isnan(values)
        return cls(step, key, rows, int(np.count_nonzero(is_known)), round(values.sum(where=is_known)))

    def __neg__(self) -> Self:
        return replace(self, rows=-self.rows, counts=-self.counts, cases=-self.cases)

    def __bool__(self) -> bool:
        return bool(self.rows or self.counts or self.cases)


def changed(step: str, key: str, before: Array, after: Array) -> Entry:
    old, new = Entry.of(step, key, before), Entry.of(step, key, after)
    return Entry(step, key, 0, new.counts - old.counts, new.cases - old.cases)


def summed(step: str, key: str, parts: Array, sums: Array) -> list[Entry]:
    """Summing loses cases only where one part is missing."""
    change = changed(step, key, parts, sums)
    return [replace(change, cases=0), Entry("missing_part", key, cases=change.cases)]


def joined(entries: Iterable[Entry]) -> tuple[Entry, ...]:
    """One entry for each step and key that changed anything."""
    sums: dict[tuple[str, str], Array] = {}
    for each in entries:
        sums[each.step, each.key] = sums.get((each.step, each.key), 0) + np.array([each.rows, each.counts, each.cases])
    return tuple(filter(None, (Entry(*name, *own.tolist()) for name, own in sums.items())))


@dataclass(frozen=True)
class Ledger:
    """`left` is counted in the result, and not from the `changes`. `own_rows` are those in use for one unit alone."""

    file: Entry
    changes: tuple[Entry, ...]
    left: Entry
    own_rows: Array

    @property
    def entries(self) -> tuple[Entry, ...]:
        return (self.file, *self.changes, self.left)

    def narrowed(self, counts: Array, kept: Array) -> "Ledger":
        """For the units that the key `only` keeps of `counts` (periods, units)."""
        gone = -Entry.of("other_units", "only", counts[:, ~kept], int(self.own_rows[~kept].sum()))
        left = Entry.of("left", "", counts[:, kept], self.left.rows + gone.rows)
        return Ledger(self.file, (*self.changes, *filter(None, [gone])), left, self.own_rows[kept])


def as_cells(entry: Entry) -> list[str]:
    """The step with its key, and then rows, counts and cases. Changes have a sign, and are blank if they are 0."""
    numbers, is_change = (entry.rows, entry.counts, entry.cases), entry.step not in ("file", "left")
    label = STEPS.get(entry.step, entry.step) + f" ({entry.key})" * bool(entry.key)
    return [label, *(f"{number:+,}" * bool(number) if is_change else f"{number:,}" for number in numbers)]


def ledger_lines(ledger: Ledger) -> Iterator[str]:
    if not ledger.changes:
        yield f"ledger: {ledger.file.rows:,} rows with {ledger.file.cases:,} cases in the file, and all are used"
        return
    rows = [
        ["ledger:", "rows", "counts", "cases"],
        *([f"  {own[0]}", *own[1:]] for own in map(as_cells, ledger.entries)),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *numbers in rows:
        yield "  ".join([label.ljust(widths[0]), *map(str.rjust, numbers, widths[1:])]).rstrip()
