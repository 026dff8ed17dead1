"""The outlook and who is next, against closed forms and against the paths themselves."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import lattice, make_model, network, panel_of
from scipy import stats

import netspread
from netspread.backtesting.first_cases import auc
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Strata
from netspread.errors import InputError
from netspread.outlook.first_cases import first_case_probabilities, quiet_units
from netspread.outlook.sums import outlook_table
from netspread.stand_ins import tsir as stand_in

LINKED = {"family": "endemic_epidemic", "ar": "1", "network": "1", "endemic": "1"}


@cache
def sparse_world():
    """Cases follow links that ignore the map."""
    rng, n = np.random.default_rng(1), 40
    links = 1.0 * (rng.random((n, n)) < 0.05) * (1 - np.eye(n))
    counts = np.zeros((260, n))
    for t in range(1, len(counts)):
        counts[t] = rng.poisson(0.01 + 0.3 * counts[t - 1] + 0.25 * counts[t - 1] @ links)
    columns = {name: Column(rng.random((1, n))) for name in "xy"}
    return panel_of(counts, networks={"trade": network(links)}, columns=columns, groups=("a", "b") * (n // 2)), links


def test_sums_come_from_the_joint_paths():
    """Two units that always have 10 cases between them."""
    panel = panel_of([[9, 9, 1], [4, 5, 0], [6, 4, 2]], groups=("pair", "pair", "one"))
    first = np.random.default_rng(1).integers(0, 11, (4000, 2))
    table = outlook_table(panel, 1.0 * np.stack([first, 10 - first, 0 * first + 3], axis=-1), threshold=10)
    rows = {
        key: {name: x[k] for name, x in table.items()}
        for k, key in enumerate(zip(table["unit"], table["step"], strict=True))
    }
    assert [rows["pair", "1"][name] for name in ("q0.025", "q0.99", "p_rise", "p_above")] == [10, 10, 0, 0]
    assert [rows["pair", "sum"][name] for name in ("mean", "last", "p_rise", "p_above")] == [20, 19, 1, 1]
    assert [rows["total", "2"][name] for name in ("scope", "time", "mean", "last")] == ["total", "4", 13, 12]
    assert rows["u000", "2"]["p_rise"] == pytest.approx(4 / 11, abs=0.025)


def test_the_outlook_has_the_horizons_quantiles_and_the_exact_means():
    fitted = netspread.fit(sparse_world()[0], LINKED, "trade")
    outlook, horizon = fitted.outlook(3), fitted.horizon(3)
    upper = horizon[horizon["output_type_id"] == 0.975].set_index(["location", "time"])["value"]
    units = outlook[(outlook["scope"] == "units") & (outlook["step"] != "sum")].set_index(["unit", "time"])
    assert units["q0.975"].to_dict() == upper.to_dict()
    total = outlook[outlook["scope"] == "total"]
    exact = fitted.moments(3).total
    np.testing.assert_allclose(total["mean"], [*exact["mean"], exact["mean"].sum()], rtol=0.06)
    assert outlook["p_above"].isna().all()
    for wrong in (-1, "high", np.nan):
        with pytest.raises(InputError, match="threshold"):
            fitted.outlook(3, wrong)


def test_first_cases_follow_the_branching_process_even_where_they_are_rare():
    """Without a case in unit i up to a step, z = E exp(-cases that reach it) follows from the generating function."""
    panel, links = sparse_world()
    model = make_model(panel, "trade", **LINKED)
    fit = model.fit(panel.n_periods)
    names = model.count_model.structure.layout.names
    # The background is made so rare that no path would show it.
    rates = {"ar.intercept": 0.3, "network.intercept": 0.25, "endemic.intercept": 1e-6}
    fit = replace(fit, parameters=np.log([rates[name] for name in names]))
    risks = np.zeros((4000, 3, panel.n_units))
    paths = model.simulate(fit, range(260, 263), 4000, np.random.default_rng(1), uncertainty=False, risks=risks)
    quiet, matrix = quiet_units(panel.counts), 0.3 * np.eye(panel.n_units) + 0.25 * links
    found = first_case_probabilities(paths, risks, quiet)
    exact, harm, background = np.zeros(found.shape), np.zeros(matrix.shape), 0.0
    for step in range(3):
        reaches = np.where(np.eye(panel.n_units), 1.0, -np.expm1(-harm))  # a case in the row's unit, the column's
        harm, background = matrix @ reaches, background + 1e-6 * reaches.sum(axis=0)
        exact[step] = -np.expm1(-background - panel.counts[-1] @ harm)
    assert (exact[0, quiet] < 1e-5).any()
    np.testing.assert_allclose(found[0, quiet], exact[0, quiet])
    np.testing.assert_allclose(found[:, quiet], exact[:, quiet], rtol=0.1, atol=0.002)
    assert np.isnan(found[:, ~quiet]).all()


def families():
    rng = np.random.default_rng(1)
    counts = np.ones((60, 6))
    for t in range(1, 60):
        counts[t] = rng.poisson((0.3 + 0.4 * counts[t - 1]) * rng.gamma(2, 0.5, 6))
    panel = panel_of(counts, networks={"near": network(lattice(2, 3))})
    young = rng.binomial(counts.astype(int), 0.4)
    strata = Strata(("old", "young"), np.stack([counts - young, young], -1), np.full((6, 2), 50.0))
    towns = stand_in.simulate(1)
    columns, people = {"births": Column(1.0 * towns.births, 0)}, Column(towns.population[None])
    local = {"ar": "1", "endemic": "1", "distribution": "negbin"}
    members = [{"model": {"family": "endemic_epidemic", **keys}} for keys in (local, {"endemic": "1"})]
    return {
        "zero": (panel, local | {"zero": "1"}),
        "reporting": (panel, local | {"reporting": 0.3}),
        "strata": (replace(panel, strata=strata), local | {"family": "stratified"}),
        "latent": (panel, {"family": "latent_ar"}),
        "ensemble": (panel, {"family": "ensemble", "members": members, "combine": "pool"}),
        "tsir": (
            panel_of(towns.counts[:130], calendar=Calendar(26), columns=columns, population=people),
            {"family": "tsir", "reporting_rate": 0.5},
        ),
    }


@pytest.mark.parametrize("name", ["zero", "reporting", "strata", "latent", "ensemble", "tsir"])
def test_the_risks_are_those_with_which_the_paths_were_drawn(name):
    panel, keys = families()[name]
    model, periods = make_model(panel, **keys), range(panel.n_periods, panel.n_periods + 2)
    fit = model.fit(panel.n_periods)
    paths, risks = model.simulate_risks(fit, periods, 3000, np.random.default_rng(1))
    np.testing.assert_array_equal(paths, model.simulate(fit, periods, 3000, np.random.default_rng(1)))
    assert ((risks > 0.01) & (risks < 0.99)).any()
    np.testing.assert_allclose(risks.mean(axis=0), (paths > 0).mean(axis=0), atol=0.03)


def test_quiet_units():
    counts = np.array([[2, 0, 0, 0], [0, 1, 0, np.nan], [0, 0, np.nan, np.nan], [0, 0, 0, np.nan], [0, 0, 0, np.nan]])
    assert quiet_units(counts).tolist() == [True, False, True, False]
    assert quiet_units(counts.clip(0, 1)).tolist() == [False, False, True, False]


def test_the_auc_is_mann_and_whitneys_within_each_origin():
    rng = np.random.default_rng(1)
    score, outcome = rng.integers(0, 5, 60), rng.integers(0, 2, 60)
    u = stats.mannwhitneyu(score[outcome == 1], score[outcome == 0]).statistic
    assert auc(score, outcome, np.zeros(60)) == pytest.approx(u / outcome.sum() / (60 - outcome.sum()))
    assert auc(np.array([1, 1, 2, 2, 2]), np.array([0, 1, 1, 1, 0]), np.array([0, 0, 1, 1, 1])) == 0.5


def test_the_backtest_credits_the_true_links_and_not_the_map():
    panel = sparse_world()[0]
    tables = netspread.fit(panel, LINKED, "trade").backtest(1, start=230, refit="once").first_cases
    (row,) = tables["next_backtest"].to_dict("records")
    quiet = [quiet_units(panel.counts[:t]) for t in range(230, 260)]
    assert (row["n"], row["first_cases"]) == (np.sum(quiet), (panel.counts[230:] > 0)[np.array(quiet)].sum())
    assert row["auc"] > 0.7 > row["auc_distance"] > 0.3
    assert row["brier"] < row["brier_constant"]
    assert row["expected"] == pytest.approx(row["first_cases"], abs=3 * row["expected"] ** 0.5)
    assert tables["next_calibration"]["n"].sum() == row["n"]
