"""The package in a clean environment outside the checkout, with the lowest and the newest versions that it allows."""

import json
import subprocess
import sys
import tomllib
import venv
from itertools import chain

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement
from studies import copy_checkout, papers_config, read

pytestmark = pytest.mark.install
EXTRAS = "[bayes,maps,parquet,slurm]"
LAUNCH = "tests/workflow/test_launch.py"
OF_THE_ENGINE = "module or touch or ctrl_c or nested or cache_is_gone"


def call(folder, *arguments):
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
    return done.stdout


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = map(Requirement, chain(project["dependencies"], *project["optional-dependencies"].values()))
    return [f"{each.name}=={bound.version}" for each in declared for bound in each.specifier if bound.operator == ">="]


@pytest.mark.parametrize(("route", "versions"), [("wheel", "lowest"), ("git", "newest")])
def test_install_then_init_check_and_run(tmp_path, route, versions):
    (source := tmp_path / "source").mkdir()
    copy_checkout(source, "data", "config.yaml", "pyproject.toml", "README.md", "LICENSE", ".gitignore")
    # What was added to the checkout's study may read files that no package carries.
    config = yaml.safe_load((ROOT / "config.yaml").read_text(encoding="utf-8"))
    (source / "config.yaml").write_text(yaml.safe_dump(config | {"datasets": papers_config()["datasets"]}))
    if route == "wheel":
        call(source, sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist")
        (wheel,) = (tmp_path / "dist").glob("*.whl")
        package = f"{wheel}{EXTRAS}"
    else:
        for arguments in (["init"], ["add", "."], ["commit", "-m", "All"]):
            call(source, "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *arguments)
        package = f"git+{source.as_uri()}#egg=netspread{EXTRAS}"
    venv.create(tmp_path / "env", with_pip=True)
    pip, netspread = tmp_path / "env/bin/pip", tmp_path / "env/bin/netspread"
    pins = lowest_versions() if versions == "lowest" else []
    call(tmp_path, pip, "install", "--quiet", package, "pytest", *pins)
    source.rename(tmp_path / "gone")

    call(tmp_path, netspread, "init", "own")
    assert "with_network/power_law/none" in call(tmp_path / "own", netspread, "check")
    assert "report.html" in call(tmp_path / "own", netspread, "run", "--cores", "1")
    assert len(read(tmp_path / "own/results/tables/measles/scores.csv")) == 3
    assert "could not be drawn" not in (tmp_path / "own/results/report.html").read_text()
    assert "measles: " not in call(tmp_path / "own", netspread, "run", "--d3dag")
    assert "measles: " in call(tmp_path / "own", netspread, "run")
    call(tmp_path / "own", tmp_path / "env/bin/snakemake", "--cores", "1", "--forcerun", "compare", "--", "tables")
    # What netspread.study.engine reads of Snakemake differs between versions.
    tests = ("-m", "pytest", "-q", "-p", "no:cacheprovider", ROOT / "tests/workflow/test_rules.py", ROOT / LAUNCH)
    call(tmp_path, tmp_path / "env/bin/python", *tests, "-k", OF_THE_ENGINE)
    call(tmp_path / "own", netspread, "run", "--profile", "slurm", "--slurm-status-command", "squeue", "--list-rules")

    sampled = {"family": "endemic_epidemic_bayes", "endemic": "1"}
    dataset = {"counts": "data/measles/counts.csv", "models": {"sampled": sampled}}
    (tmp_path / "own/bayes.yaml").write_text(json.dumps({"datasets": {"bayes": dataset}}))
    call(tmp_path / "own", netspread, "run", "fits", "--configfile", "bayes.yaml")

    call(tmp_path, netspread, "init", "--papers", "papers")
    assert "coxiellosis_simulated" in call(tmp_path / "papers", netspread, "check")
    call(tmp_path / "papers", netspread, "run", "validate", "reproduction", "--cores", "1")
    statuses = read(tmp_path / "papers/results/validation.csv").status.value_counts()
    assert statuses["reproduced"] >= 107 and set(statuses.index) == {"reproduced", "needs data", "differs"}
    assert (tmp_path / "papers/results/reproduction/held_table_1.csv").is_file()
