"""What the real DAG reruns after each kind of change, and that the way there does not change the results."""

import html
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager

import pytest
from studies import command, contents, copy_checkout, planned_jobs, read, succeed, write_study

import netspread
from netspread.study.closing import closing_lines

pytestmark = [pytest.mark.study, pytest.mark.xdist_group("small study")]
END = {"report", "all"}
SUMMARIES = {"compare farms", "answer farms", "plot farms", *END}
AFTER_FITS = SUMMARIES | {"sources farms"}
ENDEMIC = ("farms/local/none/none", "farms/linked/near/none", "farms/linked/traded/none")
EVIDENCE = {"evidence farms/near", "evidence farms/traded", "variants farms/near", "variants farms/traded"}
LATENT = "farms/latent/none/default"


def steps(*runs):
    return {f"{step} {run}" for run in runs for step in ("fit", "predict", "score")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = write_study(copy_checkout(tmp_path_factory.mktemp("study")))
    succeed(folder, "snakemake", "--cores", "2")
    return folder


@contextmanager
def edited(path, old, new):
    before, stat = path.read_text(), path.stat()
    assert old in before
    path.write_text(before.replace(old, new, 1))
    try:
        yield
    finally:
        path.write_text(before)
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def test_a_second_run_does_nothing(study):
    assert "Nothing to be done" in succeed(study, "snakemake", "--cores", "2")


def test_the_page_the_closing_lines_and_the_library_say_what_answer_json_says(study):
    answer = json.loads((study / "results/tables/farms/answer.json").read_text())
    assert answer["headline"] in html.unescape((study / "results/report.html").read_text())
    assert f"farms: {answer['headline']}" in closing_lines(study / "results")
    panel = netspread.panel_from_frames(read(study / "farms.csv"), networks={"trade": read(study / "trade.csv")})
    model = {"family": "endemic_epidemic", "ar": "1", "network": "1", "endemic": "1"}
    own = netspread.evidence(panel, model, {"expression": "sqrt(trade)", "scale": "mean"}, seed=3)
    rows = read(study / "results/tables/farms/evidence.csv").set_index("weights").loc["traded"]
    assert (set(rows.model), list(rows.question)) == ({"linked"}, ["links", "timing"])
    for column in ("placebos", "gain", "p_value"):
        assert list(rows[column]) == pytest.approx(list(own[column]))


def test_the_workflow_passes_the_linter(study):
    assert "good condition" in succeed(study, "snakemake", "--lint")


def test_result_files_have_the_promised_columns(study):
    run, tables = study / "results/runs" / ENDEMIC[1], study / "results/tables/farms"
    for path, columns in {
        run / "estimates.csv": "parameter estimate se lower upper",
        run / "fitted.csv": "time unit observed mean ar network endemic residual",
        run / "forecasts.csv": "time unit observed mean sd q0.025",
        run / "scores.csv": "time unit ses logs rps dss",
        tables / "scores.csv": "model weights prior n ses logs rps dss",
        tables / "evidence.csv": "model weights question gain placebos p_value p_adjusted",
    }.items():
        assert list(read(path).columns)[: len(columns.split())] == columns.split()
    ranking = read(tables / "scores.csv").set_index(["model", "weights"])
    assert len(ranking) == 4
    assert ranking.logs.is_monotonic_increasing
    assert ranking.logs["linked", "near"] == pytest.approx(read(run / "scores.csv").logs.mean())
    logs = study / "results/logs/farms/runs/linked/near/none"
    assert {file.name for file in logs.iterdir()} == {"fit.log", "predict.log", "score.log"}


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("config.yaml", "seed: 3", "# a comment\nseed: 3", set()),
        (
            "config.yaml",
            "holdout: 2",
            "holdout: 3",
            {job for job in steps(*ENDEMIC, LATENT) if not job.startswith("fit")} | SUMMARIES | {"provenance"},
        ),
        (
            "town.csv",
            "20,town,",
            "20,town,1",
            {f"{rule} town" for rule in ("prepare", "compare", "describe", "answer", "plot")}
            | {"fit town/plain/none/none", "provenance", *END},
        ),
        (
            "trade.csv",
            "u0,u1,",
            "u0,u1,1",
            steps(ENDEMIC[2])
            | AFTER_FITS
            | {"evidence farms/traded", "variants farms/traded", "prepare farms", "describe farms", "provenance"},
        ),
        ("src/netspread/models/latent_ar/summary.py", "\nimport", "\n# edited\nimport", steps(LATENT) | AFTER_FITS),
        (
            "src/netspread/models/endemic_epidemic/search.py",
            "\nimport",
            "\n# edited\nimport",
            steps(*ENDEMIC)
            | AFTER_FITS
            | EVIDENCE
            | {"fit town/plain/none/none", "compare town", "answer town", "plot town"},
        ),
        (
            "src/netspread/evaluation/scores.py",
            "\nimport",
            "\n# edited\nimport",
            {f"score {run}" for run in (*ENDEMIC, LATENT)} | SUMMARIES,
        ),
        ("src/netspread/report/figures/fits.py", "\nimport", "\n# edited\nimport", {"plot farms", "plot town", *END}),
    ],
    ids=["comment", "holdout", "counts", "network", "latent", "endemic", "scores", "figure"],
)
def test_an_edit_reruns_only_what_depends_on_it(study, file, old, new, expected):
    with edited(study / file, old, new):
        assert planned_jobs(study) == expected


