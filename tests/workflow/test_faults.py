"""Bad input stops the study before any fit; a bad fit stops nothing."""

import json
import re

import numpy as np
import pytest
from studies import CONFIG, command, copy_checkout, read, succeed, write_study

from netspread.cli import main
from netspread.results.files import read_json


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("config.yaml", "holdout", "holdut", ["config.yaml line 5", "did you mean 'holdout'"]),
        ("town.csv", "20,town,", "20,town,-1", ["town.csv row 21"]),
    ],
)
def test_the_workflow_stops_before_any_fit(tmp_path, file, old, new, expected):
    folder = write_study(copy_checkout(tmp_path))
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    done = command(folder, "snakemake", "--cores", "2")
    assert done.returncode != 0
    assert all(text in done.stdout for text in expected), done.stdout
    assert "Traceback" not in done.stdout
    assert not (folder / "results/runs").exists()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("holdout: 2", "holdout: 30", "line 5: datasets.farms.holdout: 30 leaves none of the 30 periods"),
        ("holdout: 2", "holdout: 29", "datasets.farms.models.local: no count is left to fit"),
        ("sqrt(trade)", "sqrt(trad)", "did you mean 'trade'"),
        ("sqrt(trade)", "-trade", "line 11: datasets.farms.weights.traded: '-trade' is -"),
        ('plain: {family: endemic_epidemic, endemic: "1"}', "plain: {family: endemic_epidemic, endemic: rain}", "rain"),
        ("town.csv", "city.csv", "no such file: city.csv"),
        ("holdout: 2", "simulate: 1000000", "draws × periods × units"),
    ],
)
def test_check_names_the_key(tmp_path, monkeypatch, capsys, old, new, expected):
    monkeypatch.chdir(write_study(tmp_path, CONFIG.replace(old, new)))
    assert main(["check"]) == 1
    assert expected in capsys.readouterr().err


def test_a_fit_that_does_not_converge_is_marked_and_the_others_finish(tmp_path):
    folder = write_study(copy_checkout(tmp_path), CONFIG.split("      latent")[0] + "    horizon: 2\n")
    # In this copy of the code, one scheme always fails, and the other at one forecast origin.
    model = folder / "src/netspread/models/endemic_epidemic/maximum_likelihood/model.py"
    model.write_text(
        model.read_text()
        + "\nfrom dataclasses import replace\n_fit = MaximumLikelihoodModel.fit\n"
        + "def _failing(self, periods, start=None):\n"
        + "    weights, fit = self.problem.weights, _fit(self, periods)\n"
        + "    fails = weights and (weights.scheme.scale == 'none' or periods == 29)\n"
        + "    return replace(fit, converged=False) if fails else fit\n"
        + "MaximumLikelihoodModel.fit = _failing\n"
    )
    output = succeed(folder, "snakemake", "--cores", "2")
    assert "did not converge, and is not ranked: farms/linked/near/none" in output
    assert "did not converge, and is not ranked: farms/linked/traded/none" in output
    runs = folder / "results/runs/farms/linked"
    assert json.loads((runs / "near/none/fit.json").read_text())["converged"] is False
    assert json.loads((runs / "traded/none/forecast.json").read_text())["failed"] == ["30"]
    assert list(read(folder / "results/tables/farms/scores.csv").model) == ["local"]
    assert read(runs / "near/none/horizon.csv").empty


def test_odd_names_stay_text_and_every_option_writes_its_file(tmp_path):
    units = ["=1+1", "NA", "03401", "<b>$x^$</b>", "a'b; touch made", "@{x}"]
    config = """\
datasets:
  Zürich-1.a:
    title: <script>alert(1)</script> $(touch made) {x}
    counts: my {farms} $(touch made).csv
    holdout: 2
    fit_on: training
    refit: once
    horizon: 3
    in_sample: true
    simulate: {draws: 2, periods: 4}
    models:
      2024: {family: endemic_epidemic, ar: "1", endemic: 0 + unit}
"""
    folder = write_study(tmp_path / "a folder's name", config, units)
    (folder / "farms.csv").rename(folder / "my {farms} $(touch made).csv")
    output = succeed(folder, "netspread", "run", "--cores", "2")
    assert "2024/none/none" in output
    assert re.search(r"^(\d+) of \1 jobs done$", output, re.MULTILINE)
    assert str(folder / "results/report.html") in output
    assert not list(tmp_path.rglob("made"))
    assert "<script>alert" not in (folder / "results/report.html").read_text()

    run = folder / "results/runs/Zürich-1.a/2024/none/none"
    assert set(read(run / "scores.csv").unit) == {"'=1+1", "'@{x}", *units[1:5]}
    assert json.loads((run / "fit.json").read_text())["n_obs"] == 27 * 6
    assert set(read(run / "scores_in_sample.csv").time) == {"27", "28"}
    assert list(read(folder / "results/tables/Zürich-1.a/scores_in_sample.csv")["sample"]) == ["in-sample"]
    assert len(read(run / "simulations.csv")) == 2 * 4 * 6
    horizon = read(run / "horizon.csv")
    assert set(horizon.time) == {"31", "32", "33"}
    assert (np.diff(horizon.value.to_numpy().reshape(18, 23)) >= 0).all()


def test_the_slurm_profile_says_how_to_install_its_executor(monkeypatch, capsys):
    monkeypatch.setattr("netspread.launch.profiles.find_spec", lambda name: None)
    assert main(["run", "--profile", "slurm"]) == 1
    assert "pip install snakemake-executor-plugin-slurm" in capsys.readouterr().err


def test_data_that_may_be_misread_lead_the_report_and_the_closing_lines(tmp_path):
    (tmp_path / "town.csv").write_text("time,count\n" + "".join(f"{t},{t * t}\n" for t in range(1, 21)))
    model = '{family: endemic_epidemic, endemic: "1"}'
    (tmp_path / "config.yaml").write_text(f"datasets: {{town: {{counts: town.csv, models: {{plain: {model}}}}}}}")
    warning = "the counts look like running totals"
    assert f"WARNING, the data may be misread: town.csv: {warning}" in succeed(tmp_path, "netspread", "run")
    assert warning in (tmp_path / "results/report.html").read_text().partition("<main>")[0]
    assert warning in read_json(tmp_path / "results/tables/town/answer.json")["data_warnings"][0]
