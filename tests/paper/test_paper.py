"""The target `paper`, on a small simulated study with awkward names."""

import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from helpers import ROOT
from studies import command, planned_jobs, read, succeed, write_study

from netspread.config.plan import load_plan
from netspread.config.registry import added_families, families, model_spec
from netspread.errors import InputError
from netspread.paper import markup
from netspread.paper.equations import equations
from netspread.paper.inference import inference
from netspread.paper.methods import methods
from netspread.paper.references import WORKS, Bibliography
from netspread.paper.selection import Selection
from netspread.paper.tables import tables_of
from netspread.results.files import read_json
from netspread.results.readers import read_dataset
from netspread.steps.record import readable

pytestmark = [pytest.mark.study, pytest.mark.xdist_group("paper")]
TITLE = r"=[a]_b & 5% $x$ \b|<i>#ü東"
CONFIG = f"""\
datasets:
  farms_simulated:
    counts: farms.csv
    holdout: 2
    refit: once
    evidence: {{placebos: 19, variants: false}}
    networks: {{trade: trade.csv}}
    weights: {{traded: {{expression: sqrt(trade), scale: mean}}}}
    models:
      local: {{family: endemic_epidemic, ar: "1", endemic: "1"}}
      linked: {{family: endemic_epidemic, ar: "1", network: "1", endemic: "1 + t", title: '{TITLE}'}}
      latent: {{family: latent_ar, ar: true}}
    figures: [local]
    paper: {{runs: [linked/traded, latent]}}
"""
PAPER, TABLES = "results/paper/farms_simulated", "results/tables/farms_simulated"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("paper"), CONFIG)
    succeed(folder, "netspread", "run", "all", "paper")
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


def test_the_tables_have_the_chosen_runs_and_the_studys_numbers(finished):
    scores = read(finished / TABLES / "scores.csv").set_index("model")["logs"]
    shown = read(finished / PAPER / "tables/comparison.csv").set_index("model")
    assert shown["logs"].to_dict() == scores.drop("local").to_dict()
    assert shown["difference"].iloc[1] == pytest.approx(abs(scores["linked"] - scores["latent"]))
    assert shown.loc["linked", "label"] == f"'{TITLE} / traded"
    estimates = read(finished / PAPER / "tables/estimates.csv").set_index(["model", "symbol"])["estimate"]
    own = read(finished / TABLES / "estimates.csv").set_index(["model", "parameter"])["estimate"]
    assert (estimates["latent", "latent λ"], estimates["linked", "λ"]) == (
        own["latent", "lambda"],
        own["linked", "lambda"],
    )


def test_each_figure_has_its_widths_and_its_numbers(finished):
    figures = finished / PAPER / "figures"
    for table in figures.rglob("*.csv"):
        for width in (85, 175):
            box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", table.with_name(f"{table.stem}_{width}mm.pdf").read_bytes())
            assert float(box[1]) / 72 * 25.4 == pytest.approx(width, abs=0.01)
    assert 4 * len(list(figures.rglob("*.csv"))) == len(list(figures.rglob("*mm.*"))) > 0
    assert TITLE in "".join(ElementTree.parse(figures / "ranking_175mm.svg").getroot().itertext())
    counts = read(finished / "farms.csv").groupby("time")["count"].sum()
    fit = read(figures / "linked/traded/none/fit.csv")
    assert fit["observed"].tolist() == counts[fit["time"]].tolist()
    assert not (figures / "local").exists()


def test_every_file_says_that_the_data_are_simulated(finished):
    for file in (finished / PAPER).rglob("*.*"):
        assert re.search(rb"(?i)(?<!_)simulated", file.read_bytes()), file


def test_the_methods_are_this_studys(finished):
    text = (finished / PAPER / "methods.md").read_text(encoding="utf-8")
    assert f"{read(finished / 'farms.csv')['count'].sum():,} cases in 6 units over 30 periods" in text
    for words in ("log ν[t, i] = linear(1 + t)", "fitted once", "permutation test", "Besag J", "3 runs", "show 2"):
        assert words in text
    assert re.findall("The test “(.*?)”", text) == ["links", "timing"]
    assert not re.search("adds kernels|variants of|backtest|Hoffman", text)
    assert r"### =\[a\]\_b \& 5% \$x\$ \\b\|\<i\>\#ü東" in text


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex and pdftotext")
def test_the_latex_compiles_and_prints_names_as_they_are(study):
    folder = study / PAPER / "tables"
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "all"], cwd=folder, input=b"", capture_output=True, check=False
    )
    assert done.returncode == 0, done.stdout[-2000:]
    text = subprocess.run(["pdftotext", "-raw", "all.pdf", "-"], cwd=folder, capture_output=True, check=True).stdout
    assert r"&5%$x$\b|<i>#" in "".join(text.decode().split())
    assert b"[U+6771]" in text


