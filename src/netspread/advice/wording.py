"""An issue with the keys that were tried: what each means, and what it gives."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from netspread.advice.changes import Change, applied, block_at
from netspread.advice.trials import Offer, are_equal
from netspread.config.quoting import flow
from netspread.data.panel import Column, Panel
from netspread.errors import Issue

_DROPPING = ("where", "exclude", "duplicates", "start", "end", "last_row")
# When a key is the right one: by the key and its value, or else by the key alone.
_MEANT = {
    "absent: zero": "a time and unit without a row had no case",
    "absent: missing": "the counts without a row are unknown",
    "accept": "it is right as it is read",
    "aggregate": "that is the period to be modelled",
    "as_of": "these are the days of releases",
    "count": "that column holds the counts",
    "cumulative: true": "the numbers are running totals",
    "cumulative: false": "the numbers are new cases",
    "dates_mark: end": "each date is its period's last day",
    "decimal": "that is the decimal mark",
    "duplicates: drop": "the rows are copies",
    "duplicates: sum": "each row is a part of the count",
    "empty: zero": "an empty cell is no case",
    "empty: missing": "an empty cell is an unknown count",
    "end": "the later periods are not fully reported, or not wanted",
    "exclude": "that is to be left out",
    "exclude: null": "nothing is to be left out",
    "fill_down": "an empty cell means 'as above'",
    "flags": "these marks leave a number true",
    "header_row": "that row holds the headers",
    "header_row: 0": "the file has no headers",
    "increments: true": "the rows are new reports, which add up",
    "increments: false": "each release replaces the last",
    "last_row": "the data end there",
    "layout: cases": "each row is a case",
    "layout: delays": "each column holds the reports of one delay",
    "layout: records": "the rows are single movements",
    "layout: wide": "each column is a unit or a period",
    "missing": "such a cell is an unknown number",
    "negative: net": "a negative number corrects earlier counts",
    "recode": "these are names of one unit",
    "rolling": "each number sums that many periods",
    "rolling: 1": "each number is one period's new cases",
    "season_start": "a season starts then",
    "season_start: 1": "the periods are those of a calendar year",
    "separator": "that separates the cells",
    "start": "the earlier rows are not wanted",
    "stratum": "the rows are parts of a whole",
    "time_zone": "the days are those of that zone",
    "unit": "that names the places",
    "unknown_units: ignore": "such links are to be left out",
    "where": "only these rows are to be read",
    "where: null": "all rows are to be read",
    "zero": "such a cell is no case",
}


def advised(issue: Issue, offers: Sequence[Offer], now: Panel | None) -> Issue:
    """The issue's finding and code, then each offer with the lines that make it."""
    lines = [(issue.finding or issue) + f" [{issue.code}]" * bool(issue.code)]
    if offers:
        tried = "Which is meant? Each was tried" if len(offers) > 1 else "This was tried"
        lines.append(f"  {tried}. The lines below an answer go into the dataset, in place of those with the same key.")
    elif any(remedy.choices for remedy in issue.remedies):
        lines.append("  No key that was tried mends this.")
    for offer in offers:
        lines.append(f"  - {described(offer, issue, offers, now)}")
        lines += [f"      {line}" for line in config_lines(offer)]
    return issue.worded("\n".join(lines))


def described(offer: Offer, issue: Issue, offers: Sequence[Offer], now: Panel | None) -> str:
    """Such as: absent: zero, if a time and unit without a row had no case: 96 cases, 3 units, 6 periods."""
    keys = " with ".join(_merged(offer)).replace(" with without ", " and without ")
    meanings = " and ".join(dict.fromkeys(filter(None, map(_meaning, offer.changes))))
    gives = [*_figures(offer.panel, issue, offers), *_losses(offer, offers, now)] if offer.panel else []
    then = [f"then {offer.next_issue.finding or offer.next_issue}"] if offer.next_issue else []
    return f"{keys}{f', if {meanings}' * bool(meanings)}: {'; '.join([', '.join(gives)] * bool(gives) + then)}"


def config_lines(offer: Offer) -> list[str]:
    """Each key of the dataset that has changed, whole and on one line."""
    names = dict.fromkeys(str((*change.place, change.key)[0]) for change in offer.changes)
    return [f"{name}: {flow(_as_typed(offer.keys.get(name), name))}" for name in names]


