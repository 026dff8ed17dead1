"""Patterns of files and sts objects in the real workflow."""

import shutil

from helpers import ROOT
from studies import planned_jobs, read, succeed

CONFIG = """\
datasets:
  town:
    counts: town_*.csv
    models: {plain: {family: endemic_epidemic, distribution: poisson, endemic: "1"}}
  chain:
    counts: {file: sts.rds, cumulative: false}
    evidence: false
    weights: {near: adjacency}
    models: {linked: {family: endemic_epidemic, distribution: poisson, network: "1", endemic: "1"}}
"""


def test_an_sts_object_is_a_study_and_a_new_file_of_a_pattern_is_noticed(tmp_path):
    (tmp_path / "config.yaml").write_text(CONFIG)
    shutil.copy(ROOT / "tests/data/tables/sts.rds", tmp_path)
    (tmp_path / "town_a.csv").write_text("time,count\n1,4\n2,2\n3,5\n4,3\n")
    run = ("netspread", "run", "--cores", "1")
    succeed(tmp_path, *run)
    assert (tmp_path / "results/runs/chain/linked/near/none/estimates.csv").is_file()
    assert not planned_jobs(tmp_path, *run)

    (tmp_path / "town_b.csv").write_text("time,count\n5,1\n6,7\n")
    jobs = planned_jobs(tmp_path, *run)
    assert "prepare town" in jobs and "prepare chain" not in jobs
    succeed(tmp_path, *run)
    assert read(tmp_path / "results/runs/town/plain/none/none/fitted.csv")["observed"].iloc[-1] == 7
