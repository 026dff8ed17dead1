"""Scenarios in a whole study: their tables, their evidence, the report, and that they refit nothing."""

import pytest
from studies import command, read, succeed, write_study

pytestmark = pytest.mark.study
CONFIG = """\
datasets:
  farms:
    counts: farms.csv
    horizon: 2
    evidence: {placebos: 19, variants: false}
    figures: [local]
    networks: {trade: trade.csv}
    weights: {traded: {expression: trade, scale: source}}
    models:
      local: {family: endemic_epidemic, ar: "1", endemic: "1"}
      linked: {family: endemic_epidemic, ar: "1", network: "1", endemic: "1"}
    levers: {best: 2}
    scenarios:
      standstill: {links: 0.2, networks: traded}
"""


def test_a_study_answers_with_its_evidence_and_a_new_scenario_refits_nothing(tmp_path):
    study = write_study(tmp_path, CONFIG + "      wrong: {units: u9}\n")
    done = command(study, "netspread", "run")
    assert done.returncode and "scenarios.wrong: units: no unit has 'u9'" in done.stdout
    assert not (study / "results/runs").exists()

    (study / "config.yaml").write_text(CONFIG)
    succeed(study, "netspread", "run", "tables")
    fits = {file: file.stat().st_mtime_ns for file in study.glob("results/records/farms/[re]*/**/*.json")}
    (study / "config.yaml").write_text(CONFIG + "      earlier: {from: 20, units: [u1], own: 0}\n")
    closing = succeed(study, "netspread", "run")
    assert len(fits) >= 3 and fits == {file: file.stat().st_mtime_ns for file in fits}

    tables = study / "results/tables/farms"
    scenarios, levers = read(tables / "scenarios.csv"), read(tables / "levers.csv")
    assert " ".join(scenarios.columns[:12]) == (
        "scenario model weights prior scope unit baseline cases averted lower upper evidence"
    )
    assert " ".join(levers.columns[:9]) == "model weights prior unit averted lower upper rank order_in_best_set"
    assert set(zip(scenarios["scenario"], scenarios["model"], scenarios["evidence"], strict=True)) == {
        ("standstill", "linked", "spread_not_shown"),
        ("earlier", "linked", "spread_not_shown"),
        ("earlier", "local", "no_network"),
    }
    assert read(tables / "unanswered.csv")["model"].tolist() == ["local", "local"]
    page = (study / "results/report.html").read_text()
    for text in (closing, page):
        assert "Spread was not shown for “traded”. If this network were the route, “standstill” would avert" in text
    assert 'alt="Where to act"' in page and "could not be drawn" not in page
