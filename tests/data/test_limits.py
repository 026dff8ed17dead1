"""Input beyond the limits is refused before memory is taken for it."""

import tracemalloc
from contextlib import contextmanager

import pytest
from saved_files import grid, read, refused, series, workbook

from netspread.data import limits

WEEKS = [f"2020-W{week:02}" for week in range(1, 30)]
ZERO = {"absent": "zero"}


@contextmanager
def refused_in_little_memory(message):
    read(series([1]))  # imports are not counted
    tracemalloc.start()
    try:
        with refused(message):
            yield
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("times", "stray"),
    [
        ([*WEEKS, "2120-W30"], "row 31: time 2120-W30"),
        (["1920-W01", *WEEKS], "row 2: time 1920-W01"),
        ([*WEEKS, "2102-W01", "2200-W01"], "row 32: time 2200-W01"),
        (["2005-W01", *WEEKS, "2035-W01"], "row 2: time 2005-W01"),
        (["2020-W01", "2120-W02"], "row 3: time 2120-W02"),
        ([1, 2, 3, 400_000_000_000], "row 5: time 400000000000"),
    ],
)
def test_a_mistyped_time_is_named(times, stray):
    with refused_in_little_memory(f"{stray} is .* periods from the rest"):
        read((series(times), ZERO), weeks="iso")


def test_a_mistyped_year_in_the_config_a_covariate_or_movements():
    with refused("end: 2200 is over 50 years from any row"):
        read((series(WEEKS), ZERO), start=2020, end=2200)
    with refused("c.csv row 31: time 2120-W30"):
        read(series(WEEKS), {"c.csv": series([*WEEKS, "2120-W30"])}, covariates="c.csv")
    moves = "date,source,target\n2020-01-01,a,b\n2020-07-01,a,b\n2102-02-02,a,b\n"
    with refused("n.csv row 4: time 2102-02-02"):
        keys = {"file": "n.csv", "layout": "records", "per_period": True}
        read(grid("ab", WEEKS), {"n.csv": moves}, networks={"n": keys})


def test_a_long_gap_that_is_meant_can_be_stated():
    assert read((series([1950, 1951, 2020]), ZERO), start=1950, end=2020).n_periods == 71


def test_a_small_file_cannot_ask_for_a_huge_panel():
    diagonal = "time,unit,count\n" + "".join(f"{k},u{k},1\n" for k in range(8000))
    with refused_in_little_memory("periods × units × strata: 64,000,000 is above the limit"):
        read((diagonal, ZERO))
    with refused_in_little_memory("periods: 1,000,000,000 is above the limit"):
        read((series([1, 2]), ZERO), start=1, end=10**9)


def test_other_limits():
    with refused("units: 20,001 is above the limit"):
        read(grid(range(limits.UNITS + 1), [1]))
    with refused("row 1: columns: 25,001 is above the limit"):
        read("a," * limits.COLUMNS + "a\n1\n")
    with refused("row 2: unit is .* at most 200 characters"):
        read(grid(["x" * 201]))
    with refused("row 2: count is '1e13', above the limit"):
        read(series([1], ["1e13"]))
    with refused("m.json: depth of nesting: 100,000 is above the limit"):
        read(series([1]), {"m.json": "[" * 100_000}, map="m.json")


def test_files_are_measured_before_they_are_read_or_unpacked(monkeypatch):
    packed = workbook(Cases=[["time", "count"], *([k, 1] for k in range(300))])
    monkeypatch.setattr(limits, "FILE_BYTES", len(packed))
    with refused("bytes when unpacked"):
        read(packed)
    with refused("counts.csv: bytes: "):
        read(series(range(len(packed))))
    monkeypatch.setattr(limits, "FILE_CELLS", 100)
    with refused("counts.csv: cells: "):
        read(series(range(100)))
