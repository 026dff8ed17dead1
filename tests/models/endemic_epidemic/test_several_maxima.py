"""Likelihoods with several maxima."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from epidemics import epidemic, log_likelihood
from helpers import bundled, column, make_model, panel_of, summary_of
from scipy.optimize import minimize

from netspread.data.calendar import Calendar
from netspread.data.panel import Strata
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.search import Search

# Monthly rotavirus cases in Brandenburg, summed over ages: rotaBB of the R package surveillance (GPL-2), from the
# Robert Koch Institute.
ROTAVIRUS = np.fromstring(
    """
    391 654 696 610 183 77 58 48 52 64 53 103 431 711 805 457 192 48 28 9 22 20 26 101 188 376 688 406 211 111 37 44
    36 64 92 173 523 972 839 598 321 85 38 36 26 52 49 182 695 1059 1290 508 245 98 59 27 24 20 51 143 286 393 733
    1101 741 122 70 38 52 116 191 253 782 926 751 536 376 253 91 54 107 57 126 312 536 1170 1337 537 403 191 111 86
    82 116 200 99 242 440 780 684 636 188 82 63 55 35 100 93 299 305 660 613 453 221 77 34 39 101 91 114 114 218 385
    428 245 147 63 32 35 40 66 133 189 378 837 1254 557 157 48 46 104 48 76 82
    """,
    sep=" ",
)
T = len(ROTAVIRUS)
SEASONAL = {"ar": "1 + t + season(1)", "endemic": "1 + t + season(1)"}
HHH4_LOGLIK = -2707.46
HHH4_ESTIMATES = {"ar": [-0.1738, -0.0041, -0.4377, 1.026], "endemic": [3.1566, 0.0088, 1.9383, 0.3327]}


def monthly(counts):
    return panel_of(np.reshape(counts, (len(counts), -1)), calendar=Calendar(frequency=12))


def brute_force(counts, starts=12):
    """The highest Poisson log-likelihood of SEASONAL that a general optimiser finds."""
    t, y, past = np.arange(1, len(counts)), counts[1:], counts[:-1]
    design = np.column_stack([t**0, t / len(t) - 0.5, np.sin(np.pi * t / 6), np.cos(np.pi * t / 6)])

    def parts(x):
        return np.exp(x.reshape(2, 4) @ design.T) * [past, np.full(len(y), y.mean())]

    def loss(x):
        mean = parts(x).sum(axis=0)
        return np.mean(mean - y * np.log(mean)), ((1 - y / mean) * parts(x) @ design).ravel() / len(y)

    with np.errstate(all="ignore"):
        found = [minimize(loss, x, jac=True).x for x in np.random.default_rng(1).normal(size=(starts, 8))]
        return np.nanmax([log_likelihood(y, parts(x).sum(axis=0)) for x in found])


def test_the_maximum_that_hhh4_finds():
    model = make_model(monthly(ROTAVIRUS), **SEASONAL)
    fit = model.fit(T)
    value = column(model.summarise(fit))
    assert fit.loglik == pytest.approx(HHH4_LOGLIK, abs=0.005)
    for part, expected in HHH4_ESTIMATES.items():
        found = [value[f"{part}.{term}"] for term in ("intercept", "t", "sin1", "cos1")]
        assert found == pytest.approx(expected, abs=1e-3)
    (warning,) = fit.warnings
    assert "several maxima" in warning
    assert "101.79 lower" in warning


@pytest.mark.parametrize("seed", range(4))
def test_simulated_seasons_against_brute_force(seed):
    angle = np.pi * np.arange(120)[:, None] / 6
    counts = epidemic(
        120, 1, 20 * np.exp(1.5 * np.sin(angle)), 0.5 * np.exp(0.8 * np.sin(angle + seed)), size=5, seed=seed
    )
    assert make_model(monthly(counts), **SEASONAL).fit(120).loglik > brute_force(counts[:, 0]) - 0.01


def test_refits_change_over_when_another_maximum_becomes_the_highest():
    model, fit = make_model(monthly(ROTAVIRUS), **SEASONAL), None
    for periods in range(100, T + 1, 4):
        fit = model.fit(periods, fit)
        assert fit.loglik > brute_force(ROTAVIRUS[:periods], 6) - 0.01


def test_a_refit_leaves_a_lower_maximum(monkeypatch):
    model = make_model(monthly(ROTAVIRUS), **SEASONAL)
    with monkeypatch.context() as patch:
        patch.setattr(Search, "_scattered", lambda self, rng, number: model.count_model.starting_values(T))
        stuck = model.fit(T)
    assert stuck.loglik < HHH4_LOGLIK - 100
    assert model.fit(T, stuck).loglik == pytest.approx(HHH4_LOGLIK, abs=0.005)


def test_with_fills_and_random_effects():
    counts = np.tile(ROTAVIRUS[:, None], 3)
    counts[50, 0] = np.nan
    keys = SEASONAL | {"endemic": {"formula": SEASONAL["endemic"], "random": "iid"}, "missing_lags": "fill"}
    fit = make_model(monthly(counts), **keys).fit(T)
    assert fit.converged
    assert fit.loglik > 3 * HHH4_LOGLIK - 100


def test_constant_rates_need_no_search(monkeypatch):
    monkeypatch.delattr(Search, "around")
    assert make_model(monthly(ROTAVIRUS), ar="1", endemic=SEASONAL["endemic"]).fit(T).warnings == ()


def test_the_stratified_family():
    panel = replace(monthly(ROTAVIRUS), strata=Strata(("all",), ROTAVIRUS[:, None, None], np.ones((1, 1))))
    fit = make_model(panel, family="stratified", transmission="homogeneous", **SEASONAL).fit(T)
    assert fit.loglik == pytest.approx(HHH4_LOGLIK, abs=0.005)


@pytest.mark.skipif(find_spec("nutpie") is None, reason="the optional sampler is not installed")
def test_chains_start_at_the_highest_mode():
    model = make_model(monthly(ROTAVIRUS), family="endemic_epidemic_bayes", chains=2, warmup=40, draws=40, **SEASONAL)
    assert column(model.summarise(model.fit(T)))["ar.cos1"] == pytest.approx(HHH4_ESTIMATES["ar"][-1], abs=0.05)


def test_drivers_from_their_derivatives_give_the_same_fit(monkeypatch):
    scheme = {"expression": "order(adjacency) ** -decay", "estimate": {"decay": 2}, "scale": "source"}
    keys = {"ar": "1", "network": "1", "endemic": "0 + unit", "lags": {"kind": "geometric", "max": 2}}
    exact = summary_of(make_model(bundled("measles"), scheme, **keys))
    shifts, moved = [], Jet.moved
    monkeypatch.setattr("netspread.models.endemic_epidemic.likelihood._COSTLY_PRODUCTS", 0)
    monkeypatch.setattr(Jet, "moved", lambda jet, shift: shifts.append(shift) or moved(jet, shift))
    quick = summary_of(make_model(bundled("measles"), scheme, **keys))
    assert np.any(shifts)
    assert quick.statistics["loglik"] == pytest.approx(exact.statistics["loglik"], abs=1e-8)
    known = exact.estimates["se"] < 10
    assert quick.estimates["estimate"][known] == pytest.approx(exact.estimates["estimate"][known], abs=1e-6)
    assert quick.estimates["se"][known] == pytest.approx(exact.estimates["se"][known], rel=1e-4)
