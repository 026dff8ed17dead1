"""Scores and limits against sums over scipy's distributions."""

import numpy as np
import pytest
from scipy import special, stats

from netspread.distributions.observation import Bernoulli, with_size
from netspread.distributions.predictive import Predictive
from netspread.distributions.rising import log_rising, log_rising_slopes
from netspread.evaluation.limits import QUANTILES, forecast_table
from netspread.evaluation.scores import ranked_probability_score, score_table

# Each case lists its components as (weight, mean, size).
CASES = [
    [(1, 0.001, np.inf)],
    [(1, 3.2, np.inf)],
    [(1, 40_000, np.inf)],
    [(1, 3.2, 0.5)],
    [(1, 0.3, 0.01)],
    [(1, 900, 0.3)],
    [(1, 5000, 30)],
    [(1, 20, 1e5)],
    [(0.7, 1, np.inf), (0.3, 25, np.inf)],
    [(0.5, 2, 3), (0.4, 300, 10), (0.1, 2000, np.inf)],
]


def frozen(mean, size):
    return stats.poisson(mean) if np.isinf(size) else stats.nbinom(size, size / (size + mean))


@pytest.mark.parametrize("components", CASES, ids=str)
def test_scores_and_quantiles_match_brute_force(components):
    k = np.arange(max(frozen(mean, size).isf(1e-13) for _, mean, size in components) * 1.2 + 50)
    pmf = sum(weight * frozen(mean, size).pmf(k) for weight, mean, size in components)
    cdf, mean = pmf.cumsum(), sum(weight * mean for weight, mean, _ in components)
    variance = pmf @ (k - mean) ** 2
    observed = np.array([0, 1, np.floor(mean), np.ceil(mean + 2 * variance**0.5), k[-1]])
    weights, means, sizes = (np.tile(np.array(x, dtype=float), (5, 1)) for x in zip(*components, strict=True))
    predictive = Predictive(means, with_size(sizes), weights)
    scores, limits = score_table(predictive, observed), forecast_table(predictive, observed)
    logs = [np.log(weight) + frozen(mean, size).logpmf(observed) for weight, mean, size in components]
    assert scores["rps"] == pytest.approx([((cdf - (k >= y)) ** 2).sum() for y in observed], rel=2e-5, abs=1e-8)
    assert scores["logs"] == pytest.approx(-special.logsumexp(logs, axis=0))
    assert scores["ses"] == pytest.approx((observed - mean) ** 2)
    assert scores["ses_sqrt"] == pytest.approx((observed**0.5 - mean**0.5) ** 2)
    assert scores["dss"] == pytest.approx((np.log(variance) + (observed - mean) ** 2 / variance) / 2)
    assert scores["pit_upper"] == pytest.approx(cdf[observed.astype(int)], abs=1e-9)
    assert scores["pit_lower"] == pytest.approx((cdf - pmf)[observed.astype(int)], abs=1e-9)
    for level in QUANTILES:
        assert limits[f"q{level:g}"][0] == np.searchsorted(cdf, level)
    assert np.array_equal(scores["covered_95"], observed <= limits["q0.95"])
    assert np.array_equal(limits["alarm"], ~scores["covered_99"])


@pytest.mark.parametrize("components", [*CASES, [(1, 1e-12, np.inf)], [(1, 1e-11, 2), (1e-11, 1e4, 2)]], ids=str)
def test_null_moments_match_brute_force(components):
    k = np.arange(max(frozen(mean, size).isf(1e-13) for _, mean, size in components) * 1.2 + 50)
    pmf = sum(weight * frozen(mean, size).pmf(k) for weight, mean, size in components)
    survival = sum(weight * frozen(mean, size).sf(k) for weight, mean, size in components)
    variance = pmf @ (k - pmf @ k) ** 2
    scores = {
        "logs": -np.log(np.maximum(pmf, 1e-300)),
        "rps": (survival**2).sum() + np.r_[0, (1 - 2 * survival[:-1]).cumsum()],
        "dss": (np.log(variance) + (k - pmf @ k) ** 2 / variance) / 2,
    }
    weights, means, sizes = (np.array([x], dtype=float) for x in zip(*components, strict=True))
    table = score_table(Predictive(means, with_size(sizes), weights), np.zeros(1))
    for name, score in scores.items():
        assert table[f"{name}_null_mean"][0] == pytest.approx(pmf @ score, rel=1e-5, abs=1e-9)
        assert table[f"{name}_null_variance"][0] == pytest.approx(pmf @ (score - pmf @ score) ** 2, rel=1e-5, abs=1e-7)
    third = pmf @ (scores["logs"] - pmf @ scores["logs"]) ** 3
    assert table["logs_null_third_moment"][0] == pytest.approx(third, rel=1e-4, abs=1e-6)


