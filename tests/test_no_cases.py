"""Counts that are all zero get no verdict."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest
import yaml

import netspread
from netspread.checking import check_study
from netspread.config.plan import load_plan

LOCAL = {"family": "endemic_epidemic", "ar": "1", "endemic": "1"}


def counts(scale):
    rows = [(t, unit, scale * (t * (k + 2) % 7)) for t in range(1, 25) for k, unit in enumerate("ab")]
    return pd.DataFrame(rows, columns=["time", "unit", "count"])


@pytest.fixture
def config(tmp_path):
    for name, scale in (("empty", 0), ("full", 1)):
        counts(scale).to_csv(tmp_path / f"{name}.csv", index=False)
    datasets = {
        name: {"counts": f"{name}.csv", "holdout": 2, "models": {"m": dict(LOCAL)}} for name in ("empty", "full")
    }
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"datasets": datasets}))
    return tmp_path / "config.yaml"


def test_check_ends_by_saying_so(config):
    plan = load_plan(config)
    assert "there are no cases" in list(check_study(plan, ["empty"]))[-2]
    assert "no cases" not in " ".join(check_study(plan, ["full"]))


def test_a_fit_says_so():
    with pytest.warns(UserWarning, match="there are no cases"):
        assert "there are no cases" in netspread.fit(netspread.panel_from_frames(counts(0)), LOCAL).warnings[0]


@pytest.mark.study
def test_a_study_says_so_and_answers_for_the_other_dataset(config):
    command = [sys.executable, "-m", "netspread", "run"]
    done = subprocess.run(command, cwd=config.parent, capture_output=True, text=True, check=True)
    empty, _, full = (done.stdout + done.stderr).partition("\nempty: ")[2].partition("\nfull: ")
    assert "there are no cases" in empty
    assert "\n" not in empty
    assert "best forecasts" in full
    results = config.parent / "results"
    assert json.loads((results / "tables/empty/answer.json").read_text())["verdict"] == "not_tested"
    first, second = re.findall('<article id="dataset.*?</article>', (results / "report.html").read_text(), re.DOTALL)
    assert "there are no cases" in first
    assert first.count("<table") == first.count("<caption>From the counts file to the data") == 1
    assert second.count("<table") > 1
