"""Alarms against a normal year, on simulated counts whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom, norm, poisson

import netspread
from netspread.config.alarms import Alarms
from netspread.data.calendar import Calendar
from netspread.data.panel import Network, Panel
from netspread.detection import support
from netspread.detection.table import alarm_table
from netspread.detection.tails import NormalCount
from netspread.errors import InputError

WEEKS = Calendar(frequency=52)


def panel_of(counts, calendar=WEEKS, **fields):
    return Panel(1.0 * counts, tuple(f"u{k}" for k in range(counts.shape[1])), calendar, **fields)


def seasonal(periods, units, level=20.0, year=52.0, amplitude=0.6):
    return level * np.exp(amplitude * np.sin(2 * np.pi * np.arange(periods) / year))[:, None] * np.ones(units)


def drawn(mean, seed=1):
    return np.random.default_rng(seed).poisson(mean).astype(float)


def grid(table, column, scope="units"):
    rows = table[table["scope"] == scope]
    return rows[column].to_numpy().reshape(rows["time"].nunique(), -1)


def ring(units, **changing):
    source, target = np.arange(units), (np.arange(units) + 1) % units
    return {"ring": Network(source, target, **({"values": np.ones((1, units))} | changing))}


def test_the_columns_agree_with_each_other_and_with_the_true_distribution():
    mean = seasonal(400, 40) * np.exp(0.002 * np.arange(400))[:, None]
    counts = drawn(mean)
    counts[-1, :4] += [15, 20, 25, 40]
    table = netspread.alarms(panel_of(counts, groups=("a", "b") * 20), periods=8, level=0.02, fdr=0.2)
    assert " ".join(table.columns[:11]) == "time scope unit observed expected upper excess p_value q_value alarm since"
    assert table["unit"].tolist()[39:43] == ["u39", "a", "b", "total"]
    error = np.log(grid(table, "expected") / mean[-8:])
    # Ten terms fitted to about 12,000 cases, and extrapolated, have a standard error of about 3.3%.
    assert abs(error.mean()) < 0.015 and error.std() < 0.04
    assert np.median(grid(table, "upper") - poisson.isf(0.02, mean[-8:])) == pytest.approx(0.5, abs=0.5)
    assert (table["alarm"] == (table["observed"] > table["upper"])).all() and table["alarm"].any()
    assert (table["alarm"] == (table["p_value"] <= 0.02)).all()
    assert (table["excess"] == table["observed"] - table["expected"]).all()
    assert grid(table, "observed", "group")[:, 0].tolist() == counts[-8:, ::2].sum(axis=1).tolist()
    p, q = np.sort(grid(table, "p_value")[-1]), np.sort(grid(table, "q_value")[-1])
    assert q == pytest.approx([min(40 * p[k:] / np.arange(k + 1, 41)) for k in range(40)])
    assert (table["discovery"] == (table["q_value"] <= 0.2)).all()


def test_no_row_depends_on_later_data_or_on_the_number_of_periods():
    rng = np.random.default_rng(2)
    counts, links = drawn(seasonal(200, 6)), rng.random((200, 6)) ** 8
    counts[:, 1:][rng.random((200, 5)) < 0.02] = np.nan
    counts[170:, 0] += 50
    whole = netspread.alarms(panel_of(counts, networks=ring(6, values=links, first=0)), periods=13, weights="ring")
    counts[190:], links[190:] = 500, links[190:, ::-1] * 100
    changed = panel_of(counts, networks=ring(6, values=links, first=0))
    for other, periods in ((changed, 13), (changed.head(190), 3)):
        again = netspread.alarms(other, periods=periods, weights="ring")
        pd.testing.assert_frame_equal(again[:39], whole[:39])
    assert whole.loc[0, ["time", "since", "duration"]].tolist() == ["187", "170", 18]


@pytest.mark.parametrize("touched", [1, 12])
def test_an_epidemic_of_over_a_year_stays_flagged(touched):
    mean = seasonal(400, 12, level=8)
    mean[-70:, :touched] *= 5
    table = netspread.alarms(panel_of(drawn(mean)), periods=8)
    assert grid(table, "alarm")[:, :touched].mean() > 0.95
    assert grid(table, "expected")[:, 0] == pytest.approx(mean[-8:, 0] / 5, rel=0.3)


def test_past_outbreaks_do_not_raise_the_limit():
    counts = drawn(seasonal(350, 10))
    clean = netspread.alarms(panel_of(counts), periods=1)
    counts[[349 - 52, 349 - 156]] += 300
    counts[235:255, :5] *= 4
    assert netspread.alarms(panel_of(counts), periods=1)["upper"].tolist() == pytest.approx(clean["upper"], rel=0.15)


def test_a_total_keeps_its_level_when_the_units_share_shocks():
    rng, alarms = np.random.default_rng(3), []
    for seed in range(8):
        mean = seasonal(300, 10, level=100) * rng.lognormal(0, 0.3, (300, 1))
        table = netspread.alarms(panel_of(drawn(mean, seed)), periods=20, level=0.1)
        alarms.append(grid(table, "alarm", "total"))
    # With the sum of the units' variances, a third of the totals would raise one.
    assert 0.04 < np.mean(alarms) < 0.15


def test_sparse_units_borrow_the_season_and_one_with_its_own_keeps_it():
    mean = seasonal(300, 60, level=0.03, amplitude=1.2)
    mean[:, 0], mean[:, 1] = 2 * 0.03 / mean[:, 0], 0
    counts = drawn(mean)
    expected = grid(netspread.alarms(panel_of(counts), periods=30), "expected")

    def error(fitted, truth):
        return np.log(fitted / truth).std(axis=0).mean()

    alone = np.hstack([grid(netspread.alarms(panel_of(counts[:, [k]]), periods=30), "expected") for k in range(2, 6)])
    assert error(expected[:, 2:6], mean[-30:, 2:6]) < 0.6 * error(alone, mean[-30:, 2:6])
    assert error(expected[:, 0], mean[-30:, 0]) < 0.2
    assert 0 < expected[:, 1].mean() < 0.01


@pytest.mark.parametrize("units", [1, 3])
def test_after_years_without_a_case_none_is_normal_and_three_are_not(units):
    counts = np.zeros((200, units))
    counts[-1, 0] = 3
    table = netspread.alarms(panel_of(counts), periods=2)
    assert (
        grid(table, "alarm")[:, 0].tolist() == [False, True] and (table["p_value"][table["observed"] == 0] == 1).all()
    )
    assert set(table["scope"]) == ({"units"} if units == 1 else {"units", "total"})


@pytest.mark.parametrize(
    ("calendar", "year"),
    [
        (Calendar(52, 1600, "iso"), 365.25 / 7),
        (Calendar(52, 52 * 2001, "52"), 52),
        (Calendar(12, 12 * 2001, "month"), 12),
        (Calendar(4, 12 * 2001, "month", 3), 4),
        (Calendar(365, 11000, "day"), 365.25),
    ],
)
def test_the_season_follows_the_calendar(calendar, year):
    mean = seasonal(int(9.5 * year), 2, level=5000, year=year, amplitude=1.5)
    if calendar.tick == "day":
        mean[::7] /= 4
    table = netspread.alarms(panel_of(drawn(mean), calendar), periods=7)
    assert grid(table, "expected") == pytest.approx(mean[-7:], rel=0.03)


def test_a_sum_leaves_out_a_missing_count_and_a_new_unit_from_both_sides():
    mean = seasonal(300, 4, level=200)
    counts = drawn(mean)
    counts[np.random.default_rng(4).random(counts.shape) < 0.2] = np.nan
    counts[:250, 3], counts[-3:] = np.nan, [[900, 100, 100, 100], [np.nan, 100, 100, 100], [900, 100, 100, 100]]
    counts[-4, 0] = 0
    with pytest.warns(UserWarning, match="history of u3 is too short"):
        table = netspread.alarms(panel_of(counts), periods=3)
    assert grid(table, "status")[1].tolist() == ["no_count", "judged", "judged", "short_history"]
    assert grid(table, "since")[:, 0].tolist() == ["297", "", "297"]
    assert grid(table, "members", "total").ravel().tolist() == [3, 2, 3]
    assert grid(table, "observed", "total").ravel().tolist() == [1100, 200, 1100]
    assert grid(table, "expected", "total").ravel() == pytest.approx(mean[-3:, 0] * [3, 2, 3], rel=0.05)


def test_too_short_a_history_is_said_and_not_guessed():
    counts = drawn(seasonal(132, 2))
    with pytest.raises(InputError, match="history is too short: 130 periods"):
        netspread.alarms(panel_of(counts[:130], networks=ring(2)), periods=500, weights="ring")
    with pytest.warns(UserWarning, match="too short for some counts up to 129"):
        table = netspread.alarms(panel_of(counts), periods=4)
    assert np.isnan(grid(table, "expected")).all(axis=1).tolist() == [True, True, False, False]
    with pytest.raises(InputError, match="set frequency"):
        netspread.alarms(panel_of(counts, Calendar()))
    with pytest.raises(InputError, match="unknown key 'levl'"):
        netspread.alarms(panel_of(counts), levl=0.1)


def test_linked_units_show_what_none_shows_alone():
    mean = seasonal(300, 12, level=100)
    counts = drawn(mean)
    counts[-1] = mean[-1].round()
    counts[-1, 3:6] += np.round(2 * np.sqrt(mean[-1, 3:6]))
    table = netspread.alarms(panel_of(counts, networks=ring(12)), periods=1, weights="ring")
    alarms = table[table["alarm"]].set_index(["scope", "unit"])
    assert set(alarms.index.get_level_values("scope")) == {"linked"}
    assert alarms.loc["linked", "u4"][["observed", "linked_with"]].tolist() == [counts[-1, 3:6].sum(), "u3; u5"]


def test_only_the_strongest_ties_are_linked():
    star = Network(np.zeros(8, int), np.arange(1, 9), np.array([[9, 8, 7, 6, 5, 5, 4, 0.1]]))
    panel = panel_of(drawn(seasonal(150, 10)), networks={"star": star})
    members = grid(netspread.alarms(panel, periods=1, weights="star"), "members", "linked")
    assert members.ravel().tolist() == [7, *[2] * 8, 1]


def test_draws_of_the_final_counts_are_averaged_over():
    counts = drawn(seasonal(200, 2))
    panel, settings = panel_of(counts), Alarms(periods=2)
    finals = counts[-1] + np.array([[0, 60], [40, 80]])
    each = [alarm_table(replace(panel, counts=np.vstack([counts[:-1], own])), settings) for own in finals]
    table = alarm_table(panel, settings, finals[:, None])
    assert table["p_value"] == pytest.approx(np.mean([own["p_value"] for own in each], axis=0))
    assert table["alarm"][3:].tolist() == [False, True, True]
    assert (table["estimated"] - table["observed"]).tolist() == [0, 0, 0, 20, 70, 90]


def test_an_epidemic_after_a_short_history_does_not_pass_for_a_trend():
    mean = seasonal(234, 12, level=10)
    mean[-78:] *= 4
    table = netspread.alarms(panel_of(drawn(mean)), periods=8)
    assert grid(table, "expected").mean() == pytest.approx(mean[-8:].mean() / 4, rel=0.15)


def test_the_weeks_before_reporting_set_in_are_not_normal():
    counts, is_early = drawn(seasonal(180, 12, level=5)), np.arange(180)[:, None] < 16
    zeros, gaps = (netspread.alarms(panel_of(np.where(is_early, each, counts)), periods=1) for each in (0, np.nan))
    pd.testing.assert_frame_equal(zeros, gaps)


def test_years_that_differ_much_are_warned_of():
    mean = seasonal(340, 3, level=100)
    assert grid(netspread.alarms(panel_of(drawn(mean)), periods=1), "swing", "total") == 1
    mean *= np.resize([1.4, 0.7, 1, 1, 0.7, 1.4], 7).repeat(52)[:340, None]
    with pytest.warns(UserWarning, match="Past years differ by a factor of 2"):
        netspread.alarms(panel_of(drawn(mean)), periods=1)


def test_a_large_unit_does_not_drown_its_small_neighbours():
    mean = seasonal(300, 3) * [1, 500, 1]
    counts = drawn(mean)
    counts[-2:] = mean[-2:].round()
    counts[-2:, ::2] += np.round(3 * np.sqrt(mean[-2:, :1]))
    table = netspread.alarms(panel_of(counts, networks=ring(3)), periods=1, weights="ring")
    assert grid(table, "alarm", "linked").all() and not grid(table, "alarm", "total").any()


def test_the_period_before_supports_a_linked_alarm_but_raises_none():
    mean = seasonal(300, 3, level=100)
    counts = drawn(mean)
    counts[-6:] = np.round(mean[-6:] + np.sqrt(mean[-6:] / 3) * np.array([0, 2.1, 2.1, 0, 30, 0])[:, None])
    table = netspread.alarms(panel_of(counts, networks=ring(3)), periods=5, weights="ring")
    assert grid(table, "alarm", "linked")[:, 0].tolist() == [False, True, False, True, False]


@pytest.mark.parametrize(("year", "supports"), [(52, True), (12, False)])
def test_the_week_before_supports_a_units_alarm_but_a_month_or_a_gap_does_not(year, supports):
    counts = drawn(np.full((6 * year, 20), 400))
    calendar = Calendar(frequency=year)
    expected = grid(netspread.alarms(panel_of(counts, calendar), periods=2), "expected")[:, :4]
    counts[-2:, :4] = np.round(expected + np.sqrt(expected) * [[0, 2, 30, np.nan], [2, 2, 0, 2]])
    table = netspread.alarms(panel_of(counts, calendar), periods=1)
    assert grid(table, "alarm")[0, :4].tolist() == [False, supports, False, False]
    assert grid(table, "p_value")[0, 3] == pytest.approx(poisson.sf(counts[-1, 3] - 1, expected[1, 3]), abs=0.02)


@pytest.mark.parametrize(("mean", "correlation", "least"), [(2000, 0, 0.9), (2000, 0.8, 0.9), (0.02, 0, 0.4)])
def test_supported_p_values_hold_their_level_and_agree_with_the_limit(mean, correlation, least):
    z = np.random.default_rng(6).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 40_000).T
    counts = np.searchsorted(nbinom.cdf(np.arange(3000), mean, 0.5), norm.cdf(z)) * 1.0
    normal = NormalCount(*(np.full(z.shape, each) for each in (mean, 2.0 * mean, 0.0, correlation)))
    upper, p_value = support.tested(normal, list(counts[:, None]), support.LINKED_WEIGHT, 0.02)
    assert least < np.mean(p_value[1] <= 0.02) / 0.02 < 1.1
    assert ((p_value <= 0.02) == (counts > upper)).all()


def test_counts_that_follow_the_week_before_keep_their_level():
    rng, counts = np.random.default_rng(7), np.full((400, 60), 50.0)
    for t in range(1, 400):
        counts[t] = rng.poisson(15 + 0.7 * counts[t - 1])
    table = netspread.alarms(panel_of(counts), periods=40, level=0.05)
    assert 0.03 < grid(table, "alarm").mean() < 0.065


def test_a_unit_with_clusters_keeps_its_own_variance_among_many_without():
    counts = drawn(np.full((350, 40), 30))
    counts[:, 0] = 5 * drawn(np.full(350, 6))
    counts[-2] = 0
    upper = grid(netspread.alarms(panel_of(counts), periods=1), "upper")[0]
    assert (upper[0] - 30) / (np.median(upper[1:]) - 30) == pytest.approx(np.sqrt(5), rel=0.2)


def test_linked_sets_keep_their_level_and_limit_with_shared_shocks_and_gaps():
    rng = np.random.default_rng(5)
    shocks = rng.lognormal(0, 0.3, (151, 20)).repeat(2, axis=0).repeat(3, axis=1)[:300]
    counts = drawn(seasonal(300, 60, level=1) * rng.lognormal(1, 2, 60) * shocks)
    counts[rng.random(counts.shape) < 0.1] = np.nan
    table = netspread.alarms(panel_of(counts, networks=ring(60)), periods=30, level=0.05, weights="ring")
    rows = table[table["scope"] == "linked"]
    assert 0.02 < rows["alarm"].mean() < 0.06
    assert (rows["alarm"] == (rows["observed"] > rows["upper"])).all()
