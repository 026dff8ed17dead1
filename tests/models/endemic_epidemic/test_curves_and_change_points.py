"""Smooth terms and change points, on simulated counts of known truth."""

import numpy as np
import pytest
from epidemics import by_time, by_unit, epidemic, one_way_links, weekly
from helpers import column, make_model, stored, summary_of

from netspread.errors import InputError
from netspread.numerics.persistence import Persistence

T = np.arange(208)
RATE = 0.5 + 0.3 * np.sin(T / 25)


def covered(table, rows, truth):
    return np.mean((table["lower"][rows] <= truth) & (truth <= table["upper"][rows]))


def test_a_reproduction_number_a_season_and_a_covariate_are_recovered():
    rain, w = np.random.default_rng(2).uniform(-2, 2, (208, 8)), one_way_links(8) / 4
    season = 0.6 * np.cos(2 * np.pi * T / 52) ** 3
    endemic = 4 * np.exp(season[:, None] + 0.5 * np.sin(1.5 * rain))
    panel = weekly(epidemic(208, 8, endemic, RATE[:, None], 0.1, w, size=20), w, rain=by_time(rain))
    keys = {"ar": "smooth(t)", "network": "1", "endemic": "smooth(season) + smooth(rain)"}
    tables = summary_of(make_model(panel, "trade", distribution="negbin", **keys)).tables
    numbers, smooths = tables["reproduction_number"], tables["smooths"]
    assert list(smooths) == ["part", "term", "x", "time", "estimate", "lower", "upper"]
    assert covered(numbers, numbers["part"] == "ar", RATE[1:]) > 0.85
    assert covered(numbers, numbers["part"] == "all", RATE[1:] + 0.1 * w.sum() / 8) > 0.85
    assert np.median(numbers["upper"] - numbers["lower"]) < 0.15
    assert covered(smooths, smooths["term"] == "smooth(season)", season[:52]) > 0.8
    rows = smooths["term"] == "smooth(rain)"
    assert smooths["estimate"][rows] == pytest.approx(0.5 * np.sin(1.5 * smooths["x"][rows]), abs=0.15)


def test_a_constant_rate_stays_flat():
    table = summary_of(make_model(weekly(epidemic(208, 4, own=0.5)), ar="smooth(t)", endemic="1")).tables
    assert table["reproduction_number"]["estimate"] == pytest.approx(0.5, abs=0.07)


def test_a_trend_levels_off_in_forecasts_and_reads_no_later_count():
    counts, means = epidemic(208, 4, 5 * np.exp(T / 100)[:, None]), []
    for factor in (1, 9):
        counts[150:] *= factor
        model = make_model(weekly(counts.copy()), endemic="smooth(t)")
        fit = model.fit(150)
        means.append([model.forecast(fit, t).mean[0] for t in (150, 190, 230)])
    assert means[0] == means[1]
    assert means[0] == pytest.approx([5 * np.exp(1.5)] * 3, rel=0.15)
    assert means[0][1] == pytest.approx(means[0][2])
    assert len(model.summarise(fit).tables["smooths"]["x"]) == 150


@pytest.mark.parametrize("ar", ["smooth(t)", "smooth(t) + changepoint(t)"])
def test_a_fit_means_the_same_beside_later_data_as_in_a_backtest_between_refits(ar):
    rain = np.random.default_rng(1).uniform(0, 1 + T[:, None] / 50, (208, 4))
    panel = weekly(epidemic(208, 4, 3 + 3 * rain**2, RATE[:, None]), rain=by_time(rain))
    short, long = (make_model(own, ar=ar, endemic="smooth(rain)", search=False) for own in (panel.head(90), panel))
    fit = short.fit(90)
    assert long.forecast(fit, 89).mean == pytest.approx(short.forecast(fit, 89).mean)
    assert long.forecast(long.fit(90), 89).mean == pytest.approx(short.forecast(fit, 89).mean)


def test_copies_of_one_series_give_no_narrower_band_than_it_does():
    """The extreme of shocks that units share."""
    counts, widths = epidemic(208, 1, 30, RATE[:, None]), []
    for copies in (1, 9):
        model = make_model(weekly(np.tile(counts, copies)), ar="smooth(t, knots=6)", endemic="1", search=False)
        tables = summary_of(model).tables
        widths.append([np.median(tables[k]["upper"] - tables[k]["lower"]) for k in ("smooths", "reproduction_number")])
    assert np.divide(widths[1], widths[0]) == pytest.approx([1, 1], abs=0.3)  # nine independent ones would give 1 / 3


