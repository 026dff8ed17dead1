"""Errors and tests that allow for dependence between units and over time."""

import numpy as np
import pytest
from epidemics import epidemic, one_way_links, weekly
from helpers import column, make_model, summary_of
from levels.suite import LASTING_SHOCKS, NO_SHOCKS, all_cells, autoregressive

from netspread.models.endemic_epidemic.maximum_likelihood.step_chance import StepChance
from netspread.numerics.persistence import last_beside_fit


def test_copies_of_one_series_give_no_smaller_robust_errors_than_it_does():
    counts = epidemic(208, 1, 30, 0.5)
    one, nine = (summary_of(make_model(weekly(np.tile(counts, n)), ar="1", endemic="1")) for n in (1, 9))
    assert column(nine, "se")["lambda"] == pytest.approx(column(one, "se")["lambda"] / 3, rel=1e-3)
    assert column(nine, "robust_se")["lambda"] == pytest.approx(column(one, "robust_se")["lambda"], rel=1e-3)
    assert column(nine, "robust_lower")["lambda"] < column(nine, "lower")["lambda"]
    assert ([each.code for each in nine.warnings], one.warnings) == (["unmodelled_shocks"], ())


@pytest.mark.parametrize(
    "keys",
    [
        {"dispersion": "unit", "endemic": "unit + season(1)"},
        {"lags": {"kind": "geometric"}, "zero": "1"},
        {"endemic": {"random": "iid", "period_effect": "iid"}},
    ],
)
def test_one_pass_gives_the_derivatives_of_each_shorter_likelihood(keys):
    links = one_way_links(4)
    panel = weekly(epidemic(40, 4, 4, 0.4, 0.1, links, size=5), links)
    scheme = {"expression": "trade ** power", "estimate": {"power": 1}}
    given = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1"} | keys
    model = make_model(panel, scheme, **given).count_model
    parameters, stops = model.starting_values(40), [12, 25, 40]
    direction = np.random.default_rng(1).normal(size=len(parameters))
    for stop, found in zip(stops, model.likelihood(40).running(parameters, stops), strict=True):
        expected = model.likelihood(stop)(parameters)
        assert found.gradient == pytest.approx(expected.gradient)
        assert found.information @ direction == pytest.approx(expected.information @ direction)


@pytest.mark.parametrize(
    ("autocorrelation", "step", "least", "most"), [(0, 0, 0, 0.05), (0.7, 0, 0, 0.08), (0, 1.5, 0.8, 1)]
)
def test_the_best_step_in_a_normal_series(autocorrelation, step, least, most):
    series = autoregressive(np.random.default_rng(1), (100, 120), autocorrelation).T + step * (np.arange(100) >= 60)
    tried, found = range(4, 97), []
    steps = np.arange(100) >= np.array(tried)[:, None]
    steps = steps - steps.mean(axis=1, keepdims=True)
    for values in series:
        gains = (steps @ values) ** 2 / np.sum(steps**2, axis=1)
        chance = StepChance(values, 100.0, np.ones((100, 1)), tried, tried[gains.argmax()])
        found.append(chance.p_value(gains.max()) <= 0.05)
    assert least <= np.mean(found) <= most


@pytest.mark.parametrize(("sd", "least", "most"), [(0, 0.02, 0.08), (0.3, 0.7, 1)])
def test_lasting_shocks_are_found_beside_a_fit_that_takes_up_the_slowest_swings(sd, least, most):
    rng, found = np.random.default_rng(1), []
    swings = np.linalg.qr(np.cos(np.pi * np.outer(np.arange(80) + 0.5, np.arange(10)) / 80))[0]
    for _ in range(400):
        values = rng.standard_normal((80, 8)) + sd * autoregressive(rng, (80, 1), 0.6)
        residuals = values - swings @ swings.T @ values.mean(axis=1, keepdims=True)
        found.append(last_beside_fit(residuals, np.ones((80, 8)), np.sqrt(8) * swings))
    assert least <= np.mean(found) <= most


def test_a_smooth_trend_does_not_hide_shocks():
    trend = all_cells()["trend"]
    assert trend.run(NO_SHOCKS, 3, seed=1)["band"].warned < 0.5 < trend.run(LASTING_SHOCKS, 3, seed=1)["band"].warned


def test_r0_of_one_outbreak_is_covered_under_shocks_that_outlast_the_blocks():
    assert all_cells()["sir"].run(LASTING_SHOCKS, 20, seed=9)["`R0`"].covered >= 0.85


def test_a_single_under_reported_series_says_that_it_cannot_show_shocks():
    counts = np.random.default_rng(1).binomial(epidemic(104, 4, 15, 0.6, size=15).astype(int), 0.3)
    keys = {"distribution": "negbin", "ar": "1", "endemic": "1", "reporting": 0.3}
    one, four, copies = (summary_of(make_model(weekly(1.0 * counts[:, u]), **keys)) for u in ([0], range(4), [0] * 4))
    assert "cannot tell lasting shocks from spread" in one.warnings[0] and not four.warnings
    assert "units share" in copies.warnings[0] and "period_effect" not in copies.warnings[0]
