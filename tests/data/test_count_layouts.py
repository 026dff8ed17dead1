"""Long tables, wide tables and line lists; ids; absent and repeated rows; strata."""

import numpy as np
import pytest
from saved_files import grid, labels, notes, read, refused, same

LONG = "year,unit,count\n2004,a,1\n2004,b,0\n2005,a,2\n2005,b,3\n"
WIDE = {"layout": "wide"}
CASES = {"layout": "cases"}


@pytest.mark.parametrize(
    "counts",
    [
        ("year,b,a\n2004,0,1\n2005,3,2\n", WIDE),
        ("Jahr,a,b\n2004,1,0\n2005,2,3\n", WIDE),
        ('"a","b"\n"2004",1,0\n"2005",2,3\n', WIDE),
        ("unit,2005,2004\na,2,1\nb,3,0\n", WIDE),
        ("year,a,b,Total,Remarks\n2004,1,0,1,ok\n2005,2,3,5,late\n", WIDE | {"exclude": ["total", "remarks"]}),
        ("unit,name,2004,2005\na,A,1,2\nb,B,0,3\nall,,1,5\n", WIDE | {"exclude": ["name", "all"]}),
        ("year,unit\n2005,a\n2004,a\n2005,b\n2005,b\n2005,a\n2005,b\n", CASES),
        ("year,unit,cases\n2004,a,1\n2005,a,2\n2005,b,1\n2005,b,2\n", CASES),
        (LONG.replace("2004,b,0\n", ""), {"absent": "zero"}),
        (LONG.replace("b,3", "b,1\n2005,b,2"), {"duplicates": "sum"}),
    ],
)
def test_every_layout_gives_the_same_panel(counts):
    panel = read(counts)
    assert (panel.units, labels(panel)) == (("a", "b"), ["2004", "2005"])
    same(panel.counts, [[1, 0], [2, 3]])


def test_a_wide_table_is_known_by_its_units():
    units = {"u.csv": "unit\na\nb\n"}
    same(read("year,b,a\n2004,0,1\n2005,3,2\n", units, units="u.csv").counts, [[1, 0], [2, 3]])
    with refused("no column 'time'"):
        read("a,b\n1,0\n2,3\n", units, units="u.csv")


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (LONG + "2004,b,4\n", "row 6: time '2004', unit 'b' repeats row 3 .*'duplicates: sum'"),
        (("year,a,a\n2004,1,2\n", WIDE), "column 3: time '2004', unit 'a' repeats row 1, column 2"),
        (("year,a,b\n2004,1,2\n2005,<5,1\n", WIDE), "row 3, column 'a': count is '<5'"),
        (("year,a,Remarks\n2004,1,ok\n", WIDE), "column 'Remarks' holds no counts; list it under 'exclude'"),
        (("year,a,b,Total\n2004,1,2,3\n", WIDE), "'Total' looks like a sum of the others"),
        ("year,a,b\n2004,1,2\n", "set 'layout' to wide"),
        ((LONG, {"exclude": "c"}), "'exclude' names units that are not there: c"),
        (("year,count\n2004,1\n", {"exclude": "c"}), "remove 'exclude'"),
        (("date,unit\n2020-01-01,a\n", CASES), "dated cases need a period; set 'aggregate'"),
        ("year,count\n2004,\n2005,NA\n", "every count is missing"),
    ],
)
def test_faults(counts, message):
    with refused(message):
        read(counts)


def test_a_total_under_any_name_is_mentioned():
    assert "'Schweiz' is always the sum" in notes(read(("year,a,b,Schweiz\n2004,1,2,3\n2005,9,4,13\n", WIDE)))
    assert not read(("year,a,b,c\n2004,1,2,3\n2005,9,4,12\n", WIDE)).notes


def test_the_config_says_what_an_absent_row_means():
    content = "year,unit,count\n2004,a,1\n2004,b,2\n2006,a,3\n"
    with refused("3 of 6 times and units have no row, first unit 'a' at time 2005.*'absent: zero'"):
        read(content)
    for meaning, gap in (("zero", 0), ("missing", np.nan)):
        panel = read((content, {"absent": meaning}))
        same(panel.counts, [[1, 2], [gap, gap], [3, gap]])
        assert f"3 of 6 times and units have no row; they are read as {meaning}" in notes(panel)


