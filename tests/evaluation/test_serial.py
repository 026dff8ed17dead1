"""The test of a mean score difference over dependent periods: its parts, its level and its power."""

import numpy as np
import pytest
from evaluation.levels import autoregressive, differences, rejected_by_period
from scipy import fft, linalg, stats

from netspread.distributions.observation import with_size
from netspread.distributions.predictive import Predictive
from netspread.evaluation.calibration import calibration_tests, p_value_by_period
from netspread.evaluation.paired_tests import over_periods
from netspread.evaluation.scores import score_table
from netspread.report.calibration import calibration_p_value


def test_it_is_a_t_test_on_the_lowest_cosines_averaged_over_the_autocorrelation():
    series = autoregressive(np.random.default_rng(1), (27, 1), 0.5)[:, 0] + 0.8
    cosines = fft.dct(np.eye(27), axis=0, norm="ortho")[1:10]
    weights, p_values = [], []
    for autocorrelation in np.arange(0.025, 1, 0.05):
        correlation = linalg.toeplitz(autocorrelation ** np.arange(27))
        covariance, swings = cosines @ correlation @ cosines.T, cosines @ series
        squares = swings @ np.linalg.solve(covariance, swings)
        weights.append(np.linalg.det(covariance) ** -0.5 * squares**-4.5)
        p_values.append(2 * stats.t.sf(abs(series.mean()) / np.sqrt(correlation.mean() * squares / 9), 9))
    assert over_periods(series[:, None], np.ones(27)).p_value[0] == pytest.approx(np.average(p_values, weights=weights))


def test_the_se_is_that_of_the_mean_of_a_persistent_series():
    result = over_periods(autoregressive(np.random.default_rng(1), (200, 4000), 0.8), np.ones(200))
    assert np.sqrt(np.mean(result.se**2)) == pytest.approx(result.value.std(), rel=0.05)


def test_the_interval_leaves_out_zero_exactly_when_the_test_rejects():
    result = over_periods(differences(26, 500)["shifted by 3 se"], np.ones(26))
    assert np.array_equal(np.abs(result.value) > result.margin, result.p_value < 0.05)
    assert result.error.p_value(result.margin) == pytest.approx(0.05)


def test_periods_of_unequal_size_add_no_uncertainty_of_their_own():
    cells = np.arange(1.0, 11)
    result = over_periods(0.3 * cells[:, None], cells)
    assert (result.value[0], result.se[0], result.margin[0]) == pytest.approx((0.3, 0, 0))


def test_a_pair_without_finite_scores_leaves_the_others_alone():
    series = np.random.default_rng(1).normal(size=(12, 2))
    series[3, 1] = np.inf
    result = over_periods(series, np.ones(12))
    assert result.margin == pytest.approx([over_periods(series[:, :1], np.ones(12)).margin[0], np.nan], nan_ok=True)


@pytest.mark.parametrize(("periods", "power"), [(8, 0.2), (13, 0.4), (26, 0.75), (52, 0.93), (200, 0.99)])
def test_level_and_power(periods, power):
    rate = {kind: rejected_by_period(series) for kind, series in differences(periods, 2000).items()}
    assert max(own for kind, own in rate.items() if not kind.startswith("shifted")) < 0.08
    assert rate["shifted by 5 se"] > power


def test_shocks_that_units_share_do_not_make_calibrated_forecasts_fail():
    """Poisson counts with one gamma factor for each period are each negative binomial."""
    rng, period, found = np.random.default_rng(1), np.repeat(np.arange(26), 20), []
    for _ in range(40):
        counts = 1.0 * rng.poisson(30 * rng.gamma(5, 1 / 5, 26)[period])
        scores = score_table(Predictive.single(np.full(520, 30.0), with_size(5.0)), counts)
        by_cell = calibration_tests(scores)
        by_period = by_cell | {"logs_p_value_by_period": p_value_by_period(scores, period)}
        found.append([calibration_p_value(row) < 0.05 for row in (by_cell, by_period)])
    independent, dependent = np.mean(found, axis=0)
    assert independent > 0.3
    assert dependent <= 0.08
