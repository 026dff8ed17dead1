"""Simulate paths over the data, from one run's fit."""

from pathlib import Path

from netspread.models.paths import simulation_table
from netspread.results.arrays import read_arrays
from netspread.results.forecast_tables import SIMULATIONS
from netspread.steps import Given
from netspread.steps.run import RunSettings, prepared_model


class Settings(RunSettings):
    draws: int
    periods: int | None


def main(given: Given[Settings], *, data: Path, state: Path, table: Path) -> None:
    settings = given.settings
    paths = simulation_table(prepared_model(given, data), read_arrays(state), settings["draws"], settings["periods"])
    SIMULATIONS.write(table, paths, settings["simulated"])
