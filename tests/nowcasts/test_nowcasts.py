"""Nowcasts of simulated triangles, whose final counts are known."""

import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import netspread
from netspread.answer.nowcast import standing
from netspread.backtesting.memory import Memory
from netspread.backtesting.nowcasts import nowcast_scores, past_nowcasts
from netspread.backtesting.origins import origins_of
from netspread.backtesting.rolling import past_forecasts
from netspread.config.backtest import Schedule
from netspread.config.nowcast import Nowcast
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.data.panel import Versions
from netspread.data.revisions.triangle import Triangle
from netspread.errors import InputError
from netspread.nowcasts.completing import as_released, completed
from netspread.outlook.recipe import Recipe
from netspread.report.nowcast import cautions

TRIANGLES = runpy.run_path(str(Path(__file__).parents[2] / "examples/nowcasts/triangles.py"))
World, WORLDS, simulated = (TRIANGLES[name] for name in ("World", "WORLDS", "simulated"))
QUANTILES = ["q0.025", "q0.1", "q0.25", "q0.5", "q0.75", "q0.9", "q0.975"]
LOCAL = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1"}


def reports(panel):
    """The panel's changes as rows of new reports."""
    v = panel.versions
    times = panel.calendar.days(v.period)[0].astype("datetime64[D]")
    rows = pd.DataFrame({"time": times, "unit": np.array(panel.units)[v.unit], "as_of": v.day.astype("datetime64[D]")})
    total = pd.Series(v.count)
    return rows.assign(count=total - total.groupby([v.period, v.unit]).shift(fill_value=0))


@pytest.mark.parametrize("name", ["sparse", "shared shocks", "downward corrections"])
def test_intervals_cover_and_means_are_right(name):
    found = TRIANGLES["coverage"](WORLDS[name], range(10))
    assert (found["95%"] >= 0.85).all()
    assert found["mean"]["total"] == pytest.approx(found["final"]["total"], rel=0.02 if "down" in name else 0.1)


def test_the_total_is_wider_where_units_share_their_errors():
    def total_against_independent(world):
        table = netspread.nowcast(simulated(replace(world, units=30, cases=1000), 1)[0], back=1)
        widths = (table["q0.9"] - table["q0.1"]).groupby(table["scope"])
        return widths.sum()["total"] / np.hypot.reduce(widths.get_group("units").to_numpy())

    assert total_against_independent(World(shared_shocks=0.3)) > 2.5
    assert total_against_independent(World(own_shocks=0.3)) < 2


def test_cases_that_are_always_withdrawn_are_not_final():
    panel = simulated(World(cases=0, hazard=1), 1)[0]
    weeks, units = (each.ravel() for each in np.indices(panel.counts.shape))
    first, later = panel.versions.day[0] + 7 * weeks, weeks < weeks[-1]
    rows = [(first, weeks, units, np.full(len(weeks), 20.0)), (first + 7, weeks, units, np.zeros(len(weeks)))]
    changes = np.hstack([rows[0], np.array(rows[1])[:, later]])
    day, period, unit, count = changes[:, np.argsort(changes[0], kind="stable")]
    versions = Versions(day.astype(int), period.astype(int), unit.astype(int), count)
    counts = np.where(later, 0.0, 20.0).reshape(panel.counts.shape)
    table = netspread.nowcast(replace(panel, counts=counts, versions=versions), back=1).query("scope == 'units'")
    assert (table["reported"] == 20).all()
    assert (table["q0.5"] == 0).all()
    assert (table["mean"] < 1).all()


def test_counts_that_are_never_revised_are_final():
    table = netspread.nowcast(simulated(WORLDS["never revised"], 1)[0], window=2)
    assert table[["mean", *QUANTILES]].eq(table["reported"], axis=0).all(axis=None)
    assert list(table)[:13] == ["as_of", "time", "scope", "unit", "reported", "mean", *QUANTILES]


