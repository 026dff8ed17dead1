"""Smooth terms, period and BYM2 effects in the latent family: simulated truth, forecasts, and what is refused."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import column, lattice, network, panel_of, summary_of
from latent_helpers import latent, simulated_panel
from pydantic import ValidationError
from scipy import linalg, special

from netspread.config.priors import PCAutoregression, PCMixing, PCSd, Prior
from netspread.config.unused import unread_prior_keys
from netspread.data.calendar import Calendar
from netspread.data.panel import Column
from netspread.errors import InputError
from netspread.models.latent_ar.config import LatentAR
from netspread.models.latent_ar.pc_priors import pc_autoregression, pc_mixing, pc_sd
from netspread.terms.icar import scaled_icar_basis

SMOOTHS = "smooth(t) + smooth(season) + smooth(rain)"
CURVES = {
    "smooth(t)": lambda t: 0.6 * np.sin(t / 14),
    "smooth(season)": lambda t: np.exp(np.cos(2 * np.pi * t / 12)) / 3,
    "smooth(rain)": lambda x: 0.5 * np.sin(5 * x),
}


def curved_panel(height, seed=1):
    """With the true curves at this height, and the mean of each over the cells."""
    rng = np.random.default_rng(seed)
    t, rain = np.arange(72)[:, None], rng.random((72, 10))
    parts = {name: height * curve(rain if "rain" in name else t) for name, curve in CURVES.items()}
    counts = rng.poisson(np.exp(1 + sum(part - part.mean() for part in parts.values())))
    panel = panel_of(counts, columns={"rain": Column(rain, 0)}, calendar=Calendar(frequency=12))
    return panel, {name: part.mean() for name, part in parts.items()}


def bands(summary, name):
    table = summary.tables["smooths"]
    return [table[key][table["term"] == name] for key in ("x", "estimate", "lower", "upper")]


def test_known_curves_are_recovered():
    panel, means = curved_panel(1)
    summary = summary_of(latent(panel, ar=False, predictor=SMOOTHS))
    assert list(summary.tables["smooths"]) == ["part", "term", "x", "time", "estimate", "lower", "upper"]
    assert column(summary)["predictor.intercept"] == pytest.approx(1, abs=0.06)
    for name, curve in CURVES.items():
        x, estimate, lower, upper = bands(summary, name)
        truth = curve(x) - means[name]
        assert np.sqrt(np.mean((estimate - truth) ** 2)) < 0.25 * truth.std(), name
        assert np.mean((lower < truth) & (truth < upper)) > 0.8, name
        assert np.mean(upper - lower) < truth.std(), name


def test_a_flat_truth_comes_out_flat():
    summary = summary_of(latent(curved_panel(0)[0], ar=False, predictor=SMOOTHS))
    table = summary.tables["smooths"]
    assert np.abs(table["estimate"]).max() < 0.08
    assert ((table["lower"] < 0) & (table["upper"] > 0)).all()


def test_later_periods_have_no_bearing_on_a_fit():
    panel = curved_panel(1)[0]
    rain = panel.columns["rain"].values.copy()
    rain[31:] *= 3
    keys = {"ar": False, "predictor": {"formula": "smooth(t) + smooth(rain)", "period_effect": "rw1"}}
    models = [latent(each, **keys) for each in (panel.head(30), replace(panel, columns={"rain": Column(rain, 0)}))]
    short, long = (model.forecast(model.fit(30), 30) for model in models)
    np.testing.assert_allclose([short.mean, short.variance], [long.mean, long.variance], rtol=1e-6)


def test_a_rising_trend_levels_off_in_forecasts_and_grows_uncertain():
    rng = np.random.default_rng(1)
    model = latent(
        panel_of(rng.poisson(np.exp(np.linspace(2, 4, 40))[:, None], (40, 8))), ar=False, predictor="smooth(t)"
    )
    totals = np.log(model.simulate(model.fit(40), range(40, 120), 1000, rng).mean(axis=2))
    assert np.median(totals[:, [5, 79]], axis=0) == pytest.approx(4.05, abs=0.15)
    assert (np.diff(totals[:, [0, 4, 20, 79]].std(axis=0)) > 0.1).all()


@cache
def shocked(kind):
    """Large counts, so that the effect is all but observed. Its steps have the sd 0.3."""
    rng = np.random.default_rng(1)
    effect = 0.3 * rng.standard_normal(60)
    for t in range(1, 60):
        effect[t] += {"iid": 0, "ar1": 0.7, "rw1": 1}[kind] * effect[t - 1]
    panel = panel_of(rng.poisson(np.exp(8 + effect)[:, None], (60, 3)))
    model = latent(panel, ar=False, predictor={"period_effect": kind})
    return model, model.fit(60), effect


@pytest.mark.parametrize("kind", ["iid", "ar1", "rw1"])
def test_paths_carry_a_period_effect_on_and_all_units_share_it(kind):
    model, fit, effect = shocked(kind)
    values = fit.nodes[0].values
    rate = values.get("predictor.autocorrelation_period", float(kind == "rw1"))
    noise_sd = values["predictor.sd_period"] * (1 if kind == "rw1" else np.sqrt(1 - rate**2))
    assert noise_sd == pytest.approx(0.3, abs=0.06)
    paths = np.log(model.simulate(fit, range(50, 60), 3000, np.random.default_rng(1), uncertainty=False))
    level, powers = fit.nodes[0].coefficients[0][0], rate ** np.arange(11)
    sds = noise_sd * np.sqrt(np.cumsum(powers[:-1] ** 2))
    np.testing.assert_allclose(paths.mean(axis=(0, 2)), level + powers[1:] * (8 + effect[49] - level), atol=0.06)
    np.testing.assert_allclose(paths[..., 0].std(axis=0), sds, rtol=0.06)
    assert np.corrcoef(paths[:, 5].T).min() > 0.95


@pytest.mark.parametrize("period", [30, 55])
def test_a_forecast_renews_the_period_effect_and_never_sees_its_own_period(period):
    model = shocked("rw1")[0]
    fit = model.fit(50)
    counts = model.panel.counts.copy()
    counts[period - 1] *= 2
    counts[period:] = 0
    changed = latent(replace(model.panel, counts=counts), ar=False, predictor={"period_effect": "rw1"})
    assert changed.forecast(fit, period).mean / model.forecast(fit, period).mean == pytest.approx(2, rel=0.05)


def test_scaled_icar_effects_by_component():
    adjacent = linalg.block_diag(lattice(3, 4), lattice(1, 2), [[0]], lattice(1, 5))
    basis = scaled_icar_basis(panel_of(np.zeros((1, 20)), networks={"map": network(adjacent)}), "map")
    covariance = basis @ basis.T
    assert covariance[14] == pytest.approx(np.eye(20)[14])
    for part in (slice(0, 12), slice(12, 14), slice(15, 20)):
        inverse = np.linalg.pinv(np.diag(adjacent.sum(axis=1))[part, part] - adjacent[part, part])
        np.testing.assert_allclose(
            covariance[part, part], inverse / np.exp(np.log(inverse.diagonal()).mean()), atol=1e-9
        )
        assert np.abs(covariance[part]).sum() == pytest.approx(np.abs(covariance[part, part]).sum())


def test_each_pc_prior_has_the_probability_that_it_names():
    scores = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
    shares = [
        pc_sd(PCSd(u=0.4, alpha=0.7))(scores) > 0.4,
        pc_mixing(PCMixing(u=0.4, alpha=0.7), np.array([0, 0.2, 0.5, 1, 4]))(scores) < 0.4,
        np.abs(pc_autoregression(PCAutoregression(u=0.4, alpha=0.7))(scores)) > 0.4,
        pc_autoregression(PCAutoregression(u=0.4, alpha=0.7, base=1))(scores) > 0.4,
    ]
    assert np.mean(shares, axis=1) == pytest.approx(0.7, abs=1e-3)


def test_pc_priors_that_a_model_does_not_read_are_named():
    share = {"u": 0.5, "alpha": 0.5}
    prior = Prior(pc_sd=share, pc_mixing=share, pc_ar=share)
    assert unread_prior_keys(prior, [(LatentAR(), None)]) == ["pc_ar", "pc_mixing", "pc_sd"]
    assert unread_prior_keys(prior, [(LatentAR(predictor="smooth(t)"), None)]) == ["pc_ar", "pc_mixing"]
    assert not unread_prior_keys(prior, [(LatentAR(predictor={"random": "bym2", "period_effect": "ar1"}), None)])
    assert unread_prior_keys(Prior(precision={}), [(LatentAR(predictor={"random": "bym2"}), None)]) == ["precision"]


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"pc_sd": {"u": 1, "alpha": 0.1}, "precision": {"shape": 1}}, "only one of them"),
        ({"pc_ar": {"u": 0.5, "alpha": 0.5, "base": 1}}, "alpha must be above"),
        ({"pc_ar": {"u": 0, "alpha": 0.5}}, "u must be above 0"),
    ],
)
def test_impossible_priors(prior, message):
    with pytest.raises(ValidationError, match=message):
        Prior.model_validate(prior)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"predictor": "smooth(t):unit"}, "a term of its own"),
        ({"predictor": "t + smooth(I(2 * t))"}, "collinear"),
        ({"networks": {"a": {"weights": "trade", "formula": "smooth(t)"}}}, "networks.a: .* cannot have smooth"),
        ({"predictor": {"formula": "0 + unit", "random": "bym2"}, "graph": "trade"}, "not both"),
        ({"predictor": "shrunk(t, 1)"}, r"predictor: the family latent_ar cannot have shrunk\(t, 1\)"),
        ({"predictor": {"random": "bym2"}, "graph": "empty"}, "links no two units"),
        ({"predictor": {"period_effect": "iid"}}, "period_effect is limited to 600 periods"),
    ],
)
def test_what_is_not_supported_is_named(keys, message):
    panel = simulated_panel(4, 601, share=0.9)
    panel.networks["empty"] = network(np.eye(4))
    with pytest.raises((InputError, ValidationError), match=message):
        latent(panel, **keys).check(601)
