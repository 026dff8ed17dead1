"""The nowcast, in words and tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from netspread.answer.nowcast import Standing, standing
from netspread.report.action import Action, UnitCell
from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import counted, fixed, number, percent
from netspread.results.dataset import DatasetResults, Row
from netspread.results.nowcast_tables import DOUBTS

_HEADING = "Nowcast: what the last counts will come to"
_SCOPES = {"units": "the units", "group": "the groups", "total": "the total"}
_NOTE = "Medians, with 95% intervals."


def nowcast_actions(results: DatasetResults, names: Mapping[str, Sequence[Any]]) -> list[Action]:
    """`names` has the position and the name of the units to show, by id."""
    if not (found := standing(results)):
        return []
    warning = " ".join(cautions(found))
    if not found.is_made:
        return [Action(_HEADING, summary(found), warning=warning)]
    lead = f"{summary(found)} The intervals come from the errors of past nowcasts, and foresee no restatement."
    if not found.overall:
        lead += " They have not been scored against final counts, which takes a backtest that starts early enough."
    if results.config.get("horizon") or results.config.get("alarms"):
        lead += " The outlook and alarms against a normal year start from the nowcast; fitted values do not."
    return [Action(_HEADING, lead, _tables(found, names), warning, "nowcast")]


def nowcast_lines(results: DatasetResults) -> Iterator[str]:
    if found := standing(results):
        yield f"  nowcast: {summary(found)}"
        yield from (f"    warning: {text}" for text in cautions(found))


def summary(found: Standing) -> str:
    if not (row := found.headline):
        return "None was made." if not found.is_made else "The total has none, as each period lacks some unit's count."
    span = row["time"] if found.window == 1 else f"the {found.window} periods up to {row['time']}"
    what = "total" if row["scope"] == "total" else "count"
    start = f"As of {found.as_of}, the {what} for {span} is {fixed(row['reported'])}"
    if row["q0.025"] == row["reported"] == row["q0.975"]:
        return f"{start}, and no revision is expected."
    limits = f"95% interval {fixed(row['q0.025'])} to {fixed(row['q0.975'])}"
    return f"{start}, and is likely to come to {fixed(row['q0.5'])} ({limits})."


def cautions(found: Standing) -> Iterator[str]:
    yield from (f"{DOUBTS[doubt].capitalize()}." for doubt in found.doubts)
    if found.missing and found.is_made:
        yield f"In {found.time} there is no count of {counted(found.missing, 'unit')}, and so no nowcast of their sums."
    for row in found.too_narrow:
        held = percent(row["coverage_95"], 0)
        which = _SCOPES[row["scope"]] + " for the latest period" * (row["back"] != "all")
        yield f"In the backtest, the 95% intervals of {which} held only {held} of the final counts."
    if found.is_no_better:
        yield "In the backtest, the reported counts were closer to the final ones than the nowcasts."


def _tables(found: Standing, names: Mapping[str, Sequence[Any]]) -> list[TextTable]:
    counts: dict[str, Callable[[Row], str]] = {
        "reported": lambda row: fixed(row["reported"]),
        "nowcast": lambda row: "{} ({} to {})".format(*(fixed(row[level]) for level in ("q0.5", "q0.025", "q0.975"))),
    }
    note = _NOTE + f" Each is the sum of {found.window} periods." * (found.window > 1)
    tables = tabulate(
        f"Groups in {found.time}", found.latest["group"], {"group": lambda row: row["unit"]} | counts, note
    )
    units = [row for row in found.latest["units"] if row["unit"] in names]
    note += f" These are the {len(units)} units with the highest nowcast." * (len(units) < len(found.latest["units"]))
    if found.whole[0]["scope"] != "units":
        tables += tabulate(
            f"Units in {found.time}", units, {"unit": lambda r: UnitCell(*names[r["unit"]])} | counts, note
        )
    scores: dict[str, Callable[[Row], str]] = {
        "of": lambda row: _SCOPES[row["scope"]],
        "periods": lambda row: "all" if row["back"] == "all" else "the latest",
        "nowcasts": lambda row: fixed(row["n"]),
        "error": lambda row: number(row["wis"]),
        "error of the reported count": lambda row: number(row["wis_reported"]),
        "within the 50% interval": lambda row: percent(row["coverage_50"], 0),
        "within the 95% interval": lambda row: percent(row["coverage_95"], 0),
    }
    note = "Each was made from the releases up to its day. The error is the mean weighted interval score."
    rows = [*found.scores.values(), *found.overall.values()]
    return tables + tabulate("Past nowcasts against the final counts", rows, scores, note)
