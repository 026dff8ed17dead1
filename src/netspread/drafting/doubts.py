"""Signs too weak for a warning at every run, but worth one question while the config is written."""

import re
from itertools import combinations

import numpy as np

from netspread.data.counts.corrections import rises_and_falls
from netspread.data.panel import Panel
from netspread.drafting import words
from netspread.drafting.questions import ask_exclude
from netspread.drafting.settings import Settings, choices

_FEWEST_RISES = 4
_FEWEST_CASES = 50
_FEWEST_PERIODS = 3
_SCATTER_OF_A_TOTAL = 0.1  # independent counts give 1 or more
_OLDEST = 200


def ask_about_doubts(keys: Settings, panel: Panel) -> bool:
    """`keys` are those of the counts. Returns whether any has changed."""
    before = dict(keys.by_key)
    strata = panel.strata.names if panel.strata else ()
    for names in (panel.units, strata):
        if len(names) > 1 and (totals := [name for name in names if _is_called_total(name)]):
            ask_exclude(keys, totals, f"By its name, {choices(totals)} may be a sum of the others")
    if wide := _spanning(strata):
        ask_exclude(keys, wide, f"The groups overlap, so cases may be counted twice. Found: {choices(strata)}")
    if keys.by_key == before and (name := _half_of_all(panel)) and not keys.get("exclude"):
        ask_exclude(keys, [name], f"{choices([name])} has about as many cases as all others, and may be their total")
    rises, falls = rises_and_falls(panel.counts[..., None])
    if rises >= _FEWEST_RISES and not falls and not keys.get("cumulative") and keys.value("layout") != "cases":
        keys.ask("cumulative", "The counts never fall. Write true for running totals, false for new cases", False)
    return keys.by_key != before


def _is_called_total(name: str) -> bool:
    first = words.words_in(name)[:1]
    return bool(first) and words.TOTAL.make_up(first[0])


def _half_of_all(panel: Panel) -> str | None:
    cases = np.nansum(panel.counts, axis=0)
    largest, rest = cases.max(), cases.sum() - cases.max()
    is_near = largest >= _FEWEST_CASES and 0.85 * rest <= largest <= 1.25 * rest
    stands_out = len(cases) > 2 and np.sort(cases)[-2] < 0.8 * largest
    if not (is_near and stands_out):
        return None
    own = panel.counts[:, cases.argmax()]
    gaps = 2 * own - np.nansum(panel.counts, axis=1)
    # A total holds all others, whereas a large unit has fewer cases than they in about half of the periods.
    holds_all = not (gaps < 0).any() and np.count_nonzero(own > 0) >= _FEWEST_PERIODS
    is_close = np.nansum(gaps**2) < _SCATTER_OF_A_TOTAL * 2 * largest
    return (
        panel.units[int(cases.argmax())]
        if np.nansum(np.abs(gaps)) <= 0.2 * largest and (holds_all or is_close)
        else None
    )


def _spanning(groups: tuple[str, ...]) -> list[str]:
    """The age groups that hold another."""
    ranges = {name: found for name in groups if (found := _ages(name))}
    by_width = sorted(ranges, key=lambda name: ranges[name][0] - ranges[name][1])
    pairs = combinations(by_width, 2)
    return list(dict.fromkeys(a for a, b in pairs if ranges[a][0] <= ranges[b][0] and ranges[b][1] <= ranges[a][1]))


def _ages(name: str) -> tuple[int, int] | None:
    numbers = [int(text) for text in re.findall(r"[0-9]{1,3}", name)]
    if words.MONTH.are_in(name):
        return None
    if len(numbers) == 2:
        return numbers[0], numbers[1]
    if len(numbers) == 1 and re.search("[+>≥]", name):
        return numbers[0], _OLDEST
    return (0, numbers[0] - 1) if len(numbers) == 1 and "<" in name else None
