"""The key `where` on every kind of table."""

import datetime

import pandas as pd
import pytest
from pydantic import ValidationError
from saved_files import dense, grid, notes, read, refused, same

from netspread.config.tables import TableSource
from netspread.data.frames import panel_from_frames

REPORTS = """\
time,unit,disease,age,confirmed,count
1,A,Measles,01,TRUE,1
1,A,Mumps,01,TRUE,x
1,A,,02,FALSE,100
2,A,measles,01,TRUE,2
2,A,Rubella,02,FALSE,20
"""


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"disease": "Measles"}, [1, 2]),
        ({"Disease": ["Rubella", None]}, [100, 20]),
        ({"disease": {"not": ["Mumps", "Rubella", None]}}, [1, 2]),
        ({"age": 2}, [100, 20]),
        ({"confirmed": True, "disease": {"not": "Mumps"}}, [1, 2]),
        ({"5": False}, [100, 20]),
    ],
)
def test_rows_are_picked_before_they_are_read(where, expected):
    same(read((REPORTS, {"where": where})).counts[:, 0], expected)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"disease": "Measels"}, "asks for 'Measels' in 'disease'.*'Measles', 'Mumps', 'Rubella'"),
        ({"disease": {"not": ["Mumps", "Pox"]}}, "asks for 'Pox'.*'Measles', 'Mumps'"),
        ({"desease": "Mumps"}, "row 1: no column 'desease' for 'where'; did you mean 'disease'"),
        ({"disease": "Mumps", "age": "02"}, "leaves no row; with that disease, 'age' holds only '01'"),
        ({"unit": {"not": "A"}}, "leaves no row"),
        ({"disease": "Mumps"}, "row 3: count is 'x'"),
    ],
)
def test_faults_are_named(where, message):
    with refused(message):
        read((REPORTS, {"where": where}))


@pytest.mark.parametrize("condition", [[], {"not": []}, {"is": 1}, [[1]]])
def test_a_condition_has_one_of_three_forms(condition):
    with pytest.raises(ValidationError):
        TableSource(file="a.csv", where={"age": condition})


def test_its_columns_are_no_units_of_a_wide_table():
    content = "kind,week,level,A,B\ncases,1,x,1,2\ntests,1,x,9,9\ncases,2,y,3,4\ncases,Sum,y,4,6\n"
    where = {"kind": "cases", "level": ["x", "y"], "Woche": {"not": "Sum"}}
    same(read((content.replace("week", "Woche"), {"layout": "wide", "where": where})).counts, [[1, 2], [3, 4]])


def test_a_column_of_units_stays_a_variable_while_it_varies():
    units = "unit,level,herds\nA,district,5\nB,district,7\nA,state,12\nC,district,0\n"
    source = {"file": "u.csv", "where": {"level": "district", "herds": {"not": 0}}}
    panel = read(grid("AB"), {"u.csv": units}, units=source, population="herds")
    assert list(panel.columns) == ["herds"]
    same(panel.population.values, [[5, 7]])


def test_one_table_gives_several_covariates():
    content = "time,indicator,value\n1,rain,3\n1,heat,20\n2,rain,4\n2,heat,21\n"
    sources = [{"file": "c.csv", "where": {"indicator": x}, "columns": {x: "value"}} for x in ("rain", "heat")]
    panel = read(grid("A"), {"c.csv": content}, covariates=sources)
    assert {name: column.values.ravel().tolist() for name, column in panel.columns.items()} == {
        "rain": [3, 4],
        "heat": [20, 21],
    }


def test_the_links_of_one_year_hold_at_all_times():
    content = "year,species,source,target\n2019,1,A,B\n2020,1,B,A\n2019,2,B,A\n"
    panel = read(
        grid("AB"), {"n.csv": content}, networks={"n": {"file": "n.csv", "where": {"year": 2019, "species": 1}}}
    )
    same(dense(panel.networks["n"], 2), [[0, 1], [0, 0]])


def test_blanks_that_may_mean_as_above_are_not_dropped_in_silence():
    content = "disease,time,count\nMeasles,1,5\n,2,6\nMumps,1,7\n,2,8\n"
    assert "'fill_down: disease'" in read((content, {"where": {"disease": "Mumps"}})).warnings[0]
    panel = read((content, {"where": {"disease": "Mumps"}, "fill_down": "disease"}))
    same(panel.counts, [[7], [8]])
    assert "kept 2 of 4 rows" in notes(panel)


def test_frames_are_picked_by_typed_values():
    day = datetime.date(2024, 1, 31)
    frame = pd.DataFrame({"time": [1, 2, 1, 2], "count": [1, 2, 3, 4], "sure": [True, True, False, True]})
    frame["drawn"] = pd.to_datetime([day, day, day, None])
    same(panel_from_frames({"frame": frame, "where": {"sure": True, "drawn": day}}).counts, [[1], [2]])
