"""Write and score one run's forecasts of single strata. Where only totals are counted, the tables have no rows."""

from types import SimpleNamespace

import numpy as np

from netspread.evaluation.cells import scored_cells
from netspread.evaluation.limits import forecast_table
from netspread.results.arrays import read_arrays
from netspread.results.forecast_tables import FORECASTS_BY_STRATUM, SCORES_BY_STRATUM


def main(given: SimpleNamespace) -> None:
    cells, predictive, observed, by_stratum = read_arrays(given.predictive)
    no_cells = dict.fromkeys([*cells, "stratum"], np.zeros(0, dtype=str))
    cells, predictive, observed = by_stratum or (no_cells, predictive[:0], observed[:0])
    FORECASTS_BY_STRATUM.write(
        given.forecasts, cells | forecast_table(predictive, observed), given.settings["simulated"]
    )
    SCORES_BY_STRATUM.write(given.scores, scored_cells(cells, predictive, observed), given.settings["simulated"])
