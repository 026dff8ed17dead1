"""The order of a dataset's runs."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from netspread.results.dataset import DatasetResults, Run, as_number

# In the order in which they are tried where nothing was held out.
CRITERIA = ("aic", "dic", "waic")
State = Literal[
    "ranked", "ranked_in_backtest", "only_run", "crashed", "not_converged", "no_forecasts", "not_comparable"
]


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


def states(results: DatasetResults, ranking: Ranking, in_backtest: Collection[Run]) -> dict[Run, State]:
    """Whether each run is ranked, and if not, why."""

    def state(run: Run) -> State:
        row = results.runs[run]
        if not row["converged"]:
            return "crashed" if row["code"] == "crashed" else "not_converged"
        if run in ranking.values:
            return "ranked"
        if len(results.runs) == 1:
            return "only_run"
        if results.scores:
            return "no_forecasts"
        return "ranked_in_backtest" if run in in_backtest else "not_comparable"

    return {run: state(run) for run in results.runs}
