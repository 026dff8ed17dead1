"""Score one run's forecasts."""

import numpy as np

from netspread.evaluation.scores import score_table
from netspread.steps.files import read_pickle, write_table
from netspread.steps.job import arguments, job


def main() -> None:
    given = arguments("predictive", "scores")
    cells, predictive, observed = read_pickle(given.predictive)
    known = ~np.isnan(observed)
    table = {name: values[known] for name, values in cells.items()} | score_table(predictive[known], observed[known])
    write_table(given.scores, table, given.settings["simulated"])


if __name__ == "__main__":
    job(main)
