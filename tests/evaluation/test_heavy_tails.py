"""Forecasts that hang on a far tail are marked, from the cell to the tables that compare runs."""

import numpy as np
import pytest
from scipy import stats

from netspread.distributions.lognormal import lognormal_counts
from netspread.distributions.observation import Bernoulli, Poisson, with_size
from netspread.distributions.predictive import Predictive
from netspread.evaluation.comparison import Comparison
from netspread.evaluation.limits import forecast_table
from netspread.evaluation.scores import scored_cells


def marks(predictive):
    return forecast_table(predictive, np.zeros(len(predictive)))["heavy_tail"]


def with_rare_rate(rate, chance):
    """Poisson with the mean 1, but for a small chance of another."""
    rate, chance = np.broadcast_arrays(rate, chance)
    means = np.column_stack([np.ones(len(rate)), rate])
    return Predictive(means, Poisson(np.full(means.shape, np.inf)), np.column_stack([1 - chance, chance]))


@pytest.mark.parametrize("size", [None, 10, 1, 0.1, 0.02])
def test_ordinary_counts_are_not_marked_however_sparse_or_large(size):
    assert not marks(Predictive.single(np.append(0, np.logspace(-12, 9, 64)), with_size(size))).any()


def test_risks_extra_zeros_and_cells_without_a_forecast_are_not_marked():
    assert not marks(Predictive.single(np.array([0, 1e-9, 0.005, 0.5, 1, np.nan]), Bernoulli())).any()
    assert not marks(Predictive.single(np.full(3, 20.0)).with_extra_zeros(np.array([1e-6, 0.005, 0.5]))).any()


def test_the_mark_is_the_rule_with_the_quantile_worked_out():
    mean, size = (grid.ravel() for grid in np.meshgrid(np.logspace(-3, 4, 30), np.logspace(-6, 0, 30)))
    exact = stats.nbinom(size, size / (size + mean))
    limit = 1 + exact.ppf(0.99)
    expected = (mean >= 2 * limit) | (exact.std() >= 10 * limit)
    assert 0.2 < expected.mean() < 0.8
    assert np.array_equal(marks(Predictive.single(mean, with_size(size))), expected)


def test_a_tail_can_carry_the_variance_alone():
    predictive = with_rare_rate([1e3, 1e6, 1e9], [1e-4, 1e-7, 1e-3])
    assert predictive.mean[:2] == pytest.approx(1.1, abs=0.001)
    assert marks(predictive).tolist() == [False, True, True]


def test_a_log_normal_rate_is_marked_once_it_is_wide():
    predictive = lognormal_counts(np.zeros((1, 4)), np.array([[1.0, 2, 4, 5]]) ** 2, np.ones(1))
    assert marks(predictive).tolist() == [False, False, True, True]


def test_only_rows_that_rest_on_a_marked_cell_are_marked():
    cells = {"time": np.array(["1", "1", "1", "2"]), "unit": np.array(["a", "b", "c", "a"])}
    observed = np.array([0.0, 1, 2, 0])
    rates = {"heavy": [2, 1e9, 2, 2], "light": [3, 3, 3, 3], "elsewhere": [4, 4, 4, 1e9]}
    scores = {(name,): scored_cells(cells, with_rare_rate(rate, 1e-3), observed) for name, rate in rates.items()}
    scores["light",] = {name: values[:3] for name, values in scores["light",].items()}
    comparison = Comparison(scores, ["model"], 1)
    tables = comparison.tables()

    def marked(table, *columns):
        return set(zip(*(tables[table][name][tables[table]["heavy_tail"]] for name in columns), strict=True))

    assert comparison.heavy_tails() == {("heavy",): ["b"]}
    assert marked("scores", "model") == marked("calibration", "model") == {("heavy",)}
    assert marked("scores_by_count", "model", "observed") == {("heavy", "1")}
    pairs = marked("comparisons", "score", "model", "other_model")
    assert sorted(score for score, *_ in pairs) == ["dss", "dss", "ses", "ses"]
    assert all("heavy" in runs for _, *runs in pairs)
