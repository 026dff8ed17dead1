"""Runs side by side, on the cells that all of them forecast. A run is a tuple of names."""

import re
from typing import Any

import numpy as np
from scipy.special import chdtrc

from netspread.arrays import Array, Table, table_from_rows
from netspread.evaluation.calibration import (
    CENTRAL_LEVELS,
    TEST_COLUMNS,
    calibration_tests,
    central_coverage,
    p_value_by_period,
    pit_histogram,
    score_regression,
)
from netspread.evaluation.paired_tests import FEWEST_PERIODS, over_cells, over_periods, paired_p_values

SCORES = ("ses", "logs", "rps", "dss")
_OF_MOMENTS = ("ses", "dss")
MEANS = {name: name for name in (*SCORES, "ses_sqrt")} | {f"coverage_{k}": f"covered_{k}" for k in (90, 95, 99)}
# Log scores this close on average differ by where an optimiser stopped, which can favour one run in every cell.
_SAME_LOG_SCORE = 1e-6
_COUNT_EDGES = (0, 1, 2, 3, 5, 10, 30, 100, 1000)
Key = tuple[str, ...]


class Comparison:
    """`scores` holds each run's table of scores by time and unit; `axes` names the parts of a run's key."""

    def __init__(self, scores: dict[Key, Table], axes: list[str], seed: int) -> None:
        self.axes, self.seed = axes, seed
        cells = {run: list(zip(t["time"].tolist(), t["unit"].tolist(), strict=True)) for run, t in scores.items()}
        sets = [set(own) for own in cells.values()] or [set()]
        shared = sorted(set.intersection(*sets))
        self.n, self.left_out = len(shared), len(set.union(*sets)) - len(shared)
        aligned = {}
        for run, table in scores.items() if shared else ():
            row = {cell: k for k, cell in enumerate(cells[run])}
            rows = np.array([row[cell] for cell in shared])
            aligned[run] = {name: values[rows] for name, values in table.items()}
        self.runs = dict(sorted(aligned.items(), key=lambda item: np.nan_to_num(item[1]["logs"].mean(), nan=np.inf)))
        self.heavy = {run: bool(table["heavy_tail"].any()) for run, table in self.runs.items()}
        times = sorted(dict.fromkeys(time for time, _ in shared), key=_time_order)
        index = {time: k for k, time in enumerate(times)}
        self.period = np.array([index[time] for time, _ in shared], dtype=int)

    def tables(self) -> dict[str, Table]:
        return {
            "scores": self.means(),
            "comparisons": self.tests(),
            "calibration": self.calibration(),
            "pit": self.pit(),
            "scores_by_count": self.by_count(),
        }

    def means(self) -> Table:
        rows = [
            (
                *run,
                self.n,
                *(table[name].mean() for name in MEANS.values()),
                int((table["covered_99"] == 0).sum()),
                *(central_coverage(table["pit_lower"], table["pit_upper"], level) for level in CENTRAL_LEVELS),
                self.heavy[run],
            )
            for run, table in self.runs.items()
        ]
        central = [f"central_{level}" for level in CENTRAL_LEVELS]
        return table_from_rows([*self.axes, "n", *MEANS, "alarms", *central, "heavy_tail"], rows)

    def heavy_tails(self) -> dict[Key, list[str]]:
        """The units in which a run's mean or variance hangs on a far tail, for the runs that have any."""
        marked = {run: table for run, table in self.runs.items() if self.heavy[run]}
        return {run: np.unique(table["unit"][table["heavy_tail"]]).tolist() for run, table in marked.items()}

    def tests(self) -> Table:
        names = ["score", *self.axes, *(f"other_{axis}" for axis in self.axes), "n"]
        names += ["difference", "se", "p_value", "p_value_by_period", "margin", "heavy_tail"]
        runs, rows = list(self.runs), []
        if len(runs) < 2:
            return table_from_rows(names, [])
        same = self._same_forecasts()
        by_score = np.array([[table[score] for score in SCORES] for table in self.runs.values()]).T
        p_values = np.where(same, 1.0, paired_p_values(by_score, self.seed))
        for score, values, by_cell in zip(SCORES, by_score.swapaxes(0, 1), p_values, strict=True):
            for a, run in enumerate(runs[:-1]):
                later = slice(a + 1, None)
                difference, se, by_period, margin = self._differences(values[:, a], values[:, later], same[a, later])
                columns = zip(runs[later], difference, se, by_cell[a, later], by_period, margin, strict=True)
                for other, *numbers in columns:
                    heavy = score in _OF_MOMENTS and (self.heavy[run] or self.heavy[other])
                    rows.append((score, *run, *other, self.n, *numbers, heavy))
        return table_from_rows(names, rows)

    def _same_forecasts(self) -> Array:
        """Which runs (runs, runs) agree but for rounding. They tie in every score, even one that magnifies rounding."""
        logs = np.array([table["logs"] for table in self.runs.values()])
        with np.errstate(invalid="ignore"):
            return np.array([np.abs(logs - own).mean(axis=1) <= _SAME_LOG_SCORE for own in logs])

    def _differences(self, own: Array, others: Array, same: Array) -> tuple[Array, Array, Array, Array]:
        """Against each of the other runs: the mean difference, its se, the p-value by period and the margin."""
        with np.errstate(invalid="ignore"):
            differences = own[:, None] - others
        cells = np.bincount(self.period)
        if len(cells) >= FEWEST_PERIODS:
            mean = over_periods(np.column_stack([np.bincount(self.period, pair) for pair in differences.T]), cells)
            p_value = np.where(same, 1.0, mean.p_value)
        else:
            mean = over_cells(differences)
            p_value = np.full(len(same), np.nan)
        return mean.value, mean.se, p_value, np.maximum(mean.margin, np.where(same, np.abs(mean.value), 0))

    def calibration(self) -> Table:
        rows = [
            (
                *run,
                *score_regression(table["dss"], table["sd"]).values(),
                *calibration_tests(table).values(),
                self.heavy[run],
                p_value_by_period(table, self.period),
            )
            for run, table in self.runs.items()
        ]
        regression = ["intercept", "slope", "statistic", "p_value"]
        return table_from_rows([*self.axes, *regression, *TEST_COLUMNS, "heavy_tail", "logs_p_value_by_period"], rows)

    def pit(self) -> Table:
        rows = [
            (*run, k / 10, (k + 1) / 10, height)
            for run, table in self.runs.items()
            for k, height in enumerate(pit_histogram(table["pit_lower"], table["pit_upper"], bins=10))
        ]
        return table_from_rows([*self.axes, "lower", "upper", "height"], rows)

    def by_count(self) -> Table:
        rows = []
        for run, table in self.runs.items():
            for low, high in zip(_COUNT_EDGES, (*_COUNT_EDGES[1:], np.inf), strict=True):
                if (cells := (table["observed"] >= low) & (table["observed"] < high)).any():
                    # Not "3-4", which a spreadsheet would take for a date.
                    label = (
                        str(low) if high == low + 1 else f"{low} or more" if high == np.inf else f"{low} to {high - 1}"
                    )
                    means = [table[score][cells].mean() for score in SCORES]
                    rows.append((*run, label, int(cells.sum()), *means, bool(table["heavy_tail"][cells].any())))
        return table_from_rows([*self.axes, "observed", "n", *SCORES, "heavy_tail"], rows)


def _time_order(label: object) -> list[int]:
    """The numbers in a period's label, which run from the largest unit down: -3, 10, 2020-Q4, 2020-W09, 2020-02-29."""
    return [int(number) for number in re.findall(r"^-\d+|\d+", str(label))]


def likelihood_ratios(fits: dict[tuple[str, ...], dict[str, Any]], axes: list[str]) -> Table:
    """Tests for each pair of converged fits to the same cells where one's `terms` are among the other's."""
    terms = {run: set(fit["terms"]) for run, fit in fits.items() if fit["converged"] and fit.get("terms")}
    rows = []
    for run in terms:
        for null in terms:
            large, small = fits[run], fits[null]
            df = large["n_parameters"] - small["n_parameters"]
            if df > 0 and large["n_obs"] == small["n_obs"] and terms[null] <= terms[run]:
                statistic = max(2 * (large["loglik"] - small["loglik"]), 0.0)
                rows.append((*run, *null, statistic, df, chdtrc(df, statistic)))
    return table_from_rows([*axes, *(f"null_{axis}" for axis in axes), "statistic", "df", "p_value"], rows)
