"""Gather a dataset's tests against placebos, and put the answer into words."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from netspread.answer.verdict import answer
from netspread.placebos.findings import Finding, Simulations
from netspread.placebos.tables import Tested, evidence_table, placebo_table, power_table, variant_table
from netspread.report.answer import headlines
from netspread.results.evidence_tables import EVIDENCE, PLACEBOS, POWER, VARIANTS
from netspread.results.files import read_json, write_json
from netspread.results.readers import read_dataset
from netspread.steps import Given, Labelled, Lost


class Settings(Labelled):
    models: dict[str, str]
    varied: list[str]


def main(given: Given[Settings], *, tests: Path, tables: Path) -> None:
    settings, simulated = given.settings, given.settings["simulated"]
    lost = {job.wildcards["weights"]: job.cause for job in given.lost if job.rule == "evidence"}
    schemes = [
        Tested(model, name, "", [Finding("links", note=f"its test crashed: {lost[name]}", code="crashed")])
        if name in lost
        else _tested(tests / name, model)
        for name, model in settings["models"].items()
    ]
    EVIDENCE.write(tables / EVIDENCE.file, evidence_table(schemes), simulated)
    PLACEBOS.write(tables / PLACEBOS.file, placebo_table(schemes), simulated)
    POWER.write(tables / POWER.file, power_table(schemes), simulated=True)
    varied = {name: _variants(tests / name, given.lost) for name in settings["varied"] if name not in lost}
    VARIANTS.write(tables / VARIANTS.file, variant_table(varied), simulated)
    results = read_dataset(tables)
    result = answer(results)
    words = headlines(result)
    content: dict[str, Any] = {"verdict": result.verdict, "weights": result.weights, "headline": words.main}
    content |= {"forecasts": words.forecasts, "simulated": simulated}
    scheme = result.scheme
    content |= {"timing": scheme.timing if scheme else "not_tested", "spread": result.spread}
    content["variants"] = scheme.variant_tally if scheme else {"passed": 0, "tried": 0}
    content["forecasts_caveat"] = result.forecasts.caveat
    write_json(tables / "answer.json", content | {"data_warnings": results.info["data_warnings"]})


def _tested(folder: Path, model: str) -> Tested:
    record = read_json(folder / "findings.json")
    findings = [_finding(**each) for each in record["findings"]]
    tested = Tested(model, folder.name, record["through"], findings)
    if not (folder / "power.json").exists():
        return tested
    return replace(tested, simulations=[Simulations(**x) for x in read_json(folder / "power.json")["simulations"]])


def _variants(folder: Path, lost: list[Lost]) -> dict[str, Finding]:
    for job in lost:
        if job.rule == "variants" and job.wildcards["weights"] == folder.name:
            return {"": Finding("links", note=f"the tests of its variants crashed: {job.cause}", code="crashed")}
    return {name: _finding(**each) for name, each in read_json(folder / "variants.json")["variants"].items()}


def _finding(**stored: Any) -> Finding:
    """JSON has null for NaN."""
    for key in ("gain", "p_value", "controls_gain"):
        stored[key] = math.nan if stored[key] is None else stored[key]
    return Finding(**stored)
