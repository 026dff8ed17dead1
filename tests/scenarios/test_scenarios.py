"""Scenarios and levers against the exact moments, plain simulation, and recursions written out link by link."""

from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from itertools import combinations

import numpy as np
import pytest
from helpers import make_model, network, panel_of
from scipy import stats

import netspread
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Strata
from netspread.errors import InputError
from netspread.models.endemic_epidemic.bayes.posterior import Posterior
from netspread.scenarios import levers
from netspread.scenarios.futures import poisson_quantile

N, T, AHEAD = 8, 60, 4
PLAIN = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "network": "1", "endemic": "1"}
BY_SOURCE = {"expression": "trade", "scale": "source"}
ZONE = {"units": ["u001", "u004", "u005"], "links": 0.7, "outgoing": 0.2, "incoming": 1.5, "own": 0.5, "endemic": 0.9}
RNG = np.random.default_rng(4)
TRADE = (RNG.random((N, N)) < 0.4) * RNG.lognormal(0, 1, (N, N)) * (1 - np.eye(N)) + np.roll(np.eye(N), 1, axis=1)
SCALED = TRADE / TRADE.sum(axis=1, keepdims=True)


@cache
def panel():
    rng, counts = np.random.default_rng(1), [np.full(N, 5)]
    for _ in range(T - 1):
        counts.append(rng.negative_binomial(6, 6 / (6 + 1.5 + 0.3 * counts[-1] + 0.4 * counts[-1] @ SCALED)))
    changing = TRADE * rng.lognormal(0, 0.3, (T + AHEAD, 1, N))
    columns = {"x": Column(1.0 * np.arange(N)[None]), "y": Column(np.zeros((1, N)))}
    columns |= {"side": Column(np.repeat(["west", "east"], N // 2)[None])}
    networks = {"trade": network(TRADE), "dated": network(changing), "river": network(np.triu(TRADE))}
    groups = tuple(columns["side"].values[0])
    return panel_of(counts, networks=networks, columns=columns, groups=groups, calendar=Calendar(12))


def with_strata(counted):
    young = np.random.default_rng(2).binomial(panel().counts.astype(int), 0.3)
    counts = np.stack([young, panel().counts - young], axis=2) * (1.0 if counted else np.nan)
    return replace(panel(), strata=Strata(("young", "old"), counts, np.tile([1.0, 2.0], (N, 1))))


def with_gaps():
    counts = panel().counts.copy()
    counts[[T - 5, T - 2, T - 1], [1, 4, 5]] = np.nan
    return replace(panel(), counts=counts)


STRATIFIED = {"family": "stratified", "transmission": "homogeneous"}
CASES = {
    "plain": ({}, BY_SOURCE, panel),
    "lags": ({"lags": {"kind": "geometric", "max": 3}, "endemic": "1 + season(1)"}, BY_SOURCE, panel),
    "kernel": ({}, {"expression": "trade ** power", "estimate": {"power": 1}, "scale": "source"}, panel),
    "changing": ({}, {"expression": "dated", "scale": "source"}, panel),
    "named": ({"networks": {"river": {"weights": "river"}}}, BY_SOURCE, panel),
    "random": ({"network": {"random": "iid"}}, BY_SOURCE, panel),
    "identity": ({"ar": {"link": "identity"}}, BY_SOURCE, panel),
    "zero": ({"zero": "1", "distribution": "poisson"}, BY_SOURCE, panel),
    "same_period": ({"network": {"lag": 0}}, {"expression": "river", "scale": "source"}, panel),
    "period_effect": ({"endemic": {"period_effect": "ar1"}}, BY_SOURCE, panel),
    "strata": (STRATIFIED, BY_SOURCE, lambda: with_strata(True)),
    "totals": (STRATIFIED, BY_SOURCE, lambda: with_strata(False)),
    "gaps": ({}, BY_SOURCE, with_gaps),
}


@cache
def fitted(case="plain"):
    keys, weights, data = CASES[case]
    result = netspread.fit(data(), PLAIN | keys, weights)
    assert result.converged
    return result


def units(table, column):
    return table.loc[table["scope"] == "units", column].to_numpy()


def plain_rates():
    own, rho, endemic = np.exp(fitted()._state.parameters[:3])
    assert fitted()._state.names[:3] == ("ar.intercept", "network.intercept", "endemic.intercept")
    return own, rho, endemic


def zone_mean(last, cut=True):
    """Link by link, and after the scaling."""
    (own, rho, endemic), inside = plain_rates(), np.isin(np.arange(N), [1, 4, 5]) & cut
    mean = np.where(inside, 0.9, 1) * endemic + np.where(inside, 0.5, 1) * own * last
    for j, i in np.ndindex(N, N):
        factor = (0.7 if inside[j] or inside[i] else 1) * (0.2 if inside[j] else 1) * (1.5 if inside[i] else 1)
        mean[..., i] += rho * factor * SCALED[j, i] * last[..., j]
    return mean


@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_model_follows_its_own_paths_and_no_cut_is_ignored(case):
    fit, end = fitted(case), range(T, T + AHEAD)
    paths = fit._model.simulate(fit._state, end, 3000, np.random.default_rng(1), uncertainty=False).sum(axis=1)
    nothing = fit.scenario({"units": "u001"}, AHEAD)
    assert np.abs(units(nothing, "baseline") - paths.mean(axis=0)).max() < 4 * paths.std(axis=0).max() / 3000**0.5
    assert not nothing.filter(regex="^(averted|lower|upper|future_averted)").to_numpy().any()
    # Single futures have the parameters' uncertainty too.
    width = nothing["future_baseline_upper"].iloc[-1] - nothing["future_baseline_lower"].iloc[-1]
    assert 0.9 < width / np.ptp(np.quantile(paths.sum(axis=1), [0.025, 0.975])) < 1.5

    first = fit.levers(AHEAD, 1).iloc[0]
    alone = fit.scenario({"units": first["unit"], "links": 0}, AHEAD).iloc[-1]
    assert first["averted"] > 1
    assert list(first[["averted", "lower", "upper"]]) == pytest.approx(list(alone[["averted", "lower", "upper"]]), 0.02)

    past = {"from": T - 8, "units": ["u001", "u004"]}
    assert not fit.scenario(past)[["averted", "lower", "upper"]].to_numpy().any()
    all_of_it = fit.scenario({"from": T - 8, "links": 0, "own": 0, "endemic": 0})
    assert units(all_of_it, "averted") == pytest.approx(np.nansum(fit._model.panel.counts[-8:], axis=0))


@pytest.mark.parametrize("case", ["plain", "lags", "kernel", "changing", "named", "random", "zero"])
def test_the_baseline_is_the_exact_mean(case):
    exact = fitted(case).moments(AHEAD).units.groupby("unit")["mean"].sum()
    assert units(fitted(case).scenario({"links": 0.5}, AHEAD), "baseline") == pytest.approx(exact.to_numpy(), 1e-9)


def test_a_cut_ahead_agrees_with_the_recursion_and_with_plain_simulation():
    rng, size = np.random.default_rng(3), np.exp(fitted()._state.parameters[3])
    expected, drawn = [panel().counts[-1]], [np.tile(panel().counts[-1], (4000, 1))]
    for step in range(AHEAD):
        expected.append(zone_mean(expected[-1], step in (1, 2)))
        drawn.append(1.0 * rng.negative_binomial(size, size / (size + zone_mean(drawn[-1], step in (1, 2)))))
    keys = ZONE | {"from": T + 1, "until": T + 2}
    table, by_time = fitted().scenario(keys, AHEAD), fitted().scenario(keys, AHEAD, by_time=True)
    assert units(table, "cases") == pytest.approx(sum(expected[1:]), 1e-9)
    assert table["cases"].iloc[-1] == pytest.approx(sum(drawn[1:]).sum(axis=1).mean(), 0.01)
    assert table.set_index("unit").loc["east", "cases"] == pytest.approx(sum(expected[1:])[4:].sum())
    assert by_time.loc[by_time["scope"] == "total", "cases"].tolist() == pytest.approx(np.sum(expected[1:], axis=1))


def test_the_past_follows_the_share_that_remains():
    counts, remaining = panel().counts, [panel().counts[39]]
    for t in range(40, T):
        remaining.append(counts[t] * zone_mean(remaining[-1], t <= 50) / zone_mean(counts[t - 1], False))
    table = fitted().scenario(ZONE | {"from": 40, "until": 50})
    assert units(table, "baseline").tolist() == counts[40:].sum(axis=0).tolist()
    assert units(table, "cases") == pytest.approx(sum(remaining[1:]), 1e-9)
    assert "depletion" in table["caution"][0]
    assert fitted().scenario({"from": 0, "links": 0})["baseline"].iloc[-1] == counts.sum()


def test_a_small_cut_is_not_lost_in_the_noise_of_single_futures():
    total = fitted().scenario({"links": 0.95}, AHEAD).iloc[-1]
    assert 0 <= total["future_averted_lower"] < total["averted"] < total["future_averted_upper"]
    assert total["future_averted_upper"] < 0.15 * (total["future_baseline_upper"] - total["future_baseline_lower"])


def test_poisson_quantiles_are_scipys():
    rng = np.random.default_rng(1)
    mean, level = np.append(rng.lognormal(0, 3, 5000), 0), rng.beta(0.3, 0.3, 5001).clip(1e-9, 1 - 1e-9)
    assert poisson_quantile(level, mean).tolist() == stats.poisson.ppf(level, mean).tolist()


def test_named_networks_are_cut_apart():
    def averted(**keys):
        return fitted("named").scenario({"links": 0, **keys}, 1)["averted"].iloc[-1]

    assert averted(networks="network") + averted(networks="river") == pytest.approx(averted())
    assert averted(networks="network") != pytest.approx(averted(networks="river"))


@pytest.mark.parametrize(
    "chosen", [{"near": "u005", "within": 1.5}, {"x": [4, 5, 6]}, {"side": "east", "x": {"not": 7}}]
)
def test_units_can_be_chosen_by_distance_and_by_column(chosen):
    by_id = fitted().scenario({"units": ["u004", "u005", "u006"], "own": 0}, 1)
    assert fitted().scenario({"units": chosen, "own": 0}, 1).equals(by_id)


def test_the_best_set_is_the_best_of_all_sets(monkeypatch):
    own, rho, endemic = plain_rates()

    def cases(cut):
        kept, last, total = ~np.isin(np.arange(N), cut), panel().counts[-1], 0
        for _ in range(AHEAD):
            last = endemic + own * last + rho * last @ (SCALED * np.outer(kept, kept))
            total += last.sum()
        return total

    exact = fitted().levers(AHEAD, 3)
    assert exact["rank"].tolist() == list(range(1, N + 1))
    assert exact["averted"].tolist() == pytest.approx([cases([]) - cases([int(x[1:])]) for x in exact["unit"]])
    sets = fitted().levers(AHEAD, 3, sets=True).set_index(["choice", "size"])
    assert sets.loc[("best", 3), "averted"] == pytest.approx(cases([]) - min(map(cases, combinations(range(N), 3))))
    assert sets.loc[("random", 1), "averted"] == pytest.approx(exact["averted"].mean())
    assert sets.loc[("most_trade", 1), "unit"] == f"u{(TRADE.sum(axis=0) + TRADE.sum(axis=1)).argmax():03}"
    assert sets.loc[("most_cases", 1), "unit"] == f"u{panel().counts[-AHEAD:].sum(axis=0).argmax():03}"

    with_lags = fitted("lags").levers(AHEAD, 3)
    monkeypatch.setattr(levers, "EXACT_LIMITS", 1)
    monkeypatch.setattr(levers, "_CHUNK_CELLS", 100)
    monkeypatch.setattr(levers, "_CANDIDATES", 1)
    quick = fitted("lags").levers(AHEAD, 3)
    assert quick["order_in_best_set"].equals(with_lags["order_in_best_set"])
    assert (quick["upper"] - quick["lower"]).tolist() == pytest.approx(
        list(with_lags["upper"] - with_lags["lower"]), 0.25
    )


def test_a_posterior_that_is_the_normal_approximation_gives_what_the_likelihood_does():
    if not find_spec("nutpie"):
        pytest.skip("the sampler is not installed")
    estimate, keys = fitted()._state, {key: value for key, value in PLAIN.items() if key != "family"}
    draws = np.random.default_rng(1).multivariate_normal(
        estimate.parameters, np.linalg.inv(estimate.information.shared), 4000
    )
    model = make_model(panel(), BY_SOURCE, family="endemic_epidemic_bayes", **keys)
    sampled = netspread.Fitted(model, Posterior(T, True, (), draws, np.zeros((4000, 0))), fitted()._recipe)
    for scenario in ({"links": 0.2}, {"links": 0.2, "from": 30}):
        found, expected = (fit.scenario(scenario, AHEAD).iloc[-1] for fit in (sampled, fitted()))
        assert found["averted"] == pytest.approx(expected["averted"], 0.01)
        assert found["upper"] - found["lower"] == pytest.approx(expected["upper"] - expected["lower"], 0.15)


def test_a_network_that_is_estimated_as_0_has_an_upper_limit_unless_its_terms_are_unknown():
    rng = np.random.default_rng(1)
    counts = rng.poisson(np.tile([[6], [3]], (20, 2)))
    data = panel_of(counts, networks={"trade": network(1 - np.eye(2))})
    model = PLAIN | {"ar": None, "distribution": "poisson"}
    total = netspread.fit(data, model, "trade").scenario({"links": 0}, 1).iloc[-1]
    # At rho = 0, its error is that of a slope in a regression with the variance of the Poisson.
    se = np.sqrt(counts[1:].mean() / counts[:-1].size) / counts[:-1].std()
    assert (total["averted"], total["lower"]) == pytest.approx((0, 0), abs=1e-3)
    assert total["upper"] == pytest.approx(1.96 * se * counts[-1].sum(), 0.25)
    total = netspread.fit(data, model | {"network": "1 + t"}, "trade").scenario({"links": 0}, 1).iloc[-1]
    assert np.isnan(total["upper"]) and "undetermined" in total["caution"]


@pytest.mark.parametrize(
    ("keys", "scenario", "reason"),
    [
        ({"network": None}, {"links": 0, "own": 0}, "no network to cut"),
        ({"ar": None}, {"own": 0}, "own: the model has no part ar"),
        ({}, {"links": 0, "networks": "river"}, "networks: the model has no network river"),
        ({"network": None, "reporting": 0.5}, {"own": 0}, "with reporting"),
        ({"endemic": "1 + log1p(lag(count))"}, {"links": 0}, "with a past count in a formula"),
        ({"network": {"period_effect": "ar1"}}, {"links": 0}, "an ar1 period_effect in network"),
    ],
)
def test_a_model_says_why_it_cannot_answer(keys, scenario, reason):
    model = PLAIN | keys
    with pytest.raises(InputError, match=reason):
        netspread.fit(panel(), model, BY_SOURCE if model["network"] else None).scenario(scenario, 2)


def test_another_family_cannot_answer():
    with pytest.raises(InputError, match="this family gives none"):
        netspread.fit(panel().head(6), {"family": "latent_ar"}).scenario({"endemic": 0}, 2)


@pytest.mark.parametrize(
    ("scenario", "periods", "message"),
    [
        ({"units": ["u001", "u09"]}, 2, "units: no unit has 'u09'"),
        ({"units": []}, 2, "units: the list is empty"),
        ({"units": {}}, 2, "units: names no unit"),
        ({"units": {"near": "Bern", "within": 1}}, 2, "units: near: no unit has 'Bern'"),
        ({"units": {"near": "u001"}}, 2, "units: give both near and within"),
        ({"units": {"near": "u001", "within": "20 km"}}, 2, "units.within: give a distance"),
        ({"units": {"sid": "east"}}, 2, "units: 'sid' is no column"),
        ({"links": -0.2}, 2, "links: "),
        ({"own": True}, 2, "own: give a factor"),
        ({"start": 3}, 2, "unknown key 'start'"),
        ({"networks": "trade"}, 2, "networks: says which"),
        ({"from": -1}, 2, "from: '-1' "),
        ({"from": T + 2}, 2, "from: '62' lies outside the data and the horizon"),
        ({"from": 5, "until": T}, None, "until: '60' lies outside the data,"),
        ({"until": 30}, 2, "until: '30' is before the measure begins"),
        ({"from": "2024-03-04"}, 2, "from: '2024-03-04' is not a time like"),
        ({"links": 0}, None, "periods: a scenario ahead"),
        ({"links": 0}, 0, "periods: give a number"),
    ],
)
def test_a_fault_names_its_key(scenario, periods, message):
    with pytest.raises(InputError, match=message):
        fitted().scenario(scenario, periods)
