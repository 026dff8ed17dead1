"""Units or strata that are sums of others, whatever they are called. Left in, they count cases twice."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from netspread.arrays import Array
from netspread.data.signs.places import plain_name
from netspread.data.signs.seen import FALSE_ALARMS, Seen, in_order_of_rows
from netspread.data.tables.ids import loose
from netspread.errors import ADVICE, Issue, Remedy, listing

_MOST_LEVELS = 4
_CANDIDATES = 8
_MOST_PARTS = 200
_FEWEST_PERIODS = 8
_PERIODS_SEARCHED = 12
_HIGHEST_THRESHOLD = 11
_CALLED_A_TOTAL = re.compile(
    r"(total[ei]?|totaal|(ins)?gesamt\w*|summe|ensemble|tous|toutes|tod[oa]s|tutt[ie]|all|alle)\b.*|.* total"
)
_CALLED_A_MEAN = re.compile(r"(mean|average|avg|mittel(wert)?|durchschnitt|moyenne|media|promedio|gemiddelde?)\b.*")
_PERIODS_FOR_MEANS = 40

Sums = dict[int, list[int]]


def sums_of_others(seen: Seen) -> Iterator[Issue]:
    placed, values = seen.placed, seen.counts.values
    # A whole that `recode` has merged with its own parts shows only among the parts.
    is_merged = placed.parts.are_merged and not seen.source.cumulative
    by_part, names = (np.nan_to_num(seen.stated), placed.parts.names) if is_merged else (values, placed.units)
    order = in_order_of_rows(seen.part if is_merged else placed.parts.unit[seen.part], len(names))
    if found := totals_among([names[k] for k in order], by_part.sum(axis=2)[:, order]):
        yield _warning(found[0], Remedy("exclude", (found[1],)))
    if placed.strata and (found := totals_among(placed.strata, np.nansum(values, axis=1))):
        # `exclude` takes a name for a unit's if there is such a unit.
        if set(map(loose, found[1])) & set(map(loose, names)):
            yield _warning(found[0], Remedy("where", ({seen.header("stratum") or "stratum": {"not": found[1]}},)))
        else:
            yield _warning(found[0], Remedy("exclude", (found[1],)))


def _warning(sign: str, remedy: Remedy) -> Issue:
    finding = f"{sign}, so cases are counted more than once"
    return Issue(f"{finding}{ADVICE}; leave out any total with 'exclude' or 'where'", "sum_of_others", remedy)


def totals_among(names: Sequence[str], values: Array) -> tuple[str, list[str]] | None:
    """What shows in `values` (periods, names), and all totals and subtotals. Names come in the order of the file."""
    sign, totals = "", list[str]()
    for _ in range(_MOST_LEVELS):
        if len(names) < 3 or not (found := _one_level(names, values)):
            break
        sign = sign or found[0]
        totals += [names[k] for k in found[1]]
        kept = np.setdiff1d(np.arange(len(names)), found[1])
        names, values = [names[k] for k in kept], values[:, kept]
    more = f", and {listing(totals[1:], 30)} {'are sums' if totals[2:] else 'is a sum'} too" if len(totals) > 1 else ""
    return (sign + more, totals) if totals else None


def _one_level(names: Sequence[str], values: Array) -> tuple[str, list[int]] | None:
    largest = int(np.nansum(values, axis=0).argmax())
    filled = np.nan_to_num(values[~np.isnan(values[:, largest])])
    own, rest = filled[:, largest], filled.sum(axis=1) - filled[:, largest]
    if _is_sum(own, rest):
        return f"'{names[largest]}' is {'always' if (own == rest).all() else 'nearly'} the sum of the others", [largest]
    if _agreement(np.diff(own), rest[1:]) > -np.log(FALSE_ALARMS):
        return f"'{names[largest]}' is the running total of the others", [largest]
    if _CALLED_A_TOTAL.fullmatch(plain_name(names[largest])) and own.sum() >= rest.sum() > 0:
        return f"'{names[largest]}' is a total by its name and its size", [largest]
    others = np.delete(np.arange(len(names)), largest).tolist()
    if np.isnan(values).any() and _surprise(values, largest, others) > -np.log(FALSE_ALARMS):
        return f"'{names[largest]}' is the sum of the others, as far as they are known", [largest]
    for levels in range(2, min(_MOST_LEVELS, len(names) // 3) + 1):
        # Equal units of which there happen to be `levels` + 1 would pass too, so none may come close in size.
        is_apart = np.sort(filled.sum(axis=0))[-2] < 0.9 * own.sum()
        if is_apart and np.count_nonzero(own) >= 3 and _scatter(own, rest / levels) < 0.02:
            sign = f"the others add up to {levels} times '{names[largest]}', as a total and {levels} levels below it do"
            return sign, [largest]
    if nested := _by_code(names, filled) or _by_position(values) or _by_values(values):
        total, parts = next(iter(nested.items()))
        return f"'{names[total]}' is the sum of {listing(names[k] for k in parts)}", list(nested)
    if (mean := _mean_of_others(names, values)) is not None:
        return f"'{names[mean]}' is the rounded mean of the others", [mean]
    return None


def _mean_of_others(names: Sequence[str], values: Array) -> int | None:
    """By its numbers in the busiest periods, or by its name if these fit.

    Whatever its own mean, a Poisson count equals m with a chance of at most 1 / sqrt(2 pi m).
    """
    busiest = values[np.argsort(-np.nansum(values, axis=1), kind="stable")[:_PERIODS_FOR_MEANS]]
    own, known = np.nan_to_num(busiest), ~np.isnan(busiest)
    mean = (own.sum(axis=1, keepdims=True) - own) / np.maximum(known.sum(axis=1, keepdims=True) - 1, 1)
    gap = np.abs(own - mean) * known
    # Units that are all alike, or evenly spaced as in a made-up table, show nothing.
    telling = (own > 0) & (gap > 0) & (np.ptp(own, axis=1, keepdims=True) > 2)
    surprise = np.log(np.where(telling, 2 * np.pi * own, 1)).sum(axis=0) / 2
    for k in np.flatnonzero((gap < 1).all(axis=0) & own.any(axis=0)).tolist():
        is_rounded = gap[:, k].max() <= 0.5 and surprise[k] > np.log(len(names) / FALSE_ALARMS)
        if is_rounded or _CALLED_A_MEAN.fullmatch(plain_name(names[k])):
            return int(k)
    return None


def _agreement(one: Array, other: Array) -> float:
    """-log of the chance that independent counts are equal throughout; 0 if these are not.

    Two Poisson counts with the mean m are equal with a chance of about 1 / sqrt(4 pi m).
    """
    return float(np.log(4 * np.pi * one[one > 0]).sum() / 2) if (one == other).all() else 0.0


def _surprise(values: Array, total: int, parts: Sequence[int]) -> float:
    """The `_agreement` of a total and its parts, in the periods in which all are known.

    The other periods add to that if the total always exceeds the known parts by no more than suppressed counts would.
    """
    own, summed = values[:, total], values[:, parts].sum(axis=1)
    known = ~np.isnan(own + summed)
    if (own != summed)[known].any() or np.count_nonzero(np.nansum(values[~np.isnan(own)][:, parts], axis=0)) < 2:
        return 0.0
    surprise = _agreement(own[known], summed[known])
    with_gaps = ~known & (own > 0)
    own, held = own[with_gaps], values[with_gaps][:, parts]
    gap, room = own - np.nansum(held, axis=1), np.isnan(held).sum(axis=1) * _largest_suppressed(values[:, parts])
    if ((gap >= 0) & (gap <= room)).all():
        # However wide the room, a unit that is no total falls short of the others in about half of the periods.
        least = np.log(2) * (room < own / 2)
        surprise += float(np.maximum(np.log(4 * np.pi * own) / 2 - np.log(room + 1), least).sum())
    return surprise


def _largest_suppressed(values: Array) -> float:
    """Counts are suppressed below a threshold, so they are smaller than any that is shown."""
    return float(values[values > 0].min(initial=_HIGHEST_THRESHOLD)) - 1


def _by_position(values: Array) -> Sums:
    """Rows that are the sum of the rows that follow them, or of those before them."""
    last = values.shape[1] - 1
    above = {last - k: [last - part for part in parts[::-1]] for k, parts in _above_parts(values[:, ::-1]).items()}
    return _above_parts(values) or dict(sorted(above.items()))


def _above_parts(values: Array) -> Sums:
    """Sums that adjoin form a chain. Each is charged for the lengths that were tried, and a chain for its place."""
    n, following = values.shape[1], -1
    chains: list[Sums] = []
    evidence: list[float] = []
    for k, end in _runs(values):
        parts = list(range(k + 1, end + 1))
        if k < following or (gain := _surprise(values, k, parts) - np.log(len(parts))) <= 0:
            continue
        if k > following:
            chains.append({})
            evidence.append(-np.log(2 * n))
        chains[-1][k], following = parts, end + 1
        evidence[-1] += gain
        while following < n and not np.nansum(values[:, following]):
            following += 1
    if sum(max(own, 0) for own in evidence) <= -np.log(FALSE_ALARMS):
        return {}
    return {k: parts for chain, own in zip(chains, evidence, strict=True) if own > 0 for k, parts in chain.items()}


def _runs(values: Array) -> Iterator[tuple[int, int]]:
    """Each k and end for which the units k + 1, ..., end add up to k in the busiest periods, gaps aside."""
    busiest = values[np.argsort(-np.nansum(values, axis=1), kind="stable")[:_PERIODS_SEARCHED]]
    running, gaps = np.nancumsum(busiest, axis=1), np.isnan(busiest).cumsum(axis=1)
    wanted, units = running + np.nan_to_num(busiest), np.arange(values.shape[1])
    ends = np.minimum([np.searchsorted(*pair) for pair in zip(running, wanted, strict=True)], units[-1])
    is_whole = (busiest > 0) & (np.take_along_axis(gaps, ends, axis=1) == gaps)
    end = np.where(is_whole, ends, 0).max(axis=0)
    agrees = (running[:, end] == wanted) | (gaps[:, end] > gaps) | np.isnan(busiest)
    overall = running.sum(axis=0)
    for k in np.flatnonzero((end > units) & agrees.all(axis=0)).tolist():
        # The last parts may have their cases only in other periods.
        last = np.searchsorted(overall, overall[end[k]], "right") - 1
        yield k, next((j for j in range(end[k], last + 1) if _surprise(values, k, range(k + 1, j + 1))), int(end[k]))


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


def _by_code(names: Sequence[str], values: Array) -> Sums:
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


def _by_values(values: Array) -> Sums:
    """Regress each of the largest on those that never exceed it: the parts of a sum get 1, and the others 0."""
    sizes = np.nansum(values, axis=0)
    order, found = np.argsort(-sizes, kind="stable"), {}
    for k in order[:_CANDIDATES].tolist():
        fits = ~(values > 1.02 * values[:, [k]] + 1).any(axis=0) & (sizes > 0)
        others = order[fits[order] & (order != k)][:_MOST_PARTS]
        known = values[:, [k, *others]]
        is_whole = ~np.isnan(known).any(axis=1)
        # Where nearly every period has a gap, these are likely to be small counts that were suppressed.
        known = known[is_whole] if is_whole.sum() > len(others) + 1 else np.nan_to_num(known[~np.isnan(known[:, 0])])
        own = known[:, 0]
        if len(others) < 2 or np.count_nonzero(own) <= len(others) or own.min() < 0:
            continue
        weight = 1 / np.sqrt(own + 1)
        is_part = np.linalg.lstsq(known[:, 1:] * weight[:, None], own * weight)[0] > 0.5
        parts = np.sort(others[is_part]).tolist()
        is_exact = _surprise(values, k, parts) > np.log(_CANDIDATES / FALSE_ALARMS) + len(others) * np.log(2)
        is_long = np.count_nonzero(own) >= len(others) + _FEWEST_PERIODS and own.sum() >= 50
        if len(parts) > 1 and (is_exact or (is_long and _scatter(own, known[:, 1:][:, is_part].sum(axis=1)) < 0.02)):
            found[k] = parts
    return found
