"""Spellings of time, week conventions and aggregation."""

from datetime import date, timedelta

import numpy as np
import pytest
from saved_files import labels, notes, read, refused, same, series

DAYS = [date(2020, 12, 30) + timedelta(k) for k in range(4)]
MONTHS = [date(2020, 11, 1), date(2020, 12, 1), date(2021, 1, 1)]
CASES = {"layout": "cases"}


def weekly(first, n):
    return [first + timedelta(weeks=k) for k in range(n)]


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%y", "%d %B %Y"),
        *("%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT23:30:00+01:00", "%m/%d/%Y 1:05 PM"),
    ],
)
def test_dates(spelling):
    panel = read(series([day.strftime(spelling) for day in DAYS]))
    assert labels(panel) == [day.isoformat() for day in DAYS] and panel.calendar.frequency == 365


@pytest.mark.parametrize("spelling", ["%Y-%m", "%Y%m", "%m/%Y", "%m.%Y", "%b %Y", "%b-%y", "%YM%m", "%Y-%m-%d"])
def test_months(spelling):
    panel = read(series([month.strftime(spelling) for month in MONTHS]))
    assert labels(panel) == ["2020-11", "2020-12", "2021-01"] and panel.calendar.frequency == 12


@pytest.mark.parametrize("spelling", ["%G-W%V", "%GW%V", "%G-%V", "%G%V", "KW %V/%G", "%G week %V"])
def test_weeks_across_a_week_53(spelling):
    panel = read(series([day.strftime(spelling) for day in weekly(date(2020, 12, 21), 3)]))
    assert labels(panel) == ["2020-W52", "2020-W53", "2021-W01"] and panel.calendar.frequency == 52
    assert panel.calendar.end_dates(0, 4) == ["2020-12-27", "2021-01-03", "2021-01-10", "2021-01-17"]


@pytest.mark.parametrize(
    ("counts", "expected", "frequency"),
    [
        (series([0, 1, 2]), ["0", "1", "2"], 1),
        (series([2004, 2005]), ["2004", "2005"], 1),
        (series(["2004-12-31", "2005-12-31"]), ["2004", "2005"], 1),
        (series(["2020-01-31", "2020-02-29"]), ["2020-01", "2020-02"], 12),
        (series(["Q4 2020", "2021-Q1"]), ["2020-Q4", "2021-Q1"], 4),
        (series(["2020-H2", "2021-H1"]), ["2020-H2", "2021-H1"], 2),
        (series(["2020-01-06", "2020-01-20"]), ["2020-01-06", "2020-01-20"], 26),
        ("year,week,count\n2019,52,0\n2020,1,1\n", ["2019-W52", "2020-W01"], 52),
        ("year,month,count\n2019,Dezember,0\n2020,1,1\n", ["2019-12", "2020-01"], 12),
        ("day,month,year,count\n1,2,2020,0\n2,2,2020,1\n", ["2020-02-01", "2020-02-02"], 365),
    ],
)
def test_periods_and_frequency(counts, expected, frequency):
    panel = read(counts)
    assert (labels(panel), panel.calendar.frequency) == (expected, frequency)


@pytest.mark.parametrize(
    ("times", "form", "expected"),
    [
        (["01/02/2020", "01/03/2020"], "dmy", ["2020-02", "2020-03"]),
        (["01/02/2020", "01/03/2020"], "mdy", ["2020-01-02", "2020-01-03"]),
        (["20-01-13", "20-01-14"], "ymd", ["2020-01-13", "2020-01-14"]),
        ([202001, 202002], "week", ["2020-W01", "2020-W02"]),
        ([202001, 202002], "month", ["2020-01", "2020-02"]),
        ([43831, 43832], "excel", ["2020-01-01", "2020-01-02"]),
    ],
)
def test_two_readings_are_never_guessed_between(times, form, expected):
    with refused(f"row 2: .*'time_format'.*{form}"):
        read(series(times))
    assert labels(read((series(times), {"time_format": form}))) == expected


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2021-02-28", "2021-02-29"], "row 3: time is '2021-02-29', which is not a time or does not exist"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], "row 4: time is '01/15/2020'"),
        (["2019-W52", "2019-W53"], "row 3: time is '2019-W53', which does not exist with ISO weeks"),
        (["2020-01", "2020-02", "2020-03-01"], "row 4: .* other times are months"),
        (["2020.9", "2020.1"], "row 2: time is '2020.9'"),
        ([*weekly(date(2020, 1, 6), 5), "2020-02-11"], "row 7: .* on another weekday"),
    ],
)
def test_faulty_times(times, message):
    with refused(message):
        read(series(times))


