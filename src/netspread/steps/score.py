"""Score one run's forecasts."""

from types import SimpleNamespace

from netspread.evaluation.cells import scored_cells
from netspread.results.arrays import read_arrays
from netspread.results.forecast_tables import SCORES


def main(given: SimpleNamespace) -> None:
    SCORES.write(given.scores, scored_cells(*read_arrays(given.predictive)[:3]), given.settings["simulated"])
