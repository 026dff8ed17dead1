"""The scenarios and the levers in words and tables. No number stands without the evidence for its network."""

import math
from collections.abc import Iterator

from netspread.answer.scenarios import Effect, Levers, effects, levers, unanswered
from netspread.answer.verdict import Answer
from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import MISSING, counted, fixed, joined, number, percent, quoted
from netspread.results.dataset import DatasetResults, Row, Run

EVIDENCE = {
    "spread_shown": "spread shown",
    "spread_not_shown": "spread not shown",
    "not_tested": "spread not tested",
    "no_network": "no network",
}
CHOICES = {"best": "best set", "most_cases": "most cases", "most_trade": "most trade", "random": "at random"}
CAUTIONS = {
    "shared_shocks": "The units share shocks that the model lacks. Shocks that last can pass for spread, so the effect "
    "of cutting links may be too large, though its interval allows for a factor on all units. Compare a model with "
    "period_effect: ar1 in its endemic part.",
    "undetermined": "The data do not determine a part that is cut, so there is no interval, and an estimate of 0 does "
    "not rule out an effect.",
    "growth": "Without the measure, the expected cases grow to over twice the most that any period had. The model "
    "never runs out of susceptibles, so shorten the horizon unless such growth is credible.",
    "depletion": "Those who are spared are taken never to fall ill later, so over a whole epidemic this overstates "
    "what is averted. Rates that change over time hold the depletion of susceptibles only as it happened.",
}
VANISHING = (
    "A cut link's cases are taken to vanish. If infected animals or people spread at home instead, or the same units "
    "are reached later, far less is averted."
)
_FACTORS = {
    "links": "links",
    "outgoing": "outgoing links",
    "incoming": "incoming links",
    "own": "spread within the unit",
    "endemic": "the background",
}


def cases(value: float) -> str:
    return fixed(value) if abs(value) >= 10 else number(round(value, 2), 2)


def averted(row: Row) -> str:
    limits = "" if math.isnan(row["lower"]) else f" ({cases(row['lower'])} to {cases(row['upper'])})"
    return cases(row["averted"]) + limits


def as_added(row: Row) -> Row:
    """With the cases that a measure adds in place of those averted."""
    return row | {"averted": -row["averted"], "lower": -row["upper"], "upper": -row["lower"]}


def cuts_links(found: list[Effect], best: Levers | None) -> bool:
    return bool(best) or any(effect.measure[key] < 1 for effect in found for key in ("links", "outgoing", "incoming"))


def share(row: Row, column: str = "averted") -> float:
    return float(row[column] / row["baseline"]) if row["baseline"] else math.nan


def condition(results: DatasetResults, row: Row) -> str:
    """The opening of any sentence that gives this row's number."""
    network = quoted(results.scheme_title(row["networks"]))
    return {
        "spread_shown": f"Spread was shown for {network}. By the model,",
        "spread_not_shown": f"Spread was not shown for {network}. If this network were the route,",
        "not_tested": f"Spread was not tested for {network}. If this network were the route,",
        "no_network": "By a model without a network,",
    }[row["evidence"]]


def effect_sentence(results: DatasetResults, effect: Effect) -> str:
    row, measure = effect.total, effect.measure
    verb, kind = ("would have", "counted") if measure["past"] else ("would", "expected")
    if row["averted"] < 0:
        row = as_added(row)
        change = f"{verb} add{'ed' * measure['past']} {averted(row)} to"
    else:
        change = f"{verb} avert{'ed' * measure['past']} {averted(row)} of"
    return (
        f"{condition(results, row)} {quoted(effect.name)} {change} the {cases(row['baseline'])} cases {kind} from "
        f"{measure['first']} to {measure['last']}.{_alike(effect.totals)}"
    )


def lever_sentence(results: DatasetResults, found: Levers) -> str:
    row, best = found.total, found.sets["best"]
    return (
        f"{condition(results, row)} cutting off {joined(each['name'] for each in best)} would avert {averted(row)} of "
        f"the {cases(row['baseline'])} cases expected over the horizon.{_alike(found.totals)}"
    )


def _alike(totals: list[Row]) -> str:
    if len(totals) == 1:
        return ""
    values = [row["averted"] for row in totals]
    unshown = sum(row["evidence"] in ("spread_not_shown", "not_tested") for row in totals)
    mixed = f"; {unshown} of them only if their network were the route" * (0 < unshown < len(totals))
    ends = f"{cases(min(values))} to {cases(max(values))}"
    return f" Over the {len(totals)} runs that are not clearly worse, {ends} are averted{mixed}."


