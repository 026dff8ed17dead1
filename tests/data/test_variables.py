"""The units table, covariates and the population."""

import numpy as np
import pytest
from saved_files import grid, notes, read, refused, same

UNITS = (
    "unit,Herd size,code,canton,urban,Longitude,Latitude\nb,20.5,01,NA,TRUE,8,47\na,10,12,ZH,false,9,46\nz,1,1,x,,0,0\n"
)
QUARTERS = grid("ab", ["2020-Q3", "2020-Q4", "2021-Q1"])


def with_units(table, population=None, **keys):
    return read(grid("ab"), {"u.csv": table}, units={"file": "u.csv", **keys}, population=population)


def with_covariates(table, counts=QUARTERS, population=None, **keys):
    return read(counts, {"c.csv": table}, covariates={"file": "c.csv", **keys}, population=population)


def test_columns_follow_the_ids_and_keep_their_kind():
    panel = with_units(UNITS, "herd_size")
    values = {name: column.values[0].tolist() for name, column in panel.columns.items()}
    assert values == {
        **{"Herd size": [10, 20.5], "herd_size": [10, 20.5], "code": ["12", "01"], "canton": ["ZH", "NA"]},
        **{"urban": [0, 1], "lon": [9, 8], "lat": [46, 47]},
    }
    same(panel.population.values, [[10, 20.5]])
    assert "left out units that are not in the counts: z" in notes(panel)


def test_columns_can_be_renamed_and_read_as_text():
    panel = with_units("Kreis,Einw.,zone\na,5,1\nb,6,2\n", columns={"unit": "Kreis", "people": "Einw."}, text="zone")
    assert {name: c.values[0].tolist() for name, c in panel.columns.items()} == {"people": [5, 6], "zone": ["1", "2"]}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("unit,n\na,1\n", "counts.csv row 3: unit 'b' is not in u.csv"),
        ("unit,n\na,1\nb,2\na,3\n", "u.csv row 4: the same unit as in row 2"),
        ("unit,n\na,1\nb,n.d.\n", "u.csv row 3: 'n' is 'n.d.' among numbers"),
        ("unit,n\na,1\nb,0\n", "u.csv: 'n' is 0 for unit 'b'"),
        ("unit,n\na,1\nb,\n", "u.csv: 'n' is missing for unit 'b'"),
        ("unit,n\na,few\nb,many\n", "'n' in u.csv holds text"),
        ("unit,nn\na,1\nb,2\n", "no column 'n'; did you mean 'nn'"),
        ("unit,n,lon,lat\na,1,8,47\nb,2,8,247000\n", "u.csv row 3: lat is '247000'"),
    ],
)
def test_faults_in_the_units(table, message):
    with refused(message):
        with_units(table, "n")


def test_yearly_levels_are_repeated_and_totals_shared_out():
    table = "year,unit,people,births\n2020,a,10,4\n2020,b,20,8\n2021,a,11,40\n2021,b,21,80\n"
    panel = with_covariates(table, population="people", totals="births")
    same(panel.population.window(0, 3), [[10, 20], [10, 20], [11, 21]])
    same(panel.columns["births"].window(0, 3), [[1, 2], [1, 2], [10, 20]])


def test_monthly_levels_are_averaged_and_totals_summed():
    table = "time,warmth,rain\n" + "".join(f"2020-{month:02},{month},{month}\n" for month in range(6, 13))
    panel = with_covariates(table, totals="rain")
    same(panel.columns["warmth"].window(-1, 3), [[np.nan], [8], [11], [np.nan]])
    same(panel.columns["rain"].window(0, 2), [[24], [33]])
    assert "'rain' lacks 1 of 3 values" in notes(panel)


def test_covariates_may_reach_beyond_the_counts():
    column = with_covariates("time,x1\n3,30\n0,0\n2,20\n1,10\n", grid("a")).columns["x1"]
    same(column.window(-1, 3), [[0], [10], [20], [30]])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("time,n\n2020-Q3,1\n2020-Q3,2\n", "row 3: the same time as in row 2"),
        ("time,n\n1,1\n2,2\n", "the counts have times like 2020-Q3"),
        ("time,n\n2020-Q3,1\n2020-Q4,2\n", "'n' is missing for unit 'a' at time 2021-Q1"),
        ("unit,n\nx,1\n", "unit 'x' is not in the counts, nor is any other"),
    ],
)
def test_faults_in_covariates(table, message):
    with refused(message):
        with_covariates(table, population="n")