def _merged(offer: Offer) -> Iterator[str]:
    for place, key in dict.fromkeys(change[:2] for change in offer.changes):
        own = block_at(offer.keys, place)
        if own.get(key) and isinstance(own[key], dict):  # of which only the new entries matter
            own = applied({}, [Change((), key, each.value) for each in offer.changes if each[:2] == (place, key)])
        yield (
            f"without {key}"
            if key in ("exclude", "where") and not own.get(key)
            else f"{key}: {flow(_as_typed(own.get(key), key))}"
        )


def _meaning(change: Change) -> str:
    if change.key == "columns":
        role, header = next(iter(change.value.items()))
        return _MEANT.get(role, "") if header else ""
    if change.key == "exclude" and isinstance(change.value, dict):
        return ""
    return _MEANT.get(f"{change.key}: {flow(change.value)}") or _MEANT.get(change.key, "")


def _as_typed(value: Any, key: str) -> Any:
    """Cells are held as lists of text. People type a condition's one value bare, and numbers and dates unquoted."""
    if isinstance(value, dict):
        return {name: _as_typed(own, key if key == "where" else name) for name, own in value.items()}
    if isinstance(value, list):
        items = [_as_typed(own, key) for own in value]
        return items[0] if key == "where" and len(items) == 1 else items
    if not isinstance(value, str):
        return value
    if key in ("where", "exclude") and re.fullmatch("0|[1-9][0-9]{0,14}", value):
        return int(value)
    if key in ("start", "end") and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return date.fromisoformat(value)
    return value or None if key == "where" else value


def _several(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def _figures(panel: Panel, issue: Issue, offers: Sequence[Offer]) -> Iterator[str]:
    yield _several(np.nansum(panel.counts), "case")
    yield _several(panel.n_units, "unit")
    first, last = panel.calendar.label(0), panel.calendar.label(panel.n_periods - 1)
    yield f"{_several(panel.n_periods, 'period')} from {first} to {last}"
    if missing := np.isnan(panel.counts).sum():
        yield _several(missing, "missing count")
    if issue.place[:1] == ("networks",) and (network := panel.networks.get(str(issue.place[-1]))):
        yield _several(len(network.source), "directed link")
        if (values := network.totals()).size and np.ptp(values):
            yield f"values from {values.min():,g} to {values.max():,g}"
    elif issue.place != ("counts",):
        others = [offer.panel.columns for offer in offers if offer.panel]
        for name, column in panel.columns.items():
            if any(not are_equal(column, columns.get(name)) for columns in others):
                yield f"{name} {_range(column)}"
                break


def _range(column: Column) -> str:
    if column.is_text or not np.isfinite(column.values).any():
        return "as categories" if column.is_text else "missing"
    return f"from {np.nanmin(column.values):,g} to {np.nanmax(column.values):,g}"


def _losses(offer: Offer, offers: Sequence[Offer], now: Panel | None) -> Iterator[str]:
    if now and (more := offer.cases - np.nansum(now.counts)):
        yield f"{_several(abs(more), 'case')} {'more' if more > 0 else 'fewer'} than now"
    elif offer.panel:
        # A filter that is set already may be the cause of a warning.
        keys = {"where", *(change.key for change in offer.changes if change.place in ((), ("counts",)))}
        entries = offer.panel.ledger.changes if offer.panel.ledger else ()
        for key in filter(keys.__contains__, _DROPPING):
            cases = -sum(entry.cases for entry in entries if entry.key == key)
            if cases > 0 or key == "last_row":
                yield f"'{key}' drops {_several(cases, 'case')}"
    if any(change.key == "last_row" and change.place != ("counts",) for change in offer.changes):
        yield "'last_row' drops all rows below it"
    if own := _count_column(offer):
        others = {header: other.cases for other in offers if (header := _count_column(other)) and header != own}
        yield from (f"drops the {cases:,.0f} under {flow(header)}" for header, cases in others.items())


def _count_column(offer: Offer) -> str | None:
    return next((change.value.get("count") for change in offer.changes if change.key == "columns"), None)
