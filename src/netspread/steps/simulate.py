"""Simulate from one run's fit: past the end of the data with `horizon`, else over the data."""

from netspread.models.outlook import horizon_table, simulation_table
from netspread.steps.files import read_pickle, write_table
from netspread.steps.job import arguments, job
from netspread.steps.run import prepared_model


def main() -> None:
    given = arguments("panel", "state", "table", lists=("networks",))
    settings, fit = given.settings, read_pickle(given.state)
    model = prepared_model(given.panel, given.networks, settings)
    if "horizon" in settings:
        table = horizon_table(model, fit, settings["horizon"], settings["name"])
    else:
        table = simulation_table(model, fit, **settings["simulate"])
    write_table(given.table, table, settings["simulated"])


if __name__ == "__main__":
    job(main)
