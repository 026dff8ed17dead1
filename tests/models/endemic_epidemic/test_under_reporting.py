"""A known reporting probability, on simulated counts that were thinned."""

import numpy as np
import pytest
from epidemics import assert_recovered, by_time, by_unit, epidemic, weekly
from helpers import column, make_model, summary_of
from scipy import linalg

from netspread.errors import InputError
from netspread.models.endemic_epidemic.reporting import ReportedLikelihood

KEYS = {"distribution": "negbin", "ar": "1", "endemic": "1"}


def thinned(periods, units, reporting):
    counts = epidemic(periods + 30, units, 6, 0.7, size=15)[30:].astype(int)
    return 1.0 * np.random.default_rng(2).binomial(counts, reporting)


def test_full_reporting_is_the_plain_model():
    panel, keys = weekly(thinned(100, 2, 1)), KEYS | {"endemic": "0 + unit + season(1)"}
    plain, nearly = (summary_of(make_model(panel, **keys, reporting=p)) for p in (1, 1 - 1e-9))
    assert nearly.statistics["loglik"] == pytest.approx(plain.statistics["loglik"], abs=1e-5)
    for name in ("estimate", "se"):
        assert column(nearly, name) == pytest.approx(column(plain, name), rel=1e-4)
    assert nearly.tables["shares"]["upper"] == pytest.approx(plain.tables["shares"]["upper"], rel=1e-4)


def test_the_truth_is_recovered_where_the_plain_model_misses_it_and_paths_agree_with_forecasts():
    counts = thinned(400, 6, 0.3)
    counts[[50, 399], [0, 1]] = np.nan
    model = make_model(weekly(counts), **KEYS, reporting=0.3)
    summary = model.summarise(fit := model.fit(400))
    assert_recovered(summary, {"lambda": 0.7, "size": 15, "endemic.intercept": np.log(6)})
    assert column(summary_of(make_model(weekly(counts), **KEYS)), "upper")["lambda"] < 0.6
    assert np.nanstd(summary.fitted["residual"]) == pytest.approx(1, abs=0.04)
    assert summary.statistics["stationary_mean"] == pytest.approx(6 * np.nanmean(counts), rel=0.02)
    paths = model.simulate(fit, range(400, 401), 20_000, np.random.default_rng(1), uncertainty=False)[:, 0]
    assert paths.mean(axis=0) == pytest.approx(model.forecast(fit, 400).mean, rel=0.02)
    assert paths.var(axis=0) == pytest.approx(model.forecast(fit, 400).variance, rel=0.2)


def test_the_mean_is_the_best_linear_prediction_from_the_covariances_of_a_thinned_process():
    model = make_model(weekly(counts := thinned(120, 1, 0.4)), **KEYS, reporting=0.4)
    at = column(model.summarise(fit := model.fit(120)))
    rate, level = at["lambda"], np.exp(at["endemic.intercept"]) / (1 - at["lambda"])
    variance = (level + level**2 / at["size"]) / (1 - rate**2 * (1 + 1 / at["size"]))
    covariance = 0.4**2 * variance * linalg.toeplitz(rate ** np.arange(121)) + 0.4 * 0.6 * level * np.eye(121)
    weights = np.linalg.solve(covariance[:-1, :-1], covariance[:-1, -1])
    forecast, explained = model.forecast(fit, 120), weights @ covariance[:-1, -1]
    assert forecast.mean[0] == pytest.approx(0.4 * level + weights @ (counts[:, 0] - 0.4 * level))
    overdispersion = (forecast.variance[0] - forecast.mean[0]) / forecast.mean[0] ** 2
    matched_variance = explained + 0.4 * level + overdispersion * ((0.4 * level) ** 2 + explained)
    assert matched_variance == pytest.approx(covariance[0, 0])


def test_identity_links_recover_a_rate_that_is_linear_in_a_covariate():
    rain, people = np.random.default_rng(3).uniform(0, 1, (300, 6)), 1e6
    true = epidemic(300, 6, 4 + 8 * rain, 0.6, size=15).astype(int)
    counts = 1.0 * np.random.default_rng(2).binomial(true, 0.5)
    panel = weekly(counts, population=by_unit(np.full(6, people)), rain=by_time(rain))
    keys = KEYS | {"ar": {"link": "identity"}, "endemic": {"formula": "rain", "link": "identity"}, "reporting": 0.5}
    summary = summary_of(make_model(panel, **keys))
    assert_recovered(summary, {"lambda": 0.6, "endemic.intercept": 4 / people, "endemic.rain": 8 / people})
    # With constant rates, the link is only a change of parameters.
    log, identity = (
        summary_of(make_model(panel, **keys | {"ar": {"link": link}, "endemic": {"link": link}}))
        for link in ("log", "identity")
    )
    assert identity.statistics["loglik"] == pytest.approx(log.statistics["loglik"], abs=1e-5)
    assert column(identity, "se")["lambda"] == pytest.approx(column(log, "se")["lambda"], rel=1e-3)
    assert identity.tables["shares"]["upper"] == pytest.approx(log.tables["shares"]["upper"], rel=1e-3)


def test_gradient_and_information():
    model = make_model(weekly(thinned(30, 2, 0.5)), **KEYS | {"ar": "season(1)", "endemic": "unit"}, reporting=0.5)
    likelihood = ReportedLikelihood(model.count_model.observations, 30)
    x, step = np.random.default_rng(2).normal(
        0, 0.2, (2, len(model.count_model.parameter_scale(model.panel.n_periods)))
    )
    at, up, down = (likelihood(x + k * 1e-5 * step) for k in (0, 1, -1))
    assert at.gradient @ step == pytest.approx((up.value - down.value) / 2e-5, rel=1e-6)
    assert at.information @ step == pytest.approx((down.gradient - up.gradient) / 2e-5, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("keys", [{"network": "1"}, {"ar": {"lag": 2}}, {"zero": "1"}, {"ar": "lag(count, 1)"}])
def test_what_cannot_be_is_named(keys):
    with pytest.raises((InputError, ValueError), match="not supported with reporting"):
        make_model(weekly(thinned(20, 1, 0.5)), **KEYS | keys, reporting=0.5)
