"""The ledger adds up for every layout, and each entry is what the file was built to give. All numbers are invented."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from reading_cases import CASES, read_right
from saved_files import read, series

from netspread.data.ledger import STEPS, ledger_lines

DAYS = [f"{day:%Y-%m-%d}" for day in pd.date_range("2024-01-01", periods=28)]


def entries(panel):
    """By step and key, once they are seen to add up to the panel."""
    ledger = panel.ledger
    *steps, left = ([each.rows, each.counts, each.cases] for each in ledger.entries)
    assert np.sum(steps, axis=0).tolist() == left
    assert left[1:] == [np.isfinite(panel.counts).sum(), np.nansum(panel.counts)]
    assert {each.step for each in ledger.entries} <= set(STEPS)
    return {f"{each.step} {each.key}".strip(): (each.rows, each.counts, each.cases) for each in ledger.entries[:-1]}


def text(*rows):
    return "\n".join(rows) + "\n"


KNOWN = {
    "long": (
        text("time,unit,kind,count", "1,A,x,1", "1,A,x,1", "1,A,y,2.5", "1,B,y,20", "time,unit,kind,count")
        + text("2,A,x,4", "2,B,x,-", "2,All,x,4", "3,A,x,", "4,A,x,8*", "4,B,x,16", "5,A,x,32"),
        {"duplicates": "drop", "where": {"kind": "x"}, "exclude": "All", "zero": "-", "flags": "*", "empty": "zero"}
        | {"absent": "zero"},
        {"start": 2, "end": 4},
        {
            "file": (12, 8, 86),
            "headers": (-1, 0, 0),
            "copies duplicates": (-1, -1, -1),
            "filtered where": (-2, -1, -20),
            "excluded exclude": (-1, -1, -4),
            "outside start": (-1, -1, -1),
            "outside end": (-1, -1, -32),
            "zeros zero": (0, 1, 0),
            "zeros empty": (0, 1, 0),
            "zeros absent": (0, 1, 0),
        },
    ),
    "wide": (
        text("time,A,B,C,Total", "1,1,2,4,7", "2,8,NA,16,24", "Total,9,2,20,31"),
        {"layout": "wide", "exclude": "Total"},
        {"only": {"unit": ["A", "B"]}},
        {"file": (3, 11, 124), "excluded exclude": (-1, -6, -93), "other_units only": (0, -2, -20)},
    ),
    "line list": (
        text("date,unit", *(f"{DAYS[k]},{unit}" for k, unit in zip((1, 7, 8, 9, 15, 27), "AAABBA", strict=True))),
        {"layout": "cases"},
        {"aggregate": "week", "start": DAYS[1], "end": DAYS[20]},
        {
            "file": (6, 6, 6),
            "outside end": (-1, -1, -1),
            "added layout": (0, -1, 0),
            "zeros absent": (0, 2, 0),
            "incomplete aggregate": (-1, -2, -1),
        },
    ),
    "surveys": (
        text("time,unit", "3,A", ",B", "12,C"),
        {"layout": "cases", "surveys": [10, 20]},
        {},
        {"file": (3, 3, 3), "no_time surveys": (-1, -1, -1), "zeros absent": (0, 2, 0)},
    ),
    "releases": (
        text("date,as_of,count", f"{DAYS[0]},{DAYS[7]},3", f"{DAYS[0]},{DAYS[14]},5", f"{DAYS[7]},{DAYS[14]},8"),
        {},
        {},
        {"file": (3, 3, 16), "superseded as_of": (-1, -1, -3)},
    ),
    "increments": (
        text("date,as_of,count", f"{DAYS[0]},{DAYS[7]},3", f"{DAYS[0]},{DAYS[14]},-1", f"{DAYS[7]},{DAYS[14]},8"),
        {"increments": True},
        {},
        {"file": (3, 3, 10), "added increments": (0, -1, 0)},
    ),
    "delays": (
        text("date,d0,d1,sum", f"{DAYS[0]},1,2,3", f"{DAYS[1]},NA,4,4", f"{DAYS[2]},8,,8"),
        {"layout": "delays", "exclude": "sum"},
        {},
        {
            "file": (3, 7, 30),
            "excluded exclude": (0, -3, -15),
            "added layout": (0, -2, 0),
            "missing_part layout": (0, 0, -4),
        },
    ),
    "running totals": (
        text("time,count", "1,2", "2,5", "4,4", "5,9"),
        {"cumulative": True, "absent": "zero", "negative": "zero"},
        {"start": 2},
        {
            "file": (4, 4, 20),
            "unchanged absent": (0, 1, 5),
            "differenced cumulative": (0, -1, -18),
            "corrections negative": (0, 0, 1),
        },
    ),
    "rolling": (
        series(DAYS[4:16], range(12)),
        {"rolling": 7},
        {"aggregate": "week"},
        {"file": (12, 12, 66), "overlapping rolling": (-10, -10, -55)},
    ),
    "merged strata": (
        text("time,unit,stratum,count", "1,A,a,1", "1,A,b,2", "1,B,a,4", "1,B,b,8", "1,C,a,16", "1,C,b,NA"),
        {},
        {"recode": {"B": "A"}},
        {
            "file": (6, 5, 31),
            "merged recode": (0, -2, 0),
            "strata stratum": (0, -2, 0),
            "missing_part stratum": (0, 0, -16),
        },
    ),
    "days to weeks": (
        series(DAYS[5:22], [1] * 9 + ["NA"] + [1] * 7),
        {},
        {"aggregate": "week"},
        {
            "file": (17, 16, 16),
            "incomplete aggregate": (-3, -3, -3),
            "aggregated aggregate": (0, -12, 0),
            "missing_part aggregate": (0, 0, -6),
        },
    ),
    "thousands": (
        text("time;kind;count", "1;x;1.200", "1;y;3.400", "2;x;900", "2;y;12,5"),
        {"where": {"kind": "x"}, "last_row": 5},
        {},
        {"file": (4, 3, 5500), "filtered where": (-2, -1, -3400)},
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_each_entry_is_what_the_file_holds(name):
    content, keys, dataset, expected = KNOWN[name]
    assert entries(read((content, keys), **dataset)) == expected


@pytest.mark.parametrize(
    ("rows", "keys", "below"),
    [
        (["time,count", "1,4", "2,5", "3,6", "Total,15", '"a note'], {}, (-2, -2, -21)),
        (["time,A,B", "1,4,1", "2,5,1", "3,6,x", "Source: us"], {"layout": "wide"}, (-2, -1, -6)),
        (["time  count", "1     4", "2     5", "3     6"], {}, (-1, -1, -6)),
        (["time,unit", "1,a", "2,a", "3,b", "3,b", "Source: us"], {"layout": "cases"}, (-3, -2, -2)),
    ],
)
def test_rows_below_last_row(rows, keys, below):
    assert entries(read((text(*rows), keys | {"last_row": 3})))["cut_off last_row"] == below


def test_files_with_different_columns():
    files = {"a.csv": "time,A,B\n1,1,2\n", "b.csv": "time,A\n2,4\n", "c.csv": "time,B\n3,8\n"}
    keys = {"file": list(files), "layout": "wide", "exclude": "B"}
    assert entries(read(("", keys), files)) == {"file": (3, 4, 15), "excluded exclude": (-1, -2, -10)}


@pytest.mark.parametrize("name", ["sts.rds", "frame.rds"])
def test_objects_from_r(name):
    panel = read(("", {"file": name}), {name: (ROOT / "tests/data/tables" / name).read_bytes()})
    assert entries(panel)["file"][2] == np.nansum(panel.counts) > 0


@pytest.mark.parametrize("name", CASES)
def test_the_small_inputs_add_up(name):
    assert entries(read_right(name))["file"][2] >= CASES[name].cases


@pytest.mark.parametrize("seed", range(36))
def test_random_keys_add_up(seed):
    rng = np.random.default_rng(seed)
    kind = [{}, {"cumulative": True}, {"rolling": 7}, {"increments": True}, {"layout": "cases"}, {"as_of": True}][
        seed % 6
    ]
    releases = ["2024-02-01", "2024-02-08"] if kind.keys() & {"increments", "as_of"} else ["2024-02-01"]
    index = [DAYS, list("ABCD"), ["young", "old"], ["x", "y"], releases]
    frame = pd.MultiIndex.from_product(index, names=["date", "unit", "stratum", "kind", "as_of"]).to_frame(index=False)
    frame["count"] = np.where(
        rng.random(len(frame)) < 0.01, np.nan, rng.integers(-1 * ("cumulative" not in kind), 20, len(frame))
    )
    frame = frame.sample(frac=0.98, random_state=seed).drop(columns=["as_of"] * (len(releases) == 1))

    def some(**choices):
        return {key: value for key, value in choices.items() if rng.random() < 0.5}

    keys = {key: value for key, value in kind.items() if key != "as_of"} | some(exclude="D", empty="zero")
    keys |= some(where={"kind": "x"}) or {"duplicates": "sum"}
    keys |= {"absent": rng.choice(["zero", "missing"], p=[0.7, 0.3]), "negative": rng.choice(["net", "zero"])}
    dataset = some(start=DAYS[2], end=DAYS[25], recode={"B": "A"}, only={"unit": {"not": "C"}}, aggregate="week")
    dataset |= {"aggregate": "week"} if kind.keys() & {"rolling", "layout"} else {}
    found = entries(read((frame.to_csv(index=False), keys), **dataset))
    if keys["absent"] == "zero" and "empty" in keys and "cumulative" not in keys:
        assert not [step for step in found if step.startswith("missing_part")]
    assert found["file"] == (len(frame), frame["count"].count(), frame["count"].sum())


def test_check_shows_it_briefly():
    assert list(ledger_lines(read(series([1, 2], [3, 4])).ledger)) == [
        "ledger: 2 rows with 7 cases in the file, and all are used"
    ]
    assert list(ledger_lines(read(series([1, 2], [3, 4000]), end=1).ledger)) == [
        "ledger:                    rows  counts   cases",
        "  in the file                 2       2   4,003",
        "  outside the dates (end)    -1      -1  -4,000",
        "  left                        1       1       3",
    ]
