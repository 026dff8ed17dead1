"""The bulletin's words. Each part says what was found, and how far to trust it. A list shows its first `most`."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from netspread.answer.alarms import unusual
from netspread.answer.nowcast import standing
from netspread.answer.outlook import outlook_choice
from netspread.answer.scenarios import effects, levers
from netspread.answer.sources import without_shown_spread
from netspread.answer.steps_ahead import Skill, skill
from netspread.answer.verdict import Answer, answer
from netspread.evaluation.limits import SURPRISE_RATE
from netspread.report import alarms, nowcast, scenarios
from netspread.report.answer import HEADLINES
from netspread.report.bulletin.series import Series, brief
from netspread.report.outlook import SUMS
from netspread.report.page import Chapter
from netspread.report.sources import miscalibration
from netspread.report.steps_ahead import mark
from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import HIGH_RISKS, MISSING, chance, counted, fixed, joined, number, percent, quoted
from netspread.results.dataset import Row, Run, as_number
from netspread.results.nowcast_tables import CUT_OFF, FEW_RELEASES, SKIPPED

_TOGETHER = "Units linked by {name} rise and fall together"
# The report's, but for those that are long or need its terms.
VERDICTS = HEADLINES | {
    "spread_beyond_distance": "The links of {name} explain how the disease spreads, better than nearness alone.",
    "spread_or_nearness": "The links of {name} explain how the disease spreads, but mere nearness may do as well.",
    "passes_both": f"{_TOGETHER}, beyond what nearness explains. That may be spread, or a shared cause.",
    "passes_links": f"{_TOGETHER}. That may be spread, a shared cause or mere nearness.",
    "borderline": "The data cannot tell whether the links of {name} matter: what speaks for them could be chance.",
    "no_sign_and_no_gain": "No network that was tried helps, and there is no sign that the links of {name} matter.",
    "links_untested": "A model with {name} does better than one without, but whether its links matter is untested.",
    "no_gain": "No network that was tried makes the model better.",
    "gain_unclear": "This study cannot tell whether a network helps to explain the cases.",
    "gain_untested": "This study does not test whether a network explains the cases.",
}
NOWCAST_DOUBTS = {
    FEW_RELEASES: "Too few earlier reports are known to allow for late ones, so the count may still rise.",
    CUT_OFF: "Very late reports are not allowed for.",
    SKIPPED: "Some places have sent no report this time, and their cases are estimated.",
}
SCENARIO_CAUTIONS = {
    "shared_shocks": "Something that hits all units at once may pass for spread, so the effect may be too large.",
    "undetermined": "The data say too little to give a range, and 0 does not rule out an effect.",
    "growth": "The model expects far more cases than were ever seen, which may not be credible.",
    "depletion": "Those who are spared may fall ill later, so this overstates the effect.",
}
_LEAST_CHANCE = 0.01


@dataclass(frozen=True)
class Part:
    """`trust` says how far to trust it. A `wide` part takes both columns of the page."""

    heading: str
    text: str
    trust: str
    tables: list[TextTable] = field(default_factory=list)
    wide: bool = False


@dataclass(frozen=True)
class Findings:
    """What one dataset's sheet is made from."""

    chapter: Chapter

    @cached_property
    def answer(self) -> Answer:
        return answer(self.chapter.results)

    @cached_property
    def series(self) -> Series | None:
        return Series.of(self.chapter.units) if self.chapter.units else None

    def listed(self, name: str) -> Any:
        return self.chapter.shortlists.get(name)

    def explodes(self, run: Run) -> bool:
        return any(each.run == run and not each.in_backtest for each in self.chapter.explosions)

    def networks(self, schemes: Iterable[str]) -> str:
        return joined((quoted(brief(self.answer.results.scheme_title(name))) for name in schemes), 3)


def verdict(found: Findings) -> tuple[str, str]:
    """Its line, and how far to trust it."""
    own, scheme = found.answer, found.answer.scheme
    line = VERDICTS[own.reason].format(name=found.networks([own.weights]) if own.weights else "any network tested")
    if not own.has_cases:
        return line, ""
    if not own.results.converged:
        return "No answer: no model could be fitted.", ""
    if not scheme:
        return line, "No links were tested, so nothing here shows how the disease spreads."
    trust = ["It rests on patterns in the counts: no infection was traced."]
    if not scheme.passed:
        trust.append("Spread can be real and still not show in them.")
    if scheme.disagreeing_variants:
        trust.append("The answer changes with how the strength of a link is measured.")
    if scheme.better_reverse:
        trust.append("The links fit clearly better in the opposite direction.")
    return line, " ".join(trust)