def test_mmwr_weeks_are_known_by_their_week_53():
    panel = read(series(["2014-W52", "2014-W53", "2015-W01"]))
    assert panel.calendar.end_dates(0, 3) == ["2014-12-27", "2015-01-03", "2015-01-10"] and "MMWR" in notes(panel)


def test_a_52_week_series_has_no_gap_where_week_53_would_be():
    counts = series(["2015-W51", "2015-W52", "2016-W01"])
    assert labels(read(counts)) == ["2015-W51", "2015-W52", "2016-W01"] and "52 weeks" in notes(read(counts))
    with refused("no row, first unit 'all' at time 2015-W53"):
        read(counts, weeks="iso")
    with refused("week 53 of 2015 has no rows.*'weeks'"):
        read((counts, {"absent": "zero"}))


@pytest.mark.parametrize(
    ("weeks", "expected"),
    [
        ("iso", {"2020-W52": 2, "2020-W53": 2}),
        ("mmwr", {"2020-W52": 1, "2020-W53": 2, "2021-W01": 1}),
        (52, {"2020-W52": 4}),
    ],
)
def test_cases_at_the_turn_of_the_year(weeks, expected):
    # A Saturday and a Sunday, twice.
    panel = read(("date\n2020-12-26\n2020-12-27\n2021-01-02\n2021-01-03\n", CASES), aggregate="week", weeks=weeks)
    assert dict(zip(labels(panel), panel.counts[:, 0], strict=True)) == expected


@pytest.mark.parametrize(
    ("day", "keys", "weeks", "end"),
    [
        (6, {}, None, "2020-01-12"),
        (4, {}, None, "2020-01-04"),
        (5, {}, None, "2020-01-05"),
        (5, {}, "mmwr", "2020-01-11"),
        (5, {"dates_mark": "start"}, None, "2020-01-11"),
    ],
)
def test_which_days_a_weekly_date_stands_for(day, keys, weeks, end):
    assert read((series(weekly(date(2020, 1, day), 3)), keys), weeks=weeks).calendar.end_dates(0, 1) == [end]


def test_aggregation_leaves_out_incomplete_periods_and_keeps_missing_counts_missing():
    months = [f"2020-{month:02}" for month in range(3, 13)] + ["2021-01"]
    panel = read(series(months, [100, 1, 2, 3, 4, "", 6, 7, 8, 9, 100]), aggregate="quarter")
    assert labels(panel) == ["2020-Q2", "2020-Q3", "2020-Q4"] and panel.calendar.frequency == 4
    same(panel.counts, [[6], [np.nan], [24]])
    assert "left out 2020-Q1" in notes(panel) and "left out 2021-Q1" in notes(panel)


def test_a_week_goes_to_the_month_of_its_thursday():
    panel = read(series([f"2020-W{week:02}" for week in range(1, 14)], [1] * 13), aggregate="month")
    same(panel.counts, [[5], [4], [4]])


def test_numbered_periods_are_aggregated_by_number_or_by_frequency():
    counts = series(range(1, 8), [1, 2, 3, 4, 5, 6, 7])
    same(read(counts, aggregate=3).counts, [[6], [15]])
    same(read(counts, aggregate="quarter", frequency=12).counts, [[6], [15]])
    with refused("'frequency' does not give a whole number"):
        read(counts, aggregate="quarter")
    with refused("a week is shorter than the periods"):
        read(series(MONTHS), aggregate="week")


def test_start_and_end_may_name_longer_periods():
    counts = series([day.strftime("%G-W%V") for day in weekly(date(2019, 12, 2), 70)])
    cut = labels(read(counts, start=2020, end=2020))
    assert (cut[0], cut[-1]) == ("2020-W01", "2020-W53")
    assert labels(read(counts, start=date(2020, 1, 8), end="2020-W03")) == ["2020-W02", "2020-W03"]
    with refused("no rows lie between 'start' and 'end'"):
        read(counts, start=2023)
