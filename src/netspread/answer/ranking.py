"""The order of a dataset's runs."""

import math
from dataclasses import dataclass

from netspread.results.dataset import DatasetResults, Run, as_number

# In the order in which they are tried where nothing was held out.
CRITERIA = ("aic", "dic", "waic")


@dataclass(frozen=True)
class Ranking:
    """Runs that can be compared, best first, with their value of `measure`: `logs` or one of CRITERIA."""

    measure: str
    values: dict[Run, float]

    @property
    def runs(self) -> list[Run]:
        return list(self.values)

    @property
    def in_sample(self) -> bool:
        return self.measure != "logs"


def rank(results: DatasetResults) -> Ranking:
    """By forecasts if there are any; otherwise by one criterion, among one family's fits to equally many counts."""
    if results.scores:
        return Ranking("logs", {run: row["logs"] for run, row in results.scores.items()})
    groups: dict[tuple[str, str, float], dict[Run, float]] = {}
    for criterion in CRITERIA:
        for run in results.converged:
            row = results.runs[run]
            if math.isfinite(as_number(row.get(criterion))):
                groups.setdefault((criterion, row["family"], row["n_obs"]), {})[run] = row[criterion]
    if not groups:
        return Ranking("logs", {})

    def usefulness(key: tuple[str, str, float]) -> tuple[bool, int, int]:
        kinds = {results.has_network(run) for run in groups[key]}
        return True in kinds, len(kinds), len({run[:2] for run in groups[key]})

    key = max(groups, key=usefulness)
    return Ranking(key[0], dict(sorted(groups[key].items(), key=lambda item: item[1])))


def backtest_runs(results: DatasetResults) -> list[Run]:
    """The converged runs that the backtest ranks, best first."""
    overall = (row for row in results.rows("backtest") if (row["scope"], row["step"]) == ("units", "all"))
    runs = [Run.of(row) for row in overall if row["kind"] == "run" and row["ranked"]]
    return [run for run in runs if run in results.converged]


def best_of_families(results: DatasetResults, most: int = 3) -> list[Run]:
    """The best converged run of each family, best first."""

    def merit(run: Run) -> tuple[int, float]:
        values = [as_number(results.runs[run].get(criterion)) for criterion in CRITERIA]
        return next(((k, value) for k, value in enumerate(values) if math.isfinite(value)), (len(values), 0.0))

    best: dict[str, Run] = {}
    for run in [*rank(results).runs, *sorted(results.converged, key=merit)]:
        best.setdefault(results.family(run), run)
    return list(best.values())[:most]


def under_first_prior(runs: list[Run]) -> list[Run]:
    first: dict[tuple[str, ...], Run] = {}
    for run in runs:
        first.setdefault(run[:2], run)
    return list(first.values())


def featured_runs(results: DatasetResults, figures: str | list[str]) -> list[Run]:
    """The runs that get figures of their own. `figures` is "best", "all" or a list of models."""
    if figures == "best":
        return list(dict.fromkeys([*backtest_runs(results)[:1], *best_of_families(results)]))
    place = {run: k for k, run in enumerate(rank(results).runs)}
    runs = [run for run in under_first_prior(results.converged) if figures == "all" or run.model in figures]
    return sorted(runs, key=lambda run: place.get(run, len(place)))


def best_of_other_models(results: DatasetResults, featured: list[Run]) -> list[Run]:
    """The best converged run of each model that has none among `featured`."""
    best: dict[str, Run] = {}
    for run in [*featured, *rank(results).runs, *results.converged]:
        best.setdefault(run.model, run)
    return [run for run in best.values() if run not in featured]
