"""The family in docs/architecture.md, as a package of its own."""

import json
import re
import sys
import tomllib

import pytest
from helpers import ROOT, panel_of
from studies import planned_jobs, read, succeed, write_study

import netspread
from netspread.cli import main
from netspread.config.registry import added_families, model_spec
from netspread.config.schema import schema_text
from netspread.study.fingerprint import family_modules, fingerprint
from netspread.study.job import Job
from netspread.study.server import modules_of

BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.DOTALL))
CONFIG = """\
datasets:
  farms:
    counts: farms.csv
    units: sizes.csv
    population: size
    holdout: 2
    horizon: 2
    figures: [added]
    models:
      added: {family: growth, imported: 2}
      outbreak: {family: sir, infectious_period: 2, background: true, refit: once}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    site = tmp_path / "site"
    (site / "growth_family-1.dist-info").mkdir(parents=True)

    def write(code=BLOCKS["python"], **points):
        ((group, documented),) = tomllib.loads(BLOCKS["toml"])["project"]["entry-points"].items()
        lines = [f"{name} = {target}" for name, target in (documented | points).items()]
        (site / "growth_family-1.dist-info/entry_points.txt").write_text("\n".join([f"[{group}]", *lines]))
        (site / "growth_family-1.dist-info/METADATA").write_text("Name: growth_family\nVersion: 1\n")
        (site / "growth_family.py").write_text(code)
        monkeypatch.setenv("PYTHONPATH", str(site))
        monkeypatch.syspath_prepend(site)
        added_families.cache_clear()

    yield write
    added_families.cache_clear()
    sys.modules.pop("growth_family", None)


@pytest.fixture
def study(tmp_path):
    folder = write_study(tmp_path / "study", CONFIG)
    (folder / "sizes.csv").write_text("unit,size\n" + "".join(f"u{k},300\n" for k in range(6)))
    return folder


def test_a_study_runs_it_reports_its_main_parameters_and_follows_its_code(install, study, monkeypatch, capsys):
    install()
    monkeypatch.chdir(study)
    assert main(["check"]) == 0 and "added/none/none" in capsys.readouterr().out
    succeed(study, "netspread", "run", "--cores", "1")
    assert read(study / "results/tables/farms/scores.csv").set_index("model").n["added"] == 12
    assert len(read(study / "results/runs/farms/added/none/none/horizon.csv"))
    page = (study / "results/report.html").read_text(encoding="utf-8")
    header = page.split("Main estimates", 1)[1].split("</thead>")[0]
    assert ">growth<" in header and ">R0<" in header
    assert "growth: the cases that follow from one case" in page and "R0: the cases that one case causes" in page

    install(BLOCKS["python"].replace("cases**-0.5", "2 * cases**-0.5"))
    fits = {job for job in planned_jobs(study, "netspread", "run") if job.startswith("fit")}
    assert fits == {"fit farms/added/none/none"}


def test_the_library_fits_it(install):
    install()
    fitted = netspread.fit(panel_of([[1], [4], [10], [22]]), {"family": "growth"})
    assert fitted.estimates.estimate[0] == pytest.approx(2)
    assert fitted.forecast(1).forecasts["mean"][0] == pytest.approx(22)
    assert fitted.simulate(3).shape == (9, 4)


@pytest.mark.parametrize(
    ("target", "change", "message"),
    [
        ("absent:Growth", ("", ""), "the family 'growth' cannot be loaded from absent:Growth: ModuleNotFoundError"),
        ("growth_family:Growth", ("class Growth(", "class ("), "cannot be loaded from growth_family:Growth: Syntax"),
        ("growth_family:GrowthFit", ("", ""), "growth_family:GrowthFit must be a ModelSpec with a model_class"),
        ("growth_family:Growth", ("growth_family:", "absent:"), "'growth' cannot load its model_class absent:"),
        ("growth_family:Growth", (":GrowthModel", ":GrowthFit"), "growth_family:GrowthFit must be a Model"),
        ("growth_family:Growth", ("def forecast", "def predict"), "growth_family:GrowthModel lacks forecast"),
    ],
)
def test_a_broken_family_is_named_and_harms_no_other(install, study, monkeypatch, capsys, target, change, message):
    install(BLOCKS["python"].replace(*change), growth=target)
    monkeypatch.chdir(study)
    assert main(["check"]) == 1
    assert message in capsys.readouterr().err
    assert "SIR" in json.loads(schema_text())["$defs"]


def test_a_missing_model_is_left_for_the_check_to_explain():
    assert fingerprint("netspread.steps.fit", "absent") == fingerprint("netspread.steps.fit")


def test_the_schema_holds_a_family_whose_class_has_a_taken_name(install):
    install(BLOCKS["python"].replace("class Growth(", "class SIR("), growth="growth_family:SIR")
    definitions = json.loads(schema_text())["$defs"].values()
    named = {each["properties"]["family"]["const"] for each in definitions if "family" in each.get("required", [])}
    assert {"growth", "sir"} <= named


def test_the_server_imports_built_in_families_ahead_and_no_others(install):
    install()
    modules = [module for name in ("sir", "growth") for module in family_modules(model_spec({"family": name}))]
    job = Job("fit", {}, {}, "", {}, modules=modules)
    assert modules_of(job) == ["netspread.steps.fit", "netspread.models.sir.config", "netspread.models.sir.model"]
