"""The keys for sums over a window, new reports, copies, marks and zones, and the spellings of tables and times."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from reading_cases import read_case, read_right
from saved_files import labels, notes, read, refused, same, series

from netspread import InputError, panel_from_frames
from netspread.config.sources import CountsSource

NAN = np.nan
DAYS = [f"{day:%Y-%m-%d}" for day in pd.date_range("2024-01-01", periods=35)]


def offered(call, *arguments, **keys):
    """The remedies of the error that the call ends in."""
    with pytest.raises(InputError) as caught:
        call(*arguments, **keys)
    return {remedy.key: remedy.choices for remedy in caught.value.issue.remedies}


def day(text):
    return int(np.datetime64(text).astype(int))


@pytest.mark.parametrize("first", [6, 9, 13])
@pytest.mark.parametrize("weeks", ["iso", "mmwr"])
def test_rolling_sums_give_the_weeks_of_the_daily_counts(first, weeks):
    daily = np.random.default_rng(first).poisson(9, len(DAYS))
    sums = [daily[k - 6 : k + 1].sum() for k in range(first, len(DAYS))]
    panel = read((series(DAYS[first:], sums), {"rolling": 7}), aggregate="week", weeks=weeks)
    direct = read(series(DAYS[first - 6 :], daily[first - 6 :].tolist()), aggregate="week", weeks=weeks)
    assert labels(panel) == labels(direct)
    same(panel.counts, direct.counts)


def test_rolling_needs_only_the_sums_that_tile_the_periods():
    same(read((series([3, 4, 6, 7, 9, 12], [1, "NA", 2, 50, 4, 8]), {"rolling": 3}), aggregate=6).counts, [[3], [12]])
    months = [f"2023-{month:02d}" for month in range(3, 10)]
    assert labels(read((series(months), {"rolling": 3}), aggregate="quarter")) == ["2023-Q1", "2023-Q2", "2023-Q3"]
    for keys in ({}, {"aggregate": "month"}, {"aggregate": 3}):
        assert offered(read, (series(DAYS), {"rolling": 7}), **keys) == {"aggregate": ("week",), "rolling": (1,)}


def test_delays_and_increments_give_the_same_releases():
    triangle = f"date,delay 1,0d,>1\n{DAYS[0]},2,1,4\n{DAYS[1]},-1,8,NA\n{DAYS[2]},,16,\n"
    reports = [(0, 0, 1), (0, 1, 2), (0, 2, 4), (1, 1, 8), (1, 2, -1), (2, 2, 16)]
    long = "date,as_of,count\n" + "".join(f"{DAYS[t]},{DAYS[k]},{n}\n" for t, k, n in reports)
    for panel in (read((triangle, {"layout": "delays"})), read((long, {"increments": True}))):
        known = [panel.versions.counts_on(day(text), (3, 1))[:, 0] for text in DAYS[:3]]
        same(known, [[1, NAN, NAN], [3, 8, NAN], [7, 7, 16]])
        same(panel.counts[:, 0], [7, 7, 16])


def test_weekly_delays_are_released_at_the_ends_of_weeks():
    panel = read(("time,d0,d1\n2024-W01,1,2\n2024-W02,4,\n", {"layout": "delays"}))
    assert sorted(set(panel.versions.day)) == [day("2024-01-07"), day("2024-01-14")]
    assert offered(read, ("time,d0,d1,all\n1,1,2,3\n2,4,,4\n", {"layout": "delays"})) == {"exclude": (["all"],)}
    with refused("sums of the reports have 1 downward corrections"):
        read(("time,d0,d1\n1,1,-2\n2,4,\n", {"layout": "delays"}))


def test_only_rows_that_are_the_same_in_every_cell_are_copies():
    keys = {"layout": "cases", "duplicates": "drop", "where": {"kind": ["x", "y"]}}
    same(read(("time,kind\n1,x\n1,y\n1,x\n2,x\n", keys)).counts[:, 0], [2, 1])
    with refused("row 3: time '1' repeats row 2"):
        read(("time,count\n1,3\n1,4\n2,5\n2,5\n", {"duplicates": "drop"}))


def test_marks():
    cells = ["5 (p)", "1,200*p", "–", ": c", "NA", "7"]
    keys = {"zero": "–", "flags": ["*", "p", "(p)", "c", "a"], "missing": ":"}
    panel = read((series(range(6), [f'"{cell}"' for cell in cells]), keys))
    same(panel.counts[:, 0], [5, 1200, 0, NAN, NAN, 7])
    assert "'flags' of 3 cells" in notes(panel)
    same(read(("time,A,B\n1,nil,1\n2,nil,2\n", {"layout": "wide", "zero": "NIL"})).counts, [[0, 1], [0, 2]])
    assert offered(read, series([1, 2], ["5¹", "3 (1)"]))["flags"] == (["(1)", "¹"],)
    for cell in ("5%", "10+", "3k", "<5"):
        assert set(offered(read, series([1, 2], [cell, 1]))) == {"missing"}


@pytest.mark.parametrize(
    ("time", "zone", "expected"),
    [
        ("2024-03-31T22:00:00Z", "Europe/Berlin", "2024-04-01"),
        ("2024-03-30T22:00:00Z", "Europe/Berlin", "2024-03-30"),
        ("2024-01-02 00:30:00+01:00", "UTC", "2024-01-01"),
        ("13/01/2024 3:00 am UTC", "America/Lima", "2024-01-12"),
    ],
)
def test_time_zone(time, zone, expected):
    assert labels(read((series([time], [1]), {"time_zone": zone}))) == [expected]


def test_frames_with_a_zone_keep_their_own_days():
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=3, tz="Asia/Tokyo"), "count": [1, 2, 3]})
    assert labels(panel_from_frames(frame)) == DAYS[:3]
    assert labels(panel_from_frames({"frame": frame, "where": {"date": DAYS[:2]}})) == DAYS[:2]
    assert labels(panel_from_frames({"frame": frame, "time_zone": "UTC"}))[0] == "2023-12-31"


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"layout": "cases", "rolling": 7}, "rolling"),
        ({"cumulative": True, "rolling": 7}, "rolling"),
        ({"layout": "cases", "increments": True}, "increments"),
        ({"layout": "delays", "cumulative": True}, "cumulative"),
        ({"layout": "delays", "empty": "zero"}, "empty"),
        ({"zero": "-", "missing": "-"}, "zero"),
        ({"flags": "0"}, "flags"),
        ({"time_zone": "Berlin"}, "time_zone"),
    ],
)
def test_keys_that_cannot_hold_are_refused_by_name(keys, named):
    with pytest.raises(ValidationError, match=f"{named}: "):
        CountsSource(file="counts.csv", **keys)


@pytest.mark.parametrize("keys", [{"increments": True}, {"time_zone": "UTC"}, {"layout": "cases", "zero": "-"}])
def test_keys_that_the_file_gives_no_use_are_refused_by_name(keys):
    with refused(f"remove '{list(keys)[-1]}'"):
        read(("time\n1\n2\n" if "layout" in keys else series(DAYS), keys))


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("copied-rows", {}, {"duplicates": ("drop",)}),
        ("dash-is-zero", {}, {"zero": (["-"],), "missing": (["-"],)}),
        ("triangle-by-delay", {}, {"layout": ("delays",)}),
        ("line-list-no-date", {}, {"where": ({"onset": {"not": None}},)}),
        ("weekly-reports-in-daily-rows", {}, {"empty": ("zero",)}),
        ("exclude-only-stratum", {}, {"exclude": (None,)}),
        ("period-end-offered-as-release", {"columns": {"time": "period_start"}}, {"where": ({"to_date": "0"},)}),
        ("other-counts-offered-as-filter", {"where": None, "absent": None}, {}),
    ],
)
def test_errors_offer_the_keys_that_lose_nothing(name, keys, expected):
    assert offered(read_case, name, keys) == expected


def test_errors_name_the_cause():
    assert offered(read_case, "flag-after-number")["flags"] == (["*", "p"],)
    assert offered(read_case, "delay-increments-as-releases", {"columns": None})["increments"] == (True,)
    with refused("2022-09 has no row; a time is probably mistyped"):
        read_case("other-counts-offered-as-filter", {"where": None, "absent": None})
    with refused("both a unit and a stratum.*where: {sex: {not: '3'}}"):
        read_case("exclude-stratum-drops-units")
    with refused("2 of 16 rows have no time"):
        read_case("line-list-no-date")
    with refused("only the Sundays have numbers"):
        read_case("weekly-reports-in-daily-rows")
    assert "spelling" not in notes(read_right("recoded-and-excluded"))
    assert set(offered(read, series([1, "unknown", 2, 3]))) == {"where"}
    assert set(offered(read, series([1, 2, 3, "Source: us"]))) == {"last_row"}


@pytest.mark.parametrize(
    ("times", "first", "last"),
    [
        (["2024-01-01/2024-01-07", "2024-01-08/2024-01-14"], "2024-01-01", "2024-01-07"),
        (["W1 2024-01-01 - 2024-01-07", "W2 2024-01-08 - 2024-01-14"], "2024-01-01", "2024-01-07"),
        (["2024SunW1", "2024SunW2"], "2023-12-31", "2024-01-06"),
        (["28.12.-03.01.2024", "11.01.-17.01.2024"], "2023-12-28", "2024-01-03"),
        (["12/31/2023 to 1/6/2024", "1/7/2024 to 1/13/2024"], "2023-12-31", "2024-01-06"),
        (["2 Jan – 8 Jan 2024"], "2024-01-02", "2024-01-08"),
        (["2024-01-02/2024-01-09", "2024-01-09/2024-01-16"], "2024-01-02", "2024-01-08"),
        (["2024-02-01_2024-02-29", "2024-03-01_2024-03-31"], "2024-02-01", "2024-02-29"),
    ],
)
def test_a_range_of_dates_is_its_period(times, first, last):
    calendar = read((series(times), {"absent": "missing"})).calendar
    assert [own[0] for own in calendar.days(np.arange(1))] == [day(first), day(last)]


def test_ranges_of_another_length_are_refused():
    with refused("row 4: .* most ranges cover 7 days"):
        read(series(["2024-01-01/2024-01-07", "2024-01-08/2024-01-14", "2024-01-15/2024-01-17"]))


@pytest.mark.parametrize("word", ["Week {}", "Semana 0{}", "KW{}", "{}. KW", "semaine_{}", "Epi week {}"])
def test_weeks_with_a_word(word):
    heads = ";".join(map(word.format, (1, 2)))
    table, keys = f"place;{heads}\nA;1;2\nB;4;8\n", {"layout": "wide"}
    assert labels(read((table, keys))) == ["1", "2"]
    assert labels(read(("", keys | {"file": "flu_2023.csv"}), {"flu_2023.csv": table})) == ["2023-W01", "2023-W02"]
    by_year = read((f"unit;year;{heads}\nA;2022;1;2\nA;2023;4;8\n", keys | {"absent": "missing"}))
    same(by_year.counts[[0, 1, 52, 53], 0], [1, 2, 4, 8])
    assert labels(read(series([f"{word.format(k)}" for k in (1, 2)]))) == ["1", "2"]


def test_a_year_completes_months_but_not_postcodes():
    assert labels(read(("year,Jan,Feb\n2023,1,2\n", {"layout": "wide"}))) == ["2023-01", "2023-02"]
    assert read(("year,SE1,SE2,W3\n2022,1,2,0\n2023,4,8,0\n", {"layout": "wide"})).units == ("SE1", "SE2", "W3")


def test_worded_weeks_across_the_turn_of_a_year():
    weeks, keys = "Week 50,Week 51,Week 52,Week 1,Week 2", {"layout": "wide"}
    assert labels(read((f"unit,season,{weeks}\nA,2023/24,1,2,3,4,5\n", keys)))[2:4] == ["2023-W52", "2024-W01"]
    assert offered(read, (f"unit,year,{weeks}\nA,2023,1,2,3,4,5\n", keys)) == {"season_start": (50, 1)}
    assert offered(read, (f"town,year,{weeks}\nA,2023,1,2,3,4,5\n", keys)) == {"columns": ({"unit": "town"},)}
    assert offered(read, (f"unit,{weeks},Sum\nA,1,2,3,4,5,15\n", keys)) == {"exclude": (["Sum"],)}


def test_headers_say_what_the_numbers_of_weeks_are():
    assert labels(read_case("week-files-read-as-months", {"columns": {"week": "file name"}}))[-1] == "2024-W06"
    assert read_case("mmwr-line-list-zero-week").n_periods == 417


@pytest.mark.parametrize(("header", "times", "start"), [("week", [51, 52, 53, 1], 40), ("month", [11, 12, 1, 2], 7)])
def test_a_season_without_a_year(header, times, start):
    same(read((series(times).replace("time", header), {"season_start": start})).counts[:, 0], [0, 1, 2, 3])


def test_further_headers_are_passed_over_and_may_still_be_filtered():
    assert read_case("headers-repeated", {"where": {"time": {"not": "time"}}}).counts.sum() == 83
    assert read_case("tag-row-below-headers", {"where": {"date": {"not": "#date"}}}).counts.sum() == 109
    same(read(("Woche;A;B\n1;1;2\n\nWOCHE;A;B\n2;4;8\n", {"layout": "wide"})).counts, [[1, 2], [4, 8]])
    with refused("row 3: it repeats the headers in another order"):
        read(("time,A,B\n1,1,2\ntime,B,A\n2,4,8\n", {"layout": "wide"}))


def test_row_numbers_are_no_unit_and_no_time():
    assert read_case("wide-with-row-numbers").counts.sum() == 210
    same(read((",Woche,A\n0,2024-W01,5\n1,2024-W02,6\n", {"layout": "wide"})).counts, [[5], [6]])
    same(read((",A,B\n1,5,1\n2,6,2\n", {"layout": "wide"})).counts, [[5, 1], [6, 2]])
    same(read((",time,A\n7,1,5\n9,2,6\n", {"layout": "wide", "exclude": [""]})).counts, [[5], [6]])