def parts(found: Findings, most: int) -> list[Part]:
    if not found.answer.has_cases:
        return []
    made = (
        _where_we_are(found),
        _unusual(found, most) or _above_forecast(found, most),
        _who_is_next(found, most) or _most_at_risk(found, most),
        _outlook(found, most),
        _measures(found, most),
    )
    return [part for part in made if part]


def _more(count: int, noun: str) -> str:
    return f"{counted(count, f'more {noun}')} not shown." if count > 0 else ""


def _first(names: Iterable[str], most: int) -> str:
    return joined(map(brief, names), max(most, 2))


def _period(label: str) -> str:
    """A bare number would be read as a count."""
    return f"period {label}" if label.isdigit() else label


def _sentences(*texts: str) -> str:
    return " ".join(filter(None, texts))


def _where_we_are(found: Findings) -> Part | None:
    heading, late = "Where we are", standing(found.answer.results)
    doubts = [NOWCAST_DOUBTS[doubt] for doubt in late.doubts] if late else []
    if not late or not late.headline:
        trust = _sentences(*doubts) or "These are the counts as reported. Late reports may still raise them."
        return Part(heading, _reported(found.series), trust) if found.series else None
    trust = "Late reports are estimated from earlier delays."
    if late.headline["time"] != late.time:
        doubts.append(f"The data go on to {late.time}, but some units' counts are missing.")
    if score := late.scores.get(late.headline["scope"]):
        trust += f" In {fixed(score['n'])} past tries, the range held the final count {_of_the_time(score)}."
    else:
        trust += " This has not been tried on past data."
    doubts += ["Some ranges were far too narrow."] * bool(late.too_narrow)
    doubts += ["For single units, the counts as reported were the better guide."] * late.is_no_better
    return Part(heading, nowcast.summary(late), _sentences(trust, *doubts))


def _of_the_time(score: Row) -> str:
    return f"{percent(score['coverage_95'], 0)} of the time"


def _reported(series: Series) -> str:
    last = series.latest
    now, before = series.counts[last], series.counts[last - 1]
    text = f"In {_period(series.times[last])}, reports came to {counted(np.nansum(now), 'case')}"
    # Sums over different units do not compare.
    if last and (np.isnan(now) == np.isnan(before)).all():
        text += f", after {fixed(np.nansum(before))} in {_period(series.times[last - 1])}"
    missing = int(np.isnan(now).sum())
    return f"{text}." + f" There is no count of {counted(missing, 'unit')}." * bool(missing)


def _unusual(found: Findings, most: int) -> Part | None:
    if not (own := unusual(found.answer.results)):
        return None
    if not own.time:
        return Part("What is unusual", alarms.summary(own), "No alarm does not mean that all is well.")
    names, rows = found.listed("unusual") or {}, own.alarms.get("units", [])
    if found.answer.results.info["units"] == 1:
        text = f"In {own.time}, the count {_against_normal(rows[0]) if rows else 'raised no alarm'}."
    else:
        listed = _first((names[row["unit"]][1] if row["unit"] in names else row["unit"] for row in rows), most)
        groups = _first((row["unit"] for row in own.alarms.get("group", [])), most)
        # The report's sentence on the total quotes the nowcast's mean, which would stand here beside its median.
        text = _sentences(
            alarms.summary(replace(own, total=None)),
            f"Units: {listed}." * bool(rows),
            f"Groups: {groups}." * bool(groups),
            f"The total {_against_normal(own.total)}." if own.total else "",
        )
    trust = "An alarm is a count far above past years at this season: a reason to look, and no proof of an outbreak."
    return Part("What is unusual", text, _sentences(trust, *alarms.cautions(own)))


def _against_normal(row: Row) -> str:
    return f"raised {'an' if row['alarm'] else 'no'} alarm: about {number(row['expected'], 2)} is normal"


