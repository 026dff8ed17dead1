"""Tables laid out for the eye, and times in seasons or calendar years."""

from pathlib import Path

import numpy as np
import pytest
from saved_files import dense, grid, labels, notes, read, refused, same, series

SAMPLES = {path.name: path.read_bytes() for path in (Path(__file__).parent / "tables").iterdir()}
COUNTIES = grid(["90001", "90003", "91001"])


def network(file, **options):
    return dense(read(COUNTIES, SAMPLES, networks={"n": {"file": file, **options}}).networks["n"], 3)


@pytest.mark.parametrize("ends", [([1, 2], [3, 4]), (["State code", "County code"],) * 2])
def test_ids_in_two_columns(ends):
    flows = network("commuting.csv", columns={"source": ends[0], "target": ends[1], "value": "Workers"})
    same(flows, [[0, 120, 0], [80, 0, 45], [0, 30, 0]])


def test_parts_of_ids_stay_apart():
    options = {"columns": {"unit": ["state", "county"]}}
    content = "time,state,county,count\n1,1,11,5\n1,11,1,6\n"
    assert read((content, options)).units == ("0111", "1101")
    assert read((content, options | {"join": "-"})).units == ("1-11", "11-1")
    assert read(("time,state,county,count\n1,Ohio,Adams,5\n1,Guam,,6\n", options)).units == ("Guam", "Ohio Adams")
    with refused("other parts also give; set 'join'"):
        read(("time,state,county,count\n1,A1,1,5\n1,A,11,6\n", options))
    with refused("row 3: unit is empty"):
        read((content.replace("11,1", ",1"), options))


