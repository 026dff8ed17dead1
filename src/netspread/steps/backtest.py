"""Forecast from each origin of one run's backtest."""

from dataclasses import replace
from types import SimpleNamespace

from netspread.backtesting.origins import origins_of
from netspread.backtesting.rolling import Recipe, past_forecasts
from netspread.backtesting.tables import Cells
from netspread.config.backtest import Schedule
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.results.arrays import read_arrays, write_arrays
from netspread.results.files import write_json
from netspread.results.forecast_tables import BACKTEST
from netspread.steps.progress import counted
from netspread.steps.run import prepared_panel


def main(given: SimpleNamespace) -> None:
    settings, schedule = given.settings, Schedule.model_validate(given.settings["schedule"])
    panel = replace(prepared_panel(given.panel, given.links), versions=read_arrays(given.versions))
    scheme = WeightScheme.model_validate(settings["weights"]) if settings["weights"] else None
    recipe = Recipe(
        model_spec(settings["model"]), scheme, Prior.model_validate(settings["prior"] or {}), settings["seed"]
    )
    origins = origins_of(panel, schedule)
    made = past_forecasts(recipe, panel, counted(origins), schedule, settings["refit"])
    write_arrays(given.quantiles, made.quantiles)
    BACKTEST.write(
        given.table, Cells(panel, origins, schedule.steps).quantile_table(made.quantiles), settings["simulated"]
    )
    outcome = {"failed": made.failed, "warnings": made.warnings, "explosion": made.explosion}
    write_json(given.summary, outcome | {"refit": settings["refit"], "simulated": settings["simulated"]})
    print(*made.warnings, sep="\n")
