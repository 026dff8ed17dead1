"""The preset's member `walk`, on simulated counts and on ones whose steps can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import weekly
from helpers import make_model, stored

from netspread.data.calendar import Calendar
from netspread.models.ensemble.walk import Walk
from netspread.models.interface import Problem, build_model


def daily(counts):
    return replace(weekly(np.array(counts, float)), calendar=Calendar(frequency=365))


def paths_of(panel, steps=1, start=None):
    model, start = build_model(Walk(), Problem(panel)), start or panel.n_periods
    return model.simulate(stored(model.fit(start)), range(start, start + steps), 2000, np.random.default_rng(1))


def test_units_repeat_the_change_of_one_day_together_on_the_scale_of_roots():
    # The roots are about 10 then 20, and 40 then 30.
    paths = paths_of(daily([[100, 1600], [400, 900]]))[:, 0]
    assert np.unique(paths, axis=0).tolist() == [[100, 1600], [900, 400]]


def test_the_spread_grows_with_the_root_of_the_steps():
    roots = np.sqrt(paths_of(daily([[10_000], [10_404]] * 5), 4)[..., 0])
    assert roots.mean(axis=0) == pytest.approx(np.full(4, 102), abs=0.3)
    assert roots.std(axis=0) == pytest.approx(2 * np.sqrt([1, 2, 3, 4]), rel=0.05)


def test_a_sunday_is_not_carried_into_the_week():
    week = [100, 100, 100, 100, 100, 30, 20]
    counts = np.random.default_rng(1).poisson(10 * np.tile(week, 3))[:, None]
    assert np.median(paths_of(daily(counts), 7), axis=0)[:, 0] == pytest.approx(10 * np.array(week), rel=0.15)


@pytest.mark.parametrize("days", [19, 21, 22])
def test_weekends_without_reports_are_no_fall(days):
    counts = np.random.default_rng(1).poisson(100 * (np.arange(days) % 7 < 5))[:, None]
    tuesday = paths_of(daily(counts), 23 - days)[:, -1, 0]
    assert np.median(tuesday) == pytest.approx(100, rel=0.15)
    assert np.quantile(tuesday, [0.05, 0.95]) == pytest.approx([100, 100], rel=0.6)


def test_a_missing_count_is_the_last_known_one_or_a_share_of_the_total():
    counts = [[50, 50, np.nan]] * 5 + [[50, np.nan, np.nan], [np.nan] * 3]
    assert np.median(paths_of(daily(counts))[:, 0], axis=0).tolist() == [50, 50, 50]


def test_later_counts_do_not_reach_the_paths():
    counts = np.random.default_rng(1).poisson(20, (24, 3))
    changed = np.vstack([counts[:18], 50 * counts[18:]])
    np.testing.assert_array_equal(paths_of(daily(counts), 4, 18), paths_of(daily(changed), 4, 18))


def test_each_path_starts_from_its_own_nowcast():
    panel = replace(daily([[100]] * 6), final_counts=np.array([70.0, 130.0])[:, None, None])
    assert paths_of(panel)[:4, 0, 0].tolist() == [70, 130, 70, 130]


def test_the_one_step_forecast_has_the_moments_of_the_paths_and_rules_out_no_count():
    panel = daily(np.random.default_rng(1).negative_binomial(5, 0.05, (12, 2)) * [1, 0])
    model, paths = build_model(Walk(), Problem(panel)), paths_of(panel)[:, 0, 0]
    forecast = model.forecast(model.fit(12), 12)
    assert [forecast.mean[0], forecast.variance[0]] == pytest.approx([paths.mean(), paths.var()], rel=0.1)
    assert np.isfinite(forecast.log_pmf(np.array([0.0, 3.0]))).all()


@pytest.mark.parametrize(
    ("frequency", "periods", "units", "share"),
    [(365, 12, 2, 0.25), (365, 26, 2, None), (365, 69, 1, 0.25), (365, 70, 1, None), (52, 12, 2, None)],
)
def test_the_preset_has_it_for_the_first_weeks_of_days_alone(frequency, periods, units, share):
    counts = 1.0 * np.random.default_rng(1).poisson(20, (periods, units))
    model = make_model(
        replace(weekly(counts), calendar=Calendar(frequency=frequency)), family="preset", preset="forecast"
    )
    summary = model.summarise(stored(model.fit(periods)))
    assert summary.statistics["member_weights"].get("walk") == share
    assert summary.fitted["ar"] + summary.fitted["endemic"] == pytest.approx(summary.fitted["mean"], nan_ok=True)
