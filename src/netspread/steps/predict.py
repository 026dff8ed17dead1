"""Forecast one run's held-out periods one step ahead, or with `in_sample` the periods that its fit has seen."""

from types import SimpleNamespace

from netspread.evaluation.limits import forecast_table
from netspread.models.by_stratum import AlsoByStratum
from netspread.models.forecasting import in_sample_forecasts, rolling_forecasts
from netspread.models.holdout import held_out, seen
from netspread.models.tables import cell_columns
from netspread.results.arrays import read_arrays, write_arrays
from netspread.results.files import write_json
from netspread.results.forecast_tables import FORECASTS
from netspread.steps.progress import counted
from netspread.steps.run import prepared_model


def main(given: SimpleNamespace) -> None:
    settings, fit = given.settings, given.state and read_arrays(given.state)
    model = AlsoByStratum(prepared_model(given.panel, given.links, settings))
    if settings.get("in_sample"):
        forecasts = in_sample_forecasts(model, seen(model, fit, settings["holdout"]), fit)
    else:
        periods = counted(held_out(model, settings["holdout"]))
        forecasts = rolling_forecasts(model, periods, settings["refit"], fit)
    cells = cell_columns(model.panel, forecasts.period, forecasts.unit)
    observed = model.panel.counts[forecasts.period, forecasts.unit]
    write_arrays(given.predictive, (cells, forecasts.predictive, observed, model.kept()))
    if not settings.get("in_sample"):
        FORECASTS.write(given.forecasts, cells | forecast_table(forecasts.predictive, observed), settings["simulated"])
        failed = [model.panel.calendar.label(period) for period in forecasts.failed]
        outcome = {"converged": not failed, "failed": failed, "warnings": forecasts.warnings}
        write_json(given.summary, outcome | {"refit": settings["refit"], "simulated": settings["simulated"]})
