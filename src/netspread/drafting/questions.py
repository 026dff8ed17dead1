"""From what the readers refuse or warn of to an open key, with the answers that were tried."""

from collections.abc import Sequence
from typing import Any

from netspread.advice.changes import Change, block_at
from netspread.advice.trials import Offer
from netspread.advice.wording import described
from netspread.config.quoting import flow
from netspread.data.panel import Panel
from netspread.drafting import words
from netspread.drafting.counts import ask_where
from netspread.drafting.settings import Settings, choices
from netspread.drafting.sorting import FileProfile
from netspread.errors import Issue


def ask_offers(issue: Issue, offers: Sequence[Offer], now: Panel | None, dataset: Settings, table: Settings) -> None:
    """Open the first key of the first offer. `table` are the keys of the table with the issue."""
    change = offers[0].changes[0]
    keys, key, value = table if change.place else dataset, change.key, _value(offers[0], change)
    if key in ("columns", "where"):
        (key, value), *others = change.value.items()
        # A reader may know a column only by its role.
        if change.key == "where" and isinstance(header := keys.below("columns").value(key), str):
            key = header
        keys = keys.below(change.key)
        for role, header in others:
            keys.set(role, header)
    earlier = keys.get(key)
    tried = " | ".join(described(offer, issue, offers, now) + _block_of(offer) for offer in offers)
    advice = f"Each of these was tried: {tried}" if len(offers) > 1 else f"This was tried: {tried}"
    if any(offer.changes[0][:2] != change[:2] for offer in offers):
        advice += ". For another key, add it and " + (
            f"write {flow(earlier.value)} here" if earlier else "remove this one"
        )
    keys.ask_because(key, [*(earlier.reasons if earlier else ()), issue.finding or issue], advice, value)


def _value(offer: Offer, change: Change) -> Any:
    return block_at(offer.keys, change.place).get(change.key, [])


def _block_of(offer: Offer) -> str:
    change = offer.changes[0]
    return f" ({change.key} stands beside counts)" * (not change.place and change.key != "accept")


def ask_exclude(keys: Settings, names: list[str], reason: str) -> None:
    earlier = keys.get("exclude")
    known = list(earlier.value) if earlier else []
    if set(names) <= set(known):
        return
    listed = list(dict.fromkeys(known + names))
    kept = [] if earlier is None or earlier.is_open else known
    advice = f"Write {flow(listed)} to leave out, or {flow(kept)} to keep"
    keys.ask_because("exclude", [*(earlier.reasons if earlier else ()), reason], advice, listed)


def ask_about_rows(issue: Issue, keys: Settings, counts: FileProfile) -> None:
    """Which files and rows of the counts are meant. Any of them can be read, so no trial tells."""
    if issue.code == "files_overlap":
        keys.ask_because("file", [issue], f"Found: {choices(counts.file.names)}", counts.file.names[-1])
    if issue.code not in ("rows_of_several_kinds", "two_rows_differ"):
        return
    columns = keys.below("columns")
    column = next((each for each in counts.rest if each.header == issue.column), None)
    if column is None or (column in counts.amounts and issue.code == "two_rows_differ"):
        return
    if words.STRATUM.are_in(column.header) and not columns.get("stratum") and "" not in column.cells.texts:
        columns.set("stratum", column.name, f"models see the sum over {choices(sorted(column.values))}")
    elif not keys.below("where").get(column.name):
        ask_where(keys, counts, column)
        if keys.value("layout") != "cases" and not keys.get("duplicates") and words.STRATUM.are_in(column.header):
            keys.ask("duplicates", "Write sum if 'where' lists several values to be added up, else error", "error")


def ask_recode(issue: Issue, dataset: Settings) -> None:
    """For names that only the user can pair. Those that the issue suggests are read on with."""
    if not (remedy := issue.remedy("recode")):
        return
    earlier, pair = dataset.get("recode"), remedy.choices[0] if remedy.choices else {}
    if earlier and (not pair or {*pair, *pair.values()} & earlier.value.keys()):
        return
    pairs = (earlier.value if earlier else {}) | pair
    advice = f"Write {flow(pairs) if pairs else '{OLD: NEW}'} for names of one unit, or {{}} if there are none"
    dataset.ask_because("recode", [*(earlier.reasons if earlier else ()), issue.finding or issue], advice, pairs)
