"""How the runs stand in the backtest."""

import math
from itertools import groupby

from netspread.answer.contrasts import ENSEMBLE, Contrast, most_alike
from netspread.results.dataset import DatasetResults, Row, Run, as_number

# 95% intervals that hold a smaller share of the counts are far too narrow.
_LEAST_COVERAGE = 0.8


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
        # A tie goes to the run without a network: on a short series, a preset makes no use of its weights.
        ties = groupby((run for run in own if run in results.converged), lambda run: own[run]["relative_wis"])
        self.runs = {run: own[run] for _, tied in ties for run in sorted(tied, key=results.has_network)}
        self.best = next(iter(self.runs), None)

    @property
    def against_runner_up(self) -> Contrast | None:
        runs = list(self.runs)
        return self._contrast(runs[0], runs[1]) if len(runs) > 1 else None

    @property
    def against_flat_line(self) -> Contrast | None:
        flat = next((Run.of(row) for row in self.ranked if row["kind"] == "baseline"), None)
        return self._contrast(self.best, flat, len(self.runs), "baseline") if self.best and flat else None

    @property
    def narrow_sums(self) -> list[Row]:
        """The runs' rows for the total and for the groups whose intervals held far too few counts."""
        rows = (row for scope in ("total", "group") for row in overall(self._results, scope))
        return [r for r in rows if r["kind"] == "run" and Run.of(r) in self.runs and r["coverage_95"] < _LEAST_COVERAGE]

    @property
    def network_pair(self) -> Contrast | None:
        """The best single model with a network, against the run without one that is most like it."""
        results = self._results
        plain = [run for run in self.runs if not results.has_network(run)]
        linked = [run for run in self.runs if results.has_network(run) and results.family(run) != ENSEMBLE]
        if not (plain and linked):
            return None
        return self._contrast(linked[0], most_alike(results, linked[0], plain), len(set(map(results.scheme, linked))))

    def _contrast(self, run: Run, other: Run, tries: int = 1, other_kind: str = "run") -> Contrast:
        """In mean WIS. Results from before backtest_comparisons.csv have no test."""
        wanted = [("run", run), (other_kind, other)]
        for row in self._results.rows("backtest_comparisons"):
            pair = [(row["kind"], Run.of(row)), (row["other_kind"], Run.of(row, "other_"))]
            if pair in (wanted, wanted[::-1]):
                gain = -row["difference"] if pair == wanted else row["difference"]
                return Contrast(run, other, gain, as_number(row["margin"]), as_number(row["p_value"]), tries, False)
        return Contrast(run, other, math.nan, math.nan, math.nan, tries, False)
