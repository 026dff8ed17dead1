"""Repeat the test of one weight scheme's links for each of its variants."""

from dataclasses import asdict
from pathlib import Path

from netspread.placebos.variants import variant_findings
from netspread.results.files import read_json, write_json
from netspread.steps import Given, evidence


class Settings(evidence.Settings):
    at_any_size: bool


def main(given: Given[Settings], *, data: Path, findings: Path, variants: Path) -> None:
    settings, found = given.settings, {}
    if any(each["question"] == "links" and each["p_value"] is not None for each in read_json(findings)["findings"]):
        test = evidence.prepared_test(given, data)
        found = variant_findings(test, settings["placebos"], settings["seed"], settings["at_any_size"])
    records = {name: asdict(each) for name, each in found.items()}
    write_json(variants, {"simulated": settings["simulated"], "variants": records})