def _above_forecast(found: Findings, most: int) -> Part | None:
    if not (own := found.listed("alarms")):
        return None
    rows, units, time = own["rows"], found.answer.results.info["units"], _period(own["time"])
    if units == 1:
        text = f"In {time}, the count was {'' if rows else 'not '}far above its forecast."
    else:
        text = f"In {time}, {fixed(len(rows)) if rows else 'none'} of {counted(own['judged'], 'unit')} had far "
        text += "more cases than forecast" + (f": {_first((row['unit'][1] for row in rows), most)}." if rows else ".")
    trust = _sentences(
        f"Up to {SURPRISE_RATE:.0%} of counts should be that high by chance.",
        f"Over {counted(own['periods'], 'period')}, {percent(own['share_above'])} were." * bool(own["periods"] > 1),
        "A high count that was foreseen is not listed.",
        f"The counts go on to {own['latest']}." * (own["time"] != own["latest"]),
        f"{counted(units - own['judged'], 'unit')} could not be judged." * bool(own["judged"] < units),
    )
    return Part("What is unusual", text, trust)


def _who_is_next(found: Findings, most: int) -> Part | None:
    if not (own := found.listed("next")) or found.listed("risks"):
        return None
    run, score, by = Run(*own["run"]), own["score"], own["times"][-1]
    expected = fixed(own["expected"], 1 if own["expected"] < 1 else 0)
    text = f"{counted(own['quiet'], 'unit')} had no recent case. About {expected} may have one by {_period(by)}."
    trust = [_on_the_route(found, run), "This model's forecasts grow out of all bounds." * found.explodes(run)]
    if not score:
        trust.append("Such lists are untested on these data.")
    else:
        side = miscalibration(score)
        trust.append(
            f"Tried on past data, it expected {fixed(score['expected'])} first cases, and "
            f"{fixed(score['first_cases'])} came" + (f": the chances are far too {side}." if side else ".")
        )
        if as_number(score["auc_distance"]) > as_number(score["auc"]):
            trust.append("Nearness to a case was a better guide.")
    columns = {
        "likeliest": lambda row: brief(row["unit"][1]),
        "chance of a case": lambda row: chance(row["probabilities"][-1], _LEAST_CHANCE),
    }
    tables = tabulate("", own["rows"][:most], columns, _more(own["quiet"] - most, "unit"))
    return Part("Who is next", text, _sentences(*trust), tables)


def _on_the_route(found: Findings, run: Run) -> str:
    if not found.answer.results.has_network(run):
        return "The list takes no account of where the cases are."
    if doubtful := without_shown_spread(found.answer, run):
        return f"Spread along {found.networks(doubtful)} is not shown: this is what would follow if it were the route."
    return ""


def _most_at_risk(found: Findings, most: int) -> Part | None:
    if not (own := found.listed("risks")):
        return None
    columns = {
        "unit": lambda row: brief(row["unit"][1]),
        "infected, not yet notified": lambda row: percent(row.get("undetected")),
        "infected by the next period's end": lambda row: percent(row["risk"]),
    }
    text = "The units most at risk, when the model's data end." if own["rows"] else "No unit is left at risk."
    trust = _sentences(
        _on_the_route(found, Run(*own["run"])), "The chances are the model's, and are untested.", HIGH_RISKS
    )
    return Part("Who is next", text, trust, tabulate("", own["rows"][:most], columns))


def mark_from(own: Skill, step: int) -> str:
    """A forecast is marked from the first step at which the run is not known to beat a flat line."""
    return mark(own, *range(1, step + 1)) if own.errors else " ‡"


def _outlook(found: Findings, most: int) -> Part | None:
    heading, own = "What comes next", found.listed("outlook")
    if not own or not own.get("sums"):
        is_lacking = found.answer.results.config.get("horizon") and not own and not found.listed("risks")
        return Part(heading, "A forecast was asked for, but none could be made.", "") if is_lacking else None
    run, (total, *groups) = Run(*own["run"]), own["sums"]
    if found.explodes(run):
        return Part(heading, "No forecast is given: the model's numbers grow out of all bounds.", "")
    skills = {each["scope"]: skill(found.answer, run, each["scope"]) for each in own["sums"]}
    times, of_total = [row["time"] for row in total["steps"]], skills[total["scope"]]

    def forecast(step: int) -> Callable[[Row], str]:
        def cell(each: Row) -> str:
            limits = (fixed(each["steps"][step - 1][level]) for level in ("q0.5", "q0.025", "q0.975"))
            return "{} ({} to {})".format(*limits) + mark_from(skills[each["scope"]], step)

        return cell

    columns = {"cases in": lambda each: brief(each["name"]) if each["scope"] == "group" else "all"}
    steps = sorted({1, min(of_total.up_to, len(times)) or 1, len(times)})
    columns |= {times[step - 1]: forecast(step) for step in steps}
    shown = [total, *groups[:most]]
    marks = {mark_from(skills[each["scope"]], step).strip() for each in shown for step in range(1, len(times) + 1)}
    note = _sentences(
        "† Do not rely on it: by then, repeating the last count did as well in past tries." * ("†" in marks),
        "‡ Untested: it may be no better than the last count." * ("‡" in marks),
        _more(len(groups) - most, "group"),
    )
    rise = chance(total["steps"][0]["p_rise"], _LEAST_CHANCE)
    text = f"The chance of a rise in {times[0]} is {rise}{mark_from(of_total, 1)}." * (rise != MISSING)
    trust = _sentences(*_outlook_trust(found, run, skills, times))
    return Part(heading, text, trust, tabulate("", shown, columns, note), wide=True)