@pytest.mark.parametrize("weekday", [1, 4, 6])
def test_weekdays_are_allowed_for(weekday):
    panel, final = simulated(World(cases=2000, units=2, hazard=0.3, is_daily=True, periods=56), weekday)
    total = netspread.nowcast(panel, back=1, window=3).iloc[-1]
    assert total["mean"] == pytest.approx(final[-3:].sum(), rel=0.05)


def test_a_lasting_change_of_the_delays_is_followed():
    """Half of the cases used to be out at once. For a year now, it has been four in five."""
    weeks = pd.date_range("2021-01-02", periods=110, freq="7D")
    first = np.where(np.arange(110) < 58, 500, 800)
    rows = pd.DataFrame({"time": weeks, "0w": first, "1w": [*(1000 - first[:-1]), None]})
    table = netspread.nowcast(netspread.panel_from_frames({"frame": rows, "layout": "delays"}), back=1)
    assert table["mean"].item() == pytest.approx(1000, rel=0.02)


def test_releases_new_reports_and_a_line_list_give_the_same():
    rows = reports(simulated(World(cases=20, units=3, periods=15), 1)[0])
    releases = rows.assign(count=rows.groupby(["time", "unit"])["count"].cumsum())
    cases = rows.loc[rows.index.repeat(rows["count"])].drop(columns="count").rename(columns={"as_of": "told"})
    panels = [
        netspread.panel_from_frames({"frame": releases, "increments": False}),
        netspread.panel_from_frames({"frame": rows, "increments": True}),
        netspread.panel_from_frames(
            {"frame": cases, "layout": "cases", "columns": {"as_of": "told"}}, aggregate="week"
        ),
    ]
    first, *others = (netspread.nowcast(panel).drop(columns="time") for panel in panels)
    assert first["mean"].iloc[-1] > 1.5 * first["reported"].iloc[-1]
    for other in others:
        pd.testing.assert_frame_equal(first, other)


def test_the_running_week_of_a_line_list_is_completed():
    onset = pd.date_range("2023-01-02", "2023-05-31").repeat(40)
    cases = pd.DataFrame({"date": onset, "told": onset + pd.to_timedelta(np.arange(len(onset)) % 10, "D")})
    counts = {"frame": cases[cases["told"] <= "2023-05-31"], "layout": "cases", "columns": {"as_of": "told"}}
    table = netspread.nowcast(netspread.panel_from_frames(counts, aggregate="week"), back=2)
    assert table["reported"].tolist() == [196, 24]
    assert table["mean"].tolist() == pytest.approx([280, 280], rel=0.03)


def line_list(onsets, delays, today, **keys):
    cases = pd.DataFrame({"date": onsets, "told": onsets + pd.to_timedelta(delays, "D")})
    counts = {"frame": cases[cases["told"] <= today], "layout": "cases", "columns": {"as_of": "told"}}
    return netspread.panel_from_frames(counts, **keys)


def test_a_line_list_runs_to_its_last_report_unless_it_was_cut():
    onsets = pd.date_range("2023-03-01", "2023-05-31").repeat(40)
    delays = 2 + np.arange(len(onsets)) % 10
    table = netspread.nowcast(line_list(onsets, delays, "2023-05-31", aggregate="day"), back=3)
    assert table["time"].iloc[-1] == "2023-05-31" and table["reported"].tolist() == [4, 0, 0]
    assert table["mean"].tolist() == pytest.approx([40] * 3, rel=0.05)
    assert line_list(onsets, delays, "2023-06-30", aggregate="day").n_periods == 92


@pytest.mark.parametrize(("every", "last"), [(1, "2023-06-04"), (7, "2023-06-02")])
def test_days_after_the_last_report_are_not_certain_zeros(every, last):
    """Reports come on working days, or on Fridays alone. The data end on a Sunday."""
    onsets = pd.date_range("2023-02-01", "2023-06-04").repeat(200)
    delays = np.arange(len(onsets)) % 5
    weekday = (onsets.day_of_week + delays) % 7
    delays = delays + (np.where(weekday > 4, 7 - weekday, 0) if every == 1 else (4 - weekday) % 7)
    table = netspread.nowcast(line_list(onsets, delays, "2023-06-04", aggregate="day", end="2023-06-04"), back=2)
    assert table["time"].iloc[-1] == last
    assert table["mean"].tolist() == pytest.approx([200, 200], rel=0.1)


