"""How much a network improves one dataset's forecasts or, without a holdout, its fit."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from netspread.answer.backtest import BacktestStanding
from netspread.answer.contrasts import (
    ENSEMBLE,
    Caveat,
    Contrast,
    baseline_of,
    best_network,
    caveat_of,
    contrast,
    has_negligible_share,
    is_same_model,
    other_differences,
    runs_of_other_schemes,
    with_one_network_less,
)
from netspread.answer.ranking import Ranking
from netspread.results.dataset import DatasetResults, Run

Outcome = Literal["helps", "cannot tell", "no help", "not tested"]
OUTCOMES: dict[str, Outcome] = {
    # Nothing is compared.
    "none_converged": "not tested",
    "only_backtest": "not tested",
    "one_run": "not tested",
    "not_ranked": "not tested",
    # No ranked run has a network.
    "one_model": "not tested",
    "models_tie": "not tested",
    "clear_best_model": "not tested",
    "unclear_best_model": "not tested",
    # The best network against no network, and then against the other networks.
    "no_baseline": "not tested",
    "no_gain": "no help",
    "could_be_chance": "cannot tell",
    "confounded": "cannot tell",
    "only_network": "helps",
    "clear_best_network": "helps",
    "unclear_best_network": "helps",
}


class Disagreement(NamedTuple):
    """Another family, or the same model under another prior, has another favourite among the schemes."""

    axis: Literal["family", "prior"]
    name: str
    favourite: str


@dataclass(frozen=True)
class ForecastGain:
    """`reason` is a key of OUTCOMES. `best` is the best run with a network, whose scheme is `weights`.

    If no ranked run has a network, `best` is the best of all, `weights` is None, and `runners_up` are the other models.
    """

    reason: str
    best: Run | None = None
    weights: str | None = None
    against_baseline: Contrast | None = None
    runners_up: list[Contrast] = field(default_factory=list)
    # The run that ranks first, if it is neither `best` nor its baseline. It has no say on the network.
    best_of_all: Run | None = None
    # For each network of the best run that has several: that run against the one that lacks just it.
    additions: dict[str, Contrast] = field(default_factory=dict)
    # The best run with the scheme whose links matter against its baseline, unless that run is `best`.
    of_credited: Contrast | None = None
    # Unless the best run without a network is the baseline.
    against_best_without: Contrast | None = None
    disagreements: list[Disagreement] = field(default_factory=list)
    # Only where a run is called clearly better.
    caveat: Caveat | None = None

    @property
    def outcome(self) -> Outcome:
        return OUTCOMES[self.reason]


def forecast_gain(
    results: DatasetResults, ranking: Ranking, backtest: BacktestStanding, credited: str | None
) -> ForecastGain:
    """`credited` is a scheme whose links matter. Its gain is given even if another forecasts better."""
    has_network = {results.has_network(run) for run in ranking.runs}
    if not results.converged:
        return ForecastGain("none_converged")
    if not results.scores and backtest.best and has_network != {True, False}:
        return ForecastGain("only_backtest")
    if not ranking.values:
        return ForecastGain("one_run" if len(results.runs) == 1 else "not_ranked")
    gain = _with_networks(results, ranking, credited) if True in has_network else _without_networks(results, ranking)
    if gain.outcome == "helps" or gain.reason == "clear_best_model":
        return replace(gain, caveat=caveat_of(results, gain.against_baseline or gain.runners_up[0]))
    return gain


def _without_networks(results: DatasetResults, ranking: Ranking) -> ForecastGain:
    best_of_models: dict[str, Run] = {}
    for run in ranking.runs:
        best_of_models.setdefault(run.model, run)
    best, *others = best_of_models.values()
    runners_up = [contrast(results, ranking, best, run) for run in others]
    if not runners_up:
        reason = "one_model"
    elif runners_up[0].gain == 0:
        reason = "models_tie"
    else:
        reason = "clear_best_model" if all(each.wins for each in runners_up) else "unclear_best_model"
    return ForecastGain(reason, best, runners_up=runners_up)


def _with_networks(results: DatasetResults, everyone: Ranking, credited: str | None) -> ForecastGain:
    ranking = _without_ensembles(results, everyone)
    best = best_network(results, ranking)
    assert best
    runners_up = [contrast(results, ranking, best, run) for run in runs_of_other_schemes(results, ranking, best)]
    baseline = baseline_of(results, ranking, best)
    gain = contrast(results, ranking, best, baseline, tries=len(runners_up) + 1) if baseline else None
    own = best_network(results, ranking, credited) if credited else None
    own_baseline = baseline_of(results, ranking, own) if own and own != best else None
    plain = next((run for run in ranking.runs if not results.has_network(run)), None)
    return ForecastGain(
        reason=_reason(results, gain, runners_up),
        best=best,
        weights=results.scheme(best),
        against_baseline=gain,
        runners_up=runners_up,
        best_of_all=None if everyone.runs[0] in (best, baseline) else everyone.runs[0],
        additions=_additions(results, ranking),
        of_credited=contrast(results, ranking, own, own_baseline) if own and own_baseline else None,
        against_best_without=contrast(results, ranking, best, plain) if plain and plain != baseline else None,
        disagreements=_disagreements(results, everyone, best),
    )


def _without_ensembles(results: DatasetResults, ranking: Ranking) -> Ranking:
    """An ensemble has no matched model without networks, and wins by averaging, so single models answer."""
    single = {r: x for r, x in ranking.values.items() if results.family(r) != ENSEMBLE or not results.has_network(r)}
    return replace(ranking, values=single) if any(map(results.has_network, single)) else ranking


def _reason(results: DatasetResults, gain: Contrast | None, runners_up: list[Contrast]) -> str:
    if gain is None:
        return "no_baseline"
    if has_negligible_share(results, gain.run):
        return "no_gain"
    if not gain.wins and not is_same_model(results, gain.run, gain.other):
        return "no_baseline"
    if gain.gain <= 0:
        return "no_gain"
    if not gain.wins:
        return "could_be_chance"
    if other_differences(results, gain.run, gain.other):
        return "confounded"
    if not runners_up:
        return "only_network"
    return "clear_best_network" if all(pair.wins for pair in runners_up) else "unclear_best_network"


def _additions(results: DatasetResults, ranking: Ranking) -> dict[str, Contrast]:
    if not (combined := next((run for run in ranking.runs if len(results.networks(run)) > 1), None)):
        return {}
    smaller = with_one_network_less(results, ranking, combined)
    return {name: contrast(results, ranking, combined, run) for name, run in smaller.items()}


def _disagreements(results: DatasetResults, ranking: Ranking, best: Run) -> list[Disagreement]:
    groups: dict[tuple[Literal["family", "prior"], str], list[str]] = {}
    for run in filter(results.has_network, ranking.runs):
        if results.family(run) != results.family(best):
            groups.setdefault(("family", results.family(run)), []).append(results.scheme(run))
        elif run.model == best.model:
            groups.setdefault(("prior", run.prior), []).append(results.scheme(run))
    scheme = results.scheme(best)
    return [
        Disagreement(*group, first) for group, (first, *rest) in groups.items() if scheme in rest and first != scheme
    ]
