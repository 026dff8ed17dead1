"""What each release offered still works, with its numbers and words. record.py made the archives."""

import json
import re
import shutil
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from deliberate import (
    ADDED_TO_DRAFTS,
    CORRECTED,
    DRAFTED_SCALE,
    DRAFTED_STUDY_KEYS,
    LONGER,
    REMADE,
    REWORDED,
    SAME_MAXIMUM,
)
from helpers import ROOT
from record import run_study
from studies import read, succeed

import netspread
from netspread.cli import main

HERE = Path(__file__).parent
TOLERANCE = 1e-4
DECIMAL = re.compile(r"(\d+\.\d+)")
pytestmark = pytest.mark.study
first, second = (pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("e72940b", "25a9f9e"))
both = pytest.mark.parametrize("release", [first, second])
only_first, only_second = (pytest.mark.parametrize("release", [one]) for one in (first, second))


def unpack(release, folder):
    with zipfile.ZipFile(HERE / f"{release}.zip") as archive:
        archive.extractall(folder)
    for name in ("study", "release"):
        shutil.copytree(ROOT / "data", folder / name / "data")
    return folder / "study"


def files(study, pattern):
    """Those that the release promised, which its records are not."""
    names = (file.relative_to(study).as_posix() for file in study.rglob(pattern) if file.is_file())
    return sorted(name for name in names if not name.startswith(("data/", "results/records/")))


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """For a release, the study folder as it left it, and a copy in which today's code has run."""

    @cache
    def of(release):
        old = unpack(release, tmp_path_factory.mktemp(release))
        new = shutil.copytree(old, old.with_name("again"), ignore=shutil.ignore_patterns("library", "texts"))
        if (old / "results/records").exists():  # they could spare a job, whose old files would then pass
            for name in files(new / "results", "*"):
                if not name.startswith("records/"):
                    (new / "results" / name).unlink()
        run_study(release, new)
        return old, new

    return of


def corrected(release, name):
    return {column for end, columns in CORRECTED[release].items() if name.endswith(end) for column in columns}


@both
def test_its_configs_are_in_order(release, tmp_path, capsys):
    unpack(release, tmp_path)
    configs = sorted(file for file in tmp_path.glob("release/**/*.yaml") if file.parent.name != "data")
    assert len(configs) == {"e72940b": 9, "25a9f9e": 14}[release]
    for config in configs:
        assert main(["check", "--configfile", str(config)]) == 0, config
        assert "  runs" in capsys.readouterr().out


@both
def test_its_stored_results_open_whole(release, tmp_path):
    study = unpack(release, tmp_path)
    for folder in study.glob("results/tables/*"):
        with warnings.catch_warnings(action="ignore"):  # that they are stale
            results = netspread.read_results(study, folder.name)
            runs = study / "results/runs" / folder.name
            assert set(results.runs) == {run.relative_to(runs).as_posix() for run in runs.glob("*/*/*")}
            stored = [(file, None) for file in folder.glob("*.csv")]
            stored += [(file, run) for run in results.runs for file in (runs / run).rglob("*.csv")]
            for file, run in stored:
                table, written = results.table(file.stem, run), pd.read_csv(file, dtype=str, keep_default_na=False)
                assert list(table)[: written.shape[1]] == list(written) and len(table) == len(written), file
                for column, cells in written.items():
                    if table[column].dtype.kind in "fi":
                        np.testing.assert_array_equal(table[column], cells.replace("", "nan").map(float), str(file))
                    else:
                        assert table[column].fillna("").map(str).tolist() == cells.tolist(), (file, column)
        if (folder / "answer.json").exists():
            assert json.loads((folder / "answer.json").read_text()).items() <= results.answer.items()


@only_second
def test_a_run_can_be_planned_over_its_results_and_records(release, tmp_path):
    assert "report" in succeed(unpack(release, tmp_path), "netspread", "run", "--dry-run")


@both
def test_its_study_folder_runs_again_and_loses_no_file(release, folders):
    old, new = folders(release)
    assert [name for name in files(old, "*") if not (new / name).is_file()] == []


@both
def test_its_study_gets_a_bulletin(release, folders):
    results = folders(release)[1] / "results"
    page = (results / "bulletin.html").read_text(encoding="utf-8")
    assert page.count("<h2>Where we are") == len(list(results.glob("tables/*")))


@both
def test_its_json_files_keep_their_keys_and_format(release, folders):
    for name in files(folders(release)[0], "*.json"):
        old, new = (json.loads((folder / name).read_text()) for folder in folders(release))
        assert set(old) <= set(new), name
        assert old.get("format_version") == new.get("format_version"), name


