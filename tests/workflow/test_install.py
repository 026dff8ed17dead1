"""The package in a clean environment outside the checkout."""

import subprocess
import sys
import venv

import pytest
from helpers import ROOT
from studies import copy_checkout, read

pytestmark = pytest.mark.install


def call(folder, *arguments):
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_install_then_init_check_and_run(tmp_path, route):
    (source := tmp_path / "source").mkdir()
    copy_checkout(source, "data", "config.yaml", "pyproject.toml", "README.md", "LICENSE", ".gitignore")
    if route == "wheel":
        call(source, sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist")
        (package,) = (tmp_path / "dist").glob("*.whl")
    else:
        for arguments in (["init"], ["add", "."], ["commit", "-m", "All"]):
            call(source, "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *arguments)
        package = f"git+{source.as_uri()}"
    venv.create(tmp_path / "env", with_pip=True)
    pip, netspread = tmp_path / "env/bin/pip", tmp_path / "env/bin/netspread"
    call(tmp_path, pip, "install", "--no-compile", "--constraint", ROOT / "envs/requirements.txt", package)
    source.rename(tmp_path / "gone")

    call(tmp_path, netspread, "init", "own")
    assert "with_network/power_law/none" in call(tmp_path / "own", netspread, "check")
    assert "report.html" in call(tmp_path / "own", netspread, "run", "--cores", "1")
    assert len(read(tmp_path / "own/results/tables/measles/scores.csv")) == 3

    call(tmp_path, netspread, "init", "--papers", "papers")
    assert "coxiellosis_simulated" in call(tmp_path / "papers", netspread, "check")
    call(tmp_path / "papers", netspread, "run", "validate", "--cores", "1")
    statuses = read(tmp_path / "papers/results/validation.csv").status.value_counts().to_dict()
    assert statuses == {"reproduced": 107, "needs data": 62, "differs": 15}
