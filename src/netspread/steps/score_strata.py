"""Write and score one run's forecasts of single strata. Where only totals are counted, the tables have no rows."""

from pathlib import Path

import numpy as np

from netspread.evaluation.limits import forecast_table
from netspread.evaluation.scores import scored_cells
from netspread.results.arrays import read_arrays
from netspread.results.forecast_tables import FORECASTS_BY_STRATUM, SCORES_BY_STRATUM
from netspread.steps import Given, Labelled


def main(given: Given[Labelled], *, predictive: Path, forecasts: Path, scores: Path) -> None:
    cells, made, observed, by_stratum = read_arrays(predictive)
    no_cells = dict.fromkeys([*cells, "stratum"], np.zeros(0, dtype=str))
    cells, made, observed = by_stratum or (no_cells, made[:0], observed[:0])
    FORECASTS_BY_STRATUM.write(forecasts, cells | forecast_table(made, observed), given.settings["simulated"])
    SCORES_BY_STRATUM.write(scores, scored_cells(cells, made, observed), given.settings["simulated"])
