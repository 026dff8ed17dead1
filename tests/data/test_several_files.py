"""A list or a pattern of files, read as one table."""

import copy
import pickle

import numpy as np
import pytest
from saved_files import labels, read, refused, same, workbook

from netspread.config.sources import CountsSource
from netspread.data.tables.stacking import own_parts

YEARS = {
    "y_2022.csv": "time,unit,count\n2022,A,1\n2022,B,2\n",
    "y_2023.csv": "Export\n\nCount;remark;Unit;Time\n3;late;A;2023\n4;;B;2023\n",
    "y_2024.xlsx": workbook(Data=[["unit", "time", "count"], ["B", 2024, 6], ["A", 2024, 5]]),
    "~$y_2024.xlsx": b"\0",
}


def stack(files, file="y_*", **options):
    return read(("", {"file": file, **options}), files)


@pytest.mark.parametrize("file", ["*y_*", list(YEARS)[:3], ["y_202[23].csv", "*.xlsx", "y_2022.csv"]])
def test_columns_are_matched_by_header_in_any_format(file):
    same(stack(YEARS, file).counts, [[1, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,unit,count\n2025,A,1\n2025,B,x\n", "y_2025.csv row 3: count is 'x'"),
        ("time,unit,n\n2025,A,1\n2025,B,1\n", "y_2025.csv: no column 'count', which y_2022.csv has"),
        ("time,unit,count\n2022,A,7\n", "y_2025.csv row 2: .* repeats y_2022.csv row 2"),
        (YEARS["y_2022.csv"], "y_2025.csv: it is a copy of y_2022.csv"),
        ("time;unit;count\n2025;A;1.000\n2025;B;1\n", "y_2025.csv row 2: .*not saved alike"),
    ],
)
def test_faults_name_the_file(content, message):
    with refused(message):
        stack(YEARS | {"y_2025.csv": content})


def test_a_pattern_must_match_but_a_name_with_brackets_is_a_name():
    with refused(r"z_\*: no file matches"):
        stack(YEARS, "z_*")
    same(stack({"y[1].csv": YEARS["y_2022.csv"], "y1.csv": ""}, "y[1].csv").counts, [[1, 2]])


def test_wide_files_add_times_or_units():
    same(
        stack({"y_a": "unit,1,2\nA,1,2\nB,3,4\n", "y_b": "unit,3\nB,6\nA,5\n"}, layout="wide").counts.T,
        [[1, 2, 5], [3, 4, 6]],
    )
    same(stack({"y_a": "time,A\n1,1\n2,2\n", "y_b": "time,B\n1,3\n2,4\n"}, layout="wide").counts, [[1, 3], [2, 4]])


def test_a_unit_that_one_wide_file_lacks_is_absent_and_not_empty():
    files = {"y_a": "time,A\n1,1\n", "y_b": "time,B,A\n2,3,2\n"}
    with refused("first unit 'B' at time 1"):
        stack(files, layout="wide", empty="zero")
    same(stack(files, layout="wide", absent="missing").counts, [[1, np.nan], [2, 3]])


def test_the_year_can_come_from_the_names():
    files = {"y_2022.csv": "week,count\n51,1\n52,2\n", "y_2023.csv": "week,count\n1,3\n"}
    with refused("'columns: {year: file name}'"):
        stack(files)
    assert labels(stack(files, columns={"year": "file name"})) == ["2022-W51", "2022-W52", "2023-W01"]


@pytest.mark.parametrize(
    ("names", "parts"),
    [
        (["d/flu_2020.csv", "d/flu_2021.csv.gz"], ["2020", "2021"]),
        (["2020/flu.csv", "2021/flu.csv"], ["2020", "2021"]),
        (["flu_2020-W01.csv", "flu_2020-W02.csv"], ["2020-W01", "2020-W02"]),
        (["flu_2020-01-06.csv", "flu_2020-01-13.csv"], ["2020-01-06", "2020-01-13"]),
        (["cases_Bern_v2.csv", "cases_Basel_v2.csv"], ["Bern", "Basel"]),
    ],
)
def test_the_part_in_which_names_differ(names, parts):
    assert own_parts(names) == parts


def test_line_lists_that_overlap_are_warned_of():
    first = "id,time\n1,2020\n2,2020\n3,2021\n"
    assert (
        "3 of its 4 rows are also in y_a"
        in stack({"y_a": first, "y_b": first + "4,2022\n"}, layout="cases").warnings[0]
    )
    assert not stack({"y_a": first, "y_b": "id,time\n4,2022\n"}, layout="cases").warnings


def test_a_file_of_which_where_keeps_nothing_is_warned_of():
    files = {"y_a": "time,disease\n2020,Rubella\n", "y_b": "time,disease\n2021,German measles\n"}
    (warning,) = stack(files, layout="cases", where={"disease": "Rubella"}).warnings
    assert "y_b: 'where' keeps none of its rows ('disease' holds 'German measles')" in warning


def test_paths_follow_the_folder_and_a_list_survives_saving(tmp_path):
    source = CountsSource(file=["w*.csv", "other.csv"])
    for name in ("w10.csv", "w9.csv"):
        (tmp_path / name).touch()
    saved = CountsSource.model_validate(source.model_dump(mode="json"))
    for same_source in (source, saved, copy.deepcopy(source), pickle.loads(pickle.dumps(source))):
        assert same_source.paths(tmp_path) == ["w9.csv", "w10.csv", "other.csv"]
