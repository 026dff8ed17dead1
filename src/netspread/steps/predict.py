"""Forecast one run's held-out periods, each one step ahead."""

from pathlib import Path
from typing import Any

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.evaluation.limits import forecast_table
from netspread.models.forecasting import Forecasts, held_out, rolling_forecasts
from netspread.models.tables import cell_columns
from netspread.results.arrays import read_arrays, write_arrays
from netspread.results.files import write_json
from netspread.results.forecast_tables import FORECASTS
from netspread.steps import Given
from netspread.steps.progress import counted
from netspread.steps.run import RunSettings, prepared_model


class Settings(RunSettings):
    holdout: int
    refit: Any


def main(
    given: Given[Settings], *, data: Path, state: Path | None = None, forecasts: Path, summary: Path, predictive: Path
) -> None:
    settings, model = given.settings, prepared_model(given, data)
    periods = counted(held_out(model, settings["holdout"]))
    made = rolling_forecasts(model, periods, settings["refit"], read_arrays(state) if state else None, by_stratum=True)
    cells, observed = store_for_scoring(predictive, model.panel, made)
    FORECASTS.write(forecasts, cells | forecast_table(made.predictive, observed), settings["simulated"])
    failed = [model.panel.calendar.label(period) for period in made.failed]
    outcome = {"converged": not failed, "failed": failed, "warnings": made.warnings}
    write_json(summary, outcome | {"refit": settings["refit"], "simulated": settings["simulated"]})


def store_for_scoring(file: Path, panel: Panel, made: Forecasts) -> tuple[Table, Array]:
    """Returns the cells that were forecast, and their counts."""
    cells, observed = cell_columns(panel, made.period, made.unit), panel.counts[made.period, made.unit]
    write_arrays(file, (cells, made.predictive, observed, made.strata))
    return cells, observed