def test_a_change_point_is_that_of_a_full_search():
    panel = weekly(epidemic(70, 3, own=np.where(T[:70] < 40, 0.3, 0.65)[:, None], seed=2))
    model = make_model(panel, ar="changepoint(t)", endemic="1")
    fit = stored(model.fit(70))
    steps = {k: make_model(panel, ar=f"I(t >= {k})", endemic="1", search=False) for k in range(5, 67)}
    profile = {k: step.fit(70).loglik for k, step in steps.items()}
    assert fit.change.period == max(profile, key=profile.get)
    summary, best = model.summarise(fit), steps[fit.change.period]
    # Each period's Poisson score for the log of λ, and its observed information.
    y, mean, own = panel.counts[1:], summary.fitted["mean"][1:], summary.fitted["ar"][1:]
    scores = ((y / mean - 1) * own).sum(axis=1)
    information, after = np.sum(y * (own / mean) ** 2) - scores.sum(), T[1:70] >= fit.change.period
    error = Persistence.of(scores[:, None], np.column_stack([after, ~after]) * 1.0).error_of(
        after[:, None] - after.mean()
    )
    assert fit.change.dispersion == pytest.approx(
        max(error.normal_se[0] ** 2 / (information * after.var()), 1), rel=1e-3
    )
    inside = [k for k in profile if profile[k] >= max(profile.values()) - fit.change.dispersion * 7.35 / 2]
    assert fit.change.limits == (inside[0], inside[-1])
    assert inside[0] <= 40 <= inside[-1]
    assert summary.tables["changepoint"]["time"].tolist() == [panel.calendar.label(fit.change.period)]
    assert column(summary)["ar.changepoint(t)"] == pytest.approx(np.log(0.65 / 0.3), abs=0.4)
    assert summary.statistics["aic"] is None
    assert model.forecast(fit, 70).mean == pytest.approx(best.forecast(best.fit(70), 70).mean, rel=1e-3)


@pytest.mark.parametrize(("before", "after"), [(0, 0.6), (0.6, 0)])
def test_a_rate_that_is_0_on_one_side_has_a_band_on_the_other(before, after):
    rate = np.where(T[:80] < 40, before, after)
    counts = epidemic(80, 4, own=rate[:, None], seed=3)
    counts[rate == 0] = np.tile([[3], [1]], (20, 4))  # no case follows from the last, so the estimate is exactly 0
    model = make_model(weekly(counts), ar="changepoint(t)", endemic="1")
    table = model.summarise(fit := model.fit(80)).tables["reproduction_number"]
    assert abs(fit.change.period - 40) <= 1
    assert "has no finite size" in fit.warnings[-1]
    assert "_change" not in "".join(fit.warnings)
    assert covered(table, [10 if before else 70], 0.6) == 1
    assert np.isnan(table["upper"][70 if before else 10])


@pytest.mark.parametrize("shared_sd", [0, 0.3])
def test_no_change_point_is_found_where_there_is_none_even_if_units_share_shocks(shared_sd):
    found = 0
    for seed in range(8):
        level = 8 * np.exp(shared_sd * np.random.default_rng(seed).standard_normal((60, 1)))
        model = make_model(weekly(epidemic(60, 12, level, seed=seed)), endemic="changepoint(t)")
        found += (fit := model.fit(60)).change.period is not None
    assert found <= 1
    assert "no change point" in fit.warnings[0]
    assert model.summarise(fit).tables["changepoint"]["found"].tolist() == [False]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ar": "changepoint(t)", "endemic": "changepoint(t)"}, "one change point"),
        ({"ar": "unit:changepoint(t)"}, "one change point"),
        ({"ar": "unit:smooth(t)"}, "a term of its own"),
        ({"ar": "changepoint(t)", "family": "endemic_epidemic_bayes"}, "not supported with sampling"),
        ({"family": "tsir", "births": "9", "transmission": "smooth(t)"}, r"the family tsir cannot have smooth\(t\)"),
        ({"endemic": {"offset": "smooth(t)"}}, r"smooth\(\) can stand only as a term of its own"),
        ({"family": "latent_ar", "predictor": "changepoint(t)"}, "can stand only .* endemic_epidemic or stratified"),
    ],
)
def test_what_cannot_be_is_named(keys, message):
    with pytest.raises((InputError, ValueError), match=message):
        make_model(weekly(epidemic(20, 2), population=by_unit([1e3, 1e3])), **keys)
