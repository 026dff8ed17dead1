"""Units or strata that are sums of others, whatever they are called. Left in, they count cases twice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from netspread.arrays import Array
from netspread.errors import Issue, Remedy, listing

_MOST_LEVELS = 4
_CANDIDATES = 8
_MOST_PARTS = 200
_FEWEST_PERIODS = 8


def totals_among(names: Sequence[str], values: Array) -> Iterator[Issue]:
    """A warning on each kind found in `values` (periods, names)."""
    if len(names) < 3:
        return
    largest = int(np.nansum(values, axis=0).argmax())
    values = np.nan_to_num(values[~np.isnan(values[:, largest])])
    own, rest = values[:, largest], values.sum(axis=1) - values[:, largest]
    if _is_sum(own, rest):
        how = "always" if (own == rest).all() else "nearly"
        yield _warning(f"'{names[largest]}' is {how} the sum of the others", [names[largest]])
        return
    for levels in range(2, min(_MOST_LEVELS, len(names) // 3) + 1):
        # Equal units of which there happen to be `levels` + 1 would pass too, so none may come close in size.
        is_apart = np.sort(values.sum(axis=0))[-2] < 0.9 * own.sum()
        if is_apart and np.count_nonzero(own) >= 3 and _scatter(own, rest / levels) < 0.02:
            sign = f"the others add up to {levels} times '{names[largest]}', as a total and {levels} levels below it do"
            yield _warning(sign, [names[largest]])
            return
    nested = _by_code(names, values) or _by_values(values)
    if nested:
        total, parts = next(iter(nested.items()))
        more = f", and {listing(names[k] for k in list(nested)[1:])} are sums too" if len(nested) > 1 else ""
        sign = f"'{names[total]}' is the sum of {listing(names[k] for k in parts)}{more}"
        yield _warning(sign, [names[k] for k in nested])


def _warning(sign: str, totals: list[str]) -> Issue:
    finding = f"{sign}, so cases are counted more than once"
    text = f"{finding}; leave out any total with 'exclude' or 'where'"
    return Issue(text, "sum_of_others", Remedy("exclude", (totals,)), finding=finding)


def _scatter(one: Array, other: Array) -> float:
    """Independent counts with the same means give 1 or more."""
    return float(((one - other) ** 2).sum() / max((one + other).sum(), 1))


def _is_sum(total: Array, parts: Array) -> bool:
    """A total may also hold cases whose place is unknown."""
    periods, gap = np.count_nonzero(total), np.abs(total - parts).sum() / max(total.sum(), 1)
    if total.sum() < 10 or periods < 4 or gap == 0:
        return bool(total.sum() >= 10 and gap == 0)
    is_close = gap <= 0.05 and _scatter(total, parts) < (0.3 if periods >= _FEWEST_PERIODS else 0.05)
    never_less = periods >= 2 * _FEWEST_PERIODS and (total < parts).mean() <= 0.02
    return bool(is_close or (periods >= _FEWEST_PERIODS and gap <= 0.01) or (never_less and gap <= 0.1))


def _by_code(names: Sequence[str], values: Array) -> dict[int, list[int]]:
    """Codes such as CH01 above CH011 and CH012, or 05000 above 05111."""
    below: dict[tuple[str, int], list[int]] = defaultdict(list)
    for k, name in enumerate(names):
        for end in range(1, min(len(name), 12)):
            below[name[:end], len(name)].append(k)
    lengths, found = sorted({len(name) for name in names}), {}
    for k, name in enumerate(names):
        for stem in dict.fromkeys((name, name.rstrip("0"))):
            for length in lengths:
                parts = [other for other in below.get((stem, length), ()) if other != k]
                if len(parts) > 1 and _is_sum(values[:, k], values[:, parts].sum(axis=1)):
                    found[k] = parts
    return found


def _by_values(values: Array) -> dict[int, list[int]]:
    """Regress each of the largest on those that never exceed it: the parts of a sum get 1, and the others 0."""
    order, found = np.argsort(-values.sum(axis=0), kind="stable"), {}
    for k in order[:_CANDIDATES].tolist():
        own = values[:, k]
        fits = np.asarray((values <= 1.02 * own[:, None] + 1).all(axis=0) & values.any(axis=0))
        others = order[fits[order] & (order != k)][:_MOST_PARTS]
        if len(others) > 1 and np.count_nonzero(own) >= len(others) + _FEWEST_PERIODS:
            weight = 1 / np.sqrt(own + 1)
            share = np.linalg.lstsq(values[:, others] * weight[:, None], own * weight)[0]
            parts = np.sort(others[share > 0.5])
            if len(parts) > 1 and own.sum() >= 50 and _scatter(own, values[:, parts].sum(axis=1)) < 0.02:
                found[k] = parts.tolist()
    return found
