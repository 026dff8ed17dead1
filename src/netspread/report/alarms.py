"""Alarms against a normal year, in words and tables. A surprise to a forecast is in `actions`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from netspread.answer.alarms import Unusual, unusual
from netspread.report.action import Action, UnitCell
from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import MISSING, counted, fixed, joined, number, p_value, percent
from netspread.results.alarm_tables import JUDGED, LINKED, swing_caution
from netspread.results.dataset import DatasetResults, Row

_HEADING = "Alarms against a normal year"
_TOO_SHORT = "The history is too short for a normal year, which needs two years of counts before the last half-year."
_NOUNS = {"units": "unit", "group": "group", LINKED: "linked set"}
_TITLES = {"units": "Units", "group": "Groups", LINKED: "Units together with their linked units"}


def alarm_actions(results: DatasetResults, names: Mapping[str, Sequence[Any]]) -> list[Action]:
    """`names` has the position and the name of units, by id."""
    if not (found := unusual(results)):
        return []
    if not found.time:
        return [Action(_HEADING, summary(found))]
    lead = summary(found)
    if len(found.alarms["units"]) and found.judged["units"] > 1:
        lead += f" Allowing for the number of units tested, {fixed(len(found.discoveries))} of the units' alarms"
        lead += f" stand{'s' * (len(found.discoveries) == 1)} out (see the q-values)."
    lead += (
        f" A count raises an alarm if past years give it at most a {100 * found.level:g}% chance at this season. For"
        " daily and weekly counts, a high count just before lowers the limit. The last half-year and past outbreaks do"
        " not count as normal, so a long epidemic goes on raising alarms."
    )
    tables = [table for scope in _TITLES for table in _table(found, scope, names)]
    return [Action(_HEADING, lead, tables, " ".join(cautions(found)), "alarms")]


def alarm_lines(results: DatasetResults) -> Iterator[str]:
    if found := unusual(results):
        units = [row["unit"] for row in found.alarms.get("units", [])] if found.judged["units"] > 1 else []
        yield f"  alarms against a normal year: {summary(found)}" + f" Units: {joined(results.named(units))}." * bool(
            units
        )
        yield from (f"    warning: {text}" for text in cautions(found))


def summary(found: Unusual) -> str:
    if not found.time:
        return f"Nothing was judged. {_TOO_SHORT if found.lacks_history else 'The last periods have no counts.'}"
    if sum(found.units.values()) == 1:
        alarms = found.alarms["units"]
        return f"In {found.time}, the count " + (f"was {_against(alarms[0])}." if alarms else "raised no alarm.")
    shares = [
        f"{fixed(len(found.alarms[scope]))} of {counted(found.judged[scope], noun)}"
        for scope, noun in _NOUNS.items()
        if scope in found.alarms
    ]
    text = f"In {found.time}, {joined(shares)} raised an alarm; chance alone gives up to {number(found.by_chance, 2)}"
    return f"{text} units on average." + (f" The total was {_against(found.total)}." if found.total else "")


def cautions(found: Unusual) -> Iterator[str]:
    if not found.time:
        return
    if found.time != found.latest:
        yield f"This is not the latest period: the data go on to {found.latest}."
    if left := sum(found.units.values()) - found.units[JUDGED]:
        reasons = {"too short a history": found.lacks_history, "no count": left - found.lacks_history}
        listed = joined(f"{counted(count, 'unit')} with {reason}" for reason, count in reasons.items() if count)
        yield f"Not judged, and in no sum: {listed}."
    if caution := swing_caution(found.swing):
        yield caution
    if found.has_many:
        yield (
            f"Over {counted(found.periods, 'period')}, {percent(found.share)} of the units' counts raised an alarm: "
            "a wide epidemic, an unusual season, or a change in testing or reporting."
        )


def _against(row: Row) -> str:
    nowcast = f" so far (nowcast mean {fixed(row['estimated'])})" * (row["estimated"] != row["observed"])
    verdict = f"an alarm since {row['since']}" if row["alarm"] else "no alarm"
    return f"{fixed(row['observed'])}{nowcast}, against {number(row['expected'], 2)} expected: {verdict}"


def _table(found: Unusual, scope: str, names: Mapping[str, Sequence[Any]]) -> list[TextTable]:
    def name(row: Row) -> str:
        return UnitCell(*names[row["unit"]]) if scope != "group" and row["unit"] in names else str(row["unit"])

    columns: dict[str, Callable[[Row], str]] = {
        "group" if scope == "group" else "unit": name,
        "units in all": lambda row: MISSING if scope == "units" else fixed(row["members"]),
        "cases": lambda row: fixed(row["observed"]),
        "nowcast": lambda row: MISSING if row["estimated"] == row["observed"] else fixed(row["estimated"]),
        "expected": lambda row: number(row["expected"], 2),
        "limit": lambda row: fixed(row["upper"]),
        "excess": lambda row: fixed(row["excess"]),
        "p": lambda row: p_value(row["p_value"]),
        "q": lambda row: p_value(row["q_value"]),
        "since": lambda row: str(row["since"]),
    }
    return tabulate(f"{_TITLES[scope]}, above a normal year in {found.time}", found.alarms.get(scope, []), columns)
