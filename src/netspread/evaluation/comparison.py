"""Runs side by side, on the cells that all of them forecast. A run is a tuple of names."""

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.evaluation.calibration import pit_histogram, score_regression
from netspread.evaluation.permutation import paired_p_values

SCORES = ("ses", "logs", "rps", "dss")
MEANS = {name: name for name in (*SCORES, "ses_sqrt")} | {f"coverage_{k}": f"covered_{k}" for k in (90, 95, 99)}
# With fewer periods, swapping them cannot give a p-value below 0.01.
FEWEST_PERIODS = 8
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
        self.period = np.unique([time for time, _ in shared], return_inverse=True)[1]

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
            (*run, self.n, *(table[name].mean() for name in MEANS.values()), int((table["covered_99"] == 0).sum()))
            for run, table in self.runs.items()
        ]
        return table_from_rows([*self.axes, "n", *MEANS, "alarms"], rows)

    def tests(self) -> Table:
        names = ["score", *self.axes, *(f"other_{axis}" for axis in self.axes), "n"]
        runs, rows = list(self.runs), []
        for score in SCORES if len(runs) > 1 else ():
            values = np.column_stack([table[score] for table in self.runs.values()])
            by_cell, by_period, blocks = paired_p_values(values, self.seed), np.full((len(runs),) * 2, np.nan), values
            sizes: Array = np.ones(self.n)
            if self.period.max() + 1 >= FEWEST_PERIODS:
                blocks = np.column_stack([np.bincount(self.period, column) for column in values.T])
                by_period, sizes = paired_p_values(blocks, self.seed), np.bincount(self.period)
            for a, run in enumerate(runs):
                difference, se = _mean_difference(blocks[:, a, None], blocks, sizes)
                rows += [
                    (score, *run, *runs[b], self.n, difference[b], se[b], by_cell[a, b], by_period[a, b])
                    for b in range(a + 1, len(runs))
                ]
        return table_from_rows([*names, "difference", "se", "p_value", "p_value_by_period"], rows)

    def calibration(self) -> Table:
        rows = [(*run, *score_regression(table["dss"], table["sd"]).values()) for run, table in self.runs.items()]
        return table_from_rows([*self.axes, "intercept", "slope", "statistic", "p_value"], rows)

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
                    rows.append((*run, label, int(cells.sum()), *(table[score][cells].mean() for score in SCORES)))
        return table_from_rows([*self.axes, "observed", "n", *SCORES], rows)


def _mean_difference(own: Array, others: Array, sizes: Array) -> tuple[Array, Array]:
    """The difference per cell and its standard error, from totals over independent blocks of `sizes` cells."""
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        totals = own - others
        mean = totals.sum(axis=0) / sizes.sum()
        spread = ((totals - sizes[:, None] * mean) ** 2).sum(axis=0) * len(sizes) / np.float64(len(sizes) - 1)
        return mean, np.sqrt(spread) / sizes.sum()
