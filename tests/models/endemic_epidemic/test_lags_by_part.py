"""Lags by part, free lag weights and lag 0, against hhh4, hhh4addon and simulated counts."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from epidemics import assert_recovered, epidemic, one_way_links, weekly
from helpers import column, make_model, reference, summary_of
from peers import assert_matches_peer, our_name, peer_panel
from scipy import stats

from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.errors import InputError
from netspread.evaluation.comparison import likelihood_ratios
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.null_spec import null_spec
from netspread.weights.weights import Weights

CHAIN = np.diag([1.0, 1.0], 1)
SAME_PERIOD = {"distribution": "negbin", "ar": "1", "network": {"lag": 0}, "endemic": "1"}


def peer_summary(case, **keys):
    panel = peer_panel(case["data"])
    return summary_of(make_model(panel, case["weights"], **case["model"] | keys)), partial(our_name, panel=panel)


@pytest.mark.parametrize("case", [*reference("peer_separate_lags"), *reference("peer_lag0")])
def test_a_lag_for_each_part_matches_hhh4(case):
    keys = {part: {"formula": case["model"][part], "lag": case[f"{part}_lag"]} for part in ("ar", "network")}
    summary, rename = peer_summary(case, **keys)
    assert summary.statistics["n_obs"] == case["n_obs"]
    assert_matches_peer(summary, case, rename)


@pytest.mark.parametrize("case", reference("peer_free_lag_weights"))
def test_free_weights_match_hhh4addon(case):
    longest = int(case["lag_weights_kind"][-1])
    summary, rename = peer_summary(case, lags={"kind": "free", "max": longest}, likelihood_start=6)
    assert_matches_peer(summary, case, rename, errors=False)
    assert summary.tables["lags"]["weight"] == pytest.approx(case["lag_weights"][:longest], abs=1e-3)
    assert summary.statistics["n_parameters"] == len(case["estimates"]) + longest - 1


def test_the_error_of_a_free_weight_is_that_of_the_same_model_with_a_ratio():
    panel, keys = weekly(epidemic(300, 3, own=0.6, lags=(0.6, 0.4))), {"ar": "1", "endemic": "1"}
    free, ratio = (summary_of(make_model(panel, lags={"kind": k, "max": 2}, **keys)) for k in ("free", "geometric"))
    expected = column(ratio, "se")["lags.ratio"] / (1 + column(ratio)["lags.ratio"]) ** 2
    assert [column(free, "se")[f"lags.weight{k}"] for k in (1, 2)] == pytest.approx([expected] * 2, rel=1e-3)
    assert free.statistics["aic"] == pytest.approx(ratio.statistics["aic"])


def test_the_first_weight_can_be_0():
    panel = weekly(epidemic(200, 3, own=0.6, lags=(0, 1), seed=1))
    model = make_model(panel, ar={"lags": {"kind": "free", "max": 2}}, endemic="1")
    fit = model.fit(200)
    assert fit.warnings == ("estimated at the boundary 0, and so without a standard error: lags.ar.weight1",)
    assert fit.loglik == pytest.approx(make_model(panel, ar={"lag": 2}, endemic="1").fit(200).loglik)
    assert np.isfinite(model.simulate(fit, range(200, 203), 20, np.random.default_rng(1))).all()


def delayed(periods, w, seed=1):
    """Simulated: the own lag is 1, and the network's is 3."""
    rng, counts = np.random.default_rng(seed), np.full((periods, len(w)), 4.0)
    for t in range(3, periods):
        counts[t] = rng.negative_binomial(5, 5 / (5 + 1 + 0.3 * counts[t - 1] + 0.15 * counts[t - 3] @ w))
    return weekly(counts, w)


