"""Simulate how often the tests of one weight scheme would find a network that does carry cases."""

from dataclasses import asdict
from pathlib import Path

from netspread.placebos.power import power as simulate_tests
from netspread.results.files import read_json, write_json
from netspread.steps import Given
from netspread.steps.evidence import Settings, prepared_test


def main(given: Given[Settings], *, data: Path, findings: Path, power: Path) -> None:
    settings, test = given.settings, prepared_test(given, data)
    tested = [each["question"] for each in read_json(findings)["findings"] if not each["code"]]
    # Any claim rests on `links`, and the worlds are simulated from its model.
    simulations = simulate_tests(test, settings["placebos"], settings["seed"], only=tested) if "links" in tested else []
    records = [asdict(each) for each in simulations]
    write_json(power, {"simulated": True, "simulations": records})
