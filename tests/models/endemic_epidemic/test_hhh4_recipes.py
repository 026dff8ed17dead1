"""Fits each recipe of docs/guide/hhh4.md, and compares with surveillance 1.20.3 where that is known."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import yaml
from epidemics import by_time, by_unit
from helpers import ROOT, bundled, column, lattice, make_model, network, panel_of, reference, summary_of
from peers import berlin_by_age

from netspread.config.study import Dataset
from netspread.data.calendar import Calendar
from netspread.data.panel import Strata
from netspread.results.layout import RULES

PAGE = (ROOT / "docs/guide/hhh4.md").read_text()
OPENING, BASIC, CONTACTS = (yaml.safe_load(block) for block in re.findall("(?s)```yaml(.*?)```", PAGE))
# By a row's R code: what else R's model had, its log-likelihood, and one coefficient with its estimate and error.
IN_R = {
    "an array of weights by time": ({}, -983.2119, "network.intercept", -5.5609, 0.3818),
    "`W_powerlaw(maxlag = 5, from0 = TRUE)`, without `ar`": (
        {"ar": None},
        -972.4405,
        "network.intercept",
        -0.2992,
        0.1086,
    ),
    "`lag = 2` in both `ar` and `ne`": ({}, -989.3712, "network.intercept", -3.8788, 0.2526),
    "`lag = 2` in `ar`": ({}, -994.7150, "ar.intercept", -0.3487, 0.1339),
    "`W_np(maxlag = 2)`": ({}, -965.0042, "network.intercept", -2.2751, 0.2306),
    "`family = factor(large)`": ({"network": None}, -990.2102, "ar.intercept", -0.3635, 0.1234),
}


def rows(heading):
    section = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
    found = [[cell.strip() for cell in line.split("|")[1:-1]] for line in section.splitlines() if line[:2] == "| "]
    assert found[1:]
    return found[1:]


def recipes(heading):
    """By each row's R code, its keys and the parameters that it names."""
    return {
        call: (yaml.safe_load(keys.strip("`")), re.findall(r"`(\w+\..+?)`", new))
        for *_, call, keys, new in rows(heading)
    }


MODELS, WEIGHTS = recipes("The model") | recipes("The add-ons"), recipes("The weights")


@cache
def measles():
    panel, k = bundled("measles", "population"), np.arange(1, 18)
    links, adjacent, people = panel.networks["adjacency"], np.zeros((17, 17)), panel.population.values[0]
    adjacent[links.source, links.target] = 1
    changing = network([adjacent * (1 + (k[:, None] + 2 * k) % 5 * (row % 3)) for row in range(1, 105)])
    columns = {"large": by_unit(1.0 * (people > 0.05 * people.sum())), "x": by_unit(1 + k % 3)}
    return replace(panel, networks=panel.networks | {"changing": changing}, columns=panel.columns | columns)


def assert_matches(summary, loglik, name, estimate, se):
    assert summary.statistics.get("penalised_loglik", summary.statistics["loglik"]) == pytest.approx(loglik, abs=0.01)
    assert column(summary)[name] == pytest.approx(estimate, abs=0.01 * se)
    assert column(summary, "se")[name] == pytest.approx(se, rel=0.02)


@cache
def basic():
    return summary_of(make_model(measles(), "adjacency", **BASIC))


@pytest.mark.parametrize("call", MODELS | WEIGHTS)
def test_a_recipe_changes_the_fit_and_has_the_parameters_that_are_named(call):
    given, names = (MODELS | WEIGHTS)[call]
    scheme, keys = (given, {}) if call in WEIGHTS else ("adjacency", given)
    more, *in_r = IN_R.get(call, [{}])
    summary = summary_of(make_model(measles(), scheme, **BASIC | keys | more))
    assert set(names) <= column(summary).keys() - column(basic()).keys()
    if in_r:
        assert_matches(summary, *in_r)
    elif "moments" in keys:
        assert summary.tables["moments_total"]["step"].max() == keys["moments"]
    elif not names and given != "adjacency":
        assert abs(summary.statistics["loglik"] - basic().statistics["loglik"]) > 0.1