def test_a_rare_disease_is_not_inflated():
    """One case in five weeks, reported two weeks late, and none of late."""
    weeks = pd.date_range("2022-01-01", periods=60, freq="7D")
    late = [*(np.arange(58) % 5 == 0).astype(int), None, None]
    rows = pd.DataFrame({"time": weeks, "0w": 0, "1w": [0] * 59 + [None], "2w": late})
    table = netspread.nowcast(netspread.panel_from_frames({"frame": rows, "layout": "delays"}), back=2)
    assert table["mean"].tolist() == pytest.approx([0.2, 0.2], abs=0.12)


def test_few_reports_show_that_they_come_on_one_weekday():
    onsets = pd.date_range("2023-02-01", "2023-05-31").repeat(10)
    delays = np.arange(len(onsets)) % 10
    panel = line_list(onsets, delays + (2 - onsets.day_of_week - delays) % 7, "2023-05-31", aggregate="day")
    assert netspread.nowcast(panel, back=1, window=7)["mean"].item() == pytest.approx(70, rel=0.15)


def test_sparse_units_keep_their_chance_of_a_case_and_their_total():
    panel, final = simulated(World(cases=0.3, units=300, hazard=0.25), 1)
    table = netspread.nowcast(panel, back=1)
    assert (final[-1] <= table["q0.975"][:300]).mean() > 0.96
    assert completed(panel, 1).counts[-1].sum() == pytest.approx(table["mean"].iloc[-1], rel=0.03)
    outlook = netspread.fit(panel, LOCAL, nowcast=True).outlook(1).query("step == '1' and scope != 'units'")
    assert outlook["last"].tolist() == pytest.approx(table["mean"][300:].tolist(), rel=0.05)


def test_a_case_that_is_only_expected_takes_no_unit_from_those_that_may_be_next():
    panel = simulated(World(cases=0.4, units=30, hazard=0.25, periods=16), 1)[0]
    spec = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1", "reporting": 0.999}
    quiet = np.array(panel.units)[panel.counts[-4:].sum(axis=0) == 0]
    assert set(netspread.fit(panel, spec, nowcast=True).first_cases(1)["unit"]) == set(quiet)


def test_a_unit_that_has_just_joined_is_delayed_like_the_others():
    panel, final = simulated(World(cases=2000, units=3), 1)
    rows = reports(panel)
    releases = rows.assign(count=rows.groupby(["time", "unit"])["count"].cumsum())
    joined = np.sort(rows["as_of"].unique())[-2]
    releases.loc[(releases["unit"] == "u00") & (releases["as_of"] < joined), "count"] = np.nan
    table = netspread.nowcast(netspread.panel_from_frames({"frame": releases, "increments": False}), back=1)
    assert table["mean"].iloc[0] == pytest.approx(final[-1, 0], rel=0.1)


def steady(seed, units=3, weeks=30, cases=1000):
    """Rows of new reports, which bring 45%, 30% and 25% of each week's cases, and the final counts of one week more."""
    rng, dates = np.random.default_rng(seed), pd.date_range("2023-01-07", periods=weeks + 3, freq="7D")
    parts = rng.poisson(cases * np.array([0.45, 0.3, 0.25]), (weeks + 1, units, 3))
    week, unit, delay = np.indices(parts.shape).reshape(3, -1)
    rows = pd.DataFrame({"time": dates[week], "unit": unit, "as_of": dates[week + delay], "count": parts.ravel()})
    return rows[week + delay < weeks], parts.sum(axis=2)


def of_reports(rows):
    return netspread.panel_from_frames({"frame": rows, "increments": True, "absent": "zero"})


