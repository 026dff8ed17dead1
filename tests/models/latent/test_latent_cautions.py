"""Weak noise against a grid over the evidence, and the warnings of shared shocks and of normal tails."""

import itertools

import numpy as np
import pytest
from helpers import column, network, panel_of, summary_of
from latent_helpers import latent, simulated_panel
from scipy import special, stats

from netspread.data.panel import Column
from netspread.errors import Issue
from netspread.models.latent_ar import cautions, diffuse
from netspread.models.latent_ar.expectation_propagation import approximate
from netspread.models.latent_ar.gaussian import FieldPrior
from netspread.models.latent_ar.posterior import LogPosterior
from netspread.numerics.integration import ROUGH
from netspread.results.arrays import read_arrays, write_arrays


def codes(fit):
    return [Issue.of(text).code for text in fit.warnings]


def mean_and_sd(points, weights):
    mean = weights @ points
    return mean, np.sqrt(weights @ (points - mean) ** 2)


@pytest.mark.parametrize(("seed", "level", "sd"), [(8, -1, 0.5), (22, -0.5, 0.55)], ids=["flat", "far_mouth"])
def test_weak_noise_against_a_grid_over_the_evidence(seed, level, sd):
    """Nodes around the mode alone put these means 0.2 posterior sd off, and an sd over 20% too low."""
    rng = np.random.default_rng(seed)
    z = sd * rng.standard_normal((6, 60))
    for t in range(1, len(z)):
        z[t] = 0.6 * z[t - 1] + 0.8 * z[t]
    model = latent(panel_of(rng.poisson(np.exp(level + z))))
    fit = model.fit(6)
    assert "rough_posterior" not in codes(fit)

    objective = LogPosterior(model.field(6), model.hyper, *model.observations(6, 6), None)
    grid = np.array(list(itertools.product(np.arange(-7, 7.1, 0.7), np.arange(-4.4, 0.3, 0.2))))
    values = [(at := objective(point, ROUGH / 30)).value + at.correction for point in grid]
    exact_mean, exact_sd = mean_and_sd(grid, special.softmax(values))
    u, weights, log_total = fit.density.sample(16384)
    mean, sd = mean_and_sd(fit.density.point(u), weights)
    assert (mean - exact_mean) / exact_sd == pytest.approx(0, abs=0.06)
    assert sd == pytest.approx(exact_sd, rel=0.06)
    assert log_total == pytest.approx(special.logsumexp(values) + np.log(0.7 * 0.2), abs=0.05)


def test_a_network_of_weak_noise_is_called_rough():
    rng = np.random.default_rng(1)
    ring = {"ring": network(np.roll(np.eye(8), 1, axis=1))}
    fit = latent(panel_of(rng.poisson(2, (8, 8)), networks=ring), "ring", ar=False).fit(8)
    assert codes(fit) == ["rough_posterior"]
    assert "from none" in fit.warnings[0]


def test_shared_shocks_are_named_until_the_model_has_them():
    rng = np.random.default_rng(1)
    noise, shocks = 0.5 * rng.standard_normal((20, 15)), 0.5 * rng.standard_normal((20, 1))
    calm, shaken = (panel_of(rng.poisson(np.exp(2 + noise + k * shocks))) for k in (0, 1))
    assert codes(latent(calm).fit(20)) == []
    assert codes(latent(shaken).fit(20)) == ["unmodelled_shocks"]
    assert "unmodelled_shocks" not in codes(latent(shaken, predictor={"period_effect": "ar1"}).fit(20))


def test_the_correlation_that_a_network_makes_is_not_taken_for_shocks():
    """In a long series of large counts, linked units' scores are correlated far beyond chance."""
    flagged = []
    for seed in range(10):
        model = latent(simulated_panel(6, 600, seed, level=4), "trade")
        prior = FieldPrior(model.field(600), {"lambda": 0.4, "rho": 0.3, "sd": 0.5})
        flagged += cautions.of_shocks(approximate(prior, *model.observations(600, 600)))
    assert len(flagged) <= 2


def test_a_diffuse_forecast_that_stays_normal_is_marked(monkeypatch, tmp_path):
    counts = np.random.default_rng(1).poisson([0, 3], (12, 2))
    model = latent(panel_of(counts), predictor="0 + unit", ar=False)
    fit = model.fit(10)
    write_arrays(tmp_path / "fit", fit)
    assert "normal_tail" not in codes(fit)
    assert model.forecast(read_arrays(tmp_path / "fit"), 10).mean[0] < 0.1

    monkeypatch.setattr(diffuse, "_TOLERANCE", -1.0)
    monkeypatch.setattr(diffuse, "_MAX_SWEEPS", 1)
    fit = model.fit(10)
    assert codes(fit)[-1] == "normal_tail"
    assert "u000" in fit.warnings[-1]
    assert model.forecast(fit, 10).mean[0] > 1
    with pytest.warns(UserWarning, match="u000 only from above"):
        model.forecast(fit, 11)
    with pytest.warns(UserWarning, match="u000 only from above"):
        model.simulate(fit, range(10, 12), 5, np.random.default_rng(1))


def test_the_robust_errors_of_shared_terms_are_those_of_the_periods_levels():
    """With so many cases, each period's level is as good as known, and least squares on the levels is the reference."""
    rng = np.random.default_rng(1)
    rain, shocks = rng.standard_normal((2, 60, 1))
    counts = rng.poisson(np.exp(4 + 0.2 * rain + 0.3 * shocks + 0.3 * rng.standard_normal((60, 30))))
    columns = {"rain": Column(rain, 0), "herd": Column(rng.standard_normal((1, 30)))}
    summary = summary_of(latent(panel_of(counts, columns=columns), predictor="1 + rain + herd"))
    reference = stats.linregress(rain[:, 0], np.log(counts.sum(axis=1)))
    se, robust = column(summary, "se"), column(summary, "robust_se")
    assert se["predictor.rain"] < 0.4 * reference.stderr
    assert robust["predictor.rain"] == pytest.approx(reference.stderr, rel=0.3)
    assert np.isnan([robust["predictor.herd"], robust["sd"]]).all()
