"""The verdict on one dataset. It keeps apart whether the links matter and how much the forecasts improve."""

from dataclasses import dataclass
from typing import Literal

from netspread.answer.backtest import BacktestStanding
from netspread.answer.choice import ChosenRuns
from netspread.answer.forecasts import ForecastGain, forecast_gain
from netspread.answer.links import LinkEvidence, Scheme
from netspread.answer.ranking import Ranking, State, rank, states
from netspread.results.dataset import DatasetResults, Run

Verdict = Literal["beyond_distance", "links", "common_rise", "no_help", "cannot_tell", "not_tested"]
# Each reason with its verdict. report/answer.py has its headline.
VERDICTS: dict[str, Verdict] = {
    "no_cases": "not_tested",
    # Some scheme was tested against placebos.
    "spread_beyond_distance": "beyond_distance",
    "spread_or_nearness": "links",
    "arrival_beyond_distance": "beyond_distance",
    "arrival": "links",
    "passes_both": "beyond_distance",
    "passes_links": "links",
    "borderline": "cannot_tell",
    "no_sign_and_no_gain": "no_help",
    "no_sign_but_others_help": "common_rise",
    "no_sign": "cannot_tell",
    "no_sign_of_arrival": "cannot_tell",
    # None was, and a network improves the forecasts.
    "uniform_weights": "common_rise",
    "links_untested": "not_tested",
    # None was, and the forecasts decide.
    "no_gain": "no_help",
    "gain_unclear": "cannot_tell",
    "gain_untested": "not_tested",
}


@dataclass(frozen=True)
class Answer:
    """`reason` is a key of VERDICTS. `weights` is the scheme that the verdict speaks of, if it is one."""

    results: DatasetResults
    reason: str
    weights: str | None
    evidence: LinkEvidence
    forecasts: ForecastGain
    ranking: Ranking
    backtest: BacktestStanding
    states: dict[Run, State]
    runs: ChosenRuns

    @property
    def verdict(self) -> Verdict:
        return VERDICTS[self.reason]

    @property
    def has_cases(self) -> bool:
        """Without any, no fit or score is worth showing."""
        return self.reason != "no_cases"

    @property
    def scheme(self) -> Scheme | None:
        """The one that the verdict speaks of or, where it speaks of all, the strongest."""
        return self.evidence.schemes.get(self.weights or "") or next(iter(self.evidence.tested), None)

    @property
    def spread(self) -> bool:
        """Only then may any sentence say that the network spreads the disease."""
        return bool(self.scheme and self.scheme.shows_spread)


def answer(results: DatasetResults) -> Answer:
    ranking, backtest, evidence = rank(results), BacktestStanding(results), LinkEvidence(results)
    forecasts = forecast_gain(results, ranking, backtest, evidence.credited)
    reason, weights = (_with_test if evidence.tested else _without_test)(evidence, forecasts)
    if results.info.get("cases") == 0:
        reason, weights = "no_cases", None
    return Answer(
        results=results,
        reason=reason,
        weights=weights,
        evidence=evidence,
        forecasts=forecasts,
        ranking=ranking,
        backtest=backtest,
        states=states(results, ranking, backtest.runs),
        runs=ChosenRuns(results, ranking, backtest, evidence, forecasts),
    )


def _with_test(evidence: LinkEvidence, forecasts: ForecastGain) -> tuple[str, str | None]:
    best = evidence.tested[0]
    if best.passes("timing"):
        return "spread_beyond_distance" if best.is_beyond_distance else "spread_or_nearness", best.name
    if best.passes("arrival"):
        return "arrival_beyond_distance" if best.is_beyond_distance else "arrival", best.name
    if best.passes("beyond_distance"):
        return "passes_both", best.name
    if best.passes("links"):
        return "passes_links", best.name
    if evidence.borderline:
        return "borderline", best.name
    weights = best.name if len(evidence.tested) == 1 else None
    if not best.is_tested("links"):
        return "no_sign_of_arrival", weights
    if forecasts.outcome == "no help":
        return "no_sign_and_no_gain", weights
    if forecasts.outcome == "helps" or evidence.other_units_help:
        return "no_sign_but_others_help", weights
    return "no_sign", weights


def _without_test(evidence: LinkEvidence, forecasts: ForecastGain) -> tuple[str, str | None]:
    if forecasts.outcome != "helps":
        reasons = {"no help": "no_gain", "cannot tell": "gain_unclear", "not tested": "gain_untested"}
        return reasons[forecasts.outcome], forecasts.weights
    is_uniform = any(scheme.name == forecasts.weights and scheme.is_uniform for scheme in evidence.untested)
    return "uniform_weights" if is_uniform else "links_untested", forecasts.weights