def test_null_moments_reach_their_normal_exponential_and_rare_event_limits():
    large, small = 1e7, 1e-12
    predictive = Predictive.single(np.array([large, large, small]), with_size(np.array([np.inf, 1, np.inf])))
    expected = {
        "logs_null_mean": [np.log(2 * np.pi * np.e * large) / 2, 1 + np.log(large), small * (1 - np.log(small))],
        "logs_null_variance": [0.5, 1, small * np.log(small) ** 2],
        "rps_null_mean": [np.sqrt(large / np.pi), large / 2, small],
        "rps_null_variance": [large * (1 / 3 + (2 * np.sqrt(3) - 4) / np.pi), large**2 / 3, small],
        "dss_null_variance": [0.5, 2, 0.25 / small],
    }
    table = score_table(predictive, np.zeros(3))
    for name, values in expected.items():
        assert table[name] == pytest.approx(values, rel=1e-4, abs=0), name


def test_null_moments_of_an_event():
    risk = np.array([1e-6, 0.2, 0.5, 0.9])
    no, yes = (score_table(Predictive.single(risk, Bernoulli()), np.full(4, count)) for count in (0.0, 1.0))
    for name in ("logs", "rps", "dss"):
        assert no[f"{name}_null_mean"] == pytest.approx((1 - risk) * no[name] + risk * yes[name])
        assert no[f"{name}_null_variance"] == pytest.approx(risk * (1 - risk) * (yes[name] - no[name]) ** 2)


def test_an_exploding_forecast_leaves_the_null_moments_of_other_cells_alone():
    table = score_table(Predictive.single(np.array([1e15, 1e12, 3.0]), with_size(2.0)), np.zeros(3))
    for name, values in score_table(Predictive.single(np.array([3.0]), with_size(2.0)), np.zeros(1)).items():
        assert np.isfinite(table[name]).all()
        assert table[name][2] == pytest.approx(values[0])


def test_ranked_probability_score_at_both_ends():
    score = ranked_probability_score(Predictive.single(np.array([0.001, 1e7, 1e7])), np.array([4, 1e7, 0]))
    sd = 1e7**0.5
    assert score[0] == pytest.approx(3.998, abs=5e-4)
    assert score[1] == pytest.approx(sd * (2**0.5 - 1) / np.pi**0.5, rel=1e-4)
    assert score[2] == pytest.approx(1e7 - sd / np.pi**0.5, abs=1)


def test_ranked_probability_score_of_a_wide_geometric_distribution():
    mean, y = 1e7, np.array([0, 3e6, 5e7])
    q = mean / (1 + mean)
    expected = y - 2 * mean * (1 - q**y) + q**2 / (1 - q**2)
    assert ranked_probability_score(Predictive.single(np.full(3, mean), with_size(1.0)), y) == pytest.approx(
        expected, rel=1e-4
    )


def test_scores_of_an_event():
    scores = score_table(Predictive.single(np.array([0.2, 0.2]), Bernoulli()), np.array([0.0, 1.0]))
    assert scores["rps"] == pytest.approx([0.04, 0.64])
    assert scores["logs"] == pytest.approx(-np.log([0.8, 0.2]))


def test_joining_mixtures_of_different_widths_changes_no_score():
    parts = [Predictive.single(np.array([2.0]), with_size(3.0)), Predictive.of_draws(np.array([[1.0], [9.0]]))]
    for name, values in score_table(Predictive.joined(parts), np.array([4.0, 4.0])).items():
        assert values == pytest.approx(np.concatenate([score_table(part, np.array([4.0]))[name] for part in parts]))


def test_no_cells():
    assert all(len(values) == 0 for values in score_table(Predictive.single(np.zeros(0)), np.zeros(0)).values())


@pytest.mark.parametrize("size", [1e-8, 0.5, 9_999, 10_001, 1e9, 1e20])
def test_rising_factorial_is_exact_up_to_the_poisson_limit(size):
    count, j = np.array([300.0]), np.arange(300)
    slope, curvature = log_rising_slopes(count, np.array([size]))
    assert log_rising(count, np.array([size]))[0] == pytest.approx(np.log1p(j / size).sum(), abs=1e-9)
    assert slope[0] == pytest.approx(-(j / (j + size)).sum(), abs=1e-9)
    assert curvature[0] == pytest.approx((j * size / (j + size) ** 2).sum(), abs=1e-9)


@pytest.mark.parametrize("size", [0.7, np.inf])
def test_draws_have_the_stated_moments(size):
    counts = with_size(size).draw(np.random.default_rng(1), np.full(200_000, 4.0))
    assert [counts.mean(), counts.var()] == pytest.approx([4, 4 + 16 / size], rel=0.02)
