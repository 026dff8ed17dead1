"""What is said of the forecasts, on constructed tables."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from report.made_results import NAN, dataset, run_of
from scipy.special import ndtr

from netspread.answer.ranking import rank
from netspread.answer.verdict import answer
from netspread.report import wording
from netspread.report.forecast_gain import forecast_cautions, forecast_findings, forecast_headline

THREE = {"net/trade": 1.0, "net/near": 1.1, "local": 1.2}


def forecast_gain(results):
    found = answer(results)
    words = {"headline": forecast_headline, "findings": forecast_findings, "cautions": forecast_cautions}
    gain = {"outcome": found.forecasts.outcome, "weights": found.forecasts.weights}
    return SimpleNamespace(**gain, **{name: word(found) for name, word in words.items()})


def finding(result, topic):
    return dict(result.findings)[topic]


def test_a_clear_winner_is_named_with_its_gains():
    result = forecast_gain(dataset(THREE, default_p=0.001))
    assert result.outcome == "helps"
    assert result.headline.startswith("The network “trade” forecasts best")
    assert "Better than “local” by 0.20 ± 0.039" in finding(result, "Against no network")
    assert "about 22% more probability" in finding(result, "Against no network")
    assert "Better than “net / near” by 0.10" in finding(result, "Against the runner-up")


def test_a_network_can_help_without_a_winner_among_them():
    result = forecast_gain(dataset(THREE, p={("net/trade", "local"): 0.001}))
    assert result.outcome == "helps"
    assert "cannot tell which network is best" in result.headline


def test_a_winner_has_to_beat_every_rival():
    result = forecast_gain(dataset(THREE | {"net/noisy": 1.15}, default_p=0.001, p={("net/trade", "net/noisy"): 0.3}))
    assert "cannot tell which network is best" in result.headline
    assert "not clearly better than “noisy”" in finding(result, "Against the runner-up")


@pytest.mark.parametrize(("logs", "outcome"), [(THREE, "cannot tell"), ({"net/trade": 1.0, "local": 1.2}, "helps")])
def test_picking_the_best_of_several_schemes_is_allowed_for(logs, outcome):
    assert forecast_gain(dataset(logs, default_p=0.03)).outcome == outcome


def test_the_test_by_period_takes_precedence():
    result = forecast_gain(dataset(THREE, default_p=0.0001, by_period={("net/trade", "local"): 0.2}))
    assert result.outcome == "cannot tell"
    assert "p = 0.20; p = 0.40 allowing" in finding(result, "Against no network")


def test_priors_are_not_rival_networks_and_like_meets_like():
    logs = {"pm/trade/a": 1.0, "pm/trade/b": 1.01, "pm_local/none/b": 1.2, "pm_local/none/a": 1.3, "local": 1.1}
    result = forecast_gain(dataset(logs, default_p=0.03))
    assert result.outcome == "helps"
    assert "Against the runner-up" not in dict(result.findings)
    assert "“pm_local / a” by 0.30" in finding(result, "Against no network")
    assert "“local” by 0.10" in finding(result, "Best without a network")


def test_the_winner_is_taken_under_the_prior_that_the_others_have():
    logs = {"pm/trade/b": 0.9, "pm/trade/a": 1.0, "pm/near/a": 1.1, "pm_local/none/a": 1.3}
    result = forecast_gain(dataset(logs, default_p=0.001))
    assert result.outcome == "helps"
    assert "“pm_local / a” by 0.30" in finding(result, "Against no network")


def test_another_favourite_under_another_prior_or_family_is_mentioned():
    logs = {"pm/trade/a": 1.0, "pm/near/b": 1.1, "pm/near/a": 1.2, "pm/trade/b": 1.3, "net/near": 2, "net/trade": 3}
    cautions = forecast_gain(dataset(logs)).cautions
    assert "Under the prior “b”, “near” forecasts better than “trade”." in cautions
    assert "In the family ee, “near” forecasts better than “trade”." in cautions


@pytest.mark.parametrize(("other", "difference"), [("seasonal", "endemic"), ("pm_local/none/a", "family")])
def test_a_gain_over_a_different_model_is_not_credited_to_the_network(other, difference):
    result = forecast_gain(dataset({"net/trade": 1.0, other: 1.5}, default_p=0.001))
    assert result.outcome == "cannot tell"
    assert f"also differ in {difference}" in finding(result, "Against no network")


def test_a_better_model_without_a_network_is_told_apart():
    result = forecast_gain(dataset(THREE | {"seasonal": 0.5}, default_p=0.001))
    assert result.outcome == "helps"
    assert "“seasonal”" in dict(result.findings)["Best of all"]


@pytest.mark.parametrize("local", [0.9, 1.0])
def test_no_network_helps(local):
    result = forecast_gain(dataset(THREE | {"local": local}, default_p=0.001))
    assert (result.outcome, result.headline) == ("no help", "No network that was tried improves the forecasts.")


def test_without_a_p_value_nothing_is_claimed():
    result = forecast_gain(dataset(THREE | {"local": np.inf}, default_p=NAN))
    assert result.outcome == "cannot tell"
    assert "No test was possible" in finding(result, "Against no network")


@pytest.mark.parametrize(
    ("results", "words"),
    [
        (
            dataset({"local": 1.0, "seasonal": 0.9}, units=1),
            "single series has no network to test. The model “seasonal”",
        ),
        (dataset({"local": 1.0}), "No network was tried"),
        (dataset({"local": 1.0}, failed=["net/trade"]), "No run with a network could be ranked"),
        (
            dataset({"net/trade": 1.0, "net/near": 1.1}, failed=["local"], default_p=0.001),
            "the same model without one is not ranked",
        ),
        (dataset(failed=["local", "net/trade"]), "no run converged"),
        (dataset(aic={"local": NAN, "net/trade": NAN}), "cannot be ranked"),
    ],
)
def test_what_was_not_tested_says_so(results, words):
    assert forecast_gain(results).outcome == "not tested"
    assert words in forecast_gain(results).headline


@pytest.mark.parametrize(
    ("aic", "ratio", "outcome"),
    [
        (95, 0.008, "helps"),
        (99, 0.08, "cannot tell"),
        (101, 0.3, "no help"),
        (95, NAN, "cannot tell"),
        (80, NAN, "helps"),
    ],
)
def test_without_a_holdout_the_answer_is_in_sample(aic, ratio, outcome):
    result = forecast_gain(dataset(aic={"net/trade": aic, "local": 100}, ratios={("net/trade", "local"): ratio}))
    assert result.outcome == outcome
    assert "forecast" not in result.headline
    assert "in-sample" in result.cautions[0]


def test_criteria_are_compared_only_with_their_like():
    results = dataset(aic={"net/trade": 95, "local": 100, "seasonal": 10, "pm/trade/a": NAN})
    results.runs[run_of("seasonal")]["n_obs"] = 90.0
    results.runs[run_of("pm/trade/a")]["dic"] = 5.0
    assert rank(results).runs == [run_of("net/trade"), run_of("local")]
    assert answer(results).runs.featured("best") == [run_of("net/trade"), run_of("pm/trade/a")]


def test_aic_is_not_ranked_across_families():
    results = dataset(aic={"net/trade": 95, "local": 100, "pm_local": 10})
    assert rank(results).runs == [run_of("net/trade"), run_of("local")]
    assert "AIC cannot compare families, so only ee is ranked." in forecast_gain(results).cautions


@pytest.mark.parametrize("column", ["n_obs", "n_forecasts"])
def test_a_gain_over_a_fit_to_other_counts_is_not_credited_to_the_network(column):
    results = dataset({"net/trade": 1.0, "local": 1.2}, default_p=0.001, missing=3)
    results.runs[run_of("net/trade")][column] -= 9
    result = forecast_gain(results)
    assert result.outcome == "cannot tell"
    assert "the counts that they were fitted to" in result.headline
    assert "missing_lags: fill" in finding(result, "Against no network")


def test_a_network_that_carries_nothing_is_not_said_to_forecast_better():
    results = dataset({"net/trade": 1.0, "local": 1.2}, default_p=0.001)
    results.runs[run_of("net/trade")] |= {"network_share": 1e-11, "n_obs": 90.0}
    result = forecast_gain(results)
    assert result.outcome == "no help"
    assert "estimated as 0" in finding(result, "Against no network")


def test_named_terms_count_as_networks_and_each_has_its_own_gain():
    result = forecast_gain(dataset({"both/trade": 1.0, "near": 1.1, "net/trade": 1.15, "local": 1.3}, default_p=0.001))
    assert (result.outcome, result.weights) == ("helps", "near + trade")
    assert "“local” by 0.30" in finding(result, "Against no network")
    assert "better than “near” by 0.10" in finding(result, "What “trade” adds")
    assert "better than “net / trade” by 0.15" in finding(result, "What “near” adds")


def test_among_equally_good_runs_claims_are_rare():
    names, rng, claims = ["local", *(f"net/w{k}" for k in range(7))], np.random.default_rng(1), []
    for _ in range(1000):
        logs = dict(zip(names, rng.normal(size=len(names)), strict=True))
        p = {(a, b): 2 * ndtr(-abs(logs[a] - logs[b]) / np.sqrt(2)) for a, b in itertools.combinations(names, 2)}
        claims.append(answer(dataset(logs, p=p)).forecasts.outcome == "helps")
    assert 0 < np.mean(claims) < 0.05


def test_featured_runs():
    results = dataset({"pm/trade/a": 0.9, "pm/trade/b": 0.95, **THREE}, failed=["seasonal"])
    assert answer(results).runs.featured("best") == [run_of("pm/trade/a"), run_of("net/trade")]
    assert answer(results).runs.featured("all") == [run_of(name) for name in ("pm/trade/a", *THREE)]
    assert answer(results).runs.featured(["local", "seasonal"]) == [run_of("local")]


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.012345, "0.0123"), (-1234.5678, "−1,235"), (0, "0"), (NAN, "–"), (None, "–"), (np.inf, "∞"), (2e-9, "2.0e−09")],
)
def test_numbers(value, text):
    assert wording.number(value) == text