@both
def test_its_tables_keep_their_columns_in_order(release, folders):
    for name in files(folders(release)[0], "*.csv"):
        old, new = (list(read(folder / name)) for folder in folders(release))
        assert [column for column in new if column in old] == old, name


def difference(old, new):
    """The largest, relative to the column's own size."""
    if len(old) != len(new) or not old.isna().equals(new.isna()):
        return np.inf
    if old.dtype.kind not in "fi" or new.dtype.kind not in "fi":
        if old.dropna().tolist() == new.dropna().tolist():
            return 0.0
        # Numbers within a text or a list, such as a range, differ in their last digits between processors.
        old, new = (DECIMAL.split(str(cells.dropna().tolist())) for cells in (old, new))
        if old[::2] != new[::2]:
            return np.inf
        old, new = (pd.Series(parts[1::2]).map(float) for parts in (old, new))
    differs = old.notna() & (old != new)
    scale = old.abs() + old[np.isfinite(old)].abs().mean() + 1e-6
    return np.max(((old - new).abs() / scale)[differs].to_numpy(), initial=0.0)


def without_remade(table):
    is_remade = table.filter(["model", "other_model"]).eq(REMADE).any(axis=1)
    return table[~is_remade].reset_index(drop=True)


def changed_columns(release, name, old, new):
    if f"/{REMADE}/" in name:
        return []
    old, new = without_remade(old), without_remade(new)
    new = new[: len(old)] if name.endswith(LONGER) else new
    for column, slack in next((own for end, own in SAME_MAXIMUM.items() if name.endswith(end)), {}).items():
        new = new.assign(**{column: new[column].mask((new[column] - old[column]).abs() <= slack, old[column])})
    found = {
        column: difference(old[column], new[column]) for column in old.columns.difference(corrected(release, name))
    }
    return [f"{name} {column} {size:.1e}" for column, size in found.items() if not size <= TOLERANCE]


@both
def test_its_numbers_stay(release, folders):
    old, new = folders(release)
    names = [name for name in files(old, "*.csv") if "/sampled/" not in name]
    changed = [line for name in names for line in changed_columns(release, name, read(old / name), read(new / name))]
    assert not changed, "\n".join(changed)


@only_first
def test_its_posterior_stays_within_monte_carlo_error(release, folders):
    """Rounding sends NUTS down another path. With 1,000 effective draws, two means differ by 0.045 sd or so."""
    old, new = (read(folder / "results/tables/sampled/estimates.csv") for folder in folders(release))
    assert old.parameter.equals(new.parameter)
    assert ((new.estimate - old.estimate).abs() / old.se).max() < 0.2
    np.testing.assert_allclose(new.se, old.se, rtol=0.15)


@only_second
def test_its_farms_stay_within_monte_carlo_error(release, folders):
    """With 130 effective draws, two means differ by 0.12 sd or so, which is a tenth of the undetected farms."""
    runs = [folder / "results/runs/farms_simulated/sinr/cauchy/default" for folder in folders(release)]
    old, new = (read(run / "estimates.csv") for run in runs)
    assert ((new.estimate - old.estimate).abs() / old.se).max() < 0.4
    np.testing.assert_allclose(new.se, old.se, rtol=0.3)
    for name in ("risk", "undetected"):
        old, new = (read(run / f"details/{name}.csv").probability for run in runs)
        assert difference(old, new) < 0.3, name


@only_second
def test_its_change_point_gains_the_same_deviance(release, folders):
    """Only the dispersion that divides it has changed."""
    name = "results/runs/salmonella/step/none/none/details/changepoint.csv"
    old, new = (read(folder / name).eval("statistic * dispersion") for folder in folders(release))
    assert difference(old, new) <= TOLERANCE


@only_second
def test_its_answers_and_the_summaries_of_its_runs_stay(release, folders):
    old, new = folders(release)
    changed = []
    for name in [*files(old, "answer.json"), *(name for name in files(old, "*.json") if "/runs/" in name)]:
        then, now = (pd.DataFrame([json.loads((folder / name).read_text())]) for folder in (old, new))
        changed += changed_columns(release, name, then.drop(columns=["settings", "terms"], errors="ignore"), now)
    assert not changed, "\n".join(changed)


