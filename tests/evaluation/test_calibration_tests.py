"""The tests of Wei and Held against R's calibrationTest, their level, and what the report makes of them."""

import numpy as np
import pytest
from evaluation.levels import FORECASTS, calibration_rows, rejected
from helpers import bundled, make_model, reference
from scipy import stats

from netspread.distributions.observation import Bernoulli, with_size
from netspread.distributions.predictive import Predictive
from netspread.evaluation.calibration import calibration_tests
from netspread.evaluation.scores import score_table
from netspread.models.forecasting import rolling_forecasts
from netspread.report.calibration import calibration_p_value, calibration_tables
from netspread.results.dataset import DatasetResults

R = reference("surveillance_calibration")


# R cuts its sums for E0 and Var0 short, which moves these two by 0.095 and 0.0012. The direct sums judge them.
CUT_SHORT_IN_R = {("with_sizes", "logs"), ("measles", "rps")}


def direct_sums(predictive, observed):
    """Each score's excess over its null mean, and its null variance, from scipy's distributions."""
    mean, size = predictive.means[:, 0], predictive.observation.size[:, 0]
    forecast = stats.poisson(mean) if np.isinf(size).all() else stats.nbinom(size, size / (size + mean))
    k = np.arange(forecast.isf(1e-12).max() + 1)[:, None]
    pmf = forecast.pmf(k)
    cdf = pmf.cumsum(axis=0)
    scores = {
        "logs": -forecast.logpmf(k),
        "rps": (cdf**2).cumsum(axis=0) - cdf**2 + ((1 - cdf[::-1]) ** 2).cumsum(axis=0)[::-1],
        "dss": (k - mean) ** 2 / forecast.var(),
    }
    for name, score in scores.items():
        excess = score - (pmf * score).sum(axis=0)
        yield name, excess[observed.astype(int), np.arange(len(mean))], (pmf * excess**2).sum(axis=0)


def assert_matches(predictive, observed, case, expected):
    tests = calibration_tests(score_table(predictive, observed))
    for score, excess, variance in direct_sums(predictive, observed):
        assert tests[f"{score}_z"] == pytest.approx(np.sum(excess / np.sqrt(variance * len(excess))), abs=2e-4)
        assert tests[f"{score}_pooled_z"] == pytest.approx(excess.sum() / np.sqrt(variance.sum()), abs=2e-4)
        if (case, score) not in CUT_SHORT_IN_R:
            assert tests[f"{score}_z"] == pytest.approx(expected[score]["z"], abs=1e-3), score
            assert tests[f"{score}_p_value"] == pytest.approx(expected[score]["p"], rel=0.01, abs=0), score


@pytest.mark.parametrize(("case", "size"), [("poisson", np.inf), ("size_0.5", 0.5), ("with_sizes", R["toy"]["sizes"])])
def test_given_forecasts_match_r(case, size):
    toy = R["toy"]
    assert_matches(
        Predictive.single(np.array(toy["mean"]), with_size(np.array(size))), np.array(toy["y"], float), case, toy[case]
    )


@pytest.mark.parametrize(("name", "periods"), [("measles", range(65, 78)), ("salmonella", range(260, 312))])
def test_rolling_forecasts_match_r(name, periods):
    parts = {"distribution": "negbin", "ar": "1", "endemic": "1 + t + season(1)"}
    if name == "measles":
        model = make_model(bundled(name, "population"), "adjacency", network="1", **parts)
    else:
        model = make_model(bundled(name), **parts)
    forecasts = rolling_forecasts(model, periods)
    assert_matches(forecasts.predictive, model.panel.counts[forecasts.period, forecasts.unit], name, R[name]["tests"])


@pytest.mark.parametrize("kind", sorted(set(FORECASTS) - {"very sparse", "mostly near 0"}))
def test_calibrated_forecasts_are_rejected_one_time_in_twenty(kind):
    rows = calibration_rows(kind, cells=20, worlds=500)
    for column in ("report", "logs_p_value", "rps_p_value", "dss_p_value"):
        assert rejected(rows, column) == pytest.approx(0.05, abs=0.03)


def test_twice_the_forecast_cases_are_noticed():
    assert rejected(calibration_rows("moderate", cells=50, worlds=50, factor=2), "report") > 0.9


def test_the_report_keeps_the_level_where_hardly_a_case_is_expected():
    rows = calibration_rows("very sparse", cells=20, worlds=1000)
    assert rejected(rows, "logs_pooled_p_value") > 0.08
    assert rejected(rows, "report") < 0.05
    outbreak = calibration_tests(score_table(Predictive.single(np.full(20, 0.005)), np.ones(20)))
    assert calibration_p_value(outbreak) == outbreak["logs_pooled_z"] ** -2 < 0.001


def test_forecasts_that_no_count_can_contradict_have_no_test():
    tests = calibration_tests(score_table(Predictive.single(np.full(4, 0.5), Bernoulli()), np.array([0.0, 1, 1, 1])))
    assert np.isnan(list(tests.values())).all()
    assert np.isnan(calibration_p_value(tests))


def test_a_count_that_was_called_impossible_rejects():
    scores = score_table(Predictive.single(np.array([0.0, 0.0, 2.0])), np.array([0.0, 1, 2]))
    assert calibration_tests(scores)["logs_pooled_p_value"] == 0


def test_the_table_shows_the_new_tests_and_not_the_regression():
    run = {"model": "a", "logs": 1.0, "coverage_90": 0.93}
    test = {"model": "a", "p_value": 0.0001, "logs_pooled_z": 1.0, "logs_pooled_p_value": 0.32}
    (table,) = calibration_tables(DatasetResults({}, {"scores": [run], "calibration": [test]}))
    assert table.header == ["run", "at or below the 90% limit", "z", "p"]
    assert table.rows == [["a", "93.0%", "1.00", "0.32"]]