@pytest.mark.parametrize("skipped", [1, 2])
def test_a_unit_that_skipped_the_last_releases_has_more_to_come(skipped):
    rows, final = steady(1)
    sent = rows[(rows["unit"] != 0) | (rows["as_of"] < np.unique(rows["as_of"])[-skipped])]
    with pytest.warns(UserWarning, match="sent nothing in the last release"):
        table = netspread.nowcast(of_reports(sent), back=4)
    assert set(table.query("status == 'skipped_release'")["unit"]) == {"0", "total"}
    table = table.query("unit == '0'")
    assert table["reported"].iloc[-1] == 0
    assert table["mean"].tolist() == pytest.approx(final[-5:-1, 0], rel=0.1)


def test_a_unit_whose_outbreak_has_ended_has_skipped_nothing():
    rows = steady(1)[0]
    rows.loc[(rows["unit"] == 0) & (rows["time"] >= np.unique(rows["time"])[-6]), "count"] = 0
    assert (netspread.nowcast(of_reports(rows), back=4).query("unit == '0'")["q0.5"] == 0).all()


def test_a_pause_between_clusters_is_seldom_taken_for_a_skipped_release():
    rows = steady(1, units=200, cases=2)[0]
    rows = rows.assign(count=rows["count"] * np.random.default_rng(1).geometric(1 / 8, len(rows)))
    assert (Triangle.of(of_reports(rows)).skipped[10:] > 0).mean() < 0.02


def test_weeks_without_a_release_do_not_pass_for_longer_delays():
    rows, final = steady(1, cases=100_000)
    days = np.unique(rows["as_of"])
    rows = rows.assign(as_of=rows["as_of"].replace({day: day + np.timedelta64(7, "D") for day in days[-3:4:-4]}))
    table = netspread.nowcast(of_reports(rows.groupby(["time", "unit", "as_of"], as_index=False).sum()), back=2)
    assert table.query("scope == 'total'")["mean"].tolist() == pytest.approx(final[-3:-1].sum(axis=1), rel=0.01)


def test_the_case_that_ends_a_thin_line_list_does_not_raise_its_level():
    """Two cases a week, each reported after two weeks: those of the last two weeks are all to come."""
    rng, days, means = np.random.default_rng(1), pd.date_range("2023-01-02", periods=210), []
    for _ in range(30):
        onsets = days.repeat(rng.poisson(2 / 7, len(days)))
        panel = line_list(onsets, np.full(len(onsets), 14), days[-1], aggregate="week")
        means.append(netspread.nowcast(panel, back=1)["mean"].item())
    assert np.mean(means) == pytest.approx(2, abs=0.35)


def test_a_new_day_of_a_line_list_costs_one_origin(tmp_path):
    onsets = pd.date_range("2023-03-01", "2023-03-31").repeat(8)
    for today, computed in (("2023-03-30", 3), ("2023-03-31", 1)):
        panel, memory = line_list(onsets, np.arange(len(onsets)) % 4, today, aggregate="day"), Memory(tmp_path)
        past_nowcasts(panel, origins_of(panel, Schedule(start="2023-03-29")), Nowcast(), None, 1, memory)
        assert memory.computed == computed


def test_weekly_batches_of_few_cases_are_not_inflated():
    rng, days, ratios = np.random.default_rng(1), pd.date_range("2023-01-02", "2023-05-31"), []
    for _ in range(6):
        onsets = days.repeat(rng.poisson(15, len(days)))
        delays = rng.gamma(2, 3, len(onsets)).astype(int)
        panel = line_list(onsets, delays + (2 - onsets.day_of_week - delays) % 7, days[-1], aggregate="day")
        ratios.append(netspread.nowcast(panel, back=1, window=7)["mean"].item() / (onsets >= days[-7]).sum())
    assert np.mean(ratios) == pytest.approx(1, abs=0.08)


def test_the_preset_does_not_call_a_steady_series_rising():
    rows, final = steady(1, weeks=14)
    total = netspread.fit(of_reports(rows), {"preset": "forecast"}).outlook(2).query("scope == 'total'")
    assert total["last"].tolist() == pytest.approx([final[-2].sum()] * 2 + [final[-3:-1].sum()], rel=0.05)
    assert total["p_rise"].between(0.15, 0.85).all()


