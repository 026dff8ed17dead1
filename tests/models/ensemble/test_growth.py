"""The preset's member `growth`, and its weight, on simulated counts."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import weekly
from helpers import make_model, stored

from netspread.data.calendar import Calendar
from netspread.models.ensemble.growth import Growth
from netspread.models.ensemble.model import pooled_paths
from netspread.models.interface import Problem, build_model

PRESET = {"family": "preset", "preset": "forecast"}


def drawn(means):
    return 1.0 * np.random.default_rng(1).poisson(means)


def growth(panel, periods=None):
    model = build_model(Growth(), Problem(panel))
    return model, stored(model.fit(periods or panel.n_periods))


def paths_of(model, fit, steps=4):
    end = model.panel.n_periods
    return model.simulate(fit, range(end, end + steps), 2000, np.random.default_rng(1))


@pytest.mark.parametrize("missing", [0, 0.5])
def test_a_shared_rise_goes_on_but_slows(missing):
    means = 1.1 ** np.arange(24)[:, None] * np.linspace(50, 400, 8)
    counts = np.where(np.random.default_rng(2).random((20, 8)) < missing, np.nan, drawn(means[:20]))
    medians = np.median(paths_of(*growth(weekly(counts))), axis=0)
    assert medians[0] == pytest.approx(means[20], rel=0.1)
    assert 1.1 * medians[0].sum() < medians[-1].sum() < means[-1].sum()


def test_a_fast_outbreak_that_has_stopped_rising_falls():
    susceptible, infectious, cases = 1.0, 2e-4, np.zeros(300)
    for step in range(len(cases)):  # SIR with R = 2, in tenths of a period
        cases[step] = 0.14 * susceptible * infectious
        susceptible, infectious = susceptible - cases[step], 0.93 * infectious + cases[step]
    counts = drawn(50_000 * cases.reshape(-1, 10).sum(axis=1, keepdims=True))
    peak = counts.argmax()
    lower, median = np.quantile(paths_of(*growth(weekly(counts[: peak + 1])))[:, -1, 0], [0.025, 0.5])
    assert lower < counts[peak + 4, 0]
    assert median < counts[peak, 0]


def test_a_turn_that_came_every_year_is_foreseen():
    means = np.exp(6 - 0.15 * np.abs(np.arange(134) % 52 - 26))[:, None] * np.ones(4)
    first, third = (np.median(paths_of(*growth(weekly(drawn(means[:end]))))[:, -1]) for end in (26, 130))
    assert first > means[25, 0]
    assert third == pytest.approx(means[133, 0], rel=0.15)


@pytest.mark.parametrize("days", [17, 24])
def test_a_few_weeks_of_days_give_the_weekday_pattern(days):
    pattern = np.tile([100, 100, 100, 100, 100, 30, 20], 5)
    panel = replace(weekly(drawn(pattern[:days, None] * np.ones(3))), calendar=Calendar(frequency=365))
    assert np.median(paths_of(*growth(panel), 7), axis=0)[:, 0] == pytest.approx(pattern[days : days + 7], rel=0.2)


def test_a_slow_rise_in_noisy_days_is_followed_better_than_with_the_priors_of_weeks():
    means, errors = 200 * 1.06 ** np.arange(20), {52: [], 365: []}
    for seed in range(8):
        counts = drawn(means[:13, None] * np.random.default_rng(seed).lognormal(0, 0.2, (13, 1)))
        for frequency, own in errors.items():
            paths = paths_of(*growth(replace(weekly(counts), calendar=Calendar(frequency=frequency))), 7)
            own.append(np.abs(paths[..., 0] - means[13:]).mean())
    assert np.mean(errors[365]) < 0.9 * np.mean(errors[52])


def test_units_share_their_errors():
    shocks = np.exp(np.random.default_rng(3).normal(0, 0.3, (60, 1)))
    first = paths_of(*growth(weekly(drawn(500 * shocks * np.ones(20)))))[:, 0]
    assert np.log(first.sum(axis=1)).std() > 0.25  # independent units would give 0.07
    assert np.log(first[:, 0] / first[:, 1]).std() < 0.1


def test_risks_and_the_one_step_forecast_agree_with_the_paths():
    model, fit = growth(weekly(drawn(np.ones((30, 1)) * [0.05, 0.5, 5, 50])))
    paths, risks = model.simulate_risks(fit, range(30, 31), 4000, np.random.default_rng(1))
    forecast = model.forecast(fit, 30)
    assert risks.mean(axis=0) == pytest.approx((paths > 0).mean(axis=0), abs=0.02)
    assert 1 - forecast.cdf(np.zeros(4)) == pytest.approx(risks.mean(axis=0)[0], abs=0.02)
    assert forecast.variance == pytest.approx(paths.var(axis=0)[0], rel=0.25)


def test_later_counts_do_not_reach_a_forecast():
    counts = drawn(np.full((70, 3), 20))
    changed = np.vstack([counts[:60], 50 * counts[60:]])
    one, other = (
        model.forecast(fit, 60).mean for model, fit in (growth(weekly(each), 60) for each in (counts, changed))
    )
    np.testing.assert_array_equal(one, other)


def test_each_path_starts_from_its_own_nowcast():
    counts = drawn(1000 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.2, (30, 1)), axis=0)) * np.ones(2))
    final = counts[-1:] * np.array([0.7, 1.3])[:, None, None]
    first = paths_of(*growth(replace(weekly(counts), final_counts=final)))[:, 0, 0]
    assert np.median(first[1::2]) / np.median(first[::2]) == pytest.approx(1.3 / 0.7, rel=0.2)


def test_a_pool_takes_from_its_members_evenly_throughout():
    pool = pooled_paths([np.zeros((30, 1, 1)), np.ones((10, 1, 1))], 40)
    assert pool.reshape(10, 4).sum(axis=1).tolist() == [1] * 10


def test_a_short_steep_series_does_not_explode():
    counts = drawn(np.array([10, 14, 25, 33, 60, 110])[:, None] * np.ones(3))
    model = make_model(weekly(counts), **PRESET)
    fit = model.fit(6)
    summary = model.summarise(fit)
    assert summary.statistics["member_weights"]["growth"] == 1
    assert any("use no network" in warning for warning in fit.warnings)
    assert 110 < np.median(paths_of(model, fit)[:, -1]) < 600
    assert summary.fitted["ar"] + summary.fitted["endemic"] == pytest.approx(summary.fitted["mean"], nan_ok=True)


def test_an_epidemic_since_the_last_fit_is_not_pulled_back_to_the_usual_level():
    level = np.concatenate([np.ones(60), np.geomspace(1, 20, 10), np.full(10, 20)])
    model = make_model(weekly(drawn(level[:, None] * [3, 5])), **PRESET)
    assert np.median(paths_of(model, model.fit(60))[:, -1].sum(axis=1)) == pytest.approx(160, rel=0.25)


def test_after_a_steep_rise_a_calm_plateau_narrows_the_paths(monkeypatch):
    level = np.concatenate([np.ones(60), np.geomspace(1, 20, 6), np.full(20, 20)])
    panel = weekly(drawn(50 * level[:, None]))
    switching = paths_of(*growth(panel))[:, -1]
    monkeypatch.setattr("netspread.models.ensemble.growth._SWITCHING_SHARE", 0)
    fixed = paths_of(*growth(panel))[:, -1]
    assert np.median(np.abs(switching - 1000)) < 0.75 * np.median(np.abs(fixed - 1000))