def _outlook_trust(found: Findings, run: Run, skills: dict[str, Skill], times: list[str]) -> Iterator[str]:
    if not any(own.errors for own in skills.values()):
        yield "These forecasts have not been tried against simply repeating the last count."
    by_reach: dict[int, list[str]] = {}
    for scope, own in skills.items():
        if own.errors:
            by_reach.setdefault(min(own.up_to, len(times)), []).append(SUMS.get(scope, "the count"))
    for last, scopes in by_reach.items():
        what = joined(scopes)
        if last:
            yield f"For {what}, past tries beat repeating the last count up to {counted(last, 'period')} ahead."
        else:
            yield f"For {what}, the last count was as good a guide to the next period."
    for row in found.answer.backtest.narrow_sums:
        if Run.of(row) == run:
            yield f"Do not rely on ranges or chances for {SUMS[row['scope']]}: past ones held {_of_the_time(row)}."
    choice = outlook_choice(found.answer, run)
    if choice.rests_on_little:
        yield "The model was chosen on very few periods."
    if choice.ignores_spread:
        yield "It leaves out spread between units."


def _measures(found: Findings, most: int) -> Part | None:
    results, answered, best = found.answer.results, effects(found.answer), levers(found.answer)
    items = [
        (brief(each.name), f"{each.measure['first']} to {each.measure['last']}", each.totals)
        for each in answered[:most]
    ]
    if best:
        items.append((f"cut off {_first((row['name'] for row in best.sets['best']), 2)}", "ahead", best.totals))
    asked = {row["scenario"] for row in results.rows("unanswered")}
    unanswered = asked - {each.name for each in answered} - ({""} if best else set())
    names = _first((name or "where to act" for name in sorted(unanswered)), most)
    text = f"No model could answer: {names}." * bool(unanswered)
    if not items:
        return Part("What a measure would avert", text, "", wide=True) if text else None
    columns: dict[str, Callable[[Any], str]] = {
        "measure": lambda item: item[0],
        "when": lambda item: item[1],
        "evidence": lambda item: scenarios.EVIDENCE[item[2][0]["evidence"]],
        "cases averted": lambda item: _averted(item[2][0]),
        "out of": lambda item: scenarios.cases(item[2][0]["baseline"]),
        "by all good models": lambda item: _span(item[2]),
    }
    rows = [totals[0] for *_, totals in items]
    unshown = dict.fromkeys(row["networks"] for row in rows if row["evidence"] in ("spread_not_shown", "not_tested"))
    trust = _sentences(
        f"Spread along {found.networks(unshown)} is not shown: this is what would follow if it were the route."
        if unshown
        else "These are a model's estimates: no measure was tried.",
        scenarios.VANISHING * scenarios.cuts_links(answered, best),
        *_cautions([(name, totals[0]) for name, _, totals in items]),
    )
    tables = tabulate("", items, columns, _more(len(answered) - most, "scenario"), names=3)
    return Part("What a measure would avert", text, trust, tables, wide=True)


def _cautions(measures: list[tuple[str, Row]]) -> Iterator[str]:
    """One that holds for only some of these measures names them."""
    for code, text in SCENARIO_CAUTIONS.items():
        if names := [quoted(name) for name, row in measures if code in row["caution"].split()]:
            yield text if len(names) == len(measures) else f"For {joined(names, 3)}: {text[0].lower()}{text[1:]}"


def _averted(row: Row) -> str:
    return f"adds {scenarios.averted(scenarios.as_added(row))}" if row["averted"] < 0 else scenarios.averted(row)


def _span(totals: list[Row]) -> str:
    values = [row["averted"] for row in totals if not math.isnan(row["averted"])]
    return f"{scenarios.cases(min(values))} to {scenarios.cases(max(values))}" if len(values) > 1 else MISSING
