"""What an officer acts on, in words and tables: the alarms, the outlook, and the links as far as they are supported."""

from collections.abc import Callable
from typing import Any

from netspread.answer.outlook import outlook_choice
from netspread.answer.steps_ahead import skill
from netspread.answer.verdict import Answer
from netspread.evaluation.limits import SURPRISE_RATE
from netspread.report.action import Action, unit_cell
from netspread.report.alarms import alarm_actions
from netspread.report.nowcast import nowcast_actions
from netspread.report.outlook import SUMS, choice_warnings, narrow_sums_warning, sum_tables
from netspread.report.sources import next_actions, sources_actions
from netspread.report.steps_ahead import mark, marks_note, outlook_limits
from netspread.report.tables import tabulate
from netspread.report.wording import HIGH_RISKS, MISSING, counted, fixed, joined, number, percent, quoted
from netspread.results.dataset import DatasetResults, Explosion, Row, Run

# From this multiple of the promised rate of alarms, the page warns that the limits are too tight.
_TOO_MANY = 2


def actions(answer: Answer, lists: dict[str, Any], explosions: list[Explosion]) -> list[Action]:
    """`lists` are the dataset's shortlists."""
    results = answer.results
    unusual = alarm_actions(results, lists.get("unusual", {}))
    found = nowcast_actions(results, lists.get("nowcast", {})) + unusual
    if not lists or not results.converged:
        return found
    if lists["risks"]:
        found += [_risks(results, lists["risks"])]
    else:
        # Without limits, "nothing is known about alarms" would contradict the alarms against a normal year.
        if lists["alarms"] or not unusual:
            found.append(_alarms(results, lists["alarms"]))
        found.append(_outlook(answer, lists["outlook"], explosions))
        found += next_actions(answer, lists.get("next"))
    found += sources_actions(answer, lists.get("sources"))
    return found + [_links(answer, lists["links"])] * any(map(results.has_network, results.runs))


def _alarms(results: DatasetResults, alarms: Row | None) -> Action:
    heading = "Units above their limit"
    if not alarms:
        advice = (
            "No forecast of a known count could be used." if results.info.get("holdout") else "Set holdout to get them."
        )
        return Action(heading, f"There are no limits, so nothing is known about alarms. {advice}")
    rows, judged, units = alarms["rows"], alarms["judged"], results.info["units"]
    if units == 1:
        lead = f"In {alarms['time']}, the count was {'' if rows else 'not '}above its limit."
    else:
        lead = f"In {alarms['time']}, {fixed(len(rows)) if rows else 'none'} of {counted(judged, 'unit')} "
        lead += f"{'were above their' if len(rows) > 1 else 'was above its'} limit."
        if rows:
            lead += f" Chance alone would give up to {number(SURPRISE_RATE * judged, 2)} on average."
        if judged < units:
            lead += f" The other {fixed(units - judged)} had no count or no forecast."
    lead += (
        f" The limit is the count that {quoted(results.label(Run(*alarms['run'])))} gave at most a "
        f"{SURPRISE_RATE:.0%} chance of being exceeded, knowing the periods before. A high count that was expected "
        "raises no alarm."
    )
    if results.rows("alarms"):
        lead += (
            " These surprises to a forecast are not the alarms against a normal year. They are the ones marked in"
            " the figures of forecasts and of single units."
        )
    warnings = []
    if alarms["time"] != alarms["latest"]:
        warnings.append(f"This is not the latest period: the counts go on to {alarms['latest']}.")
    if alarms["periods"] > 1 and alarms["share_above"] > _TOO_MANY * SURPRISE_RATE and rows:
        warnings.append(
            f"Over {counted(alarms['periods'], 'period')}, {percent(alarms['share_above'])} of the counts were above "
            "their limit, so the limits may be too tight."
        )
    columns = {
        "unit": unit_cell(),
        "cases": lambda row: fixed(row["observed"]),
        "forecast (median)": lambda row: fixed(row["median"]),
        "limit": lambda row: fixed(row["limit"]),
    }
    title = f"Above the forecast's limit in {alarms['time']}"
    return Action(heading, lead, tabulate(title, rows, columns), " ".join(warnings))


