"""The keys of networks: which columns are the ends of links, and whether links have a direction."""

import keyword
from collections.abc import Collection, Set
from itertools import pairwise

import numpy as np

from netspread.data.networks.link_values import one_way_only
from netspread.data.panel import Network
from netspread.data.tables.ids import loose
from netspread.drafting import words
from netspread.drafting.columns import Column, overlap
from netspread.drafting.opening import Input
from netspread.drafting.settings import Settings, choices
from netspread.drafting.sorting import MATCHING, FileProfile
from netspread.drafting.timing import set_times

_MEANT_IN_WEIGHTS = {"distance", "order", "source", "target", "sqrt", "log", "exp", "abs", "decay", "range", "none"}


def network_name(stem: str, taken: Collection[str]) -> str:
    """One that an expression can use."""
    name = "_".join(word for word in words.words_in(stem) if word.isascii() and word.isalnum())[:40]
    if not name.isidentifier() or keyword.iskeyword(name) or name in _MEANT_IN_WEIGHTS:
        name = f"links_{name}".rstrip("_")
    return unused_name(name, taken)


def unused_name(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name}_{k}" for k in range(2, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)


def links_units(profile: FileProfile, units: Set[str]) -> bool:
    if profile.is_matrix:
        return overlap(profile.file.columns[0].ids, units) >= MATCHING
    return len(_ends_by_content(profile, units)) > 1


def draft_links(keys: Settings, profile: FileProfile, units: Set[str]) -> None:
    keys.add(profile.file.keys)
    if profile.is_matrix:
        keys.set("layout", "matrix", "the same ids down the side and across the top")
        return
    columns = keys.below("columns")
    matching = _ends_by_content(profile, units)
    sources, targets = ([each for each in side if [each] in matching] or side for side in profile.ends)
    if sources and targets:
        ends = [[sources[0]], [targets[0]]]
        columns.set("source", sources[0].name)
        columns.set("target", targets[0].name)
    else:
        ends = matching[:2]
        names = [end[0].name if len(end) == 1 else [column.name for column in end] for end in matching]
        for role, name, verb in zip(("source", "target"), names, ("start", "end"), strict=False):
            columns.ask(role, f"At which column do the links {verb}? These hold units: {choices(names)}", name)
        if any(column.name.isdigit() for column in ends[0]) and not keys.get("header_row"):
            keys.set("header_row", int(profile.file.table.rows[0]) - 1)
    if ends[0][0].cells.looks_dittoed():
        keys.set("fill_down", [column.name for column in ends[0]], "an empty cell can only mean 'as above'")
    set_times(keys, profile.timing, profile.file)
    if profile.timing.is_by_day:
        keys.set("layout", "records", "dated movements, added up over all time; 'per_period: true' keeps them apart")
    _set_value(columns, [each for each in profile.amounts if each not in (*ends[0], *ends[1])])


def _ends_by_content(profile: FileProfile, units: Set[str]) -> list[list[Column]]:
    """The columns, or else the pairs of adjacent columns, that hold units."""
    is_bare = profile.file.keys.value("header_row") == 0 or len(profile.file.columns) == 2
    named = {*profile.ends[0], *profile.ends[1]}
    columns = [each for each in profile.rest if each.may_be_ids or each in named or (is_bare and each.is_whole)]
    single = [[each] for each in columns if overlap(each.ids, units) >= MATCHING]
    if len(single) == 2 and single[0][0].is_unique and not (profile.has_named_ends or is_bare):
        return []  # a table of units, with each one's parent or successor
    codes = [each for each in columns if each.is_whole]
    return single or [list(pair) for pair in pairwise(codes) if overlap(_joined_ids(*pair), units) >= MATCHING]


def _joined_ids(first: Column, second: Column) -> set[str]:
    width = max(map(len, second.cells.texts))
    pairs = set(zip(first.cells.index.tolist(), second.cells.index.tolist(), strict=True))
    return {loose(first.cells.texts[a] + second.cells.texts[b].zfill(width)) for a, b in pairs}


def _set_value(columns: Settings, amounts: list[Column]) -> None:
    named = [each for each in amounts if words.WEIGHT.make_up(each.header)]
    kinds = (words.FLOW, words.COUNT, words.AMOUNT, words.DISTANCE)
    if not named and len(amounts) == 1 and any(kind.are_in(amounts[0].header) for kind in kinds):
        named = amounts
    if len(named) == 1:
        columns.set("value", named[0].name)
    elif amounts:
        found = choices(each.name for each in amounts)
        question = f"Which column is the strength of a link? Write null to count each row as 1. Found: {found}"
        columns.ask("value", question, amounts[0].name)
    else:
        columns.set("value", None, "each row counts as 1")


def is_binary(network: Network) -> bool:
    return network.first is None and bool((network.totals() == 1).all())


def is_symmetric(network: Network) -> bool:
    mirrored = np.lexsort((network.source, network.target))
    has_both_ways = (network.source[mirrored] == network.target) & (network.target[mirrored] == network.source)
    return bool(has_both_ways.all() and np.allclose(network.totals()[mirrored], network.totals()))


def set_direction(keys: Settings, file: Input, network: Network, n_units: int) -> None:
    """From the links as they were read, all directed."""
    columns = keys.below("columns")
    if is_symmetric(network):
        keys.set("directed", False, "each link is listed both ways, with the same value")
        if network.first is not None or keys.value("layout") == "records":
            keys.set("directed", True, "each row acts one way")
        elif all((end := columns.get(role)) and end.is_open for role in ("source", "target")):
            for role in ("source", "target"):
                columns.set(role, columns.value(role))
        return
    if keys.value("layout") == "matrix":
        keys.ask("rows", "The matrix is not symmetric. Is each row a source of links, or a target?", "source")
    if keys.value("layout") == "records" or not one_way_only(network.source, network.target, n_units):
        keys.set("directed", True, "the links differ by direction")
    elif words.NEIGHBOURS.are_in(file.stem):
        keys.set("directed", False, "a file of neighbours that lists each pair once")
    else:
        question = "No pair is listed both ways. Write false if each link acts both ways, and true if only one way"
        keys.ask("directed", question, True)
