"""Put the in-sample scores of a dataset's runs side by side."""

from pathlib import Path

import numpy as np

from netspread.evaluation.comparison import Comparison
from netspread.results import forecast_tables
from netspread.results.dataset_tables import SCORES_IN_SAMPLE
from netspread.results.files import read_json
from netspread.steps import Given, Labelled


class Settings(Labelled):
    runs: list[list[str]]
    seed: int


def main(given: Given[Settings], *, runs_folder: Path, table: Path) -> None:
    settings, of_run = given.settings, forecast_tables.SCORES_IN_SAMPLE
    finished = [run for run in map(tuple, settings["runs"]) if run not in given.crashed_runs]
    converged = [run for run in finished if read_json(runs_folder.joinpath(*run, "fit.json"))["converged"]]
    scores = {run: of_run.read(runs_folder.joinpath(*run, of_run.file)) for run in converged}
    means = Comparison(scores, ["model", "weights", "prior"], settings["seed"]).means()
    means["sample"] = np.full(len(means["n"]), "in-sample")
    SCORES_IN_SAMPLE.write(table, {name: means[name] for name in SCORES_IN_SAMPLE.names}, settings["simulated"])
