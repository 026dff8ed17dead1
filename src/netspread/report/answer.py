"""The verdict on one dataset. It keeps apart whether the links matter and how much the forecasts improve.

docs/report.md gives the rules.
"""

from dataclasses import dataclass
from typing import Literal

from netspread.report.backtest import backtest_headline
from netspread.report.forecast_gain import ForecastGain, forecast_gain
from netspread.report.links import LinkEvidence
from netspread.results.dataset import DatasetResults

Verdict = Literal["beyond_distance", "links", "common_rise", "no_help", "cannot_tell", "not_tested"]


@dataclass(frozen=True)
class Answer:
    """`weights` is the scheme that the headline speaks of. `links` are pairs of a topic and its sentences."""

    verdict: Verdict
    weights: str | None
    headline: str
    links: list[tuple[str, str]]
    forecasts: ForecastGain


def answer(results: DatasetResults) -> Answer:
    evidence = LinkEvidence(results)
    credited = evidence.tested[0].name if evidence.tested and evidence.tested[0].passed else None
    forecasts = forecast_gain(results, credited)
    decide = _with_test if evidence.tested else _without_test
    verdict, weights, headline = decide(evidence, forecasts)
    # Where nothing was held out, only the backtest has seen forecasts.
    if not results.scores and (backtest := backtest_headline(results)) not in headline:
        headline = f"{headline} {backtest}"
    return Answer(verdict, weights, headline, evidence.findings(), forecasts)


def _with_test(evidence: LinkEvidence, forecasts: ForecastGain) -> tuple[Verdict, str | None, str]:
    best = evidence.tested[0]
    name = evidence.title(best)
    if best.passed == 2:
        return "beyond_distance", best.name, f"The links of {name} matter: they explain spread that nearness does not."
    if best.passed:
        return "links", best.name, f"The links of {name} matter, but they are not told apart from nearness."
    if evidence.borderline:
        doubt = f"{name} beats its placebos, but among {len(evidence.tested)} schemes that could be chance"
        return "cannot_tell", best.name, f"The data cannot tell whether the links matter: {doubt}."
    alone = len(evidence.tested) == 1
    links, weights = (f"the links of {name}", best.name) if alone else ("the links of any network tested", None)
    if forecasts.outcome == "no help":
        return "no_help", weights, f"{forecasts.headline} Nor is there a sign that {links} matter."
    if forecasts.outcome == "helps" or evidence.other_units_help:
        return "common_rise", weights, f"Other units' cases help, but there is no sign that {links} matter."
    return (
        "cannot_tell",
        weights,
        f"The data cannot tell whether a network helps: there is no sign that {links} matter.",
    )


def _without_test(evidence: LinkEvidence, forecasts: ForecastGain) -> tuple[Verdict, str | None, str]:
    if forecasts.outcome != "helps":
        verdicts: dict[str, Verdict] = {"no help": "no_help", "cannot tell": "cannot_tell", "not tested": "not_tested"}
        return verdicts[forecasts.outcome], forecasts.weights, forecasts.headline
    scheme = next((each for each in evidence.untested if each.name == forecasts.weights), None)
    if scheme and scheme.flat:
        headline = (
            f"Other units' cases help, but {evidence.title(scheme)} links all units alike, so no links were tested."
        )
        return "common_rise", scheme.name, headline
    reason = (scheme or evidence.untested[0]).links["note"] if evidence.untested else "no placebo test was run"
    headline = f"{forecasts.headline} Whether its links matter, or any network would do, is untested: {reason}."
    return "not_tested", forecasts.weights, headline