def test_every_result_from_r_has_its_row():
    assert IN_R.keys() <= (MODELS | WEIGHTS).keys()


def test_the_opening_example_has_the_likelihood_of_r_once_vaccination_is_added():
    keys = OPENING["models"]["gravity"]
    keys = keys | {"endemic": keys["endemic"] + " + log(1 - vaccinated_once)"}
    summary = summary_of(make_model(measles(), OPENING["weights"]["power_law"], **keys))
    assert summary.statistics["loglik"] == pytest.approx(
        reference("surveillance_hhh4")["measles_power_law"]["loglik"], abs=0.01
    )


def contacts_on(panel):
    return summary_of(make_model(panel, CONTACTS["weights"]["power_law"], **CONTACTS["models"]["contacts"]))


def test_the_contacts_recipe_has_the_aic_of_hhh4contacts():
    expected = reference("peer_contacts")["power_estimated"]["aic"]
    assert contacts_on(berlin_by_age()).statistics["aic"] == pytest.approx(expected, abs=0.02)


def test_the_contacts_recipe_runs_on_simulated_counts():
    rng, counts = np.random.default_rng(1), np.full((60, 5, 2), 9.0)
    for t in range(1, 60):
        spread = (np.eye(5) + lattice(1, 5) / 4) @ counts[t - 1] @ [[0.35, 0.1], [0.1, 0.35]]
        counts[t] = rng.negative_binomial(5, 5 / (5 + 9 + spread))
    strata = Strata(("young", "old"), counts, rng.uniform(1, 2, (5, 2)), np.array([[3.0, 1], [1, 3]]))
    more = {
        "networks": {"adjacency": network(lattice(1, 5))},
        "columns": {"christmas": by_time(np.arange(60) % 12 == 0)},
    }
    panel = panel_of(counts.sum(axis=2), strata=strata, calendar=Calendar(frequency=12), **more)
    assert {"contacts.power", "weights.d"} <= column(contacts_on(panel)).keys()


def test_the_files_and_dataset_keys_that_are_named_exist():
    written = {path.rpartition("/")[2] for rule in RULES.values() for path in rule.outputs.values()}
    written |= {f"details/{name}.csv" for name in summary_of(make_model(measles(), endemic={"random": "iid"})).tables}
    for call, ours in rows("Using a fit"):
        for text in re.findall("`(.+?)`", ours):
            if text.endswith((".csv", ".json")):
                assert text in written
            elif "calibrationTest" not in call:
                key, _, value = text.partition(": ")
                assert key in Dataset.model_fields
                Dataset.model_validate(
                    {"counts": "counts.csv", "models": {"basic": BASIC | {"network": None}}}
                    | ({key: yaml.safe_load(value)} if value else {})
                )


def test_icar_effects_in_every_part():
    parts = {name: {"formula": BASIC[name], "random": "icar"} for name in ("ar", "network", "endemic")}
    summary = summary_of(make_model(measles(), {"expression": "adjacency", "scale": "source"}, **BASIC | parts))
    assert_matches(summary, -876.5057, "ar.intercept", -1.6412, 0.3180)
    assert [column(summary)[f"{name}.sd_icar"] for name in parts] == pytest.approx([1.8115, 3.2116, 1.9291], rel=0.005)


def test_sizes_and_seasons_by_unit():
    keys = {"dispersion": "unit", "ar": "0 + unit", "endemic": "0 + unit + t + unit:season(1)"}
    summary = summary_of(make_model(bundled("meningococcal"), distribution="negbin", **keys))
    assert_matches(summary, -1538.5552, "ar.unit[under1]", -1.8525, 0.5535)
