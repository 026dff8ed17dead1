"""Forecast past the end of the data, by simulating from one run's fit."""

from functools import partial
from pathlib import Path

from netspread.models.paths import ahead, horizon_explosion, horizon_table
from netspread.outlook.first_cases import next_table
from netspread.outlook.sums import outlook_table
from netspread.results.arrays import read_arrays
from netspread.results.files import write_json
from netspread.results.forecast_tables import HORIZON, NEXT, OUTLOOK
from netspread.steps import Given
from netspread.steps.run import RunSettings, prepared_model, recipe_of


class Settings(RunSettings):
    horizon: int
    threshold: float | None
    nowcast: bool


def main(
    given: Given[Settings], *, data: Path, state: Path, table: Path, outlook: Path, first_cases: Path, summary: Path
) -> None:
    settings, model = given.settings, prepared_model(given, data)
    model_id = "{model}-{weights}-{prior}".format(**given.wildcards)
    recipe = recipe_of(settings, settings["nowcast"])
    reported = model.panel
    model, fit = recipe.looking_ahead(model, read_arrays(state))
    drawn = ahead(model, fit, settings["horizon"], partial(recipe.outlook, reported, model))
    paths, probabilities, starts = drawn or (None, None, None)
    quantiles = horizon_table(model.panel, paths, model_id)
    outcome = {"converged": len(quantiles["value"]) > 0, "explosion": horizon_explosion(model.panel, quantiles)}
    write_json(summary, outcome | {"simulated": settings["simulated"]})
    HORIZON.write(table, quantiles, settings["simulated"])
    OUTLOOK.write(outlook, outlook_table(model.panel, paths, settings["threshold"], starts), settings["simulated"])
    NEXT.write(first_cases, next_table(reported, probabilities), settings["simulated"])
