"""How much a network improves one dataset's forecasts, in plain words."""

import math
from dataclasses import replace

from netspread.answer.contrasts import CLEAR_GAP, OTHER_COUNTS, Contrast, has_negligible_share, other_differences
from netspread.answer.verdict import Answer
from netspread.report import wording
from netspread.report.backtest import backtest_headline
from netspread.report.wording import counted, joined, number, p_equals, quoted
from netspread.results.dataset import DatasetResults, Run, as_number, is_robust, trusted

# By the reason for the outcome.
HEADLINES = {
    "none_converged": "There is no answer: no run converged.",
    "only_backtest": "{why_untested} {backtest}",
    "one_run": "One model was fitted, so there is nothing to compare it with.",
    "not_ranked": "There is no answer: the runs cannot be ranked.",
    "one_model": "{why_untested} Only one model was ranked.",
    "models_tie": "{why_untested} The models {model} and {next_model} tie for the best {measure}.",
    "clear_best_model": "{why_untested} The model {model} {verb} best.",
    "unclear_best_model": "{why_untested} The model {model} {verb} best, but not clearly.",
    "no_baseline": "Whether a network improves {task} is untested: the same model without one is not ranked.",
    "no_gain": "{none_improves} {task}.",
    "could_be_chance": (
        "The data cannot tell whether a network improves {task}: {name} {verb} better than no network, but the gain "
        "could be chance."
    ),
    "confounded": (
        "This study cannot tell whether a network improves {task}: the run with {name} {verb} better than one "
        "without, but they also differ in {differences}."
    ),
    "only_network": "The network {name} improves {task}.",
    "clear_best_network": "The network {name} {verb} best, clearly ahead of no network and of the others tried.",
    "unclear_best_network": "A network improves {task}. {name} leads, but the data cannot tell which network is best.",
}
CAVEATS = {
    "in_sample": "The gain in fit takes the counts as independent; shocks that units share can make it up.",
    "few_periods": "With so few periods the tests take the counts as independent, and may be too sure.",
    "part_of_year": "Less than a year was held out, so the gain may not hold in other seasons.",
}


def forecast_headline(answer: Answer) -> str:
    results, gain = answer.results, answer.forecasts
    name, pair = _scheme(results, gain.weights or ""), gain.against_baseline
    return HEADLINES[gain.reason].format(
        name=name,
        verb=_verb(answer),
        measure=_measure(answer),
        task="the fit" if answer.ranking.in_sample else "the forecasts",
        model=gain.best and quoted(results.model_title(gain.best.model)),
        next_model=gain.runners_up and quoted(results.model_title(gain.runners_up[0].other.model)),
        none_improves="No network that was tried improves"
        if gain.runners_up
        else f"The network {name} does not improve",
        differences=pair and wording.differences(other_differences(results, pair.run, pair.other)),
        why_untested=_why_untested(answer),
        backtest=backtest_headline(answer),
    )


def best_forecaster(answer: Answer) -> str:
    """Empty unless the best run is another than the two that judge the network."""
    run = answer.forecasts.best_of_all
    return f"Of all runs, {quoted(answer.results.label(run))} {_verb(answer)} best." if run else ""


def forecast_findings(answer: Answer) -> list[tuple[str, str]]:
    """Pairs of a topic and its sentences."""
    results, gain = answer.results, answer.forecasts
    if not gain.best:
        return [] if gain.reason == "only_backtest" else [("Why", _why_no_answer(answer))]
    if not gain.weights:
        runner_up = [("Against the runner-up", _against(answer, pair)) for pair in gain.runners_up[:1]]
        return [("Best model", _value(answer, gain.best)), *runner_up]
    findings = [("Best of all", _value(answer, gain.best_of_all))] if gain.best_of_all else []
    findings.append(("Best network", _value(answer, gain.best)))
    if baseline := gain.against_baseline:
        findings.append(("Against no network", _against(answer, baseline) + _second_opinion(results, baseline)))
    if gain.reason == "no_baseline":
        advice = "The same model without a network was not ranked. Add it: a copy without the network part."
        findings.append(("To judge the network", advice))
    if gain.runners_up:
        findings.append(
            ("Against the runner-up", _against(answer, gain.runners_up[0]) + _ties(results, gain.runners_up))
        )
    for name, pair in gain.additions.items():
        text = _against(answer, pair)
        text = f"{quoted(results.label(pair.run))}: {text[0].lower()}{text[1:]}"
        findings.append((f"What {_scheme(results, name)} adds", text))
    if own := gain.of_credited:
        findings.append((f"With {_scheme(results, results.scheme(own.run))}", _against(answer, own)))
    if gain.against_best_without:
        findings.append(("Best without a network", _against(answer, gain.against_best_without)))
    if baseline and not baseline.in_sample and (test := results.likelihood_ratio(gain.best, baseline.other)):
        sentence = f"Against no network, the likelihood-ratio test gives {p_equals(test['p_value'])}."
        findings.append(("In-sample", sentence))
    return findings


