import json

import jsonschema
import pytest
import yaml
from helpers import ROOT
from studies import CONFIG, write_study

from netspread.cli import main
from netspread.config.document import read_document
from netspread.config.plan import Run, load_plan
from netspread.config.schema import schema_text
from netspread.config.study import Study
from netspread.errors import InputError
from netspread.steps.record import readable

BOMB = "a: &a0 [1, 1]\n" + "".join(f"a{k}: &a{k} [*a{k - 1}, *a{k - 1}, *a{k - 1}]\n" for k in range(1, 25))
SHIPPED = [ROOT / "config.yaml", ROOT / "src/netspread/starter/config.yaml", *ROOT.glob("examples/*/config.yaml")]


def plan_of(folder, config=CONFIG):
    return load_plan(write_study(folder, config) / "config.yaml")


def test_runs_are_models_by_weights_by_priors_and_unused_axes_collapse(tmp_path):
    more = """\
      both: {family: latent_ar, ar: true, network: true}
      chosen: {family: latent_ar, network: true, weights: [traded], priors: [b]}
    priors: {a: {}, b: {coefficients: {normal: 1}}}
"""
    runs = plan_of(tmp_path, CONFIG.replace("    figures: [local]\n", more)).runs("farms")
    assert " ".join(map(str, runs)) == (
        "local/none/none linked/near/none linked/traded/none latent/none/a latent/none/b "
        "both/near/a both/near/b both/traded/a both/traded/b chosen/traded/b"
    )


def test_the_default_prior_is_z5(tmp_path):
    prior = plan_of(tmp_path).run_settings("farms", Run("latent", "none", "default"))["prior"]
    assert (prior["coefficients"]["fisher_z"], prior["precision"]) == (5, {"shape": 0.1, "rate": 0.001})


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("holdout: 2", "holdout: 2\n    holdout: 3", "line 6: the key 'holdout' is given twice; it is also on line 5"),
        ("directed", "directd", "line 7: datasets.farms.networks.adjacency.directd: unknown key"),
        ("ar: true", "ar: true, netwrk: true", "line 15: datasets.farms.models.latent.netwrk"),
        ("latent_ar", "latent", "unknown family 'latent'; did you mean 'latent_ar'"),
        (
            "family: latent_ar, ",
            "",
            "line 15: datasets.farms.models.latent: a model is a mapping with the key 'family'",
        ),
        ("ar: true", "network: true, weights: [naer]", "models.latent.weights: unknown name 'naer'; did you mean"),
        ("ar: true", "priors: []", "the list is empty"),
        ("holdout: 2", "holdout: -1", "line 5: datasets.farms.holdout: should be greater than or equal to 0, not -1"),
        ("holdout: 2", "holdout: true", "datasets.farms.holdout: should be a valid integer"),
        ("holdout: 2", "refit: 0", "refit is 'every', 'once' or a number"),
        ("    counts: town.csv\n", "", "line 17: datasets.town: the key 'counts' is missing"),
        ("near:", "none:", "line 10: datasets.farms.weights.none: that name is kept"),
        ("near:", "../../near:", "cannot be a name"),
        ("  town:", "  ..:", "cannot be a name"),
        ("  town:", "  -town:", "start with neither '-' nor '.'"),
        ("near:", ".near:", "start with neither '-' nor '.'"),
        ("latent_ar, ", "latent_ar, networks: {-near: adjacency}, ", "do not start with '-'"),
        ("near:", "near.by: adjacency\n      NEAR.by:", "line 11: datasets.farms.weights.NEAR.by: differs from"),
        ("  town:", "  Farms:", "by case only"),
        ("scale: mean", "scale: rows", "line 11: datasets.farms.weights.traded.scale: should be 'none', 'mean'"),
        ("sqrt(trade)", "trade.__class__()", "line 11"),
        ("    counts: town.csv", "    counts: town.csv\n    stand_in: {kind: tsir}", "town_simulated"),
        ("plain: {family: endemic_epidemic,", 'plain: {family: endemic_epidemic, network: "1",', "needs a weight"),
        ("holdout: 2", "holdout: [2", "not valid YAML"),
        ("    holdout", "\tholdout", "line 5: the line is indented with a tab"),
        ("seed: 3", "seed: !!python/name:os.getcwd", "is not supported"),
        ("seed: 3", "seed: " + "[" * 100 + "]" * 100, "nested deeper"),
        ("seed: 3", "seed: &s [*s]", "aliases expand"),
        ("seed: 3", BOMB, "aliases expand"),
        (CONFIG, "", "must be a mapping"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, expected):
    assert old in CONFIG
    with pytest.raises(InputError, match=r"config\.yaml") as error:
        plan_of(tmp_path, CONFIG.replace(old, new, 1))
    assert expected in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_mean_what_they_look_like(tmp_path, encoding):
    text = "base: &b {x: 1, y: 2}\nmerged: {<<: *b, y: 3}\n03401: [03401, NO, 1e-3, '2', 2011-07-04, 1:30, ü, TRUE]\n"
    (tmp_path / "c.yaml").write_text(text, encoding=encoding, newline="\r\n")
    content = read_document(tmp_path / "c.yaml").content
    assert content["merged"] == {"x": 1, "y": 3}
    assert content["03401"] == ["03401", "NO", 0.001, "2", "2011-07-04", "1:30", "ü", True]


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.parent.name)
def test_shipped_configs_fit_the_schema_and_their_record_reads_back(path):
    # Editors read YAML 1.2, in which a date is text.
    as_edited = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
    jsonschema.validate(as_edited, json.loads(schema_text()))
    study = Study.model_validate(read_document(path).content)
    assert Study.model_validate(readable(study.model_dump(mode="json"))).model_dump() == study.model_dump()


