"""Simulate from one run's fit: past the end of the data with `horizon`, else over the data."""

from types import SimpleNamespace

from netspread.models.paths import horizon_explosion, horizon_table, simulation_table
from netspread.results.arrays import read_arrays
from netspread.results.files import write_json
from netspread.results.forecast_tables import HORIZON, SIMULATIONS
from netspread.steps.run import prepared_model


def main(given: SimpleNamespace) -> None:
    settings, fit = given.settings, read_arrays(given.state)
    model = prepared_model(given.panel, given.links, settings)
    if "horizon" in settings:
        table = horizon_table(model, fit, settings["horizon"], settings["name"])
        outcome = {"converged": len(table["value"]) > 0, "explosion": horizon_explosion(model.panel, table)}
        write_json(given.summary, outcome | {"simulated": settings["simulated"]})
        HORIZON.write(given.table, table, settings["simulated"])
    else:
        table = simulation_table(model, fit, **settings["simulate"])
        SIMULATIONS.write(given.table, table, settings["simulated"])