def test_a_new_weight_scheme_runs_only_its_own_jobs_and_the_summaries(study, tmp_path):
    copy = shutil.copytree(study, tmp_path / "moved")
    fits = {file: file.stat().st_mtime_ns for file in copy.glob("results/runs/*/*/*/*/*.*")}
    with edited(copy / "config.yaml", "      near:", "      logged: log1p(trade)\n      near:"):
        own = steps("farms/linked/logged/none") | {"evidence farms/logged", "variants farms/logged"}
        assert planned_jobs(copy) == own | AFTER_FITS | {"describe farms", "provenance"}
        succeed(copy, "snakemake", "--cores", "2", "tables")
    assert "logged" in set(read(copy / "results/tables/farms/scores.csv").weights)
    assert fits == {file: file.stat().st_mtime_ns for file in fits}


def test_the_variants_are_shown_and_leave_the_other_tests_alone_when_they_crash_or_are_switched_off(study, tmp_path):
    copy, tables = shutil.copytree(study, tmp_path / "moved"), "results/tables/farms"
    table = read(copy / tables / "variants.csv")
    assert list(table)[:5] == ["weights", "variant", "question", "gain", "p_value"]
    assert list(table.variant[table.weights == "near"]) == ["scale_source", "scale_target"]
    assert table.p_value.between(0, 1).all()
    assert (copy / "results/figures/farms/variants.png").exists()
    assert "scaled by source" in (copy / "results/report.html").read_text()
    with edited(copy / "config.yaml", "holdout: 2", "holdout: 2\n    evidence: {variants: false}"):
        assert planned_jobs(copy) == {"answer farms", "plot farms", "provenance", *END}
    with edited(copy / "src/netspread/weights/variation.py", '"sqrt({', '"root({'):
        assert command(copy, "snakemake", "--cores", "2").returncode != 0
    assert list(read(copy / tables / "variants.csv").code) == ["crashed"] * 2
    assert read(copy / tables / "evidence.csv").equals(read(study / tables / "evidence.csv"))


def test_snakemakes_own_report(study, tmp_path):
    succeed(study, "snakemake", "--report", str(tmp_path / "report.zip"))
    names = zipfile.ZipFile(tmp_path / "report.zip").namelist()
    assert any(name.endswith(".png") for name in names)
    assert any(name.endswith("scores.csv") for name in names)


def test_killed_runs_on_one_core_end_with_the_same_results(study, tmp_path):
    folder = write_study(copy_checkout(tmp_path))
    for sign in ("work/farms/data/panel.arrays", "runs/farms/*/*/*/estimates.csv", "tables/farms/runs.csv"):
        process = subprocess.Popen(
            [sys.executable, "-m", "snakemake", "--cores", "1"],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        while not any((folder / "results").glob(sign)):
            assert process.poll() is None
            time.sleep(0.002)
        if sign.endswith("estimates.csv"):
            os.killpg(process.pid, signal.SIGSTOP)
            assert "another study is running" in command(folder, "snakemake", "--cores", "1").stdout
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    succeed(folder, "snakemake", "--cores", "1")
    resumed, undisturbed = contents(folder / "results"), contents(study / "results")
    assert resumed.keys() == undisturbed.keys()
    assert [name for name in resumed if resumed[name] != undisturbed[name]] == []
