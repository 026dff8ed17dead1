"""A strict study stops at a suspected misreading until its config settles it. The counts are invented."""

import shutil
import subprocess
import sys

import pytest
import yaml
from following import command
from matplotlib.image import imread
from reading_cases import FOLDER

from netspread.scaffold import snakefile


def study(folder, strict=True, counts=None, **keys):
    shutil.copy(FOLDER / "unknown-place-as-unit" / "counts.csv", folder)
    models = {"plain": {"family": "endemic_epidemic", "endemic": "1"}}
    dataset = {"counts": {"file": "counts.csv", **(counts or {})}, "models": models, **keys}
    (folder / "config.yaml").write_text(yaml.safe_dump({"strict": strict, "datasets": {"d": dataset}}))
    return folder


def test_check_stops_after_its_lines_and_its_picture(tmp_path):
    code, printed = command(study(tmp_path), "check", "--plot")
    assert code == 1 and "in order" not in printed
    assert all(part in printed for part in ("periods: 5", "units: 4", "[unknown_place]", "d.png"))
    assert imread(tmp_path / "results" / "check" / "d.png").std() > 0.1


def test_an_older_config_is_only_warned(tmp_path):
    code, printed = command(study(tmp_path, strict=False), "check")
    assert code == 0 and "WARNING" in printed.splitlines()[3]


@pytest.mark.parametrize(
    "keys", [{"accept": ["unknown_place"]}, {"counts": {"accept": "unknown_place"}}, {"counts": {"exclude": "Unknown"}}]
)
def test_a_key_settles_it(tmp_path, keys):
    code, printed = command(study(tmp_path, **keys), "check")
    assert code == 0 and "WARNING" not in printed
    assert ("accepted [unknown_place]" in printed) == ("accept" in str(keys))


def test_another_code_settles_nothing_and_an_unknown_one_is_an_error(tmp_path):
    assert command(study(tmp_path, accept=["moving_sums"]), "check")[0] == 1
    code, printed = command(study(tmp_path, accept=["unknown_places"]), "check")
    assert code == 1 and "did you mean 'unknown_place'" in printed


@pytest.mark.parametrize("options", [[], ["--papers"]])
def test_init_starts_strict_studies(tmp_path, options):
    command(tmp_path, "init", ".", *options)
    assert yaml.safe_load((tmp_path / "config.yaml").read_text())["strict"] is True


@pytest.mark.study
def test_snakemake_stops_before_any_fit(tmp_path):
    line = [sys.executable, "-m", "snakemake", "--snakefile", snakefile(), "--cores", "1"]
    done = subprocess.run(line, cwd=study(tmp_path), capture_output=True, text=True, check=False)
    assert done.returncode == 1 and "exclude: [Unknown]" in done.stderr
    assert not list(tmp_path.rglob("fit.json"))
