"""The latent family on simulated data with known truth."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import by_time
from helpers import column, lattice, network, panel_of, summary_of
from latent_helpers import directed_weights, latent, latent_path, simulated_panel

from netspread.errors import InputError
from netspread.models.forecasting import rolling_forecasts

TRUTH = {"lambda": 0.4, "rho": 0.3, "sd": 0.5, "predictor.intercept": 1.0}


def assert_recovered(summary, truth):
    """Within three posterior sds, which must be small enough to tell each value from 0."""
    for name, value in truth.items():
        se = column(summary, "se")[name]
        assert column(summary)[name] == pytest.approx(value, abs=3 * se), name
        assert se < abs(value) / 3, name


def test_a_directed_network_and_not_its_transpose():
    panel = simulated_panel(30, 60, share=0.1)
    summary = summary_of(latent(panel, "trade"))
    assert_recovered(summary, TRUTH)
    links, w = panel.networks["trade"], np.zeros((30, 30))
    w[links.source, links.target] = links.values[0]
    backwards = summary_of(latent(replace(panel, networks={"trade": network(w.T)}), "trade"))
    assert backwards.statistics["marginal_loglik"] < summary.statistics["marginal_loglik"] - 10
    spread = column(summary)["lambda"] * np.eye(30) + column(summary)["rho"] * w
    assert summary.statistics["spectral_radius"] == pytest.approx(np.abs(np.linalg.eigvals(spread)).max())


def test_missing_counts():
    panel = simulated_panel(30, 60, seed=2, share=0.1)
    panel.counts[np.random.default_rng(1).random(panel.counts.shape) < 0.25] = np.nan
    panel.counts[20] = np.nan
    summary = summary_of(latent(panel, "trade"))
    assert_recovered(summary, TRUTH)
    assert summary.statistics["n_obs"] == np.isfinite(panel.counts).sum()


def test_covariates_and_negative_binomial_counts():
    rng = np.random.default_rng(3)
    rain = rng.normal(size=(200, 20))
    mean = np.exp(2 + 0.3 * rain + latent_path(0.85 * np.eye(20), 0.3, 230, rng)[30:])
    panel = panel_of(rng.negative_binomial(4, 4 / (4 + mean)), columns={"rain": by_time(rain)})
    summary = summary_of(latent(panel, predictor="1 + rain", distribution="negbin"))
    marginal_sd = 0.3 / np.sqrt(1 - 0.85**2)
    assert_recovered(summary, {"lambda": 0.85, "sd": marginal_sd, "size": 4, "predictor.rain": 0.3})


@pytest.mark.parametrize("kind", ["iid", "icar"])
def test_regional_effects(kind):
    rng, near = np.random.default_rng(4), lattice(8, 8)
    covariance = np.eye(64) if kind == "iid" else np.linalg.pinv(np.diag(near.sum(axis=1)) - near)
    effects = 0.8 * rng.multivariate_normal(np.zeros(64), covariance, method="eigh")
    z = latent_path(0.4 * np.eye(64), 0.3, 40, rng)[10:]
    panel = panel_of(rng.poisson(np.exp(2 + effects + z)), networks={"adjacency": network(near)})
    summary = summary_of(latent(panel, predictor={"random": kind}))
    assert_recovered(summary, {"lambda": 0.4, f"predictor.sd_{kind}": 0.8})
    assert np.corrcoef(summary.tables["random_effects"]["estimate"], effects)[0, 1] > 0.95


def test_the_power_of_trade():
    rng = np.random.default_rng(5)
    root = directed_weights(20, rng, 0.15)
    root /= root[root > 0].mean()
    z = latent_path(0.3 * np.eye(20) + 0.15 * root, 0.5, 100, rng)
    panel = panel_of(rng.poisson(np.exp(2.5 + z)), networks={"trade": network(root**2)})
    scheme = {"expression": "trade ** power", "estimate": {"power": 1}, "scale": "mean"}
    assert_recovered(summary_of(latent(panel, scheme)), {"weights.power": 0.5, "rho": 0.15})


def test_a_network_that_changes_over_time():
    rng = np.random.default_rng(6)
    w, z = np.array([directed_weights(15, rng, 0.1) for _ in range(60)]), rng.normal(0, 0.5, (60, 15))
    for t in range(1, 60):
        z[t] += 0.4 * z[t - 1] + 0.3 * z[t - 1] @ w[t]
    panel = panel_of(rng.poisson(np.exp(2 + z)), networks={"trade": network(w)})
    assert_recovered(summary_of(latent(panel, "trade")), {"lambda": 0.4, "rho": 0.3, "sd": 0.5})


def test_constant_weights_given_by_period_equal_the_static_fit():
    static = simulated_panel(8, 15)
    links = static.networks["trade"]
    timed = replace(static, networks={"trade": replace(links, values=np.tile(links.values, (15, 1)), first=0)})
    a, b = (column(summary_of(latent(panel, "trade"), 14)) for panel in (static, timed))
    assert a == pytest.approx(b, rel=1e-6)


@pytest.mark.parametrize("refit", ["every", "once"])
def test_later_counts_cannot_change_a_forecast(refit):
    panel = simulated_panel(6, 14)
    changed = replace(panel, counts=panel.counts + 9 * (np.arange(14) >= 12)[:, None])
    a, b = (rolling_forecasts(latent(p, "trade"), range(11, 14), refit).predictive.mean for p in (panel, changed))
    assert np.array_equal(a[:12], b[:12])
    assert (b[12:] > a[12:]).all()


@pytest.mark.parametrize(("dose", "warned"), [(1, False), (30, True)])
def test_a_forecast_that_explodes_is_named(dose, warned):
    doses = np.random.default_rng(1).normal(size=(14, 3))
    counts = np.random.default_rng(2).poisson(np.exp(1 + doses))
    doses[13, 1] = dose
    model = latent(panel_of(counts, columns={"dose": by_time(doses)}), predictor="1 + dose", ar=False)
    named = [text for text in rolling_forecasts(model, [13]).warnings if "explode" in text]
    assert [text.split(":")[0] for text in named] == [f"forecasts explode in {model.panel.units[1]}"] * warned


def test_simulated_paths_start_with_the_forecast():
    model = latent(simulated_panel(5, 25), "trade")
    fit = model.fit(25)
    first, forecast = (
        model.simulate(fit, range(25, 27), 40_000, np.random.default_rng(1))[:, 0],
        model.forecast(fit, 25),
    )
    assert first.mean(axis=0) == pytest.approx(forecast.mean, rel=0.03)
    assert (first <= 2).mean(axis=0) == pytest.approx(forecast.cdf(np.full(5, 2)), abs=0.015)


def test_a_field_beyond_the_limit_is_refused_before_the_fit():
    with pytest.raises(InputError, match="times as large as the limit"):
        latent(panel_of(np.ones((150, 400))), "1").check(150)


def test_far_too_many_links_are_refused_before_their_pattern_is_found():
    model = latent(panel_of(np.ones((400, 400))), "1")
    with pytest.raises(InputError, match="times as large as the limit"):
        model.check(400)
    assert "links" not in vars(model)
