"""Stray times, misplaced headers, weeks in the names of files and columns of means. All counts are invented."""

import numpy as np
import pytest
from following import drafted, endings

WEEKS = [f"2024-W{week:02d},{cases}" for week, cases in enumerate([3, 1, 6, 2, 5, 4], 1)]
UNITS = np.random.default_rng(0).poisson([10, 25, 40, 70], (12, 4))


def ends_of(folder, rows, **keys):
    (folder / "counts.csv").write_text("\n".join(rows) + "\n")
    return endings({"counts": {"file": "counts.csv", **keys}}, folder)


@pytest.mark.parametrize(("stray", "key", "bound"), [("2042", "end", "2024-W06"), ("2004", "start", "2024-W01")])
def test_the_range_without_a_stray_time_is_tried_and_its_loss_named(tmp_path, stray, key, bound):
    (end,) = ends_of(tmp_path, ["time,count", *WEEKS, f"{stray}-W07,7"])
    assert (end.keys[key], end.cases) == (bound, 21)
    assert f"'{key}' drops 7 cases" in end.offers[0]


def test_a_wide_table_without_headers_keeps_its_first_row(tmp_path):
    (end,) = ends_of(tmp_path, [f"{row},2" for row in WEEKS], layout="wide")
    assert (end.keys["counts"]["header_row"], end.cases) == (0, 33)


def test_headers_below_a_title_are_tried_but_no_row_of_data(tmp_path):
    (end,) = ends_of(tmp_path, ["time,unit,count", "time,unit,count,note", "1,a,4,x", "2,a,5,y"], header_row=1)
    assert (end.keys["counts"]["header_row"], end.cases) == (2, 9)
    (end,) = ends_of(tmp_path, ["time,a,b", "1,2,3", "2,1,200,4", "3,5,6"], layout="wide")
    assert (end.offers, end.panel) == ((), None)


@pytest.mark.parametrize("name", ["KW{:02d}_{}.csv", "cases_week_{}-{}.csv"])
@pytest.mark.parametrize(
    "weeks", [[(1, 2024), (2, 2024), (3, 2024), (4, 2024)], [(51, 2023), (52, 2023), (1, 2024), (2, 2024)]]
)
def test_a_draft_reads_the_week_before_the_year_in_names(tmp_path, name, weeks):
    files = [tmp_path / name.format(*week) for week in weeks]
    for file, (a, b, *_) in zip(files, UNITS, strict=False):
        file.write_text(f"Kreis,Fälle\nA,{a}\nB,{b}\n")
    ((keys, _),) = drafted(files)
    (end,) = endings(keys, tmp_path)
    assert end.panel.calendar.labels(0, 4) == [f"{year}-W{week:02d}" for week, year in weeks]
    assert end.panel.counts.tolist() == UNITS[:4, :2].tolist()


@pytest.mark.parametrize(("name", "rounded"), [("X", np.round), ("Mittelwert", np.floor)])
def test_a_column_of_means_is_no_unit(tmp_path, name, rounded):
    table = np.column_stack([np.arange(1, 13), UNITS, rounded(UNITS.mean(axis=1))]).astype(int)
    without, kept = ends_of(tmp_path, [f"time,a,b,c,d,{name}", *(",".join(map(str, r)) for r in table)], layout="wide")
    assert (without.keys["counts"]["exclude"], without.cases) == ([name], UNITS.sum())
    assert kept.keys["accept"] == ["sum_of_others"]


def test_a_long_table_without_headers_is_first_offered_with_its_units(tmp_path):
    first, *_ = ends_of(tmp_path, ["2024-W01,a,3", "2024-W01,b,4", "2024-W02,a,6", "2024-W02,b,1"])
    assert first.panel.counts.tolist() == [[3, 4], [6, 1]]