def test_each_part_gets_its_own_weights_and_paths_follow_them():
    panel = delayed(400, w := one_way_links(8))
    free = {"lags": {"kind": "free", "max": 3}}
    model = make_model(panel, "trade", distribution="negbin", ar=free, network=free, endemic="1")
    fit = model.fit(400)
    table = model.summarise(fit).tables["lags_by_part"]
    assert table["weight"] == pytest.approx([1, 0, 0, 0, 0, 1], abs=0.12)
    estimate, (own, others) = column(model.summarise(fit)), table["weight"].reshape(2, 3) @ panel.counts[:-4:-1]
    mean = np.exp(estimate["endemic.intercept"]) + estimate["lambda"] * own + estimate["rho"] * others @ w
    assert model.forecast(fit, 400).mean == pytest.approx(mean)
    paths = model.simulate(fit, range(400, 401), 20_000, np.random.default_rng(1), uncertainty=False)
    assert paths[:, 0].mean(axis=0) == pytest.approx(mean, rel=0.03)


def finding(panel, **keys):
    scheme = WeightScheme(expression="trade")
    spec = null_spec(model_spec({"family": "endemic_epidemic", **SAME_PERIOD} | keys), scheme, 52, panel.n_periods)
    return PlaceboTest(spec, Weights(scheme, panel)).findings(19, 1)[0]


def test_placebos_are_tested_at_the_lag_of_the_network_and_never_at_0():
    panel = delayed(150, one_way_links(8))
    right, wrong = (finding(panel, network={"lag": lag}) for lag in (3, 1))
    assert right.p_value == 0.05
    assert right.gain > 10 > wrong.gain
    assert finding(panel, network={"lags": {"kind": "poisson", "max": 3}}).p_value == 0.05
    assert np.isnan(finding(panel).p_value)
    assert "lag 0 cannot be tested" in finding(panel).note


@pytest.mark.parametrize(
    "keys",
    [
        {"ar": None, "network": None, "likelihood_start": 1},
        {"ar": "smooth(t)", "endemic": "smooth(season)"},
        {"ar": "changepoint(t)", "zero": "1 + lag(count, 1)"},
        {"network": None, "reporting": 0.5},
    ],
)
def test_placebos_are_tested_through_models_with_other_extensions(keys):
    w = one_way_links(8)
    assert finding(weekly(epidemic(104, 8, 1, 0.3, 0.15, w, size=5), w), **{"network": "1"} | keys).p_value == 0.05


def chain(periods):
    """Simulated: the first unit drives the second in the same period, and that the third."""
    rng, counts = np.random.default_rng(1), np.full((periods, 3), 4.0)
    for t in range(1, periods):
        for i in range(3):
            mean = 2 + 0.3 * counts[t - 1, i] + 0.6 * counts[t] @ CHAIN[:, i]
            counts[t, i] = rng.negative_binomial(4, 4 / (4 + mean))
    return counts


def test_a_forecast_at_lag_0_is_the_sum_over_the_counts_of_the_sources():
    counts = chain(600)
    model = make_model(weekly(counts, CHAIN), "trade", **SAME_PERIOD)
    fit = model.fit(600)
    assert_recovered(summary := model.summarise(fit), {"lambda": 0.3, "rho": 0.6, "size": 4})
    assert "no evidence of spread" in fit.warnings[0]
    estimate, k = column(summary), np.arange(300.0)
    rest, size = np.exp(estimate["endemic.intercept"]) + estimate["lambda"] * counts[-1], estimate["size"]
    pmfs = [1.0 * (k == 0)]
    for own in rest:
        pmfs.append(stats.nbinom.pmf(k[:, None], size, size / (size + own + estimate["rho"] * k)) @ pmfs[-1])
    forecast, pmfs = model.forecast(fit, 600), np.array(pmfs[1:])
    paths = model.simulate(fit, range(600, 601), 20_000, np.random.default_rng(1), uncertainty=False)[:, 0]
    assert forecast.mean == pytest.approx(pmfs @ k, rel=1e-6)
    for count in (0, 4, 10, 25):
        assert forecast.cdf(np.full(3, count)) == pytest.approx(pmfs[:, : count + 1].sum(axis=1), abs=0.004)
        assert (paths <= count).mean(axis=0) == pytest.approx(pmfs[:, : count + 1].sum(axis=1), abs=0.012)