def test_a_file_without_headers_whose_blanks_mean_as_above():
    columns = {"source": 2, "target": 4}
    with refused("looks like data.*'header_row: 0'"):
        network("census-neighbours.txt")
    with refused("gives a position.*'header_row: 0'"):
        network("census-neighbours.txt", columns=columns)
    with refused("row 2: source is empty.*'fill_down'"):
        network("census-neighbours.txt", columns=columns, header_row=0)
    links = network("census-neighbours.txt", columns=columns, header_row=0, fill_down="source")
    same(links - np.diag(np.diag(links)), [[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def test_a_first_row_of_data_is_never_taken_for_headers():
    with refused("'header_row: 0'"):
        read(("1,2\n2,5\n3,6\n", {"columns": {"time": 1, "count": 2}}))
    with refused("looks like data"):
        read(("2020-01,1,2\n2020-02,3,4\n", {"layout": "wide"}))
    same(read(("Woche,Anzahl\n1,5\n2,6\n", {"columns": {"time": 1, "count": 2}})).counts, [[5], [6]])


def test_years_are_filled_down_only_when_asked_and_never_across_files():
    content = "year,month,count\n2020,11,1\n,12,2\n2021,1,3\n,2,4\n"
    with refused("row 3: year is empty.*'fill_down'"):
        read(content)
    assert labels(read((content, {"fill_down": "year"}))) == ["2020-11", "2020-12", "2021-01", "2021-02"]
    with refused("more.csv row 2: 'year' is empty, and 'fill_down' finds nothing"):
        read((content, {"file": "*.csv", "fill_down": "year"}), {"more.csv": "year,month,count\n,3,5\n"})


@pytest.mark.parametrize("separator", [None, " ", "whitespace"])
def test_runs_of_blanks_separate_cells(separator):
    panel = read((SAMPLES["aligned.txt"], {"separator": separator, "columns": {"time": "week", "count": "observed"}}))
    same(panel.counts[:, 0], [3, 5, 2, 6, 4, 1])


def test_columns_of_fixed_width_keep_spaces_and_empty_cells():
    content = """\
Weekly report

time  unit       count  deaths
----  ---------  -----  ------
1     New York      12       1
1     Utah                   2
2     New York       0       3
2     Utah         140       4
"""
    panel = read(content)
    assert panel.units == ("New York", "Utah")
    same(panel.counts, [[12, np.nan], [0, 140]])
    with refused("row 3: fewer than 3 cells"):
        read(("time  count  deaths\n1  500000  1\n2  2\n", {"separator": " "}))


def test_blanks_without_headers_are_named():
    options = {"header_row": 0, "columns": {"time": 1, "count": 2}}
    with refused("set 'separator: whitespace'"):
        read(("1  5\n2 16\n", options))
    same(read(("1  5\n2 16\n", options | {"separator": "whitespace"})).counts, [[5], [16]])


def test_what_r_prints_has_row_names():
    same(read("  time unit count\n1 2020    A     5\n2 2021    A    16\n").counts, [[5], [16]])


@pytest.mark.parametrize("columns", [{}, {"unit": "Kreis"}, {"unit": 1}])
def test_a_pivot_table_with_an_empty_corner(columns):
    panel = read((SAMPLES["pivot.csv"], {"layout": "wide", "columns": columns}))
    assert (labels(panel)[0], panel.units, panel.counts.sum()) == ("2014", ("LK A", "LK B", "LK C"), 69)


def test_years_across_are_not_taken_for_units_in_silence():
    with refused("'columns: {unit: 1}' or 'columns: {time: 1}'"):
        read((",2014,2015\n1001,1,2\n3401,3,4\n", {"layout": "wide"}))
    assert "look like times" in read((",2014,2015\n1,1,2\n2,3,4\n", {"layout": "wide"})).warnings[0]
    assert not read((",2014,2015\n2020-01,1,2\n2020-02,3,4\n", {"layout": "wide"})).warnings


def rows(header, times):
    return f"{header},count\n" + "".join(f"{year},{part},{k}\n" for k, (year, part) in enumerate(times))


@pytest.mark.parametrize("season", ["2022/23", "2022-2023", "22/23", "Season 2022/23"])
def test_season_and_week(season):
    for weeks in ([51, 52, 1, 2], [2, 52, 1, 51]):
        panel = read(rows("season,week", [(season, week) for week in weeks]))
        assert labels(panel) == ["2022-W51", "2022-W52", "2023-W01", "2023-W02"]


def test_the_start_of_a_season_comes_from_the_order_or_the_config():
    weeks = [*range(27, 53), *range(1, 27)]
    assert labels(read(rows("season,week", [("2022/23", week) for week in weeks])))[::51] == ["2022-W27", "2023-W26"]
    content = rows("season,week", [("2022/23", week) for week in sorted(weeks)])
    with refused("set 'season_start'"):
        read(content)
    assert labels(read((content, {"season_start": 40})))[0] == "2022-W40"


def test_other_spellings_of_seasons():
    assert labels(read(series(["2022/23 W52", "2022/23 W01"]))) == ["2022-W52", "2023-W01"]
    assert labels(read(rows("season,month", [("2022/23", "Dec"), ("2022/23", "Jan")]))) == ["2022-12", "2023-01"]
    assert labels(read(series(["2009/10", "2010/11", "2011/12"]))) == ["2009", "2010", "2011"]
    content = rows("year,week", [(2022, week) for week in (51, 52, 1, 2)])
    with refused("seems to name a season.*'season_start: 51'"):
        read((content, {"absent": "zero"}))
    assert labels(read((content, {"season_start": 40})))[-1] == "2023-W02"


def test_dates_show_that_the_year_beside_a_week_is_the_calendar_year():
    panel = read((SAMPLES["week-1.csv"], {"layout": "cases"}))
    assert labels(panel)[::4] == ["2024-W50", "2025-W02"] and "2024-W01 stands for 2025-W01" in notes(panel)
    same(panel.counts[:, 0], [1, 1, 1, 3, 1])
    columns = {"year": "notif_year", "week": "notif_week"}
    panel = read((SAMPLES["week-53.csv"], {"layout": "cases", "columns": columns}))
    same(panel.counts[:, 0], [1, 1, 3, 1, 1])


def test_a_date_of_export_moves_no_week():
    content = "exported,year,week\n" + "".join(f"2024-12-30,2024,{week}\n" for week in (1, 2, 3, 4))
    assert labels(read((content, {"layout": "cases"})))[0] == "2024-W01"


@pytest.mark.parametrize(
    ("weeks", "first", "counts"),
    [
        ([(2024, 50), (2024, 51), (2024, 52), (2024, 1), (2025, 1), (2025, 2)], "2024-W50", [1, 1, 1, 2, 1]),
        ([(2024, 1), (2024, 50), (2024, 51), (2024, 52), (2025, 1), (2025, 2)], "2024-W50", [1, 1, 1, 2, 1]),
        ([(2021, 51), (2021, 52), (2022, 52), (2022, 1), (2022, 2)], "2021-W51", [1, 2, 1, 1]),
    ],
)
def test_without_dates_calendar_years_are_warned_of_and_moved_by_a_key(weeks, first, counts):
    content = "year,week\n" + "".join(f"{year},{week}\n" for year, week in weeks)
    assert "'calendar_years: true'" in read((content, {"layout": "cases"})).warnings[0]
    assert not read((content, {"layout": "cases", "calendar_years": False})).warnings
    panel = read((content, {"layout": "cases", "calendar_years": True}))
    assert (labels(panel)[0], panel.counts[:, 0].tolist()) == (first, counts)


def test_week_53_in_january():
    content = "year,week\n2020,53\n2021,53\n"
    with refused("'2021-W53'.*week 53 of the year before.*'calendar_years: true'"):
        read((content, {"layout": "cases"}))
    same(read((content, {"layout": "cases", "calendar_years": True})).counts, [[2]])


@pytest.mark.parametrize("more", [[], ["2019-04-14", "2019-04-21"]])
def test_a_date_off_the_weekday_is_a_slip(more):
    with refused(r"row 4: time is '2019-04-03', on another weekday than the other weekly dates; correct it$"):
        read(series(["2019-03-17", "2019-03-24", "2019-04-03", "2019-04-07", *more]))
