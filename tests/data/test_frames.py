"""Panels from pandas frames."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, bundled
from saved_files import dense, labels, refused, same

from netspread.data.frames import panel_from_frames
from netspread.errors import InputError

LONG = pd.DataFrame({"time": [1, 1, 2, 2], "unit": ["NA", "03", "NA", "03"], "count": [1, 0, None, 3]})
COUNTS = [[0, 1], [3, np.nan]]


def test_frames_give_the_same_panel_as_their_files():
    counts, units, edges = (
        pd.read_csv(ROOT / "data" / "measles" / f"{name}.csv", dtype={"unit": str})
        for name in ("counts", "units", "adjacency")
    )
    panel = panel_from_frames(counts, units, {"adjacency": {"frame": edges, "directed": False}}, frequency=52)
    expected = bundled("measles")
    assert (panel.units, panel.calendar) == (expected.units, expected.calendar)
    same(panel.counts, expected.counts)
    same(dense(panel.networks["adjacency"], 17), dense(expected.networks["adjacency"], 17))
    for name, column in expected.columns.items():
        np.testing.assert_array_equal(panel.columns[name].values, column.values)


@pytest.mark.parametrize(
    "counts",
    [
        LONG,
        LONG.convert_dtypes(),
        LONG.astype({"unit": "category", "count": "float32"}),
        LONG.iloc[[3, 0, 2, 1]],
        LONG.set_index(["time", "unit"]),
        {"frame": LONG.pivot(index="time", columns="unit", values="count"), "layout": "wide"},
        {"frame": LONG.pivot(index="unit", columns="time", values="count"), "layout": "wide"},
    ],
)
def test_types_and_indexes(counts):
    panel = panel_from_frames(counts)
    assert panel.units == ("03", "NA")
    same(panel.counts, COUNTS)


@pytest.mark.parametrize(
    ("index", "ends"),
    [
        (pd.date_range("2020-01-01", periods=2, tz="Asia/Tokyo"), ["2020-01-01", "2020-01-02"]),
        (pd.period_range("2020-01", periods=2, freq="M"), ["2020-01-31", "2020-02-29"]),
        (pd.period_range("2020-01", periods=2, freq="Q"), ["2020-03-31", "2020-06-30"]),
        (pd.period_range("2020", periods=2, freq="Y"), ["2020-12-31", "2021-12-31"]),
        (pd.period_range("2020-01-07", periods=2, freq="W"), ["2020-01-12", "2020-01-19"]),
        (pd.period_range("2020-01-07", periods=2, freq="W-SAT"), ["2020-01-11", "2020-01-18"]),
    ],
)
def test_pandas_times(index, ends):
    panel = panel_from_frames({"frame": pd.DataFrame({"a": [1, 2]}, index), "layout": "wide"})
    assert panel.calendar.end_dates(0, 2) == ends


@pytest.mark.filterwarnings("ignore:.*none is 0")
def test_a_matrix_covariates_and_dataset_keys():
    matrix = pd.DataFrame([[0, 1.125], [2, 0]], ["NA", "03"], ["NA", "03"])
    rain = pd.DataFrame({"time": [1, 2], "rain": [1.234, 5.678], "open": [True, False]})
    panel = panel_from_frames(LONG, networks={"n": matrix}, covariates=[rain], start=2)
    assert labels(panel) == ["2"]
    same(dense(panel.networks["n"], 2), [[0, 2], [1.125, 0]])
    assert [panel.columns[name].window(0, 1).item() for name in ("rain", "open")] == [5.678, 0]


def test_faults_name_the_frame_and_its_row():
    with refused("counts row 1: count is '-1'"):
        panel_from_frames(LONG.assign(count=[1, -1, 2, 3]))
    with refused("networks.n row 0: target 'x' is not a unit"):
        panel_from_frames(LONG, networks={"n": pd.DataFrame({"source": ["NA"], "target": ["x"]})})
    with refused("unknown key 'agregate'; did you mean 'aggregate'"):
        panel_from_frames(LONG, agregate=2)
    with refused("call the index or a column 'time'"):
        panel_from_frames({"frame": pd.DataFrame({"a": [1, 2], "b": [5, 3]}, [2004, 2005]), "layout": "wide"})


def test_a_symmetric_sum():
    counts = pd.DataFrame({"time": [1, 1, 2, 2], "unit": list("abab"), "count": [0, 1, 2, 3]})
    flows = {"frame": pd.DataFrame({"source": ["a", "b"], "target": ["b", "a"], "value": [5, 2]}), "symmetric": "sum"}
    assert panel_from_frames(counts, networks={"flows": flows}).networks["flows"].values.tolist() == [[7, 7]]
    with pytest.raises(InputError, match=r"networks.flows.*'directed: false'"):
        panel_from_frames(counts, networks={"flows": flows | {"directed": False}})
