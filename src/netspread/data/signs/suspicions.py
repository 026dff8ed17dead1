"""What is worth a second look in counts that could be read."""

from collections.abc import Iterator, Sequence

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.counts.corrections import rises_and_falls
from netspread.data.tables.ids import recode_remedy
from netspread.data.tables.similar import nearly_equal_pairs
from netspread.errors import Issue, Remedy, listing

_EXPECTED_CASES = 10
_FEWEST_CHANGES = 10
# Shares of the changes that are falls. New cases fall about as often as they rise.
_FALLS_OF_TOTALS, _FALLS_OF_NEW_CASES = 0.1, 0.3


def running_totals(values: Array, cumulative: bool | None) -> Iterator[Issue]:
    """Where the file's numbers speak against the key `cumulative`, or against its default."""
    rises, falls = rises_and_falls(values)
    if rises + falls < _FEWEST_CHANGES:
        return
    changes, share = f"they rise {rises:,} times and fall {falls:,} times", falls / (rises + falls)
    if cumulative is None and share <= _FALLS_OF_TOTALS:
        yield (
            Issue(
                f"the counts look like running totals: {changes}. If they are, every result is wrong until you set "
                "'cumulative: true'; if they are new cases, set 'cumulative: false'",
                "running_totals",
                Remedy("cumulative", (True, False)),
            )
        )
    if cumulative and share >= _FALLS_OF_NEW_CASES:
        yield Issue(
            f"the counts do not look like running totals: {changes}. If they are new cases, remove 'cumulative'",
            "not_running_totals",
            Remedy("cumulative", (False,)),
        )


def similar_names(units: Sequence[str], rows: Array) -> Iterator[Issue]:
    if pairs := list(nearly_equal_pairs(dict(zip(units, rows.tolist(), strict=True)))):
        named = listing((f"'{rare}' and '{usual}'" for rare, usual in pairs), 4)
        example = '\'recode: {{"{}": "{}"}}\''.format(*pairs[0])
        yield Issue(
            f"these units have nearly the same name: {named}; if they are one, set {example}",
            "similar_names",
            recode_remedy(*pairs),
        )


def vanishing_units(values: Array, known: Array, units: Sequence[str], calendar: Calendar) -> Iterator[Issue]:
    """Units with a count in nearly every period, and then in none, although their share would have given cases."""
    cases, known = np.nansum(values, axis=2), np.asarray(known.any(axis=2))
    overall, n = cases.sum(axis=1), len(known)
    first, last = known.argmax(axis=0), n - 1 - known[::-1].argmax(axis=0)
    steady = (known.sum(axis=0) >= np.maximum(0.8 * (last - first + 1), 3)) & ((first > 1) | (last < n - 2))
    stop, begin = [], []
    for k in np.flatnonzero(steady).tolist():
        share = cases[:, k].sum() / max(overall[first[k] : last[k] + 1].sum(), 1)
        if last[k] < n - 2 and share * overall[last[k] + 1 :].sum() >= _EXPECTED_CASES:
            stop.append(f"'{units[k]}' after {calendar.label(int(last[k]))}")
        if first[k] > 1 and share * overall[: first[k]].sum() >= _EXPECTED_CASES:
            begin.append(f"'{units[k]}' at {calendar.label(int(first[k]))}")
    if stop:
        others = f", and begin for {listing(begin)}" if begin else ""
        yield Issue(
            f"the rows stop for good for {listing(stop)}{others}; if a unit was merged or renamed, say so in 'recode'",
            "rows_stop",
            recode_remedy(),
        )
