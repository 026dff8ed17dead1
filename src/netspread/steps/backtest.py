"""Forecast from each origin of one run's backtest."""

from pathlib import Path
from typing import Any

from netspread.backtesting.origins import origins_of
from netspread.backtesting.rolling import Recipe, past_forecasts
from netspread.backtesting.tables import Cells
from netspread.config.backtest import Schedule
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.results.arrays import write_arrays
from netspread.results.files import write_json
from netspread.results.forecast_tables import BACKTEST
from netspread.steps import Given
from netspread.steps.progress import counted
from netspread.steps.run import RunSettings, prepared_panel


class Settings(RunSettings):
    schedule: dict[str, Any]
    refit: Any


def main(given: Given[Settings], *, data: Path, table: Path, summary: Path, quantiles: Path) -> None:
    settings, schedule = given.settings, Schedule.model_validate(given.settings["schedule"])
    panel = prepared_panel(data, given.networks, "versions")
    scheme = WeightScheme.model_validate(settings["weights"]) if settings["weights"] else None
    recipe = Recipe(
        model_spec(settings["model"]), scheme, Prior.model_validate(settings["prior"] or {}), settings["seed"]
    )
    origins = origins_of(panel, schedule)
    made = past_forecasts(recipe, panel, counted(origins), schedule, settings["refit"])
    write_arrays(quantiles, (made.quantiles, made.first_cases))
    BACKTEST.write(table, Cells(panel, origins, schedule.steps).quantile_table(made.quantiles), settings["simulated"])
    outcome = {"failed": made.failed, "warnings": made.warnings, "explosion": made.explosion}
    apart = {"failure_warnings": made.failure_warnings, "fit_warnings": made.fit_warnings}
    write_json(summary, outcome | {"refit": settings["refit"], "simulated": settings["simulated"]} | apart)
    print(*made.warnings, sep="\n")