def test_another_choice_refits_nothing_and_stale_files_go(study):
    assert not planned_jobs(study, "netspread", "run", targets=["all", "paper"])
    (study / "config.yaml").write_text(CONFIG.replace("[linked/traded, latent]", "local, parameters: rho"))
    assert planned_jobs(study, "netspread", "run", targets=["all", "paper"]) - {"all"} == {"paper"}
    succeed(study, "netspread", "run")
    assert not (study / "results/paper").exists()
    assert "Nothing to be done" in succeed(study, "netspread", "run", "-n")
    done = command(study, "netspread", "run", "paper")
    assert done.returncode != 0
    assert "datasets.farms_simulated.paper.parameters: none of the chosen runs has 'rho'" in done.stdout


def test_an_unknown_run_names_its_key(tmp_path):
    write_study(tmp_path, CONFIG.replace("linked/traded", "linked/trade"))
    with pytest.raises(InputError, match=r"paper\.runs.*'linked/trade'.*linked/traded"):
        load_plan(tmp_path / "config.yaml")


def changed(finished, table, model, **cells):
    results = read_dataset(finished / TABLES)
    rows = [row | (cells if row["model"] == model else {}) for row in results.rows(table)]
    return Selection(replace(results, tables={**results.tables, table: rows}))


def test_a_run_that_did_not_converge_is_named_and_has_no_numbers(finished):
    selection = changed(finished, "runs", "local", converged=False)
    tables = [table for table in tables_of(selection) if "model" in table.rows[0]]
    assert {table.name for table in tables} == {"comparison", "fit", "estimates"}
    for table in tables:
        assert "left out: local" in table.caption
        assert {row["model"] for row in table.rows} == {"linked", "latent"}
    passages = list(methods(selection, read_json(finished / "results/provenance.json"), {"latent": []}))
    assert markup.Heading(3, "local") not in passages


def test_scores_that_hang_on_a_tail_are_marked(finished):
    table = next(tables_of(changed(finished, "scores", "latent", heavy_tail=True)))
    assert {row[0]: "".join(row).count("†") for row in table.cells()} == {
        "latent": 2,
        "local": 0,
        f"{TITLE} / traded": 0,
    }


EE = {"family": "endemic_epidemic", "ar": "1", "endemic": "1"}
MODELS = [
    (EE | {"lags": {"kind": "geometric", "max": 3}}, "λ[t, i] Σ_l u[l] y[t − l, i]"),
    (EE | {"ar": {"lag": 2}, "zero": "1 + t"}, "logit γ[t, i] = linear(1 + t)"),
    (EE | {"networks": {"cows": {"weights": "trade", "lag": 0}}}, "ρ_cows[t, i] Σ_j w_cows[j, i] y[t, j]"),
    (EE | {"reporting": 0.5}, "binomial(y, 0.5)"),
    (EE | {"family": "endemic_epidemic_bayes", "endemic": {"random": "iid"}}, "log ν[t, i] = linear(1) + b_ν[i]"),
    (EE | {"family": "stratified", "transmission": "contacts", "power": 2}, "the power = 2"),
    ({"family": "latent_ar", "ar": True, "network": True}, "λ z[t − 1, i] + ρ Σ_j w[j, i] z[t − 1, j] + ε"),
    ({"family": "sir", "infectious_period": 2}, "1 / γ = 2"),
    ({"family": "tsir", "network": True, "alpha": 0.97}, "α = 0.97"),
    ({"family": "point_si"}, "between two surveys"),
    ({"family": "point_si", "notified": "day", "delay": 7}, "log-normal around 7"),
    ({"family": "ensemble", "members": [{"model": EE}, {"model": {"family": "sir"}}]}, "dS/dt"),
    ({"preset": "forecast"}, "forecasting preset"),
]


@pytest.mark.parametrize(("keys", "expected"), MODELS)
def test_the_equations_follow_the_keys(keys, expected):
    model, cite = readable(model_spec(keys).model_dump(mode="json")), Bibliography()
    assert expected in "\n".join(equations(model))
    assert bool(list(inference(model, cite))) == bool(cite.entries()) == (model["family"] not in ("ensemble", "preset"))


def test_only_an_added_family_lacks_equations():
    assert {model_spec(keys).family for keys, _ in MODELS} == set(families()) - set(added_families())
    assert equations({"family": "growth", "imported": 2})[1:] == ["imported: 2"]


def test_the_references_are_the_manuals():
    manual = " ".join((ROOT / "docs/references.md").read_text(encoding="utf-8").replace("*", "").split())
    assert [work for work in WORKS.values() if work not in manual] == []