def scenario_notes(answer: Answer) -> list[str]:
    results, found, best = answer.results, effects(answer), levers(answer)
    notes = [effect_sentence(results, effect) for effect in found]
    quoted_rows = {quoted(effect.name): effect.total for effect in found}
    if best:
        notes.append(lever_sentence(results, best))
        quoted_rows["the units to cut off"] = best.total
    for code, text in CAUTIONS.items():
        if names := [name for name, row in quoted_rows.items() if code in row["caution"].split()]:
            notes.append(f"Caution for {joined(names)}: {text[0].lower()}{text[1:]}")
    notes += [VANISHING] * cuts_links(found, best)
    return [*notes, *_without_answer(results, found, best)]


def scenario_lines(answer: Answer) -> Iterator[str]:
    """For the end of a run."""
    yield from (f"  {note}" for note in scenario_notes(answer))


def _without_answer(results: DatasetResults, found: list[Effect], best: Levers | None) -> Iterator[str]:
    answered = {effect.name for effect in found} | ({""} if best else set())
    reasons: dict[str, dict[str, None]] = {}
    for row in results.rows("unanswered"):
        if row["scenario"] not in answered:
            reasons.setdefault(row["scenario"], {})[row["reason"]] = None
    for name, texts in reasons.items():
        yield f"No run can answer {quoted(name) if name else 'where to act'}: {'; or '.join(texts)}."


def scenario_tables(answer: Answer) -> list[TextTable]:
    results, found, best = answer.results, effects(answer), levers(answer)
    evidence = {"evidence": lambda row: EVIDENCE[row["evidence"]]}
    tables = tabulate(
        "Cases averted, by each run that is not clearly worse",
        [row for effect in found for row in effect.totals],
        {
            "scenario": lambda row: row["scenario"],
            "run": lambda row: results.label(Run.of(row)),
            **evidence,
            "without": lambda row: cases(row["baseline"]),
            "averted (95%)": averted,
            "share": lambda row: percent(share(row), 0),
            "in one future": _in_one_future,
        },
        "".join(f"{quoted(effect.name)}: {_measure(results, effect.measure)}. " for effect in found)
        + "The interval is for the expected number; one future varies more. scenarios.csv has every unit and run.",
        names=3,
    )
    tables += tabulate(
        "Cases averted by group",
        [row for effect in found for row in effect.groups],
        {"scenario": lambda row: row["scenario"], "group": lambda row: row["unit"], **evidence}
        | {"without": lambda row: cases(row["baseline"]), "averted (95%)": averted},
        "By each scenario's first run.",
        names=3,
        shown=0,
    )
    if best:
        alike = f" All runs not clearly worse have {len(best.agreed)} of its best set." * (len(best.totals) > 1)
        tables += tabulate(
            "Units by the cases averted if each alone were cut off",
            [row for row in best.units if row["rank"] <= 10 or not math.isnan(row["order_in_best_set"])],
            {"unit": lambda row: row["name"], **evidence, "rank": lambda row: fixed(row["rank"])}
            | {"averted (95%)": averted, "order in the best set": lambda row: fixed(row["order_in_best_set"])},
            f"By {results.label(Run.of(best.total))}.{alike} levers.csv has every unit and run.",
            names=2,
        )
    return tables + tabulate(
        "Runs that cannot answer",
        unanswered(results).items(),
        {
            "run": lambda item: results.label(item[0][0]),
            "question": lambda item: joined(name or "where to act" for name in item[1]),
            "reason": lambda item: item[0][1],
        },
        names=3,
        shown=0,
    )


def _measure(results: DatasetResults, measure: Row) -> str:
    factors = joined(f"{words} × {measure[key]:g}" for key, words in _FACTORS.items() if measure[key] != 1)
    where = "all units" if measure["units"] == results.info["units"] else counted(measure["units"], "unit")
    return f"{factors or 'no change'} in {where}, {measure['from']} to {measure['until']}"


def _in_one_future(row: Row) -> str:
    lower, upper = row["future_averted_lower"], row["future_averted_upper"]
    return MISSING if math.isnan(lower) else f"{fixed(lower)} to {fixed(upper)}"