def test_the_schema_rejects_a_misspelt_key():
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(CONFIG.replace("ar: true", "arr: true")), json.loads(schema_text()))


@pytest.mark.parametrize("path", SHIPPED[2:], ids=lambda path: path.parent.name)
def test_examples_pass_the_check(path, capsys):
    assert main(["check", "--configfile", str(path)]) == 0, capsys.readouterr().err


def test_init_starts_a_study_that_passes_the_check_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "."]) == 0
    assert main(["check"]) == 0
    (tmp_path / "config.yaml").write_text("mine")
    assert main(["init", "--papers", "."]) == 1
    assert "already has config.yaml" in capsys.readouterr().err
    assert (tmp_path / "config.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("holdout: 2", "holdout: [2", "not valid YAML"),
        ("    counts: farms", "\u00a0\u00a0\u00a0\u00a0counts: farms", r"line 4: a no-break space \(U\+00A0\)"),
        ("holdout: 2", "holdout:\u00a02", "line 5: a no-break space"),
        ("holdout: 2", 'holdout: "2"', "line 5: .*drop the quotes"),
        ("ar: true", 'ar: true, predictor: "(t + a + b)**20"', "crosses too many terms"),
        ("ar: true", 'ar: true, predictor: "(a+b+c+d+e+f+g+h+i+j)^9"', "crosses too many terms"),
        ("ar: true", 'ar: true, predictor: "((a+b+c)**5)**5"', "crosses too many terms"),
    ],
)
def test_slips_of_typing_are_named(tmp_path, old, new, expected):
    with pytest.raises(InputError, match=expected):
        plan_of(tmp_path, CONFIG.replace(old, new))


def test_decimals_that_are_names_or_times_stay_as_written(tmp_path):
    keys = "counts: {file: farms.csv, exclude: [1.10], missing: 9.90}\n    start: 03.2020\n    recode: {2.10: 2.20}"
    dataset = plan_of(tmp_path, CONFIG.replace("counts: farms.csv", keys)).datasets["farms"]
    assert (dataset.counts.exclude, dataset.counts.missing) == (["1.10"], ["9.90"])
    assert (dataset.start, dataset.recode) == ("03.2020", {"2.10": "2.20"})


@pytest.mark.parametrize("key", ["alarms", "nowcast", "levers"])
def test_the_schema_lets_true_switch_a_block_on(key):
    assert {"type": "boolean"} in json.loads(schema_text())["$defs"]["Dataset"]["properties"][key]["anyOf"]
