"""Forecast from each origin of one run's backtest."""

from pathlib import Path
from typing import Any

from netspread.backtesting.memory import Memory
from netspread.backtesting.origins import origins_of
from netspread.backtesting.rolling import past_forecasts
from netspread.backtesting.tables import Cells
from netspread.config.backtest import Schedule
from netspread.results.arrays import write_arrays
from netspread.results.files import write_json
from netspread.results.forecast_tables import BACKTEST
from netspread.steps import Given
from netspread.steps.progress import counted
from netspread.steps.run import RunSettings, prepared_panel, recipe_of


class Settings(RunSettings):
    schedule: dict[str, Any]
    refit: Any
    nowcast: bool


def main(given: Given[Settings], *, data: Path, table: Path, summary: Path, quantiles: Path) -> None:
    settings, schedule = given.settings, Schedule.model_validate(given.settings["schedule"])
    panel = prepared_panel(data, given.networks, "versions")
    origins, recipe = origins_of(panel, schedule), recipe_of(settings, settings["nowcast"])
    # What the schedule means for an origin is in that origin's data. The folder is no output, which would be cleared.
    basis = given.code, {key: value for key, value in settings.items() if key != "schedule"}
    memory = Memory(quantiles.with_name("origins"), basis)
    made = past_forecasts(recipe, panel, counted(origins), schedule, settings["refit"], memory)
    print(memory.forget_the_rest())
    write_arrays(quantiles, (made.quantiles, made.first_cases))
    BACKTEST.write(table, Cells(panel, origins, schedule.steps).quantile_table(made.quantiles), settings["simulated"])
    outcome = {"failed": made.failed, "warnings": made.warnings, "explosion": made.explosion}
    apart = {"failure_warnings": made.failure_warnings, "fit_warnings": made.fit_warnings, "exploded": made.exploded}
    write_json(summary, outcome | {"refit": settings["refit"], "simulated": settings["simulated"]} | apart)
    print(*made.warnings, sep="\n")
