"""TSIR on thinned counts of a known epidemic, and its filter against the exact one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import column, make_model, network, panel_of, summary_of
from levels import tsir
from levels.judging import warns
from levels.suite import NO_SHOCKS
from scipy import stats

from netspread.data.panel import Column
from netspread.models.tsir.filtering import Filter
from netspread.models.tsir.reconstruction import reconstruct

PEOPLE, GROWTH, COUPLING = 1e9, 0.8, 0.002
KEYS = {"family": "tsir", "transmission": "1", "alpha": 1, "susceptible": 0.5, "births": "1"}


@cache
def villages(background, n=150, periods=60):
    """Chains that die out, among so many susceptibles that these stay as they are. Unit 0 has cases all the time."""
    rng = np.random.default_rng(1)
    infections = [np.zeros(n)]
    for t in range(periods + 20):
        infections[-1][0] = 40 + 30 * np.sin(t / 3) // 1
        infections.append(1.0 * rng.poisson(GROWTH * (infections[-1] + COUPLING * infections[-1][0] + background)))
    return np.array(infections[20:-1], dtype=int)


def model_of(counts, rate, scheme=None, **keys):
    star = np.zeros((counts.shape[1],) * 2)
    star[0, 1:] = 1
    panel = panel_of(counts, population=Column(np.full((1, 1), PEOPLE)), networks={"star": network(star)})
    return make_model(panel, scheme, network=bool(scheme), reporting_rate=rate, **KEYS | keys)


def thinned(infections, rate):
    return np.random.default_rng(2).binomial(infections, rate)


@pytest.mark.parametrize("rate", [1, 0.5, 0.2])
def test_the_background_is_not_inflated_by_unseen_chains(rate):
    summary = summary_of(model_of(thinned(villages(0.3)[:, 1:], rate), rate))
    lower, upper = column(summary, "lower"), column(summary, "upper")
    outside = 0.3 + COUPLING * villages(0.3)[:, 0].mean()
    assert 0.7 * outside < lower["background"] < outside < upper["background"] < 1.3 * outside
    assert lower["transmission.intercept"] < np.log(GROWTH / 0.5) < upper["transmission.intercept"]


@pytest.mark.parametrize("rate", [1, 0.3])
def test_arrivals_that_vary_do_not_lower_the_background(rate):
    rng, infections = np.random.default_rng(4), [np.zeros(300)]
    for _ in range(80):
        infectives = infections[-1] + rng.gamma(0.3, size=300)
        infections.append(rng.poisson(GROWTH * rng.gamma(infectives)))
    estimates = column(summary_of(model_of(thinned(infections[20:], rate), rate, distribution="negbin")))
    assert estimates["background"] == pytest.approx(0.3, rel=0.1)
    assert estimates["size_per_arrival"] == pytest.approx(1, rel=0.5)


@pytest.mark.parametrize("rate", [0.5, 0.2])
def test_no_background_is_found_where_there_is_none(rate):
    """Large outbreaks fade out by themselves; a case after a count of 0 comes from a chain that was not seen."""
    rng, infections = np.random.default_rng(3), [np.full(150, 30)]
    for _ in range(40):
        infections.append(rng.poisson(GROWTH * infections[-1]))
    counts = thinned(infections, rate)
    assert ((counts[:-1] == 0) & (counts[1:] > 0)).sum() > 50
    summary = summary_of(model_of(counts, rate))
    assert column(summary)["background"] < 0.01 and not column(summary, "lower")["background"] > 0


def test_forecasts_and_paths_follow_the_exact_filter():
    """The hidden infections of one village are a Markov chain on 0, ..., 79."""
    counts = thinned(villages(0.3)[:, 1:20], 0.3)
    model = model_of(counts, 0.3)
    fit = model.fit(60)
    at, states = fit.mle.named(), np.arange(80)
    step = stats.poisson.pmf(states, 0.5 * np.exp(at["transmission.intercept"]) * (states[:, None] + at["background"]))
    chances, exact = np.ones((19, 80)), []
    for row in counts:
        chances *= stats.binom.pmf(row[:, None], states, 0.3)
        chances = chances / chances.sum(axis=1, keepdims=True) @ step
        exact.append(0.3 * chances @ states)
    ours = [model.forecast(fit, period).mean for period in range(10, 61)]
    assert np.abs(ours / np.array(exact[9:]) - 1).mean() < 0.03

    paths = model.simulate(fit, range(60, 61), 4000, np.random.default_rng(0), uncertainty=False)
    np.testing.assert_allclose(paths[:, 0].mean(axis=0), exact[-1], rtol=0.2)
    # Thinning hides part of the dependence between periods; feeding count / rate back would not.
    paths = model.simulate(fit, range(1, 60), 100, np.random.default_rng(0), uncertainty=False)
    assert paths[:, 20:].var() == pytest.approx(counts[20:].var(), rel=0.2)


@pytest.mark.parametrize("changing", [False, True])
def test_with_complete_reporting_the_filter_is_the_plain_model(changing):
    counts = 1.0 * villages(0.3)[:, :6]
    counts[30, 2] = np.nan
    scheme = "star * source.busy" if changing else "star"
    busy = {"busy": Column(1.0 + np.arange(61)[:, None] % 3, 0)}
    panel = replace(model_of(counts, 1).panel, columns=busy, population=Column(np.full((1, 1), 5000.0)))
    model = make_model(panel, scheme, network=True, reporting_rate=1, distribution="negbin", source_power=0.8, **KEYS)
    fit = model.fit(60)
    hidden = Filter(model.transmission, counts, reconstruct(panel, model.transmission.births, 1.0, None))
    filtered = hidden.run(fit.mle.named(fit.mle.values[None, None]), 60)
    for period in (1, 29, 32, 59):
        forecast = model.forecast(fit, period)
        np.testing.assert_allclose(filtered.mean[period, 0], forecast.mean)
        np.testing.assert_allclose(filtered.size[period, 0], forecast.observation.size[:, 0])


def test_the_rates_of_six_years_are_near_the_truth_and_raise_no_warning():
    """The regression alone puts the towns' rates a tenth too high, and as far apart."""
    fitted = tsir.towns(np.random.default_rng(1), NO_SHOCKS, gamma_arrivals=True, rate="estimate")
    errors = fitted.details["reporting"]["reporting_rate"] / tsir.REPORTED - 1
    assert abs(errors.mean()) < 0.03 and errors.std() < 0.06
    assert not warns(fitted) and not any("renew" in text for text in fitted.warnings)
    assert fitted.statistics["n_parameters"] == 9 + len(errors)