@pytest.mark.parametrize("kind", ["own", "refitted", "not converged", "pool", "quantiles"])
def test_a_rise_is_judged_from_each_paths_own_start(kind, monkeypatch):
    """Counts fall by a fifth each week, for certain, whereas the last is known only to a factor of 2."""
    falling = {"family": "endemic_epidemic", "distribution": "poisson", "ar": "1", "endemic": "1"}
    spec = dict.fromkeys(["refitted", "not converged"], falling | {"reporting": 0.999}) | {"own": falling}
    spec = spec.get(kind) or {"family": "ensemble", "combine": kind, "members": [{"model": falling}] * 3}
    rng = np.random.default_rng(1)
    counts = 1.0 * rng.poisson(1e6 * 0.8 ** np.arange(20) + 50)[:, None]
    final = (counts[-1] * rng.uniform(0.6, 1.4, (500, 1, 1))).round()
    panel = netspread.Panel(counts, ("a",), final_counts=final)
    fitted = netspread.fit(panel, spec)
    if kind == "not converged":
        monkeypatch.setattr(type(fitted._model), "fit", lambda *_: replace(fitted._state, converged=False))
    first = fitted.outlook(1).iloc[0]
    assert first["last"] == pytest.approx(final.mean(), rel=0.01)
    # A single fit leaves the endemic part vague, and a few of its draws are large. Unpaired paths would give 0.25.
    assert first["q0.9"] > first["last"] and first["p_rise"] < (0.05 if kind == "not converged" else 0.01)


def test_the_preset_starts_from_the_last_report_where_the_data_end_later():
    onsets = pd.date_range("2023-04-01", "2023-06-04").repeat(40)
    delays = np.arange(len(onsets)) % 5
    delays = delays + (4 - onsets.day_of_week - delays) % 7
    panel = line_list(onsets, delays, "2023-06-04", aggregate="day", end="2023-06-04")
    outlook = netspread.fit(panel, {"preset": "forecast"}).outlook(2)
    assert outlook["last"].tolist() == pytest.approx([40, 40, 80], rel=0.1)
    assert outlook["p_rise"].between(0.2, 0.8).all()


def test_averaged_quantiles_keep_each_path_with_the_start_from_a_presets_own_nowcast():
    panel = simulated(World(cases=5000, units=1, periods=12, own_shocks=0.5), 1)[0]
    spec = {"family": "ensemble", "combine": "quantiles", "members": [{"model": {"preset": "forecast"}}] * 2}
    correlations = []
    for keys in ({"preset": "forecast"}, spec):
        recipe = Recipe(model_spec(keys), None, Prior(), 1)
        model = recipe.on(panel)
        paths, _, starts = recipe.outlook(panel, model, model.fit(12), range(12, 13), 1000, np.random.default_rng(1))
        correlations.append(np.corrcoef(paths.ravel(), starts.ravel())[0, 1])
    assert correlations[0] > 0.4 and correlations[1] == pytest.approx(correlations[0], abs=0.1)