def test_a_line_list_takes_its_range_from_the_config_and_its_units_from_the_table():
    cases = "onset,district,age\n2020-02-29,a,3\n2020-03-01,a,5\n2020-03-31,b,70\n2019-12-31,a,1\n"
    keys = CASES | {"columns": {"time": "onset", "unit": "district"}}
    units = {"u.csv": "unit\na\nb\nc\n"}
    panel = read((cases, keys), units, units="u.csv", aggregate="month", start="2020-01", end="2020-04")
    assert labels(panel) == ["2020-01", "2020-02", "2020-03", "2020-04"] and panel.calendar.frequency == 12
    same(panel.counts, [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 0, 0]])
    assert "left out 1 entries" in notes(panel) and "zero counts throughout: c" in notes(panel)
    assert "2019-12 may be incomplete" in notes(read((cases, keys), aggregate="month"))


def test_ids_stay_text():
    ids = ("03401", "1e5", "=SUM(A1)", "NA", "None", "TRUE", "nan")
    assert read(grid(ids)).units == ids
    assert read(grid(['="007"', "'008"])).units == ("007", "008")


def test_ids_that_differ_by_zeros_case_or_spaces_are_matched_and_reported():
    files = {"u.csv": "unit,size\nSt. Gallen,1\n03401,2\nNA,3\n", "n.csv": "source,target\n3401.0,ST. GALLEN\n"}
    panel = read(grid(["3401", "st.gallen", "NA"]), files, units="u.csv", networks={"n": "n.csv"})
    assert panel.units == ("03401", "NA", "St. Gallen")
    same(panel.columns["size"].values, [[2, 3, 1]])
    assert "'3401' to '03401', 'st.gallen' to 'St. Gallen'" in notes(panel)
    network = panel.networks["n"]
    assert (network.source.item(), network.target.item()) == (0, 2) and "matched ids" in notes(network)


def test_ids_that_the_units_table_lists_apart_stay_apart():
    files = {"u.csv": "unit,size\n1,10\n01,20\n", "n.csv": "source,target\n001,1\n"}
    same(read(grid(["1", "01"]), files, units="u.csv").columns["size"].values, [[20, 10]])
    with refused("n.csv row 2: '001' fits several ids"):
        read(grid(["1", "01"]), files, units="u.csv", networks={"n": "n.csv"})


def test_strata_are_summed_grouped_and_given_populations():
    rows = [("a", "0-4", 1, 10), ("a", "5-9", 2, 20), ("a", "old", 4, 40), ("b", "0-4", 8, 80), ("b", "5-9", 0, 5)]
    rows.append(("b", "old", 16, 7))
    counts = "time,unit,stratum,count\n" + "".join(f"1,{u},{s},{n}\n" for u, s, n, _ in rows)
    population = "unit,stratum,population\n" + "".join(f"{u},{s},{n}\n" for u, s, _, n in rows[::-1])
    files = {"p.csv": population, "g.csv": "stratum,group\n0-4,child\nold,adult\n5-9,child\n"}
    panel = read(counts, files, strata={"population": "p.csv", "groups": "g.csv"})
    same(panel.counts, [[7, 24]])
    assert panel.strata.names == ("adult", "child")
    same(panel.strata.counts, [[[4, 3], [16, 8]]])
    same(panel.strata.population, [[40, 30], [7, 85]])
    with refused("p.csv: no row for unit 'a', stratum '0-4'"):
        read(counts, {"p.csv": population.replace("a,0-4,10\n", "")}, strata="p.csv")


PLANTS = "unit,day\na,22\nb,\nc,22.5\nd,3\n"
SURVEYED = {"layout": "cases", "columns": {"time": "day"}, "surveys": [22, 35.5, 57]}


def test_cases_go_to_the_survey_that_finds_them():
    panel = read((PLANTS, SURVEYED), {"units.csv": PLANTS}, units="units.csv")
    same(panel.counts, [[1, 0, 0, 1], [0, 0, 1, 0], [0, 0, 0, 0]])
    same(panel.columns["interval"].window(0, 3), [[22], [13.5], [21.5]])
    assert "1 rows have no time" in notes(panel)


@pytest.mark.parametrize("day", [0, 58])
def test_a_case_outside_the_surveys_is_refused(day):
    with refused("counts.csv row 6: time is .* at most 57"):
        read((f"{PLANTS}e,{day}\n", SURVEYED))
