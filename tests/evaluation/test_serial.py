"""The test of a mean score difference over dependent periods: its parts, its level and its power."""

import numpy as np
import pytest
from evaluation.levels import autoregressive, differences, rejected_by_period
from scipy import fft, stats

from netspread.evaluation.paired_tests import over_periods


def test_without_persistence_it_is_a_t_test_on_the_lowest_cosines():
    series = autoregressive(np.random.default_rng(1), (52, 1), -0.7) + 0.1
    coefficients = fft.dct(series[:, 0], norm="ortho")
    statistic = coefficients[0] / np.sqrt(np.mean(coefficients[1:7] ** 2))
    assert over_periods(series, np.ones(52)).p_value[0] == pytest.approx(2 * stats.t.sf(abs(statistic), 6))


def test_the_se_is_that_of_the_mean_of_a_persistent_series():
    result = over_periods(autoregressive(np.random.default_rng(1), (200, 4000), 0.8), np.ones(200))
    assert np.sqrt(np.mean(result.se**2)) == pytest.approx(result.value.std(), rel=0.05)


def test_the_interval_leaves_out_zero_exactly_when_the_test_rejects():
    result = over_periods(differences(26, 500)["shifted by 3 se"], np.ones(26))
    assert np.array_equal(np.abs(result.value) > result.margin, result.p_value < 0.05)


def test_periods_of_unequal_size_add_no_uncertainty_of_their_own():
    cells = np.arange(1.0, 11)
    result = over_periods(0.3 * cells[:, None], cells)
    assert (result.value[0], result.se[0]) == pytest.approx((0.3, 0))


@pytest.mark.parametrize(("periods", "persistent", "power"), [(8, 0.16, 0.6), (52, 0.095, 0.95), (200, 0.075, 0.99)])
def test_level_and_power(periods, persistent, power):
    rate = {kind: rejected_by_period(series) for kind, series in differences(periods, 4000).items()}
    assert rate["independent"] == pytest.approx(0.05, abs=0.012)
    for kind in ("AR(1) 0.3", "season of 12 periods plus noise", "t on 2 degrees of freedom"):
        assert rate[kind] < 0.07, kind
    assert rate["AR(1) 0.6, a few epidemic weeks dominate"] < 0.07
    assert max(rate["AR(1) 0.6"], rate["AR(1) 0.8"]) < persistent
    assert rate["shifted by 5 se"] > power