def test_old_counts_that_were_restated_are_warned_of():
    panel = simulated(World(units=2, periods=60), 1)[0]
    assert set(netspread.nowcast(panel)["status"]) == {"estimated"}
    rows = reports(panel)
    restated = rows.groupby(["time", "unit"], as_index=False)["count"].sum()[:40]
    restated = restated.assign(count=restated["count"] // 5 * (-1) ** restated.index, as_of=rows["as_of"].max())
    with pytest.warns(UserWarning, match="intervals may be too narrow"):
        netspread.nowcast(netspread.panel_from_frames({"frame": pd.concat([rows, restated]), "increments": True}))


def test_forecasts_are_not_scored_against_incomplete_counts():
    """Of the last four weeks, 45%, 70%, 83% and 91% are out."""
    panel, final = simulated(World(cases=1000, units=2, periods=24), 1)
    with_nowcast = netspread.fit(panel, LOCAL, nowcast=True).backtest(1, "2023-05-01")
    observed = with_nowcast.scores.query("scope == 'total'")["observed"]
    assert observed.tolist() == pytest.approx(final[17 : 17 + len(observed)].sum(axis=1), rel=0.11)
    assert len(observed) in (3, 4)
    with pytest.warns(UserWarning, match="not yet final, yet are scored"):
        without = netspread.fit(panel, LOCAL).backtest(1, "2023-05-01")
    summary = netspread.compare_backtests({"without": without, "with": with_nowcast})["summary"]
    assert set(summary.query("scope == 'total'")["n"]) == {len(observed)}


def test_settled_periods_do_not_hide_narrow_intervals_for_the_latest():
    panel = simulated(World(units=1, periods=40), 1)[0]
    past = past_nowcasts(panel, origins_of(panel, Schedule())[-20:], Nowcast(), None, 1, Memory())
    past["observed"] = past["observed"] * np.where(past["back"] == 0, 3, 1)
    tables = {"nowcast": netspread.nowcast(panel), "nowcast_scores": pd.DataFrame(nowcast_scores(past))}
    found = standing(SimpleNamespace(rows=lambda name: tables[name].to_dict("records")))
    assert found.overall["units"]["coverage_95"] > 0.85
    assert list(cautions(found)) == [
        "In the backtest, the 95% intervals of the units for the latest period held only 0% of the final counts."
    ]


def test_copies_of_a_line_list_are_no_report_dates():
    cases = pd.DataFrame({"date": pd.date_range("2023-01-02", periods=28)})
    copies = pd.concat([cases[:20].assign(copy="2023-01-22"), cases.assign(copy="2023-01-30")])
    with pytest.raises(InputError, match="as a copy of the whole line list would"):
        netspread.panel_from_frames(
            {"frame": copies, "layout": "cases", "columns": {"as_of": "copy"}}, aggregate="week"
        )


def test_a_past_day_sees_no_later_report():
    rows = reports(simulated(World(units=3, periods=20), 1)[0])
    whole, cut = (
        netspread.panel_from_frames({"frame": x, "increments": True})
        for x in (rows, rows[rows["as_of"] <= "2023-04-02"])
    )
    pd.testing.assert_frame_equal(netspread.nowcast(whole, as_of="2023-04-02"), netspread.nowcast(cut))


def test_what_cannot_be_nowcast_is_said():
    panel = simulated(World(periods=4), 1)[0]
    with pytest.raises(InputError, match=r"nowcast: .*columns: \{as_of: HEADER\}"):
        netspread.nowcast(replace(panel, versions=None))
    with pytest.raises(InputError, match="window: 5 is more than the 4 periods"):
        netspread.nowcast(panel, window=5)
    with pytest.warns(UserWarning, match="too few releases"):
        table = netspread.nowcast(panel)
    assert table[["mean", *QUANTILES]].isna().all(axis=None) and set(table["status"]) == {"too_few_releases"}
    with pytest.warns(UserWarning, match="still changing at the longest delays"):
        netspread.nowcast(simulated(World(periods=6, hazard=0.1), 1)[0])


def test_a_missing_count_leaves_its_sums_open():
    panel = simulated(World(units=4), 1)[0]
    v = panel.versions
    kept = (v.unit != 0) | (v.period < 39)
    panel = replace(panel, versions=Versions(v.day[kept], v.period[kept], v.unit[kept], v.count[kept]))
    table = netspread.nowcast(as_released(panel, v.day[-1]), back=1)
    assert table["unit"][table["mean"].isna()].tolist() == ["u00", "g0", "total"]


@pytest.mark.parametrize("model", [LOCAL, LOCAL | {"reporting": 0.9}])
def test_paths_start_from_draws_of_the_final_counts(model):
    """Under-reporting stands for the families that are refitted to some draws."""
    panel = simulated(World(cases=2000, units=2, shared_shocks=0.5), 3)[0]
    nowcast = netspread.nowcast(panel, back=12).query("scope == 'units'")["mean"].to_numpy().reshape(12, 2)
    certain = replace(panel, counts=np.vstack([panel.counts[:-12], nowcast.round()]), versions=None)
    drawn, fixed = (
        fitted.outlook(1).query("scope == 'total'").iloc[0]
        for fitted in (netspread.fit(panel, model, nowcast=True), netspread.fit(certain, model))
    )
    assert drawn["mean"] == pytest.approx(fixed["mean"], rel=0.1)
    assert drawn["q0.9"] - drawn["q0.1"] > 1.2 * (fixed["q0.9"] - fixed["q0.1"])


def test_a_scenario_ahead_expects_the_cases_of_the_outlook():
    panel = simulated(World(cases=2000, units=2, shared_shocks=0.5), 3)[0]
    fits = [netspread.fit(panel, LOCAL, nowcast=nowcast) for nowcast in (True, False)]
    completed, reported = (each.scenario({"own": 0.5}, 1).query("scope == 'total'")["baseline"].item() for each in fits)
    assert completed == pytest.approx(fits[0].outlook(1).query("scope == 'total'")["mean"].iloc[0], rel=0.03)
    assert reported < 0.9 * completed


def test_an_outbreak_raises_an_alarm_before_it_is_all_reported():
    weeks = pd.date_range("2018-01-06", periods=200, freq="7D")
    halves = np.random.default_rng(1).poisson(50, (200, 2)).astype(float)
    halves[-1] = 95, np.nan
    rows = pd.DataFrame(halves, columns=["0w", "1w"]).assign(time=weeks)
    panel = netspread.panel_from_frames({"frame": rows, "layout": "delays"})
    assert [netspread.alarms(panel, periods=1, nowcast=on)["alarm"].item() for on in (False, True)] == [False, True]


def test_past_nowcasts_are_scored_against_settled_counts_only():
    panel, final = simulated(World(units=3, periods=22), 1)
    past = past_nowcasts(panel, origins_of(panel, Schedule())[-12:], Nowcast(back=1), None, 1, Memory())
    observed = past["observed"][past["scope"] == "total"]
    assert np.isnan(observed[-4:]).all()
    assert observed[:5] == pytest.approx(final[-12:-7].sum(axis=1), rel=0.02)
    scores = pd.DataFrame(nowcast_scores(past))
    assert (scores["wis"] < 0.3 * scores["wis_reported"]).all()


def test_a_new_release_costs_one_origin_and_changes_no_result(tmp_path):
    panel, schedule = simulated(World(units=2, periods=20), 1)[0], Schedule(steps=2, start="2023-05-01")
    recipe, days = Recipe(model_spec(LOCAL), None, Prior(), 1, True), np.unique(panel.versions.day)

    def backtest(known, folder, basis="code"):
        memory = Memory(folder, basis)
        made = past_forecasts(recipe, known, origins_of(known, schedule), schedule, 2, memory)
        memory.forget_the_rest()
        return made, memory.computed

    assert backtest(as_released(panel, days[-2]), tmp_path)[1] == 3
    (warm, computed), cold = backtest(panel, tmp_path), backtest(panel, None)[0]
    assert computed == 1 and warm.warnings == cold.warnings and not warm.failed
    np.testing.assert_array_equal(warm.quantiles, cold.quantiles)

    restated = replace(panel.versions, count=panel.versions.count + (panel.versions.day == days[-2]))
    assert backtest(replace(panel, versions=restated), tmp_path)[1] == 2
    assert backtest(panel, tmp_path, "other code")[1] == 4 == len(list(tmp_path.iterdir()))


@pytest.mark.parametrize(("lag", "every", "numbered"), [(175, 1, False), (4, 2, False), (4, 1, True)])
def test_releases_may_be_late_or_rare_and_periods_numbered(lag, every, numbered):
    weeks = pd.date_range("2023-01-07", periods=30, freq="7D")
    rows = [
        (
            weeks[last] + pd.Timedelta(days=lag),
            week + 1 if numbered else weeks[week],
            (50, 80, 100)[min(last - week, 2)],
        )
        for last in range(1, 30, every)
        for week in range(last + 1)
    ]
    table = netspread.nowcast(netspread.panel_from_frames(pd.DataFrame(rows, columns=["as_of", "time", "count"])))
    assert table["mean"].to_numpy() == pytest.approx(100, rel=0.03)