def forecast_cautions(answer: Answer) -> list[str]:
    """How far the answer reaches."""
    results, ranking, gain = answer.results, answer.ranking, answer.forecasts
    if not gain.best:
        return []
    cautions = []
    for axis, name, favourite in gain.disagreements:
        where = f"In the family {name}" if axis == "family" else f"Under the prior {quoted(name)}"
        best = _scheme(results, results.scheme(gain.best))
        cautions.append(f"{where}, {_scheme(results, favourite)} {_verb(answer)} better than {best}.")
    holdout = results.info.get("holdout") or 0
    if ranking.in_sample:
        reason = "No held-out forecast could be ranked" if holdout else "No period was held out"
        cautions.append(f"{reason}, so this is in-sample: it says what fits these counts, not what forecasts.")
        if len({results.family(run) for run in results.converged}) > 1:
            family = results.family(ranking.runs[0])
            cautions.append(f"{_measure(answer)} cannot compare families, so only {family} is ranked.")
    else:
        cells = counted(results.scores[ranking.runs[0]]["n"], "forecast")
        cautions.append(f"Based on {cells}, each one step ahead, over {counted(holdout, 'held-out period')}.")
        by_cell = len(ranking.runs) > 1 and not results.difference(ranking.runs[0], ranking.runs[1]).by_period
        if by_cell and results.info.get("units") != 1 and not gain.caveat:
            cautions.append(CAVEATS["few_periods"])
    if gain.caveat:
        cautions.append(CAVEATS[gain.caveat])
    if left_out := len(results.runs) - len(ranking.runs):
        cautions.append(f"The ranking leaves out {left_out} of {len(results.runs)} runs; see the warnings.")
    return cautions


def _why_untested(answer: Answer) -> str:
    results = answer.results
    if not any(map(results.has_network, results.runs)):
        return "A single series has no network to test." if results.info.get("units") == 1 else "No network was tried."
    if answer.forecasts.reason == "only_backtest":
        return "No held-out forecasts test whether a network helps."
    return "No run with a network could be ranked."


def _why_no_answer(answer: Answer) -> str:
    if answer.forecasts.reason == "none_converged":
        return "No fit converged. The warnings say what went wrong; a simpler model may help."
    if answer.forecasts.reason == "one_run":
        return "Add another model, such as the same without its network, and set holdout to compare forecasts."
    if answer.results.info.get("holdout"):
        return "No held-out forecast was scored, and no fit has an AIC, DIC or WAIC."
    return "No period was held out, and no fit has an AIC, DIC or WAIC. Set holdout in the config to compare forecasts."


def _value(answer: Answer, run: Run) -> str:
    results, value = answer.results, answer.ranking.values[run]
    shown = wording.fixed(value, 1) if answer.ranking.in_sample else number(value, 4)
    text = f"{quoted(results.label(run))}, with {_measure(answer)} {shown} (lower is better)."
    rho = results.estimates.get(run, {}).get("rho")
    if rho and results.has_network(run):
        text += f" The rate of cases from other units (ρ) is {wording.interval(trusted(rho))}."
        if not is_robust(rho) and as_number(rho["se"]) > 0:
            text += " That interval assumes that the counts are independent, given the model."
    return text


def _against(answer: Answer, pair: Contrast) -> str:
    results = answer.results
    other = quoted(results.label(pair.other))
    if math.isnan(pair.gain):
        return f"It cannot be compared with {other}: their scores are not finite."
    if has_negligible_share(results, pair.run) and not results.has_network(pair.other):
        return f"Its network part is estimated as 0, so any gap to {other} is not the network's doing."
    size = wording.fixed(abs(pair.gain), 1) if pair.in_sample else number(abs(pair.gain), 2)
    if math.isfinite(pair.margin):
        size += f" ± {number(pair.margin, 2)}"
    text = f"{'Better' if pair.gain > 0 else 'Worse'} than {other} by {size} in {_measure(answer)}"
    if pair.gain == 0:
        text = f"Equal to {other} in {_measure(answer)}"
    elif not pair.in_sample and 0.001 <= pair.gain < 5:
        share = number(100 * math.expm1(pair.gain), 2)
        text += f": it gives each observed count about {share}% more probability"
    text += f". {_chance(pair)}"
    if results.has_network(pair.run) and (differences := other_differences(results, pair.run, pair.other)):
        text += f" The two runs also differ in {wording.differences(differences)}."
        if OTHER_COUNTS in differences and results.info.get("missing"):
            text += " With missing_lags: fill, endemic-epidemic models keep the same counts."
    return text


def _chance(pair: Contrast) -> str:
    if math.isnan(pair.p_value):
        if not pair.in_sample:
            return "No test was possible."
        return f"That is {'a' if pair.clear else 'no'} clear gap by a rule of thumb ({CLEAR_GAP:g} or more)."
    evidence = p_equals(pair.p_value)
    if pair.tries > 1 and pair.gain > 0:
        evidence += f"; {p_equals(pair.adjusted)} allowing for the pick among {pair.tries} weight schemes"
    else:
        pair = replace(pair, tries=1)
    test = "likelihood-ratio test, " if pair.in_sample else ""
    return f"That {'is unlikely to' if pair.clear else 'could'} be chance ({test}{evidence})."


def _second_opinion(results: DatasetResults, pair: Contrast) -> str:
    if pair.in_sample:
        return ""
    gain = -results.difference(pair.run, pair.other, "rps").value
    return " The ranked probability score puts them the other way round." if gain * pair.gain < 0 else ""


def _ties(results: DatasetResults, runners_up: list[Contrast]) -> str:
    tied = [_scheme(results, results.scheme(pair.other)) for pair in runners_up[1:] if not pair.wins]
    if not tied:
        return ""
    return f" {'But it is not' if runners_up[0].wins else 'Nor is it'} clearly better than {joined(tied)}."


def _scheme(results: DatasetResults, name: str) -> str:
    return quoted(results.scheme_title(name))


def _verb(answer: Answer) -> str:
    return "fits" if answer.ranking.in_sample else "forecasts"


def _measure(answer: Answer) -> str:
    return answer.ranking.measure.upper() if answer.ranking.in_sample else "mean log score"
