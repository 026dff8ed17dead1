"""The example with late reports as a study, from one week to the next."""

import shutil

import pandas as pd
import pytest
import yaml
from studies import ROOT, succeed

pytestmark = pytest.mark.study


def test_a_new_week_costs_one_origin(tmp_path):
    shutil.copytree(ROOT / "examples/weekly/nowcast", tmp_path, dirs_exist_ok=True)
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    config["datasets"]["late_simulated"]["backtest"]["start"] = "2024-W10"
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    file, results = tmp_path / "reports_simulated.csv", tmp_path / "results"
    reports = pd.read_csv(file, index_col=["time", "unit"])
    week_ago = reports.where(reports.groupby("unit").shift(-1).notna()).dropna(how="all")
    week_ago.to_csv(file, float_format="%d")
    tables = ["results/tables/late_simulated/nowcast.csv", "results/tables/late_simulated/backtest.csv"]
    succeed(tmp_path, "netspread", "run", *tables)

    reports.to_csv(file, float_format="%d")
    said = succeed(tmp_path, "netspread", "run")
    for log in ("nowcast.log", "runs/seasonal/none/none/backtest.log"):
        assert "1 origins computed, 5 kept" in (results / "logs/late_simulated" / log).read_text()
    total = pd.read_csv(tmp_path / tables[0]).iloc[-1]
    assert total["reported"] == reports["0w"][-4:].sum()
    assert f"is {total['reported']:.0f}, and is likely to come to {total['q0.5']:.0f} " in said
    assert "Units: north." in said
    assert "Nowcast: what the last counts will come to" in (results / "report.html").read_text()
    assert (results / "figures/late_simulated/nowcast.png").exists()
    outlook = pd.read_csv(results / "runs/late_simulated/seasonal/none/none/outlook.csv").query("scope == 'total'")
    assert outlook["last"].iloc[0] == pytest.approx(total["mean"], rel=0.03)
