"""Units that `recode` makes of several parts."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.data.tables.ids import loose
from netspread.data.tables.recoding import Recoding
from netspread.data.tables.table import TableCells
from netspread.errors import InputError


@dataclass(frozen=True)
class Parts:
    """The ids of the counts file, in the order of the units that they belong to. Every unit has one at least."""

    names: tuple[str, ...]
    unit: Array

    @classmethod
    def of(cls, old: TableCells | None, unit: Array, units: Sequence[str]) -> tuple["Parts", Array]:
        """From each record's `old` id, if any is recoded, and its `unit`. Also gives each record's part."""
        if old is None:
            return cls(tuple(units), np.arange(len(units))), unit
        owner = np.zeros(len(old.texts), np.int64)
        owner[old.index] = unit
        keys = [(k, loose(text)) for k, text in zip(owner.tolist(), old.texts, strict=True)]
        names = dict(zip(keys, old.texts, strict=True))
        names |= {(k, ""): units[k] for k in np.setdiff1d(np.arange(len(units)), owner).tolist()}
        place = {key: k for k, key in enumerate(sorted(names))}
        parts = cls(tuple(names[key] for key in place), np.array([key[0] for key in place]))
        return parts, np.array([place[key] for key in keys])[old.index]

    @property
    def are_merged(self) -> bool:
        """Whether any unit has several parts."""
        return bool(len(self.unit) > self.unit[-1] + 1)

    def summed(self, values: Array) -> Array:
        """From (periods, parts, strata) to (periods, units, strata)."""
        if not self.are_merged:
            return values
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.unit, prepend=-1)), axis=1)

    def replaced(self, known: Array) -> Array:
        """The cells before a part's first count or after its last, in which another part of its unit has one."""
        if not self.are_merged:
            return np.zeros(known.shape, bool)
        begun, not_ended = np.logical_or.accumulate(known), np.logical_or.accumulate(known[::-1])[::-1]
        return np.asarray(~(begun & not_ended) & (self.summed(1 * known) > 0)[:, self.unit])


def old_ids(cells: TableCells, recoding: Recoding) -> Array:
    """A number for each record's id before recoding; 0 for a record that has kept its id."""
    recoded = recoding.cells(cells)
    old, new = ([loose(text) for text in each.texts] for each in (cells, recoded))
    is_kept = np.array(old, object)[cells.index] == np.array(new, object)[recoded.index]
    return np.where(is_kept, 0, 1 + np.unique(old, return_inverse=True)[1][cells.index])


def merged_rows(
    variables: dict[str, Array], cell: Array, is_kept: Array, totals: Collection[str], population: Array | None
) -> tuple[dict[str, Array], Array]:
    """One value for each distinct cell, and those cells.

    `totals` are added up, and other numbers averaged by population. Text is that of the part whose id `is_kept`, or
    else of the largest.
    """
    distinct, group = np.unique(cell, return_inverse=True)
    weights = np.ones(len(cell)) if population is None else population
    weights = np.where(np.bincount(group, ~(weights > 0))[group] > 0, 1.0, weights)
    order = np.lexsort((-weights, ~is_kept, group))
    main = order[np.searchsorted(group[order], np.arange(len(distinct)))]

    def merged(name: str, values: Array) -> Array:
        if values.dtype.kind == "U":
            return np.asarray(values[main])
        if name in totals:
            return np.bincount(group, values)
        # Around the main row, so that a value which all parts share stays exactly what it is.
        shift = np.bincount(group, weights * (values - values[main][group])) / np.bincount(group, weights)
        return np.asarray(values[main] + shift)

    return {name: merged(name, values) for name, values in variables.items()}, distinct


def refuse_wholes(population: Array, cell: Array, is_kept: Array, place: Callable[[int], str]) -> None:
    """Stop at a row that is already the sum of the rows that are merged into it."""
    group = np.unique(cell, return_inverse=True)[1]
    others, n_others = np.bincount(group, population * ~is_kept)[group], np.bincount(group, ~is_kept)[group]
    if (is_whole := is_kept & (n_others > 1) & (np.abs(population - others) < 0.01 * population)).any():
        raise InputError(
            f"{place(int(is_whole.argmax()))}: this population is already the sum of the units that 'recode' merges "
            "into it; leave out this row or theirs with 'where'"
        )