@pytest.mark.parametrize("keys", [{}, {"missing_lags": "fill"}, {"endemic": {"period_effect": "ar1"}}])
def test_forecasts_and_paths_at_lag_0_do_not_see_their_period(keys):
    counts, results = chain(60), []
    counts[[20, 30, 58], [0, 1, 1]] = np.nan
    for last in ([5, 5, 5], [90, np.nan, 0]):
        counts[59] = last
        model = make_model(weekly(counts.copy(), CHAIN), "trade", **SAME_PERIOD | keys)
        fit = model.fit(59)
        forecast, paths = model.forecast(fit, 59), model.simulate(fit, range(59, 61), 5, np.random.default_rng(1))
        results.append([*forecast.mean, *forecast.variance, *paths.ravel()])
    assert results[0] == pytest.approx(results[1], nan_ok=True)
    # The last unit has no gap of its own, but its source has no forecast.
    assert np.isnan(forecast.mean).tolist() == [False, *["missing_lags" not in keys] * 2]


def test_a_cycle_is_named_even_if_it_runs_through_two_terms():
    panel = weekly(chain(20), CHAIN)
    panel = replace(panel, networks=panel.networks | {"back": weekly(chain(2), np.diag([1.0], -2)).networks["trade"]})
    with pytest.raises(InputError, match=r"network, networks\.b: lag 0 .* 'u000' -> 'u001' -> 'u002' -> 'u000'"):
        make_model(panel, "trade", **SAME_PERIOD, networks={"b": {"weights": "back", "lag": 0}})
    with pytest.raises(InputError, match="'u000' -> 'u000'"):
        make_model(panel, {"expression": "trade + (source.population == 1)", "diagonal": True}, **SAME_PERIOD)


def test_an_endemic_model_can_use_the_first_period():
    counts = chain(30)
    model = make_model(weekly(counts), endemic="1", likelihood_start=1)
    fit = model.fit(30)
    assert fit.loglik == pytest.approx(stats.poisson.logpmf(counts, counts.mean()).sum())
    assert model.forecast(fit, 0).mean == pytest.approx([counts.mean()] * 3)
    assert model.simulate(fit, range(30), 2, np.random.default_rng(1)).shape == (2, 30, 3)


def test_models_with_other_lags_are_not_nested():
    panel, common = weekly(chain(60), CHAIN), {"endemic": "1", "likelihood_start": 3}
    keys = {"one": {"ar": "1"}, "two": {"ar": {"lag": 2}}, "more": {"ar": {"lag": 1}, "network": {"lag": 2}}}
    fits = {(k,): summary_of(make_model(panel, "trade", **common | own)).statistics for k, own in keys.items()}
    tests = likelihood_ratios({run: fit | {"converged": True} for run, fit in fits.items()}, ["model"])
    assert list(zip(tests["model"], tests["null_model"], strict=True)) == [("more", "one")]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ar": {"lag": 0}}, "cannot explain itself"),
        ({"endemic": {"lag": 1}}, "has no lag"),
        ({"ar": {"lag": 2, "lags": {"kind": "free"}}}, "not both"),
        ({"ar": {"lag": 2}, "lags": {"kind": "free"}}, "no effect"),
        ({"ar": {"lag": 2}, "likelihood_start": 2}, "period 3 as the first"),
        ({"likelihood_start": 2001}, "past the 20 periods"),
    ],
)
def test_what_cannot_be_is_named(keys, message):
    with pytest.raises((InputError, ValueError), match=message):
        make_model(weekly(chain(20), CHAIN), "trade", **SAME_PERIOD | keys)
