"""The tests on scores, against closed forms and exact enumeration."""

import itertools

import numpy as np
import pytest
from scipy import stats

from netspread.distributions.observation import with_size
from netspread.distributions.predictive import Predictive
from netspread.evaluation.calibration import pit_histogram, score_regression
from netspread.evaluation.paired_tests import paired_p_values
from netspread.evaluation.scores import score_table


def test_pit_spreads_each_count_over_its_step():
    heights = pit_histogram(np.array([0.0, 0.25, 1.0]), np.array([0.5, 0.75, 1.0]), bins=4)
    assert heights == pytest.approx(np.array([0.5, 1, 0.5, 1]) * 4 / 3)


def test_pit_is_flat_for_the_truth_and_hollow_for_narrow_forecasts():
    rng = np.random.default_rng(1)
    mean = rng.uniform(0.2, 10, 20_000)
    observed = 1.0 * rng.negative_binomial(2, 2 / (2 + mean))
    true, narrow = (
        pit_histogram(forecast.cdf(observed - 1), forecast.cdf(observed))
        for forecast in (Predictive.single(mean, with_size(2.0)), Predictive.single(mean))
    )
    assert true == pytest.approx(np.ones(10), abs=0.06)
    assert min(narrow[0], narrow[-1]) > 2 * narrow[5]


def test_score_regression_is_a_wald_test_on_least_squares():
    rng = np.random.default_rng(1)
    mean = rng.uniform(5, 100, 200)
    scores = score_table(Predictive.single(mean), 1.0 * rng.poisson(mean))
    line, covariance = np.polyfit(np.log(scores["sd"]), scores["dss"], 1, cov=True)
    statistic = (line - [1, 0.5]) @ np.linalg.solve(covariance, line - [1, 0.5])
    expected = {"slope": line[0], "intercept": line[1], "statistic": statistic, "p_value": stats.chi2.sf(statistic, 2)}
    assert score_regression(scores["dss"], scores["sd"]) == pytest.approx(expected)


def test_score_regression_needs_varying_forecasts():
    assert np.isnan(score_regression(np.arange(5.0), np.ones(5))["p_value"])


@pytest.mark.parametrize("whole", [False, True], ids=["continuous", "ties"])
def test_permutation_p_values_match_enumeration(whole):
    scores = np.random.default_rng(3).normal([0, 0.4, 1.2], 1, (11, 3))
    scores = np.round(scores) / 10 if whole else scores
    signs, p_values = np.array(list(itertools.product([-1, 1], repeat=11))), paired_p_values(scores, 1, 200_000)
    for a, b in itertools.product(range(3), repeat=2):
        difference = scores[:, a] - scores[:, b]
        exact = np.mean(np.abs(signs @ difference) >= abs(difference.sum()) - 1e-9)
        assert p_values[a, b] == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 200_000) + 1e-5)


def test_a_p_value_depends_on_its_own_pair_and_the_seed_alone():
    scores = np.random.default_rng(1).normal(size=(50, 4))
    scores[3, 0] = np.inf
    p_values = paired_p_values(scores, 1)
    assert np.isnan(p_values[0]).all()
    assert p_values[1, 3] == paired_p_values(scores[:, [1, 3]], 1)[0, 1] != paired_p_values(scores, 2)[1, 3]


def test_no_cells_give_no_results():
    assert np.isnan(paired_p_values(np.zeros((0, 2)), 1)).all()
    assert np.isnan(pit_histogram(np.zeros(0), np.zeros(0))).all()