def _outlook(answer: Answer, outlook: Row | None, explosions: list[Explosion]) -> Action:
    results = answer.results
    if not outlook:
        advice = "No fit to all periods converged." if results.config.get("horizon") else "Set horizon to get one."
        return Action("Outlook", f"There is no forecast past the end of the data. {advice}")
    run, warnings = Run(*outlook["run"]), list[str]()
    skills = {scope: skill(answer, run, scope) for scope in ("units", *SUMS)}
    lead = f"From {quoted(results.label(run))}"
    if row := answer.backtest.runs.get(run):
        lead += f", whose 95% intervals held {percent(row['coverage_95'], 0)} of the counts in the backtest."
        warnings += outlook_limits(skills["units"], outlook["steps"][-1])
        warnings += outlook_limits(skills["total"], outlook["steps"][-1], SUMS["total"])
    elif run in answer.runs.presets:
        lead += ", the preset. Later steps are untested: a backtest would test them, and let the other models compete."
    elif run in results.scores:
        lead += ", chosen by its forecasts one step ahead. Later steps are untested: a backtest would test them."
    else:
        lead += ", chosen by its fit." if len(answer.ranking.runs) > 1 else "."
        warnings.append("Its forecasts have not been tested. Set backtest to learn how far they can be trusted.")
    warnings += choice_warnings(outlook_choice(answer, run), results.label)
    warnings += [narrow_sums_warning(row) for row in answer.backtest.narrow_sums if Run.of(row) == run]
    if any(each.run == run and not each.in_backtest for each in explosions):
        warnings.append("These paths explode: see the warning with the verdict.")

    def forecast(step: int) -> Callable[[Row], str]:
        return lambda row: "{} ({} to {})".format(*map(fixed, row["steps"][step]))

    columns = {"unit": unit_cell(), f"counted in {outlook['latest']}": lambda row: fixed(row["observed"])}
    times = [time + mark(skills["units"], step) for time, step in zip(outlook["times"], outlook["steps"], strict=True)]
    columns |= {time: forecast(k) for k, time in enumerate(times)}
    note = "Medians, with 95% intervals."
    if not outlook["rows"]:
        lead += f" No unit stands out: in each, the 95% interval for {outlook['times'][0]} ends at 0."
    elif len(outlook["rows"]) < results.info["units"]:
        note += " " + _which_units(outlook)
    note += marks_note(times)
    tables = sum_tables(outlook.get("sums", []), results.config.get("threshold"), skills)
    tables += tabulate("Forecast cases", outlook["rows"], columns, note)
    return Action("Outlook", lead, tables, " ".join(warnings))


def _which_units(outlook: Row) -> str:
    first, listed = outlook["times"][0], len(outlook["rows"])
    if any(row["steps"][0][0] == 0 for row in outlook["rows"]):
        return f"Every unit has a median of 0 for {first}, so these are those with the highest upper limits."
    text = f"These are the {listed} units" if listed > 1 else "This is the unit"
    text += f" with the highest forecast for {first}."
    if outlook["next_median"] == 0:
        return f"{text} All others have a median of 0."
    is_tied = outlook["next_median"] == outlook["rows"][-1]["steps"][0][0]
    return f"{text} Further units tie with the last." if is_tied else text


def _risks(results: DatasetResults, risks: Row) -> Action:
    columns = {
        "unit": unit_cell(),
        "infected, but not yet notified": lambda row: percent(row.get("undetected")),
        "infected by the end of the next period": lambda row: percent(row["risk"]),
    }
    lead = f"From {quoted(results.label(Run(*risks['run'])))}, at the end of the last period that it was fitted to."
    if not risks["rows"]:
        lead += " No unit is left at risk."
    return Action("Units most at risk", lead, tabulate("Probabilities", risks["rows"], columns, HIGH_RISKS))


def _links(answer: Answer, links: Row | None) -> Action:
    results = answer.results
    heading = "Links with most fitted cases"
    if not links:
        return Action(heading, f"None is listed. {why_no_links(answer)}")
    run = Run(*links["run"])
    parts = results.network_parts(run)
    schemes = list(dict.fromkeys(parts[row["part"]] for row in links["rows"]))
    columns = {
        "from": unit_cell("source"),
        "to": unit_cell("target"),
        "network": lambda row: results.scheme_title(parts[row["part"]]) if len(schemes) > 1 else MISSING,
        "cases": lambda row: number(row["cases"]),
        "of all cases put down to links": lambda row: percent(row["share"]),
    }
    lead = (
        f"The cases that {quoted(results.label(run))} puts down to each link, over all fitted periods. The network "
        "passed its test as a whole: no single link was tested, and no infection was traced."
    )
    tables = tabulate("Busiest links", links["rows"], columns, names=2 + (len(schemes) > 1))
    return Action(heading, lead, tables, links_warning(answer, schemes))


def links_warning(answer: Answer, schemes: list[str]) -> str:
    """What the tests leave open about these schemes, which have all beaten their placebos."""
    tested = [answer.evidence.schemes[name] for name in schemes]
    doubts = {
        "Spread along {} is not shown: linked units may only share a cause, and then closing a link changes nothing.": [
            each for each in tested if not each.shows_spread
        ],
        "The links of {} are not told apart from nearness, so closing one may not prevent cases.": [
            each for each in tested if not each.is_beyond_distance
        ],
    }
    titles = {text: [quoted(answer.results.scheme_title(each.name)) for each in own] for text, own in doubts.items()}
    return " ".join(text.format(joined(names)) for text, names in titles.items() if names)


def why_no_links(answer: Answer) -> str:
    results, tested = answer.results, answer.evidence.tested
    if not tested:
        return "No network was tested against placebos, so nothing shows that cases follow its links."
    if not tested[0].passed:
        return "No network did clearly better than its placebos, so nothing shows that cases follow its links."
    name = quoted(results.scheme_title(tested[0].name))
    return f"{name} beats its placebos, but no converged run with it puts cases down to single links."
