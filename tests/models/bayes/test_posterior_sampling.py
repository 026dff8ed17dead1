"""The sampled posterior against exact ones, maximum likelihood and simulated truth."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from epidemics import assert_recovered, epidemic, weekly
from helpers import column, lattice, make_model, network, panel_of, stored, summary_of
from scipy import stats
from studies import write_study

from netspread.cli import main

SCHEME = {"expression": "adjacency", "scale": "source"}
PLAIN = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1 + season(1, period=12)"}


def bayes(panel, scheme=None, prior=None, **keys):
    if find_spec("nutpie") is None:
        pytest.skip("the optional sampler is not installed")
    return make_model(
        panel, scheme, prior, "endemic_epidemic_bayes", **{"chains": 2, "warmup": 150, "draws": 500} | keys
    )


def simulated(rng, own, spread, endemic, side, periods, size=None):
    links = lattice(side, side)
    weights, counts = links / links.sum(axis=1, keepdims=True), np.full((periods, side**2), 5.0)
    for t in range(1, periods):
        mean = own * counts[t - 1] + spread * (counts[t - 1] @ weights) + endemic * np.exp(np.sin(np.pi * t / 6))
        counts[t] = rng.poisson(mean * (rng.gamma(size, 1 / size, len(mean)) if size else 1))
    return panel_of(counts, networks={"adjacency": network(links)})


@pytest.fixture(scope="module")
def weak():
    panel = simulated(np.random.default_rng(1), 0.4, 0.3, 3.0, 3, 400, size=8)
    model = bayes(panel, SCHEME, **PLAIN)
    fit = model.fit(400)
    return model, fit, model.summarise(fit), summary_of(make_model(panel, SCHEME, **PLAIN))


def test_weak_priors_agree_with_maximum_likelihood(weak):
    _, fit, posterior, maximum = weak
    assert fit.converged
    for name, se in column(maximum, "se").items():
        assert column(posterior)[name] == pytest.approx(column(maximum)[name], abs=0.3 * se), name
        assert column(posterior, "se")[name] == pytest.approx(se, rel=0.15), name
    assert posterior.statistics["effective_parameters"] == pytest.approx(6, abs=0.6)
    assert posterior.statistics["dic"] == pytest.approx(maximum.statistics["aic"], abs=1.2)
    assert posterior.statistics["waic"] == pytest.approx(maximum.statistics["aic"], abs=2)


def test_shares_reproduction_numbers_and_marginals_describe_the_posterior(weak):
    _, _, posterior, maximum = weak
    shares, units, marginals = (posterior.tables[name] for name in ("shares", "units", "marginals"))
    expected = [np.nansum(maximum.fitted[part]) / np.nansum(maximum.fitted["mean"]) for part in shares["part"]]
    assert shares["estimate"] == pytest.approx(expected, abs=0.01)
    assert ((shares["lower"] < expected) & (expected < shares["upper"])).all()
    by_time = posterior.tables["shares_by_time"]
    for part in shares["part"]:
        own = {key: values[by_time["part"] == part] for key, values in by_time.items()}
        expected = maximum.fitted[part][1:].sum(axis=1) / maximum.fitted["mean"][1:].sum(axis=1)
        assert own["time"].tolist() == [str(t) for t in range(1, 400)]
        assert own["estimate"] == pytest.approx(expected, abs=0.01)
        assert ((own["lower"] < expected) & (expected < own["upper"])).all()
    assert ((units["lower"] < 0.7) & (units["upper"] > 0.7) & (units["upper"] - units["lower"] < 0.2)).all()
    for name, mean in column(posterior).items():
        x, density = (marginals[key][marginals["parameter"] == name] for key in ("x", "density"))
        assert np.trapezoid(density, x) == pytest.approx(1, abs=0.01)
        assert np.trapezoid(x * density, x) == pytest.approx(mean, abs=0.05 * column(posterior, "se")[name])


def test_forecasts_and_paths_have_the_exact_predictive_variance():
    """With a flat prior on the log rate, the rate is gamma and the next count negative binomial."""
    model = bayes(panel_of([[0], [9], [14], [11]]), endemic="1", draws=1500)
    fit, exact = model.fit(3), stats.nbinom(23, 2 / 3)
    assert column(model.summarise(fit))["endemic.intercept"] == pytest.approx(
        stats.loggamma(23).mean() - np.log(2), abs=0.02
    )
    forecast = model.forecast(fit, 3)
    assert forecast.mean == pytest.approx(exact.mean(), rel=0.05)
    assert forecast.variance == pytest.approx(exact.var(), rel=0.12)
    for uncertainty, variance in ((True, exact.var()), (False, exact.mean())):
        paths = model.simulate(fit, range(3, 4), 20_000, np.random.default_rng(1), uncertainty)
        assert paths.var() == pytest.approx(variance, rel=0.12)


def test_a_tight_prior_moves_the_posterior_as_quadrature_says():
    x = np.linspace(-3, 4, 2001)
    weights = np.exp(23 * x - 2 * np.exp(x) - x**2 / (2 * 0.1))
    summary = summary_of(bayes(panel_of([[0], [9], [14]]), prior={"fixed": 0.1}, endemic="1"))
    assert column(summary)["endemic.intercept"] == pytest.approx(np.average(x, weights=weights), abs=0.04)


def test_effects_that_the_data_say_nothing_about_keep_their_prior():
    counts = np.zeros((3, 5))
    counts[2] = 1
    prior = {"log_rate": 1, "precision": {"shape": 5, "rate": 2}}
    summary = summary_of(bayes(panel_of(counts), prior=prior, ar={"random": "iid"}, endemic="1", draws=1000))
    limits = stats.gamma(5, scale=1 / 2).ppf([0.975, 0.025]) ** -0.5
    assert [column(summary, end)["ar.sd_iid"] for end in ("lower", "upper")] == pytest.approx(limits, rel=0.1)


def test_a_weight_that_the_data_say_nothing_about_keeps_its_prior_above_zero():
    panel = panel_of([[0, 0, 0], [1, 2, 1]], networks={"adjacency": network(lattice(1, 3))})
    scheme = {"expression": "adjacency + far * (order(adjacency) == 2)", "estimate": {"far": 0.5}}
    summary = summary_of(bayes(panel, scheme, {"log_rate": 1}, network="1", endemic="1"))
    assert column(summary)["weights.far"] == pytest.approx(stats.truncnorm(-1, np.inf, 0.5, 0.5).mean(), abs=0.06)
    assert summary.statistics["divergences"] == 0


def test_the_fullest_model_of_the_lecture_recovers_simulated_effects():
    rng, laplacian = np.random.default_rng(2), np.diag(lattice(5, 5).sum(axis=1)) - lattice(5, 5)
    effects = {"ar": rng.normal(0, 0.3, 25), "network": rng.normal(0, 0.4, 25), "endemic": rng.normal(0, 0.3, 25)}
    smooth = np.linalg.cholesky(np.linalg.inv(laplacian + 1)) @ rng.normal(0, 0.6, 25)
    effects["endemic"] += smooth - smooth.mean()
    rates = [rate * np.exp(effect) for rate, effect in zip((0.35, 0.2, 4), effects.values(), strict=True)]
    parts = {"ar": {"random": "iid"}, "network": {"random": "iid"}}
    parts["endemic"] = {"formula": PLAIN["endemic"], "random": "icar+iid"}
    prior = {"precision": {"shape": 1, "rate": 0.1}}
    summary = summary_of(bayes(simulated(rng, *rates, 5, 150), SCHEME, prior, **parts, draws=700))
    truth = {"ar.intercept": np.log(0.35), "network.intercept": np.log(0.2), "endemic.intercept": np.log(4)}
    truth |= {"ar.sd_iid": 0.3, "network.sd_iid": 0.4, "endemic.sd_iid": 0.3, "endemic.sd_icar": 0.6}
    for name, value in (truth | {"endemic.sin1_period12": 1}).items():
        assert column(summary)[name] == pytest.approx(value, abs=3 * column(summary, "se")[name]), name
        assert column(summary, "se")[name] < 0.25
    table = summary.tables["random_effects"]
    for part, effect in effects.items():
        assert np.corrcoef(table["estimate"][table["part"] == part].reshape(-1, 25).sum(axis=0), effect)[0, 1] > 0.7


def test_a_fit_depends_on_the_seed_and_not_on_later_counts():
    def draws(last, seed):
        model = bayes(panel_of([[4], [9], [14], [last]]), endemic="1", draws=30)
        model.problem = replace(model.problem, seed=seed)
        return stored(model.fit(3)).parameters

    assert np.array_equal(draws(1, 1), draws(500, 1))
    assert not np.array_equal(draws(1, 1), draws(1, 2))


@pytest.mark.parametrize(
    ("keys", "fault"), [({"draws": 20}, "effective sample size"), ({"target_accept": 0.1, "draws": 100}, "diverged")]
)
def test_poor_chains_are_marked_and_still_summarised(weak, keys, fault):
    model = bayes(weak[0].panel, SCHEME, **PLAIN, **keys)
    fit = model.fit(40)
    assert not fit.converged
    assert any(fault in warning for warning in fit.warnings)
    assert model.summarise(fit).statistics["min_effective_size"] < 100
    assert np.isfinite(model.forecast(fit, 40).mean).all()


def test_a_density_without_a_finite_point_gives_a_failed_fit():
    model = bayes(panel_of([[4], [9], [14]]), endemic="1")
    model.count_model.observations.counts[1] = np.inf
    with np.errstate(all="ignore"):
        fit = model.fit(3)
    assert not fit.converged
    assert "the sampler failed" in fit.warnings[0]


def test_extra_zeros_are_recovered_and_enter_criteria_forecasts_and_paths():
    rng, counts = np.random.default_rng(4), np.ones((200, 4))
    for t in range(1, 200):
        counts[t] = rng.poisson(4 + 0.5 * counts[t - 1]) * (rng.random(4) > 0.3)
    keys = {"ar": "1", "endemic": "1", "zero": "1"}
    model, maximum = bayes(panel_of(counts), draws=300, **keys), summary_of(make_model(panel_of(counts), **keys))
    summary = model.summarise(fit := model.fit(200))
    assert_recovered(summary, {"lambda": 0.5, "endemic.intercept": np.log(4), "zero.intercept": np.log(0.3 / 0.7)})
    for name in ("dic", "waic"):
        assert summary.statistics[name] == pytest.approx(maximum.statistics["aic"], abs=1.5)
    for name in ("mean", "residual"):
        assert summary.fitted[name][1:] == pytest.approx(maximum.fitted[name][1:], abs=0.05)
    forecast, paths = model.forecast(fit, 200), model.simulate(fit, range(200, 201), 20_000, rng)[:, 0]
    assert np.exp(forecast.log_pmf(np.zeros(4))) == pytest.approx((paths == 0).mean(axis=0), abs=0.012)
    assert forecast.variance == pytest.approx(paths.var(axis=0), rel=0.05)


def test_a_smooth_curve_is_recovered_from_the_fitted_periods_alone():
    curve = np.sin(np.arange(60) / 10)
    counts = epidemic(70, 4, np.exp(2 + np.pad(curve, (0, 10)))[:, None])
    model = bayes(weekly(counts), endemic="smooth(t)", draws=400, target_accept=0.95)
    summary = summary_of(model, 60)
    assert summary.fitted["mean"][1:, 0] == pytest.approx(np.exp(2 + curve[1:]), rel=0.25)
    (table,) = (table for name, table in summary.tables.items() if "smooth" in name)
    (expected,) = (
        table
        for name, table in summary_of(make_model(weekly(counts[:60]), endemic="smooth(t)")).tables.items()
        if "smooth" in name
    )
    width = expected["upper"] - expected["lower"]
    assert (np.abs(table["estimate"] - expected["estimate"]) < width / 4).all()
    assert table["upper"] - table["lower"] == pytest.approx(width, rel=0.3)


def test_under_reported_counts_give_the_rate_of_the_true_ones():
    true = epidemic(40, 20, 6, 0.7).astype(int)[20:]
    panel, keys = weekly(1.0 * np.random.default_rng(2).binomial(true, 0.5)), {"ar": "1", "endemic": "1"}
    model = bayes(panel, reporting=0.5, warmup=100, draws=500, **keys)
    summary = model.summarise(fit := model.fit(20))
    assert fit.converged
    assert_recovered(summary, {"lambda": 0.7})
    assert column(summary_of(make_model(panel, **keys)), "upper")["lambda"] < 0.6
    paths = model.simulate(fit, range(20, 21), 4000, np.random.default_rng(1))[:, 0]
    assert paths.mean(axis=0) == pytest.approx(model.forecast(fit, 20).mean, rel=0.03)


@pytest.mark.parametrize("zero", [0.0, 0.2])
def test_a_network_at_lag_0_is_recovered_and_forecast_as_the_simulated_process_goes_on(zero):
    chain, rng = np.diag([1.0, 1.0], 1), np.random.default_rng(1)

    def following(last):
        new = np.zeros(last.shape)
        for i in range(3):
            new[:, i] = rng.poisson(3 + 0.3 * last[:, i] + 0.8 * new @ chain[:, i]) * (rng.random(len(new)) >= zero)
        return new

    counts = np.full((500, 3), 5.0)
    for t in range(1, 500):
        counts[t] = following(counts[t - 1 : t])
    keys = {"ar": "1", "network": {"lag": 0}, "endemic": "1", "zero": "1" if zero else None, "draws": 300}
    model = bayes(weekly(counts, chain), "trade", **keys)
    assert_recovered(model.summarise(fit := model.fit(499)), {"lambda": 0.3, "rho": 0.8})
    forecast, truth = model.forecast(fit, 499), following(np.tile(counts[498], (20_000, 1)))
    paths = model.simulate(fit, range(499, 500), 10_000, rng)[:, 0]
    for drawn in (truth, paths):
        assert forecast.mean == pytest.approx(drawn.mean(axis=0), rel=0.06)
        assert forecast.variance == pytest.approx(drawn.var(axis=0), rel=0.12)


def test_check_says_how_to_install_a_missing_sampler(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("netspread.models.endemic_epidemic.bayes.posterior.find_spec", lambda name: None)
    config = "datasets: {town: {counts: town.csv, models: {m: {family: endemic_epidemic_bayes, endemic: '1'}}}}"
    monkeypatch.chdir(write_study(tmp_path, config))
    assert main(["check"]) == 1
    assert 'pip install "nutpie>=0.16"' in capsys.readouterr().err


def test_named_terms_agree_with_maximum_likelihood():
    panel = simulated(np.random.default_rng(1), 0.4, 0.3, 3.0, 3, 200, size=8)
    far = {"weights": {"expression": "order(adjacency) == 2"}, "link": "identity"}
    keys = PLAIN | {"network": None, "networks": {"near": {"weights": SCHEME}, "far": far}}
    sampled, plain = summary_of(bayes(panel, **keys)), summary_of(make_model(panel, **keys))
    for name in ("rho.near", "rho.far"):
        assert column(sampled)[name] == pytest.approx(column(plain)[name], abs=0.3 * column(plain, "se")[name])
    assert sampled.statistics["network_share"] == pytest.approx(plain.statistics["network_share"], abs=0.02)
    for end in ("lower", "upper"):
        assert sampled.tables["shares"][end] == pytest.approx(plain.tables["shares"][end], abs=0.02)
