"""Imports point one way, as docs/architecture.md describes."""

import re
from graphlib import CycleError, TopologicalSorter

import pytest

from netspread.config.registry import added_families, families, spec_class
from netspread.study.fingerprint import PACKAGE, imported_names

EVERYWHERE = {"arrays", "errors", "__version__"}
# Each part of the package, with the others that it may import.
MAY_IMPORT = {
    "arrays": "",
    "errors": "",
    "numerics": "",
    "expressions": "",
    "distributions": "numerics",
    "config": "expressions",
    "data": "config",
    "weights": "config data expressions numerics",
    "importers": "config data",
    "stand_ins": "data",
    "evaluation": "distributions numerics",
    "terms": "config data expressions numerics",
    "nowcasts": "config data results",
    "models": "nowcasts config data distributions expressions numerics terms weights",
    "placebos": "config data distributions models numerics results weights",
    "attribution": "data models",
    "outlook": "config data models nowcasts",
    "backtesting": "config data evaluation models nowcasts outlook results weights",
    "scenarios": "config data distributions models weights",
    "results": "config",
    "detection": "config data models results weights",
    "validation": "config results",
    "advice": "config data",
    "checking": "nowcasts outlook results "
    "detection advice backtesting config data models placebos scenarios validation weights",
    "answer": "placebos results",
    "report": "answer data evaluation results validation",
    "reproduction": "config report results validation",
    "paper": "answer config data report results",
    "family": "config data distributions models weights",
    "library": "nowcasts results "
    "detection attribution outlook backtesting config data evaluation models placebos scenarios weights",
    "steps": "nowcasts detection attribution outlook "
    "advice answer backtesting config data evaluation models paper placebos report reproduction "
    "results stand_ins "
    "scenarios validation weights",
    "study": "advice checking config data report results steps validation",
    "submission": "outlook backtesting checking config data models results steps study",
    "notebook": "answer checking config data library report results steps study",
    "drafting": "advice checking config data",
    "scaffold": "config drafting",
    "step": "study",
    "launch": "config scaffold study",
    "cli": "checking config data importers launch report scaffold study submission",
    "__init__": "data library notebook scaffold",
    "__main__": "cli",
}
# Each may import those before it.
DATA_ORDER = [
    *("__init__", "limits", "calendar", "sparse", "ledger", "panel", "scopes", "revisions"),
    *("formats", "tables", "time", "counts", "signs", "maps", "networks", "covariates"),
    *("implied", "narrowing", "load", "frames"),
]
FAMILIES = {spec_class(name).__module__.split(".")[2] for name in families() if name not in added_families()}


def fault(importer, imported):
    """Why one module may not import another, if so. Both are named without `netspread.`."""
    (part, sub, *_), (other, other_sub, *_) = (f"{name}.".split(".") for name in (importer, imported))
    if part not in MAY_IMPORT:
        return f"give {part} its place in MAY_IMPORT and in docs/architecture.md"
    if other not in {part, *EVERYWHERE, *MAY_IMPORT[part].split()}:
        return f"{part} may not import {other}"
    if part == other == "data" and other_sub:
        if not {sub, other_sub} <= set(DATA_ORDER):
            return "put the module into one of the sub-packages of data/"
        if DATA_ORDER.index(other_sub) > DATA_ORDER.index(sub):
            return f"data/{sub} comes before data/{other_sub}"
    if (other, other_sub) == ("report", "figures") and part == "report" and sub != "figures":
        return "figures use the report's words, and not the other way round"
    is_family = other == "models" and other_sub in FAMILIES
    if is_family and (part, sub) != (other, other_sub) and (part, other_sub) != ("placebos", "endemic_epidemic"):
        return "a family is known only through models/interface.py"
    if part in ("models", "terms") and other == "data" and other_sub not in ("panel", "calendar", "sparse"):
        return "a model knows the Panel, and no files"
    return None


def faults(package):
    return [
        f"{module} imports {name}: {reason}"
        for file in sorted(package.rglob("*.py"))
        for module in [".".join(file.relative_to(package).with_suffix("").parts)]
        for name in sorted(imported_names(file))
        if name.startswith("netspread.") and (reason := fault(module, name.removeprefix("netspread.")))
    ]


def test_imports_point_one_way():
    assert faults(PACKAGE) == []


def circle(package):
    """Modules that import each other in a ring, at their top or within a function; empty if there are none.

    The package itself is left out: every import runs it, and it loads its public names only when they are used.
    """
    files = {
        ".".join(("netspread", *file.relative_to(package).with_suffix("").parts)).removesuffix(".__init__"): file
        for file in package.rglob("*.py")
    }
    files.pop("netspread", None)
    imports = {name: (imported_names(file) & files.keys()) - {name} for name, file in files.items()}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_each_other():
    assert circle(PACKAGE) == []


def test_a_circle_behind_a_late_import_is_found(tmp_path_factory):
    def circle_with(last):
        package = tmp_path_factory.mktemp("package")
        for name, text in {"a": "from netspread import b", "b": "import netspread.c", "c": last}.items():
            (package / f"{name}.py").write_text(text)
        return set(circle(package))

    assert circle_with("import math") == set()
    assert circle_with("def late():\n    from netspread.a import name") == {f"netspread.{name}" for name in "abc"}


def reached_from(module):
    """The modules whose edit makes a job of this one stale."""
    found, waiting = set(), [f"netspread.{module}"]
    while waiting:
        path = PACKAGE.parent.joinpath(*(name := waiting.pop()).split("."))
        files = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
        if files and name not in found:
            found.add(name)
            waiting += [each for each in imported_names(files[0]) if each.startswith("netspread.")]
    return {name.removeprefix("netspread.") for name in found}


@pytest.mark.parametrize("step", ["fit", "predict", "score", "simulate", "backtest", "evidence"])
def test_the_summaries_can_be_edited_without_a_refit(step):
    reached = reached_from(f"steps.{step}")
    assert "results.files" in reached
    later = ("answer", "report", "results.dataset", "results.evidence_tables", "results.study_tables")
    assert [name for name in reached if name.startswith(later)] == []
    assert step != "fit" or "results.forecast_tables" not in reached


@pytest.mark.parametrize(
    ("name", "homes"),
    [("regressors", ("terms/",)), ("Weights", ("models/interface.py",))],
)
def test_columns_and_weights_are_built_in_one_place(name, homes):
    callers = [
        file.relative_to(PACKAGE).as_posix()
        for file in PACKAGE.rglob("*.py")
        if re.search(rf"\b{name}\(", file.read_text())
    ]
    assert callers
    assert [file for file in callers if not file.startswith(homes)] == []


def test_the_rules_allow_no_circle():
    TopologicalSorter({part: others.split() for part, others in MAY_IMPORT.items()}).prepare()


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("numerics/newton.py", "from netspread.models.interface import Fit"),
        ("evaluation/scores.py", "def late():\n    import netspread.models.interface"),
        ("models/tsir/config.py", "from netspread.models.sir.config import SIR"),
        ("models/mechanistic/mle.py", "from netspread.models import sir"),
        ("models/sir/model.py", "from netspread.data.load import load"),
        ("steps/fit.py", "from netspread.models.latent_ar.model import LatentModel"),
        ("data/formats/text.py", "from netspread.data.tables.table import Table"),
        ("data/stray.py", "from netspread.data import limits"),
        ("report/page.py", "from netspread.report.figures import canvas"),
        ("config/study.py", "from netspread import library"),
        ("stray.py", "from netspread.errors import InputError"),
    ],
)
def test_a_wrong_import_is_found(tmp_path, file, line):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text(line)
    assert faults(tmp_path)
