"""Predict, one step ahead, periods that one run's fit has seen."""

from pathlib import Path

from netspread.models.forecasting import in_sample_forecasts, seen
from netspread.results.arrays import read_arrays
from netspread.steps import Given
from netspread.steps.predict import store_for_scoring
from netspread.steps.run import RunSettings, prepared_model


class Settings(RunSettings):
    holdout: int


def main(given: Given[Settings], *, data: Path, state: Path, predictive: Path) -> None:
    model, fit = prepared_model(given, data), read_arrays(state)
    made = in_sample_forecasts(model, seen(model, fit, given.settings["holdout"]), fit, by_stratum=True)
    store_for_scoring(predictive, model.panel, made)
