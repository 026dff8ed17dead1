"""Forecast past the end of the data, by simulating from one run's fit."""

from pathlib import Path

from netspread.models.paths import horizon_explosion, horizon_table
from netspread.results.arrays import read_arrays
from netspread.results.files import write_json
from netspread.results.forecast_tables import HORIZON
from netspread.steps import Given
from netspread.steps.run import RunSettings, prepared_model


class Settings(RunSettings):
    horizon: int


def main(given: Given[Settings], *, data: Path, state: Path, table: Path, summary: Path) -> None:
    settings, model = given.settings, prepared_model(given, data)
    model_id = "{model}-{weights}-{prior}".format(**given.wildcards)
    quantiles = horizon_table(model, read_arrays(state), settings["horizon"], model_id)
    outcome = {"converged": len(quantiles["value"]) > 0, "explosion": horizon_explosion(model.panel, quantiles)}
    write_json(summary, outcome | {"simulated": settings["simulated"]})
    HORIZON.write(table, quantiles, settings["simulated"])