@only_second
def test_it_drafts_the_same_configs(release, folders):
    old, new = folders(release)
    for name in files(old, "texts/*.yaml"):
        then, now = (yaml.safe_load((folder / name).read_text(encoding="utf-8")) for folder in (old, new))
        for before, after in zip(then["datasets"].values(), now["datasets"].values(), strict=True):
            for scheme in before.get("weights", {}).values():
                scheme["scale"] = DRAFTED_SCALE
            for block, added in ADDED_TO_DRAFTS.items():
                for key in added & after.get(block, {}).keys() - before.get(block, {}).keys():
                    del after[block][key]
        assert then | DRAFTED_STUDY_KEYS == now, name


def reads_the_same(old, new):
    """But for the rounding of a last decimal."""
    old, new = DECIMAL.split(old), DECIMAL.split(new)
    return old[::2] == new[::2] and all(
        abs(float(a) - float(b)) < 1.5 * 0.1 ** len(a.partition(".")[2])
        for a, b in zip(old[1::2], new[1::2], strict=True)
    )


def lost_lines(old, new, reworded=()):
    """The old lines that are not among the new ones in their order. A table's row may have gained cells."""
    lost, position = [], 0
    for line in (line for line in old if not any(re.search(pattern, line) for pattern in reworded)):
        cells = line.count("|") if line.endswith("|") else None
        for k in range(position, len(new)):
            if reads_the_same(line, "|".join(new[k].split("|")[:cells]) + "|" * bool(cells)):
                position = k + 1
                break
        else:
            lost.append(line)
    return lost


@only_second
@pytest.mark.parametrize("name", REWORDED)
def test_its_words_stay(release, folders, name):
    old, new = ((folder / "texts" / name).read_text(encoding="utf-8").splitlines() for folder in folders(release))
    assert len(old) > 20
    assert lost_lines(old, new, REWORDED[name]) == []


def test_numbers_within_a_cell_have_the_same_tolerance():
    old = pd.Series(["[0.25, 0.5]"])
    assert (
        difference(old, pd.Series(["[0.2500000001, 0.5]"])) < TOLERANCE < difference(old, pd.Series(["[0.251, 0.5]"]))
    )
    assert difference(old, pd.Series(["[-0.25, 0.5]"])) == np.inf


def test_a_lost_line_is_found():
    old = ["It helps.", "a | 1.25 |", "b | 2 |"]
    assert lost_lines(old, ["New.", "It helps.", "a | 1.26 | new |", "b | 2 |"]) == []
    assert lost_lines(old, ["It may help.", "a | 1.27 |", "b | 3 |"]) == old
    assert lost_lines(old, old[1:], reworded=["helps"]) == []


@only_second
@pytest.mark.parametrize(
    ("file", "column"),
    [
        ("runs/measles/zeros/*/*/details/extra_zeros.csv", "probability"),
        ("runs/salmonella/half_reported/*/*/estimates.csv", "estimate"),
        ("runs/salmonella/curve/*/*/details/smooths.csv", "estimate"),
        ("runs/salmonella/step/*/*/estimates.csv", "estimate"),
        ("runs/salmonella/moments/*/*/details/moments.csv", "variance"),
        ("runs/measles/shared/*/*/details/period_effects.csv", "estimate"),
        ("runs/measles/bym2/*/*/details/random_effects.csv", "estimate"),
        ("runs/measles/same_period/*/*/fitted.csv", "network.downstream"),
        ("runs/measles/named/*/*/fitted.csv", "network.borders"),
        ("runs/measles/latent_named/*/*/estimates.csv", "estimate"),
        ("runs/measles/lags/*/*/details/lags_by_part.csv", "weight"),
        ("runs/monthly/blend/*/*/horizon.csv", "value"),
        ("runs/monthly/local/*/*/backtest.csv", "q0.5"),
        ("runs/strata/by_age/*/*/forecasts_by_stratum.csv", "sd"),
        ("runs/farms_simulated/sinr/*/*/details/weights_by_distance.csv", "mean"),
        ("tables/monthly/backtest.csv", "relative_wis"),
        ("tables/herds_simulated/evidence.csv", "gain"),
        ("tables/measles/placebos.csv", "gain"),
        ("tables/herds_simulated/power.csv", "found"),
        ("validation.csv", "value"),
    ],
)
def test_a_change_of_one_in_a_thousand_to_any_feature_is_found(release, file, column):
    with zipfile.ZipFile(HERE / f"{release}.zip") as archive:
        (name,) = (name for name in archive.namelist() if Path(name).match(f"results/{file}"))
        old = read(archive.open(name))
    assert changed_columns(release, name, old, old) == []
    assert changed_columns(release, name, old, old.assign(**{column: old[column] * 1.001}))
