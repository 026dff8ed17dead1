"""A published number whose data are bundled is checked, or the study says that it is not."""

import re
import shutil

import pytest
import yaml
from helpers import ROOT
from studies import command, read, succeed

from netspread.cli import main
from netspread.config.plan import plan_of
from netspread.errors import InputError
from netspread.validation.claims import Claim
from netspread.validation.omissions import check_claims
from netspread.validation.recomputing import judge


@pytest.fixture
def config(monkeypatch):
    monkeypatch.chdir(ROOT)
    return yaml.safe_load((ROOT / "config.yaml").read_text(encoding="utf-8"))


def rename(mapping, name):
    mapping[f"{name}_renamed"] = mapping.pop(name)


def block(config, dataset):
    return config["datasets"][dataset]


def fault(config):
    with pytest.raises(InputError) as raised:
        check_claims(plan_of(config))
    return str(raised.value)


def test_the_shipped_config_leaves_nothing_out(config):
    assert config["validation"]["dropped"] == []
    assert check_claims(plan_of(config)) == []


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda c: rename(c["datasets"], "measles_2005"), "no dataset measles_2005"),
        (lambda c: c["datasets"].pop("salmonella"), "no dataset salmonella"),
        (lambda c: block(c, "salmonella").update(requires=["absent.csv"]), "waits for absent.csv"),
        (lambda c: rename(block(c, "salmonella")["models"], "negbin_ar"), "no run negbin_ar/none/none"),
        (lambda c: rename(block(c, "measles_2005")["weights"], "neighbours"), "no run ar_network_12/neighbours/none"),
        (lambda c: rename(block(c, "meningococcal")["models"], "no_ar"), "'ar against no ar'"),
        (lambda c: block(c, "salmonella").update(priors={"own": {}}), "no run pm_ar/none/default"),
    ],
)
def test_what_is_absent_is_named_and_can_be_dropped_as_the_message_says(config, change, named):
    change(config)
    message = fault(config)
    assert named in message
    config["validation"]["dropped"] = yaml.safe_load(message.rpartition(": ")[2])
    assert check_claims(plan_of(config)) == []


def test_priors_on_salmonella_need_the_default_beside_them(config):
    block(config, "salmonella")["priors"] = {"own": {"fixed": 10}}
    advice = re.search(r"Keep `(.*)` beside your own in datasets.salmonella.priors", fault(config))
    block(config, "salmonella")["priors"] |= yaml.safe_load(advice[1])
    assert check_claims(plan_of(config)) == []


def test_to_drop_one_dataset_excuses_no_other(config):
    config["validation"]["dropped"] = ["measles_2005", "salmonella/negbin_trend"]
    del config["datasets"]["measles_2005"], block(config, "salmonella")["models"]["negbin_trend_ar"]
    message = fault(config)
    assert "negbin_trend_ar" in message and "measles_2005" not in message


def test_a_misspelt_name_drops_nothing(config):
    config["validation"]["dropped"] = ["measles2005"]
    assert re.search("validation.dropped.*did you mean 'measles_2005'", fault(config))


def test_a_dataset_that_is_not_bundled_may_go(config):
    del config["datasets"]["ehec"]
    assert check_claims(plan_of(config)) == []


def test_a_run_stops_before_any_fit_or_warns_or_counts_what_is_dropped(config, tmp_path, capsys):
    shutil.copytree(ROOT / "data/salmonella", tmp_path / "data/salmonella")
    shutil.copy(ROOT / "data/published_runs.csv", tmp_path / "data")
    published = read(ROOT / "data/published.csv").query("quantity == 'loglik'").drop_duplicates("dataset")
    published.query("dataset in ('salmonella', 'measles_2005')").to_csv(tmp_path / "data/published.csv", index=False)
    models = {"poisson_trend": block(config, "salmonella")["models"]["poisson_trend"]}
    config["datasets"] = {"salmonella": {"counts": "data/salmonella/counts.csv", "frequency": 52, "models": models}}
    del config["validation"]["pieces"]
    file = tmp_path / "config.yaml"

    file.write_text(yaml.safe_dump(config))
    done = command(tmp_path, "netspread", "run")
    assert done.returncode != 0 and "no dataset measles_2005" in done.stdout
    assert not (tmp_path / "results/runs").exists()
    assert main(["check", "--configfile", str(file)]) == 1

    del config["validation"]["dropped"]  # as in the configs of earlier releases
    file.write_text(yaml.safe_dump(config))
    before, _, after = succeed(tmp_path, "netspread", "run").partition("published numbers: 1 reproduced, 1 not checked")
    assert main(["check", "--configfile", str(file)]) == 0
    assert all(re.search("WARNING.*measles_2005", text) for text in (before, after, capsys.readouterr().out))
    assert '"alert">1 not checked' in (tmp_path / "results/report.html").read_text(encoding="utf-8")

    config["validation"]["dropped"] = ["measles_2005"]
    file.write_text(yaml.safe_dump(config))
    printed = succeed(tmp_path, "netspread", "run", "validate")
    assert "published numbers: 1 reproduced, 1 dropped" in printed and "WARNING" not in printed


@pytest.mark.parametrize(
    ("expected", "value", "status"),
    [
        ("reproduces", 1.05, "reproduced"),
        ("reproduces", 1.11, "failed"),
        ("reproduces", float("nan"), "failed"),
        ("differs", 0.95, "differs"),
        ("differs", 0.8, "failed"),
        ("needs data", 1.0, "reproduced"),
    ],
)
def test_a_number_is_judged_by_its_tolerance(expected, value, status):
    assert judge(Claim({"expected": expected, "note": ""}, 1.0, 0.1, "", "", ""), value)[0] == status
