"""Score one run's forecasts."""

from netspread.evaluation.cells import scored_cells
from netspread.steps.files import read_pickle, write_table
from netspread.steps.job import arguments, job


def main() -> None:
    given = arguments("predictive", "scores")
    write_table(given.scores, scored_cells(*read_pickle(given.predictive)), given.settings["simulated"])


if __name__ == "__main__":
    job(main)
