"""Test one weight scheme against placebo networks."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.models.interface import Problem
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.null_spec import described, null_spec
from netspread.results.files import write_json
from netspread.steps import Given, Labelled
from netspread.steps.run import prepared_panel


class Settings(Labelled):
    model: dict[str, Any]
    weights: dict[str, Any]
    placebos: int
    seed: int


def main(given: Given[Settings], *, data: Path, findings: Path) -> None:
    settings, test = given.settings, prepared_test(given, data)
    found = [asdict(each) for each in test.findings(settings["placebos"], settings["seed"])]
    write_json(findings, {"simulated": settings["simulated"], "through": described(test.spec), "findings": found})


def prepared_test(given: Given[Any], data: Path) -> PlaceboTest:
    panel, scheme = prepared_panel(data, given.networks), WeightScheme.model_validate(given.settings["weights"])
    spec = null_spec(model_spec(given.settings["model"]), scheme, panel.calendar.frequency, panel.n_periods)
    return PlaceboTest(spec, Problem(panel).weights_for(scheme))
