"""How the runs stand in the backtest."""

from netspread.answer.contrasts import ENSEMBLE, most_alike
from netspread.results.dataset import DatasetResults, Row, Run


def overall(results: DatasetResults, scope: str = "units") -> list[Row]:
    """Each forecaster's row for all steps, best first."""
    return [row for row in results.rows("backtest") if row["scope"] == scope and row["step"] == "all" and row["n"]]


class BacktestStanding:
    """Rows of backtest.csv for all units and steps, best first.

    `ranked` has those of all ranked forecasters, the baseline and others included; `runs` those of converged runs.
    """

    def __init__(self, results: DatasetResults) -> None:
        self._results = results
        self.ranked = [row for row in overall(results) if row["ranked"]]
        own = {Run.of(row): row for row in self.ranked if row["kind"] == "run"}
        self.runs = {run: row for run, row in own.items() if run in results.converged}
        self.best = next(iter(self.runs), None)

    @property
    def network_pair(self) -> tuple[Run, Run] | None:
        """The best single model with a network, and the run without one that is most like it."""
        results = self._results
        plain = [run for run in self.runs if not results.has_network(run)]
        linked = [run for run in self.runs if results.has_network(run) and results.family(run) != ENSEMBLE]
        return (linked[0], most_alike(results, linked[0], plain)) if plain and linked else None
