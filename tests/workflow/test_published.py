"""The study of config.yaml from cold, against the published numbers. These tests hold whatever is added to it."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT
from studies import command, copy_checkout, papers_config, read, succeed

from netspread.config.plan import load_plan
from netspread.validation.claims import read_claims
from netspread.validation.recomputing import Numbers

pytestmark = pytest.mark.xdist_group("default study")
ADDED = "added_by_test"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A copy of the checkout. Links stand for the rest of it and for its neighbours, where an added file may lie."""
    folder = tmp_path_factory.mktemp("papers") / ROOT.name
    folder.mkdir()
    copy_checkout(folder, "data", "config.yaml")
    for source, copy in ((ROOT, folder), (ROOT.parent, folder.parent)):
        for entry in source.glob("[!.]*"):
            if entry.name != "results" and not (copy / entry.name).exists():
                (copy / entry.name).symlink_to(entry)
    succeed(folder, "snakemake", "--cores", "2")
    return folder


def copy_of(study, name):
    return shutil.copytree(study, study.with_name(f"{study.name}_{name}"), symlinks=True)


@pytest.fixture(scope="module")
def extended(study):
    """With one more scheme, prior, model and dataset. It starts from the study's results, so only new jobs run."""
    folder = copy_of(study, "extended")
    config = yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8"))
    datasets = config["datasets"]
    model = {"family": "endemic_epidemic", "distribution": "negbin", "endemic": "1 + season(2)"}
    datasets["meningococcal"]["weights"][ADDED] = "source.population_share"
    datasets["meningococcal"]["models"][ADDED] = model
    datasets["salmonella"].setdefault("priors", {"default": {}})[ADDED] = {"fixed": 10}
    datasets[ADDED] = {"counts": "data/measles/counts.csv", "frequency": 52, "models": {"plain": model}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    succeed(folder, "snakemake", "--cores", "2")
    return folder


@pytest.fixture(params=["study", "extended"])
def either(request):
    return request.getfixturevalue(request.param)


def runs_in(folder):
    """Whether each run converged, by dataset/model/weights/prior."""
    return {
        f"{file.parent.name}/{run.model}/{run.weights}/{run.prior}": run.converged
        for file in folder.glob("results/tables/*/runs.csv")
        for run in pd.read_csv(file, dtype=dict.fromkeys(["model", "weights", "prior"], str)).itertuples()
    }


def planned(config):
    plan = load_plan(config)
    return {f"{name}/{run}" for name in plan.datasets for run in plan.runs(name)}


def test_every_published_number_has_its_expected_status(either):
    table = read(either / "results/validation.csv")
    assert len(table) == len(read(either / "data/published.csv"))
    assert (table.status == "reproduced").sum() >= 107 and (table.status == "differs").sum() >= 15
    assert (table.status == table.expected.replace("reproduces", "reproduced")).all()
    live = table[table.status != "needs data"]
    assert ((live.value - live.recomputed.fillna(live.published)).abs() <= live.tolerance).all()
    assert table[table.status != "reproduced"].reason.notna().all()


def test_every_run_is_made_and_those_of_the_papers_converge(either):
    (either / "papers.yaml").write_text(yaml.safe_dump(papers_config()))
    runs = runs_in(either)
    assert set(runs) == planned(either / "config.yaml")
    assert [run for run in planned(either / "papers.yaml") if not runs[run]] == []
    assert "could not be drawn" not in (either / "results/report.html").read_text(encoding="utf-8")


def test_every_table_of_the_stand_in_says_simulated(either):
    tables = [*either.glob("results/tables/coxiellosis_simulated/*.csv")]
    tables += either.glob("results/runs/coxiellosis_simulated/*/herd_size/*/**/*.csv")
    assert len(tables) > 30
    assert all((read(table).data == "simulated").all() for table in tables)


def test_the_reproduction_has_its_files_and_the_report_links_to_it(either):
    results = either / "results"
    page = (results / "reproduction.html").read_text(encoding="utf-8")
    files = {file.name for file in (results / "reproduction").glob("[!.]*")}
    assert set(re.findall(r'href="reproduction/([^"]+)"', page)) == files
    assert {"held_table_1.csv", "held_figure_8.pdf", "schroedle_figure_2.pdf", "lecture_analyses.csv"} <= files
    assert "could not be drawn" not in page
    assert 'href="reproduction.html"' in (results / "report.html").read_text(encoding="utf-8")


def test_a_table_stands_in_the_papers_rows_and_columns(study):
    table = read(study / "results/reproduction/held_table_1.csv")
    assert table["log L published"].tolist() == [-744.0, -664.8, -660.0, -637.8, -673.4, -636.5, -632.3, -620.2]
    assert table["log L ours"].round(1).tolist() == table["log L published"].tolist()
    assert table["λ ours"].notna().tolist() == (table.autoregression == "yes").tolist()
    assert table.remarks.fillna("").str.startswith("se of λ: differs").tolist() == [False, True] * 4
    scores = read(study / "results/reproduction/schroedle_table_1.csv")
    assert scores["SES H³ ours"].round(3).tolist() == [4.249, 4.55, 4.084]
    assert scores["SES PM published"].tolist() == [4.105, 4.558, 4.012]


def test_the_stand_in_never_stands_beside_a_published_value(study):
    pieces = study / "results/reproduction"
    assert not (pieces / "schroedle_figure_3.pdf").exists() and (pieces / "schroedle_figure_3_simulated.pdf").exists()
    assert read(pieces / "schroedle_table_3.csv").filter(like="ours").isna().all(axis=None)
    table = read(pieces / "schroedle_table_3_simulated.csv")
    assert table.filter(like="published").columns.empty and (table.data == "simulated").all()
    scores = read(study / "results/tables/coxiellosis_simulated/scores.csv").query("model == 'pm' and prior == 'z5'")
    schemes = ["neighbours", "trade", "relative_trade", "sqrt_trade", "log_trade", "herd_size"]
    own = scores.set_index("weights").loc[schemes]
    assert table["SES PM"][1:].tolist() == own.ses.tolist()
    assert table.remarks[1:].fillna("").str.contains("SES PM.*heavy tail").tolist() == own.heavy_tail.tolist()


def test_every_number_that_waits_for_coxiellosis_can_be_found_in_the_stand_ins_results(study):
    name, numbers = "coxiellosis_simulated", Numbers(study / "results")
    claims = read_claims(ROOT / "data/published.csv", ROOT / "data/published_runs.csv")
    found = {
        (claim.row["model"], claim.row["quantity"]): numbers.value(name, claim.lookup)
        for claim in claims
        if claim.dataset == "coxiellosis"
    }
    assert all(value is not None and np.isfinite(value) for value in found.values())

    trade = read(study / f"results/simulated/{name}/trade.csv").query("source != target and value > 0").value
    summary = [found["trade", f"network {key}"] for key in ("pairs", "zeros", "mean", "q3", "max")]
    assert summary == pytest.approx(
        [185 * 184, 185 * 184 - len(trade), trade.mean(), trade.quantile(0.75), trade.max()]
    )
    assert found["PM 2", "rho lower"] < found["PM 2", "rho"] < found["PM 2", "rho upper"]
    signs = np.random.default_rng(0).choice([-1, 1], (20_000, 185))
    for pair, runs in {
        "H3 2 against H3 7": ("h3/neighbours/none", "h3/herd_size/none"),
        "PM 7 against H3 7": ("pm/herd_size/z5", "h3/herd_size/none"),
    }.items():
        first, second = (read(study / "results/runs" / name / run / "scores.csv") for run in runs)
        for score in ("logs", "rps"):
            gaps = (first[score] - second[score]).to_numpy()
            p_value = np.mean(np.abs(signs @ gaps) >= abs(gaps.sum()))
            assert found[pair, f"{score} permutation p"] == pytest.approx(p_value, abs=0.02)


def test_each_addition_is_run_and_no_old_fit_is_repeated(study, extended):
    old, new = runs_in(study), runs_in(extended)
    added = {run: converged for run, converged in new.items() if run not in old}
    assert {run.split("/").index(ADDED) for run in added} == {0, 1, 2, 3}
    assert added[f"salmonella/pm_ar/none/{ADDED}"] and added[f"meningococcal/network/{ADDED}/none"]
    for run in old:
        before, after = (folder / "results/runs" / run / "fit.json" for folder in (study, extended))
        assert before.stat().st_mtime_ns == after.stat().st_mtime_ns, run


def test_a_number_that_drifts_fails_the_rule(study):
    copy = copy_of(study, "drifted")
    counts = pd.read_csv(copy / "data/meningococcal/counts.csv")
    counts.loc[40, "count"] += 9
    counts.to_csv(copy / "data/meningococcal/counts.csv", index=False)
    done = command(copy, "snakemake", "--cores", "2", "validate")
    assert done.returncode != 0
    assert "published numbers failed" in done.stdout
    failed = read(copy / "results/validation.csv").query("status == 'failed'")
    assert set(failed.dataset) == {"meningococcal"}
    assert "loglik" in set(failed.quantity)
    again = command(copy, "netspread", "run", "validate")
    assert again.returncode != 0
    assert f"{len(failed)} failed" in again.stdout.rpartition("\npublished numbers: ")[2].splitlines()[0]
