"""Forecasts, simulation and the description of spread."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import by_time, epidemic, one_way_links, weekly
from helpers import column, make_model, summary_of

from netspread.errors import InputError
from netspread.models.forecasting import in_sample_forecasts, rolling_forecasts

T, N = 80, 5
W = one_way_links(N, density=0.5)
COUNTS = epidemic(T, N, own=0.3, rate=0.15, w=W, size=4)
PANEL = weekly(COUNTS, W)
FULL = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1"}
POWER = {"expression": "trade ** p", "estimate": {"p": 1}}
AHEAD = range(T, T + 4)


def fitted(panel=PANEL, scheme="trade", **keys):
    model = make_model(panel, scheme, **FULL | keys)
    fit = model.fit(panel.n_periods)
    value = column(model.summarise(fit))
    return model, fit, value


def spread_matrix(value):
    return value["lambda"] * np.eye(N) + value["rho"] * W


@pytest.mark.parametrize(
    "keys",
    [{}, {"lags": {"kind": "geometric"}}, {"endemic": {"random": "iid"}}, {"network": {"link": "identity"}}],
    ids=["plain", "lags", "random", "identity"],
)
@pytest.mark.parametrize("refit", ["every", 3, "once"])
def test_future_counts_cannot_change_a_forecast(keys, refit):
    changed = COUNTS.copy()
    changed[74:] = 1000 - changed[74:]
    changed[74, 1] = np.nan
    first, second = (
        rolling_forecasts(make_model(weekly(counts, W), POWER, **FULL | keys), range(70, 76), refit)
        for counts in (COUNTS, changed)
    )
    np.testing.assert_allclose(first.predictive.mean[: 5 * N], second.predictive.mean[: 5 * N], rtol=1e-9)
    np.testing.assert_allclose(first.predictive.variance[: 5 * N], second.predictive.variance[: 5 * N], rtol=1e-9)
    assert second.predictive.mean[-1] > 2 * first.predictive.mean[-1]


@pytest.mark.parametrize(
    ("refit", "origins"), [("every", [70, 71, 72, 73, 74]), (2, [70, 70, 72, 72, 74]), ("once", [70] * 5)]
)
def test_each_forecast_comes_from_a_fresh_fit_to_the_periods_before_its_origin(refit, origins):
    forecasts = rolling_forecasts(make_model(PANEL, "trade", **FULL), range(70, 75), refit)
    for period, origin in enumerate(origins, 70):
        value = fitted(PANEL.head(origin))[2]
        mean = np.exp(value["endemic.intercept"]) + COUNTS[period - 1] @ spread_matrix(value)
        own = forecasts.predictive[forecasts.period == period]
        assert own.mean == pytest.approx(mean, rel=1e-4)
        assert own.variance == pytest.approx(mean + mean**2 / value["size"], rel=1e-3)


def test_in_sample_forecasts_are_the_fitted_means_and_skip_what_is_unknown():
    counts = COUNTS.copy()
    counts[75, 0] = np.nan
    model, fit, _ = fitted(weekly(counts, W))
    forecasts, mean = in_sample_forecasts(model, range(76, T), fit), model.summarise(fit).fitted["mean"]
    assert len(forecasts.unit) == np.isfinite(mean[76:]).sum() < 4 * N
    assert forecasts.predictive.mean == pytest.approx(mean[forecasts.period, forecasts.unit])


def test_forecast_of_the_period_after_the_counts():
    whole, head = (make_model(panel, "trade", **FULL | {"endemic": "t"}) for panel in (PANEL, PANEL.head(70)))
    assert head.forecast(head.fit(70), 70).mean == pytest.approx(whole.forecast(whole.fit(70), 70).mean, rel=1e-4)


def test_simulated_moments_follow_the_recursion():
    model, fit, value = fitted(endemic="season(1)")
    paths = model.simulate(fit, AHEAD, 100_000, np.random.default_rng(1), uncertainty=False)
    mean, covariance, spread = COUNTS[-1], np.zeros((N, N)), spread_matrix(value)
    for step, angle in enumerate(2 * np.pi * np.array(AHEAD) / 52):
        season = value["endemic.sin1"] * np.sin(angle) + value["endemic.cos1"] * np.cos(angle)
        mean, covariance = np.exp(value["endemic.intercept"] + season) + mean @ spread, spread.T @ covariance @ spread
        covariance = covariance + np.diag(mean + (mean**2 + covariance.diagonal()) / value["size"])
        assert paths[:, step].mean(axis=0) == pytest.approx(mean, rel=0.012)
        assert np.cov(paths[:, step].T) == pytest.approx(covariance, abs=0.04 * covariance.max())


def test_simulation_follows_lags_and_a_changing_network():
    w = W * np.random.default_rng(1).uniform(0, 2, (T + 4, N, N))
    model, fit, value = fitted(weekly(COUNTS, w), lags={"weights": [3, 1]})
    means = list(COUNTS[-2:])
    for period in AHEAD:
        past = 0.75 * means[-1] + 0.25 * means[-2]
        means.append(np.exp(value["endemic.intercept"]) + value["lambda"] * past + value["rho"] * past @ w[period])
    paths = model.simulate(fit, AHEAD, 50_000, np.random.default_rng(1), uncertainty=False)
    assert paths.mean(axis=0) == pytest.approx(np.array(means[2:]), rel=0.02)


def test_parameter_uncertainty_widens_paths_by_the_standard_error():
    # A Poisson mean estimated from one count has as much variance as the next count.
    model = make_model(weekly([[0], [10_000]]), endemic="1")
    fit = model.fit(2)
    variances = [
        np.var([model.simulate(fit, range(2, 3), 200, np.random.default_rng(seed), flag) for seed in range(10)])
        for flag in (False, True)
    ]
    assert variances == pytest.approx([10_000, 20_000], rel=0.1)


def test_a_rate_that_cannot_be_told_from_zero_does_not_explode():
    counts = epidemic(T, N, seed=4)
    model = make_model(weekly(counts), ar="1", endemic="1")
    fit = model.fit(T)
    assert column(model.summarise(fit), "se")["ar.intercept"] > 2.5
    paths = model.simulate(fit, AHEAD, 4000, np.random.default_rng(1))
    assert paths.mean() == pytest.approx(2, rel=0.15)


def test_simulation_is_seeded_and_draws_a_missing_last_count():
    counts = COUNTS.copy()
    counts[-1, 0] = np.nan
    model, fit, value = fitted(weekly(counts, W))
    paths, again = (model.simulate(fit, AHEAD, 50_000, np.random.default_rng(1), False) for _ in range(2))
    endemic, spread = np.exp(value["endemic.intercept"]), spread_matrix(value)
    last = np.where(np.isnan(counts[-1]), endemic + counts[-2] @ spread, counts[-1])
    assert np.array_equal(paths, again)
    assert paths[:, 0].mean(axis=0) == pytest.approx(endemic + last @ spread, rel=0.02)


def test_missing_future_inputs_are_named():
    panel = weekly(COUNTS, W, heat=by_time(np.sin(np.arange(T))))
    make_model(panel, endemic="lag(heat, 2)").check(T, horizon=2)
    with pytest.raises(InputError, match=r"endemic: 'lag\(heat, 2\)' is missing.*future values"):
        make_model(panel, endemic="lag(heat, 2)").check(T, horizon=3)
    with pytest.raises(InputError, match=r"offset 'population' is missing.*future values"):
        make_model(replace(panel, population=by_time(np.ones(T))), endemic="1").check(T, horizon=1)
    with pytest.raises(InputError, match="changes over time, and its files have no rows for"):
        make_model(weekly(COUNTS, np.broadcast_to(W, (T, N, N))), "trade", **FULL).check(T, horizon=1)


@pytest.mark.parametrize("n", [N, 300])
def test_spectral_radius_and_stationary_mean_of_a_ring(n):
    counts = epidemic(T, n, own=0.3, rate=0.1, w=(ring := 2 * np.roll(np.eye(n), 1, axis=1)))
    summary = summary_of(make_model(weekly(counts, ring), "trade", ar="1", network="1", endemic="1"))
    value = column(summary)
    radius = value["lambda"] + 2 * value["rho"]
    assert summary.statistics["spectral_radius"] == pytest.approx(radius)
    assert summary.statistics["stationary_mean"] == pytest.approx(n * np.exp(value["endemic.intercept"]) / (1 - radius))


def test_spread_tables_of_an_asymmetric_network():
    model, fit, value = fitted()
    summary, spread = model.summarise(fit), spread_matrix(value)
    units, links = summary.tables["units"], summary.tables["links"]
    assert units["stationary_mean"] == pytest.approx(
        np.exp(value["endemic.intercept"]) + units["stationary_mean"] @ spread
    )
    assert units["reproduction_number"] == pytest.approx(spread.sum(axis=1))
    carried = value["rho"] * W * COUNTS[:-1].sum(axis=0)[:, None]
    source, target = ([PANEL.units.index(unit) for unit in links[end]] for end in ("source", "target"))
    assert links["cases"] == pytest.approx(carried[source, target])
    assert links["cases"] == pytest.approx(np.sort(carried[W > 0])[::-1])


def test_spectral_radius_over_time():
    model, fit, value = fitted(ar="season(1)")
    angle = 2 * np.pi * np.arange(1, T) / 52
    own = np.exp(value["ar.intercept"] + value["ar.sin1"] * np.sin(angle) + value["ar.cos1"] * np.cos(angle))
    expected = own + value["rho"] * np.abs(np.linalg.eigvals(W)).max()
    assert model.summarise(fit).tables["spectral_radius"]["spectral_radius"] == pytest.approx(expected)


def test_spectral_radius_with_rates_by_unit_and_time():
    model, fit, _ = fitted(weekly(COUNTS + 1, W), ar="unit + t", network="unit + t")
    summary, past = model.summarise(fit), COUNTS[:-1] + 1
    own, rate = summary.fitted["ar"][1:] / past, summary.fitted["network"][1:] / np.maximum(past @ W, 1e-9)
    expected = [np.abs(np.linalg.eigvals(np.diag(a) + W * b)).max() for a, b in zip(own, rate, strict=True)]
    assert summary.tables["spectral_radius"]["spectral_radius"] == pytest.approx(expected)


def test_a_growing_epidemic_has_no_stationary_mean():
    statistics = summary_of(make_model(weekly(epidemic(40, 2, own=1.2)), ar="1", endemic="1")).statistics
    assert statistics["spectral_radius"] == pytest.approx(1.2, abs=0.02)
    assert np.isnan(statistics["stationary_mean"])
