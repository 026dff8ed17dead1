"""Score one run's forecasts."""

from pathlib import Path

from netspread.evaluation.scores import scored_cells
from netspread.results.arrays import read_arrays
from netspread.results.forecast_tables import SCORES
from netspread.steps import Given, Labelled


def main(given: Given[Labelled], *, predictive: Path, scores: Path) -> None:
    SCORES.write(scores, scored_cells(*read_arrays(predictive)[:3]), given.settings["simulated"])
