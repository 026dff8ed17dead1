"""Models that must agree with each other, or with an optimiser that knows nothing of the family."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import by_time, by_unit, epidemic, log_likelihood, one_way_links, weekly
from helpers import bundled, column, make_model, summary_of
from scipy import optimize

T, N = 120, 6
W = one_way_links(N)
COUNTS = epidemic(T, N, own=0.3, rate=0.15, w=W, size=4)
PANEL = weekly(COUNTS, W)
FULL = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1"}
IDENTITY = {"link": "identity"}


def assert_same_fit(first, second):
    assert first.statistics["loglik"] == pytest.approx(second.statistics["loglik"], abs=1e-6)
    np.testing.assert_allclose(first.fitted["mean"], second.fitted["mean"], rtol=1e-4)


def test_endemic_part_alone_is_a_poisson_regression():
    rng = np.random.default_rng(2)
    heat, people, zone = rng.normal(size=T), rng.uniform(1, 3, (T, N)), np.array(list("abcabc"))
    panel = weekly(COUNTS, population=by_time(people), heat=by_time(heat), zone=by_unit(zone))
    summary = summary_of(make_model(panel, endemic="zone * heat + I(t / 100) + season(1) + hinge(lag(heat), 0.5)"))
    t, unit = (index.ravel() for index in np.mgrid[1:T, :N])
    columns = {"intercept": t >= 0, "heat": heat[t], "I(t / 100)": t / 100}
    columns |= {"sin1": np.sin(2 * np.pi * t / 52), "cos1": np.cos(2 * np.pi * t / 52)}
    columns["hinge(lag(heat), 0.5)"] = np.maximum(heat[t - 1] - 0.5, 0)
    for level in "bc":
        columns |= {f"zone[{level}]": zone[unit] == level, f"zone[{level}]:heat": (zone[unit] == level) * heat[t]}
    design, beta = np.column_stack(list(columns.values())), np.zeros(len(columns))
    for _ in range(30):
        mean = people[t, unit] * np.exp(design @ beta)
        covariance = np.linalg.inv(design.T * mean @ design)
        beta += covariance @ design.T @ (COUNTS[t, unit] - mean)
    names = [f"endemic.{name}" for name in columns]
    assert column(summary) == pytest.approx(dict(zip(names, beta, strict=True)), abs=1e-5)
    assert column(summary, "se") == pytest.approx(dict(zip(names, covariance.diagonal() ** 0.5, strict=True)), rel=1e-4)
    assert summary.statistics["aic"] == pytest.approx(2 * (len(beta) - log_likelihood(COUNTS[t, unit], mean)))
    assert summary.fitted["residual"][1:].ravel() == pytest.approx((COUNTS[t, unit] - mean) / mean**0.5, abs=1e-4)


def test_own_lag_is_a_network_of_units_with_themselves():
    own = summary_of(make_model(PANEL, distribution="negbin", ar="1", endemic="1"))
    scheme = {"expression": "source.unit == target.unit", "diagonal": True}
    linked = summary_of(make_model(PANEL, scheme, distribution="negbin", network="1", endemic="1"))
    assert_same_fit(own, linked)
    assert column(linked, "se")["rho"] == pytest.approx(column(own, "se")["lambda"], rel=1e-4)


@pytest.mark.parametrize("scale", ["none", "mean", "source", "target"])
def test_constant_weights_for_each_period_are_static_ones(scale):
    scheme = {"expression": "trade ** p", "estimate": {"p": 1}, "scale": scale}
    repeated = weekly(COUNTS, np.broadcast_to(W, (T, N, N)))
    static, changing = (summary_of(make_model(panel, scheme, **FULL)) for panel in (PANEL, repeated))
    assert_same_fit(static, changing)
    assert column(changing, "se") == pytest.approx(column(static, "se"), rel=1e-5)
    assert changing.tables["links"]["cases"] == pytest.approx(static.tables["links"]["cases"], rel=1e-5)
    assert changing.statistics["spectral_radius"] == pytest.approx(static.statistics["spectral_radius"], rel=1e-5)


def test_spread_runs_from_source_to_target():
    summary = summary_of(make_model(PANEL, "trade", **FULL))
    assert summary.fitted["network"][1:] == pytest.approx(column(summary)["rho"] * COUNTS[:-1] @ W)
    backwards = summary_of(make_model(weekly(COUNTS, W.T), "trade", **FULL))
    assert summary.statistics["loglik"] > backwards.statistics["loglik"] + 5


def test_order_of_units_is_immaterial():
    order = np.array([3, 0, 5, 1, 4, 2])
    keys = FULL | {"endemic": "unit", "dispersion": "unit"}
    plain = summary_of(make_model(PANEL, "trade", **keys))
    shuffled = summary_of(make_model(weekly(COUNTS[:, order], W[order][:, order]), "trade", **keys))
    assert shuffled.fitted["mean"][1:] == pytest.approx(plain.fitted["mean"][1:, order], rel=1e-4)


def test_units_with_all_their_own_parameters_are_separate_fits():
    keys = {"ar": "0 + unit", "endemic": "0 + unit + unit:season(1)", "dispersion": "unit"}
    joint = summary_of(make_model(PANEL, distribution="negbin", **keys))
    names = {"size": "size.unit[{}]", "ar.intercept": "ar.unit[{}]", "endemic.sin1": "endemic.unit[{}]:sin1"}
    for k, unit in enumerate(PANEL.units):
        alone = summary_of(make_model(weekly(COUNTS[:, [k]]), distribution="negbin", ar="1", endemic="season(1)"))
        for name, ours in names.items():
            for quantity in ("estimate", "se"):
                expected = column(alone, quantity)[name]
                assert column(joint, quantity)[ours.format(unit)] == pytest.approx(expected, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("factor", [1e-7, 1, 1e7])
def test_identity_link_is_the_log_link_where_rates_are_positive(factor):
    panel = replace(PANEL, population=by_unit(np.full(N, factor)))
    logged = summary_of(make_model(panel, f"trade * {factor}", **FULL))
    keys = FULL | dict.fromkeys(("ar", "network", "endemic"), IDENTITY)
    plain = summary_of(make_model(panel, f"trade * {factor}", **keys))
    assert_same_fit(logged, plain)
    assert column(plain, "se")["rho"] == pytest.approx(column(logged, "se")["rho"], rel=1e-3)


def test_identity_link_gives_the_negative_rho_of_held_et_al():
    keys = {"ar": IDENTITY, "network": IDENTITY, "endemic": "0 + unit + t + season(1)"}
    summary = summary_of(make_model(bundled("meningococcal"), "1", distribution="negbin", **keys))
    assert column(summary)["rho"] == pytest.approx(-0.0004, abs=6e-5)
    assert column(summary, "se")["rho"] == pytest.approx(0.0175, abs=1e-4)
    assert summary.statistics["loglik"] == pytest.approx(-1543.1, abs=0.06)


@pytest.mark.parametrize("size", [None, 2])
def test_identity_link_finds_a_maximum_where_a_mean_is_zero(size):
    counts = epidemic(T, N, endemic=1.0, size=size)
    for t in range(1, T):
        counts[t] *= counts[t - 1] < 2
    model = make_model(weekly(counts), distribution="negbin" if size else "poisson", ar=IDENTITY, endemic="1")
    fit = model.fit(T)
    assert fit.converged
    assert "takes some means to 0" in fit.warnings[-1]
    largest = counts[:-1].max()

    def on_boundary(x):
        return -log_likelihood(counts[1:], np.exp(x[0]) * (1 + 1e-12 - counts[:-1] / largest), size and np.exp(x[1]))

    best = optimize.minimize(on_boundary, [0, 0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9})
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert column(model.summarise(fit))["lambda"] == pytest.approx(-np.exp(best.x[0]) / largest, rel=1e-3)


def test_within_is_an_offset_of_the_own_lag():
    inside = np.linspace(0.5, 3, N)
    panel = weekly(COUNTS, W + np.diag(inside), inside=by_unit(inside))
    within = summary_of(make_model(panel, {"expression": "trade", "within": True}, **FULL))
    offset = summary_of(make_model(panel, "trade", **FULL | {"ar": {"offset": "inside"}}))
    assert_same_fit(within, offset)
    assert within.fitted["ar"][1:] == pytest.approx(column(within)["lambda"] * inside * COUNTS[:-1])
    assert within.statistics["spectral_radius"] == pytest.approx(offset.statistics["spectral_radius"])


def test_all_weight_on_the_first_lag_is_the_plain_model():
    lagged = summary_of(make_model(PANEL, "trade", lags={"weights": [3, 0]}, **FULL))
    plain = summary_of(make_model(weekly(COUNTS[1:], W), "trade", **FULL))
    assert column(lagged) == pytest.approx(column(plain))


@pytest.mark.parametrize("lags", [(1.0,), (0.5, 0.0, 0.5)])
def test_a_missing_count_removes_only_the_cells_that_depend_on_it(lags):
    counts = COUNTS.copy()
    counts[50, 2] = np.nan
    summary = summary_of(make_model(weekly(counts, W), "trade", lags={"weights": lags}, **FULL))
    lost = np.isnan(counts)
    lost[: len(lags)] = True
    lost[51 + np.flatnonzero(lags)] = (W[2] > 0) | (np.arange(N) == 2)
    assert not lost[51].all()
    assert np.array_equal(np.isnan(summary.fitted["mean"]), lost)
    past, value = sum(u * np.roll(COUNTS, lag, axis=0) for lag, u in enumerate(lags, 1)), column(summary)
    mean = value["lambda"] * past + value["rho"] * past @ W + np.exp(value["endemic.intercept"])
    assert summary.statistics["n_obs"] == (~lost).sum()
    assert summary.statistics["loglik"] == pytest.approx(log_likelihood(COUNTS[~lost], mean[~lost], value["size"]))
