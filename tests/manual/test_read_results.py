import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from studies import contents

import netspread
from netspread import InputError

pytestmark = [pytest.mark.study, pytest.mark.xdist_group("tutorial"), pytest.mark.filterwarnings("error::UserWarning")]
RUN = "runs/measles/with_network/adjacency/none"


@pytest.fixture
def study(tutorial, tmp_path):
    return shutil.copytree(tutorial.folder, tmp_path / "moved", ignore=shutil.ignore_patterns(".snakemake", "work"))


def replace(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_a_moved_study_is_current_and_stays_untouched(study):
    before = contents(study)
    for place in (study, study / "results"):
        results = netspread.read_results(place)
        assert results.current and not results.warnings
    assert results.answer["verdict"] == "common_rise"
    assert len(results.runs) == 8 and "no_network/none/none" in repr(results)
    assert contents(study) == before


def test_its_tables_are_those_of_the_library_on_its_dataset(study):
    model = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1 + season(1)"}
    fitted = netspread.fit(netspread.load_dataset(study), model).fitted
    table = netspread.read_results(study).table("fitted", "no_network")
    pd.testing.assert_frame_equal(table, fitted, check_dtype=False)
    assert table["unit"][0] == "03401"


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("config.yaml", "holdout: 52", "holdout: 50", "stale: the data or the config.*predict"),
        ("data/units.csv", "75986", "7598", "stale: the data or the config.*prepare"),
        ("config.yaml", "  measles:", "  other:", "no longer runs the dataset measles"),
        ("config.yaml", "no_network:", "alone:", "incomplete.*alone|stale: the data or the config.*compare"),
        ("config.yaml", "seed: 1", "sead: 1", "cannot be checked.*sead"),
        (f"results/{RUN}/estimates.csv", "lambda,0.", "lambda,1.", "edited or deleted.*fit"),
        ("results/records/measles/answer.json", '"code": "', '"code": "0', "another version.*answer"),
    ],
)
def test_a_change_is_named(study, file, old, new, message):
    replace(study / file, old, new)
    with pytest.warns(UserWarning, match=message):
        results = netspread.read_results(study)
    assert not results.current
    assert len(results.table("scores")) == 8


def test_an_unfinished_study_gives_what_it_has(study):
    shutil.rmtree(study / "results/tables")
    shutil.rmtree(study / "results" / RUN)
    (study / "results/records/measles/compare.json").unlink()
    shutil.copytree(study / "results/runs/measles/no_network", study / "results/runs/measles/left_the_config")
    with pytest.warns(UserWarning, match="incomplete"):
        results = netspread.read_results(study)
    assert results.answer is None
    assert [run for run in results.runs if not run.startswith("forecast")] == [
        "no_network/none/none",
        "with_network/adjacency_power_law/none",
        "with_network/distance_kernel/none",
    ]


def test_a_config_elsewhere_can_be_named(study):
    (study / "config.yaml").rename(study / "own.yaml")
    with pytest.warns(UserWarning, match="cannot be checked"):
        assert not netspread.read_results(study).current
    assert netspread.read_results(study, config=study / "own.yaml").current


def test_a_failed_fit_and_exploding_paths_are_named(study):
    results = netspread.read_results(study)
    replace(study / "results" / RUN / "horizon.json", '"explosion": null', '"explosion": "paths explode"')
    with pytest.warns(UserWarning, match="paths explode"):
        results.table("horizon", "with_network/adjacency")
    replace(study / "results" / RUN / "fit.json", '"converged": true', '"converged": false')
    with pytest.warns(UserWarning, match="did not converge"):
        results.table("estimates", "with_network/adjacency")


def test_wrong_names_and_damaged_files_are_input_errors(study):
    results = netspread.read_results(study)
    (study / "results/tables/measles/pit.csv").write_text("")
    for call, message in [
        (lambda: results.table("score"), "did you mean 'scores'"),
        (lambda: results.table("fitted"), "give run"),
        (lambda: results.table("fitted", "with_network"), "choose from .*adjacency_power_law"),
        (lambda: results.table("pit"), "pit.csv is not as netspread wrote it"),
        (lambda: netspread.read_results(study, "mumps"), "no 'mumps'"),
        (lambda: netspread.read_results(study / "data"), "no results here"),
        (lambda: netspread.load_dataset(study / "data"), "config.yaml"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    (study / "results/tables/measles/dataset.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="format 99"):
        netspread.read_results(study)


def test_the_results_of_an_earlier_release_are_read_but_never_current(tmp_path, figures):
    zipfile.ZipFile(ROOT / "tests/release/e72940b.zip").extractall(tmp_path)
    study = tmp_path / "study"
    with pytest.raises(InputError, match="dataset: choose from children, measles"):
        netspread.read_results(study)
    with pytest.warns(UserWarning, match="earlier releases|are simulated"):
        results = netspread.read_results(study, "towns_simulated")
    assert not results.current and len(results.warnings) == 2
    assert "simulated" in netspread.plot_fit(results.table("fitted", "tsir")).get_title("left")
    horizon = results.table("horizon", "tsir")
    assert "simulated" in netspread.plot_forecast(horizon, horizon["location"][0]).get_title("left")

    (study / "village.csv").write_text("other")
    (study / "results/report.html").unlink()
    with pytest.warns(UserWarning):
        results = netspread.read_results(study, "measles")
    assert "incomplete" in results.warnings[1] and "village.csv changed" in results.warnings[2]
    assert np.isfinite(results.table("scores")["logs"]).all()


def test_a_dataset_of_the_papers_is_chosen_by_name():
    assert np.nansum(netspread.load_dataset(ROOT, "salmonella").counts) == 897
    with pytest.raises(InputError, match="choose from"):
        netspread.load_dataset(ROOT)
    with pytest.warns(UserWarning, match="simulated"):
        assert netspread.load_dataset(ROOT, "coxiellosis_simulated").n_units == 185
