"""The run for each purpose. Alarms, the outlook and the links rightly come from different ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from netspread.answer.backtest import BacktestStanding
from netspread.answer.contrasts import has_negligible_share
from netspread.answer.forecasts import ForecastGain
from netspread.answer.links import LinkEvidence
from netspread.answer.ranking import CRITERIA, Ranking
from netspread.results.dataset import DatasetResults, Run, RunResults, as_number

Purpose = Literal["limits", "outlook", "links", "risks", "fit"]
_MOST_FAMILIES = 3
_MOST_COMPARED = 6


@dataclass(frozen=True)
class ChosenRuns:
    """Each list has the best first."""

    results: DatasetResults
    ranking: Ranking
    backtest: BacktestStanding
    evidence: LinkEvidence
    forecasts: ForecastGain

    def best_for(self, purpose: Purpose, read: Callable[[Run], RunResults]) -> Run | None:
        """The best of the runs that have what the purpose needs. `read` gives a run's tables."""
        rules: dict[Purpose, tuple[list[Run], Callable[[RunResults], bool]]] = {
            "limits": (self.by_first_step, lambda own: self.table_of_limits in own.tables),
            "outlook": (self.for_outlook, lambda own: "horizon" in own.tables),
            "links": (self.with_supported_links, lambda own: "links" in own.details),
            "risks": (self.by_all_steps, lambda own: "risk" in own.details),
            "fit": (self.by_all_steps, _has_fitted_values),
        }
        runs, serves = rules[purpose]
        return next((run for run in runs if serves(read(run))), None)

    @property
    def table_of_limits(self) -> str:
        """A run's table with forecasts one step ahead."""
        return "forecasts" if self.results.scores else "backtest"

    @property
    def by_first_step(self) -> list[Run]:
        """By the held-out periods, or else by the first step of the backtest."""
        rows = (row for row in self.results.rows("backtest") if (row["scope"], row["step"]) == ("units", "1"))
        error = {Run.of(row): as_number(row["relative_wis"]) for row in rows if row["kind"] == "run"}
        return list(self.results.scores) or sorted(self.backtest.runs, key=lambda run: error.get(run, math.inf))

    @property
    def by_all_steps(self) -> list[Run]:
        """By the backtest, then by the held-out periods, and only then by fit."""
        return list(dict.fromkeys([*self.backtest.runs, *self.ranked_first]))

    @property
    def for_outlook(self) -> list[Run]:
        """Without a backtest a preset comes first: a model that wins one step ahead can be far off a few steps on."""
        return list(dict.fromkeys([*self.backtest.runs, *self.presets, *self.ranked_first]))

    @property
    def presets(self) -> list[Run]:
        return [run for run in self.ranked_first if self.results.family(run) == "preset"]

    @property
    def ranked_first(self) -> list[Run]:
        """The ranked runs, and then the other converged ones."""
        return list(dict.fromkeys([*self.ranking.runs, *self.results.converged]))

    def supported_parts(self, run: Run) -> dict[str, str]:
        """The network parts of a run's mean whose links have passed the placebo test, each with its scheme."""
        return {part: name for part, name in self.results.network_parts(run).items() if self.evidence.passed(name)}

    @property
    def with_supported_links(self) -> list[Run]:
        """First those with the scheme that the answer names, then by the questions passed, and then the better run."""
        runs = [
            run
            for run in self.by_all_steps
            if self.supported_parts(run) and not has_negligible_share(self.results, run)
        ]
        runs.sort(key=lambda run: -max(map(self.evidence.passed, self.supported_parts(run).values())))
        return sorted(runs, key=lambda run: not self._has_credited_scheme(run))

    def _has_credited_scheme(self, run: Run) -> bool:
        return self.evidence.credited in self.results.networks(run) and not has_negligible_share(self.results, run)

    @property
    def best_of_families(self) -> list[Run]:
        results = self.results

        def merit(run: Run) -> tuple[int, float]:
            values = [as_number(results.runs[run].get(criterion)) for criterion in CRITERIA]
            return next(((k, value) for k, value in enumerate(values) if math.isfinite(value)), (len(values), 0.0))

        best: dict[str, Run] = {}
        for run in [*self.ranking.runs, *sorted(results.converged, key=merit)]:
            best.setdefault(results.family(run), run)
        return list(best.values())[:_MOST_FAMILIES]

    @property
    def compared(self) -> list[Run]:
        """The best run, each family's best, those that the answer sets against each other, and one more."""
        ranked, gain = self.ranking.runs, self.forecasts
        chosen = [*ranked[:1], *self.best_of_families]
        if gain.best and gain.weights:
            chosen += [gain.best, *(pair.other for pair in (gain.against_baseline, *gain.runners_up[:1]) if pair)]
        chosen += [run for run in ranked if all(other[:2] != run[:2] for other in chosen)][:1]
        first = list(dict.fromkeys(chosen))[:_MOST_COMPARED]
        return [run for run in ranked if run in first]

    def featured(self, figures: str | list[str]) -> list[Run]:
        """The runs that get figures of their own. `figures` is "best", "all" or a list of models."""
        if figures == "best":
            best = list(dict.fromkeys([*list(self.backtest.runs)[:1], *self.best_of_families]))
            # The scheme that the answer credits comes first, even if another forecasts better.
            credited = [run for run in (*best, *self.by_all_steps) if self._has_credited_scheme(run)]
            return list(dict.fromkeys([*credited[:1], *best]))
        place = {run: k for k, run in enumerate(self.ranking.runs)}
        runs = [run for run in under_first_prior(self.results.converged) if figures == "all" or run.model in figures]
        return sorted(runs, key=lambda run: place.get(run, len(place)))

    def best_of_other_models(self, featured: list[Run]) -> list[Run]:
        """The best converged run of each model that has none among `featured`."""
        best: dict[str, Run] = {}
        for run in [*featured, *self.ranked_first]:
            best.setdefault(run.model, run)
        return [run for run in best.values() if run not in featured]


def under_first_prior(runs: list[Run]) -> list[Run]:
    first: dict[tuple[str, ...], Run] = {}
    for run in runs:
        first.setdefault(run[:2], run)
    return list(first.values())


def _has_fitted_values(own: RunResults) -> bool:
    return "fitted" in own.tables and bool(np.isfinite(own.tables["fitted"]["mean"]).any())
