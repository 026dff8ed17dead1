"""From what the readers refuse or warn of to the key that answers it."""

import re
from ast import literal_eval
from dataclasses import dataclass
from typing import Any

from netspread.data.formats.text import shown
from netspread.drafting import words
from netspread.drafting.counts import ask_where
from netspread.drafting.quoting import flow
from netspread.drafting.settings import Settings, choices
from netspread.drafting.sorting import Survey

_QUOTED = r"""('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_RECODE = re.compile(r"""'recode: \{"(.*?)": "(.*?)"\}'""")
_TOTAL = re.compile(r"'(.+?)' is (?:always |nearly )?the sum of|add up to \d times '(.+?)', as a total")


@dataclass(frozen=True)
class _Rule:
    """A message with `sign` asks for `key`. Reading goes on with `trial`, or with the group that `sign` has."""

    sign: str
    key: str
    trial: Any = None
    advice: str = ""


_OF_TABLES = (
    _Rule(r"set 'time_format' to (\w+)", "time_format"),
    _Rule(r"'absent: zero'", "absent", "zero"),
    _Rule(r"set 'negative' to", "negative", "net"),
    _Rule(r"'negative: net'", "negative", "net", "Write net (totals stay right), zero or missing"),
    _Rule(r"decimals or thousands", "decimal", ".", 'Write "." or ","'),
    _Rule(r"'empty: zero'", "empty", "zero"),
    _Rule(r"counts look like running totals", "cumulative", True),
    _Rule(r"'calendar_years: true'", "calendar_years", True),
    _Rule(r"'season_start", "season_start", 27),
    _Rule(r"'unknown_units: ignore'", "unknown_units", "ignore", "Write ignore to leave such links out, or error"),
    _Rule(r"'order: map'", "order", "ids"),
    _Rule(r"'values: ignore'", "values", "ignore"),
    _Rule(r"'layout: records' to add them up", "layout", "records", "Write records, or edges"),
    _Rule(r"'duplicates: sum'", "duplicates", "sum", "Write sum, or error"),
)
_OF_DATASETS = (
    _Rule(r"set 'weeks' to (iso)|it does exist with 'weeks: (iso|mmwr)'", "weeks"),
    _Rule(r"a population must be above 0", "population", None, "Then name it here, or write null for no offset"),
)


def ask_about(message: str, dataset: Settings, keys: Settings, counts: Survey) -> bool:
    """Open the key that answers a message on the table with these `keys`. Returns whether that changed anything."""
    before = dict(dataset.by_key)
    if keys.prefix == ("counts",):
        _about_counts(message, keys, counts)
    for step in (_about_names, _by_rules, _about_cells):
        if dataset.by_key == before:
            step(message, dataset, keys)
    return dataset.by_key != before


def is_asked(message: str, dataset: Settings) -> bool:
    """Whether an open key stands for this warning already."""
    if _TOTAL.search(message) or "'recode" in message:
        setting = dataset.below("counts").get("exclude") if _TOTAL.search(message) else dataset.get("recode")
        return bool(setting and setting.is_open)
    return any(message in setting.comment for setting in dataset.by_key.values())


def ask_exclude(keys: Settings, names: list[str], reason: str) -> None:
    earlier = keys.get("exclude")
    known = list(earlier.value) if earlier else []
    if set(names) <= set(known):
        return
    listed = list(dict.fromkeys(known + names))
    reasons = [earlier.comment.rpartition(". Write ")[0]] if earlier and earlier.is_open else []
    kept = [] if earlier is None or earlier.is_open else known
    advice = f"Write {flow(listed)} to leave out, or {flow(kept)} to keep"
    keys.ask("exclude", ". ".join([*filter(None, reasons), reason, advice]), listed)


def _about_counts(message: str, keys: Settings, counts: Survey) -> None:
    columns = keys.below("columns")
    if found := re.search(r"(?:rows (?:that )?|these two )differ in (.*)", message):
        column = next((each for each in counts.rest if found[1].startswith(shown(each.header))), None)
        if column is None or (column in counts.amounts and "these two" in message):
            return
        if words.STRATUM.are_in(column.header) and not columns.get("stratum") and "" not in column.cells.texts:
            columns.set("stratum", column.name, f"models see the sum over {choices(sorted(column.values))}")
        elif not keys.below("where").get(column.name):
            ask_where(keys, counts, column)
            if keys.value("layout") != "cases" and not keys.get("duplicates") and words.STRATUM.are_in(column.header):
                keys.ask("duplicates", "Write sum if 'where' lists several values to be added up, else error", "error")
    elif found := _TOTAL.search(message.partition(": ")[2]):
        more = re.search(r", and (.+) are sums too", message)
        names = [found[1] or found[2], *(re.sub(r" and \d+ more$", "", more[1]).split(", ") if more else [])]
        ask_exclude(keys, names, message.partition("; leave out any")[0])
    elif found := re.search(rf"unit {_QUOTED} (?:looks like a sum|is not in )", message):
        if not _RECODE.search(message):
            ask_exclude(keys, [literal_eval(found[1])], message)
    elif "rows are also in" in message:
        keys.ask("file", f"{message}. Found: {choices(counts.file.names)}", counts.file.names[-1])
    elif re.search(r"(time|unit) is empty", message) and "fill_down" not in message:
        role = "time" if "time is empty" in message else "unit"
        if isinstance(name := columns.value(role), str) and not keys.below("where").get(name):
            advice = "Write {not: null} to leave out all rows where it is empty, with their cases"
            keys.below("where").ask(name, f"{message}. {advice}", {"not": None})


def _about_names(message: str, dataset: Settings, keys: Settings) -> None:
    found = _RECODE.search(message)
    if not found and not re.search(r"say so in 'recode'|pair them with 'recode", message):
        return
    earlier = dataset.get("recode")
    pairs = dict(earlier.value) if earlier else {}
    if earlier and (message in earlier.comment or not found or {*found.groups()} & pairs.keys()):
        return
    pairs |= {found[1]: found[2]} if found else {}
    reasons = [earlier.comment.rpartition(". Write ")[0]] if earlier else []
    advice = f"Write {flow(pairs) if pairs else '{OLD: NEW}'} for names of one unit, or {{}} if there are none"
    dataset.ask("recode", ". ".join([*reasons, message, advice]), pairs)


def _by_rules(message: str, dataset: Settings, keys: Settings) -> None:
    for rules, settings in ((_OF_DATASETS, dataset), (_OF_TABLES, keys)):
        for rule in rules:
            if not (found := re.search(rule.sign, message)):
                continue
            trial = next(filter(None, found.groups()), rule.trial)
            if not (earlier := settings.get(rule.key)) or not earlier.is_open or earlier.value != trial:
                settings.ask(rule.key, ". ".join(filter(None, (message, rule.advice))), trial)
            return


def _about_cells(message: str, dataset: Settings, keys: Settings) -> None:
    if re.search(r"list (it|the code) under 'missing'", message) and (found := re.search(f" is {_QUOTED}", message)):
        codes = list(dict.fromkeys([*(keys.value("missing") or []), literal_eval(found[1])]))
        if codes != keys.value("missing"):
            keys.ask("missing", f"{message}. Write {flow(codes)} if these cells are unknown numbers", codes)
    elif found := re.search(r"(\w+) is empty; .*'fill_down'", message):
        names = list(dict.fromkeys([*(keys.value("fill_down") or []), found[1]]))
        if names != keys.value("fill_down"):
            keys.ask("fill_down", f"{message}. Write {flow(names)} if so", names)
    elif (found := re.search(r" row (\d+): .*'last_row'", message)) and not keys.get("last_row"):
        keys.ask("last_row", message, max(int(found[1]) - 1, 1))
