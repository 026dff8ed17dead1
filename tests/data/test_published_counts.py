"""Running totals, corrections, releases, empty cells and totals among the units. All numbers are invented."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from published_files import epidemic, long_table, published
from saved_files import labels, notes, read, refused, same, series

from netspread import InputError, panel_from_frames

NAN = np.nan


def one_series(values, **keys):
    return read((series(range(1, len(values) + 1), values), keys))


def warned(panel):
    return "\n".join(panel.warnings)


def test_running_totals_are_named_differenced_and_netted():
    keys = {"columns": {"unit": "state"}}
    assert "look like running totals" in warned(read(published("cumulative-long", **keys), aggregate="week"))
    assert not read(published("cumulative-long", **keys, cumulative=False), aggregate="week").warnings
    with refused("1 downward corrections .* unit 'North' at time 2021-03-08; set 'negative'"):
        read(published("cumulative-long", **keys, cumulative=True), aggregate="week")
    panel = read(published("cumulative-long", **keys, cumulative=True, negative="net"), aggregate="week")
    same(panel.counts, [[33, 22], [45, 41]])
    assert not panel.warnings


@pytest.mark.parametrize(
    ("totals", "keys", "expected"),
    [
        ([1, 3, 3, 7], {}, [1, 2, 0, 4]),
        ([1, "", 5, 7], {}, [1, NAN, NAN, 2]),
        ([1, 3, "", ""], {}, [1, 2, NAN, NAN]),
        (["", 2, 3, 7], {"empty": "zero"}, [0, 2, 1, 4]),
        ([900, 903, 905, 909], {}, [NAN, 3, 2, 4]),
        ([10, 30, 60, 4, 9, 20], {}, [10, 20, 30, 4, 5, 11]),
        ([4, 9, 8, 12], {"negative": "net"}, [4, 4, 0, 4]),
        ([4, 9, 8, 12], {"negative": "zero"}, [4, 5, 0, 4]),
        ([4, 9, 8, 12], {"negative": "missing"}, [4, 5, NAN, 4]),
    ],
)
def test_new_cases_from_running_totals(totals, keys, expected):
    same(one_series(totals, cumulative=True, **keys).counts[:, 0], expected)


def test_running_totals_with_a_start_a_gap_and_absent_rows():
    same(read((series([1, 2, 3, 4], [5, 8, 9, 13]), {"cumulative": True}), start=3).counts[:, 0], [1, 4])
    gap = (series(range(1, 7), [1, "", 5, 7, "", 9]), {"cumulative": True})
    same(read(gap, aggregate=3).counts[:, 0], [5, 4])
    same(read((series([1, 2, 5], [2, 3, 7]), {"cumulative": True, "absent": "zero"})).counts[:, 0], [2, 1, 0, 0, 4])


@pytest.mark.parametrize("level", [0.2, 20])
def test_differencing_undoes_summing_in_both_layouts(level):
    counts = epidemic(1, level=level)
    frame = pd.DataFrame(counts.cumsum(axis=0), pd.RangeIndex(1, 61, name="time"), [f"u{k}" for k in range(8)])
    with pytest.warns(UserWarning, match="running totals"):
        panel_from_frames({"frame": frame, "layout": "wide"})
    same(panel_from_frames({"frame": frame, "layout": "wide", "cumulative": True}).counts, counts)
    same(read((long_table(counts.cumsum(axis=0)), {"cumulative": True})).counts, counts)
    assert "do not look like running" in warned(read((long_table(counts), {"cumulative": True, "negative": "zero"})))


def test_corrections_of_new_cases():
    with refused("row 16: count is '-1'.*'negative: net'"):
        read(published("negative-correction"), aggregate="week")
    panel = read(published("negative-correction", negative="net"), aggregate="week")
    same(panel.counts, [[33, 22], [45, 41]])
    assert "1 downward corrections of 1 cases" in notes(panel)
    same(one_series([3, 2, -4, 5], negative="net").counts[:, 0], [1, 0, 0, 5])
    same(one_series([-2, "", 5], negative="net").counts[:, 0], [0, NAN, 3])
    assert "3 cases found no cases" in notes(one_series([1, -4], negative="net"))
    same(read(("time,count\n1,2\n1,-1\n2,1\n", {"layout": "cases", "negative": "net"})).counts[:, 0], [1, 1])
    with pytest.raises(InputError) as error:
        one_series([3, -999, 5])
    assert "negative" not in str(error.value)


def test_empty_cells_in_an_export_without_zeros():
    keys = {"layout": "wide", "header_row": 2}
    assert "5 cells are empty and none is 0" in warned(read(published("empty-cell-is-zero", **keys)))
    assert not read(published("empty-cell-is-zero", **keys, empty="missing")).warnings
    panel = read(published("empty-cell-is-zero", **keys, empty="zero"))
    assert (panel.counts.sum(), (panel.counts == 0).sum(), panel.warnings) == (24, 5, ())
    assert not one_series([1, "", 0]).warnings
    same(one_series([1, "", "NA"], empty="zero").counts[:, 0], [1, 0, NAN])


@pytest.mark.parametrize("keys", [{}, {"duplicates": "sum"}])
def test_the_latest_release_is_used(keys):
    columns = {"time": "target_end_date", "unit": "location", "count": "observation"}
    panel = read(published("as-of-versions", columns=columns, **keys))
    assert (panel.counts.sum(), panel.warnings) == (51, ())


def test_every_release_can_be_had_as_it_stood():
    text = "as_of,time,count\n2024-03-01,2,4\n2024-01-01,1,1\n2024-02-01,1,3\n2024-02-01,2,2\n2024-03-01,4,6\n"
    panel = read((text, {"absent": "zero"}))
    same(panel.counts[:, 0], [3, 4, 0, 6])
    for day, known in [("2023-12-31", []), ("2024-01-31", [1]), ("2024-02-01", [3, 2]), ("2025-01-01", [3, 4, 0, 6])]:
        counts = panel.versions.counts_on(np.datetime64(day).astype(int), panel.counts.shape)
        same(counts[:, 0], known + [NAN] * (4 - len(known)))


def test_releases_are_ordered_by_time_however_they_are_written():
    same(read("as_of,time,count\n02.03.2024,20.01.2024,7\n03.02.2024,20.01.2024,1\n").counts, [[7]])
    same(read("as_of,time,count\n2024-03-02 10:00,1,7\n2024-03-02 9:00,1,1\n").counts, [[7]])
    with refused("no date tells day from month"):
        read("as_of,time,count\n02/03/2024,1,7\n03/02/2024,1,1\n")


def test_releases_of_a_wide_table_and_a_column_that_is_no_release():
    wide = "as_of,time,a,b\n2024-01-01,1,1,2\n2024-02-01,1,3,2\n2024-02-01,2,5,6\n"
    same(read((wide, {"layout": "wide"})).counts, [[3, 2], [5, 6]])
    same(read("as_of,time,count\nfinal,1,2\ndraft,2,3\n").counts[:, 0], [2, 3])
    with refused("row 2: as_of is 'final'"):
        read("as_of,time,count\nfinal,1,2\ndraft,1,3\n")


def test_repeated_rows_are_told_apart_and_not_offered_a_sum():
    columns = {"time": "yearweek", "unit": "country", "count": "value"}
    with pytest.raises(InputError, match=r"differ in 'indicator'.*where: \{indicator: 'detections'\}") as error:
        read(published("row-filter-indicator", columns=columns))
    assert "duplicates" not in str(error.value)
    assert "'indicator'" in warned(read(published("row-filter-indicator", columns=columns, duplicates="sum")))
    panel = read(published("row-filter-indicator", columns=columns, where={"indicator": "detections"}))
    assert (panel.counts.sum(), panel.warnings) == (51, ())
    with refused("they are copies, so remove them or set 'duplicates: drop'$"):
        read("time,count\n1,2\n1,2\n2,3\n2,3\n")
    with refused("differ in 'sex'.*where"):
        read("time,count\n1,2\n2,3\n", {"c.csv": "time,sex,n\n1,f,1\n1,m,2\n2,f,1\n2,m,2\n"}, covariates="c.csv")


def test_a_table_of_counts_is_not_offered_as_a_line_list():
    text = long_table(epidemic(1)).replace("count", "value")
    with refused("'columns: {count: HEADER}', such as 'value'$"):
        read(text)
    assert "if 'value' holds the counts" in warned(read((text, {"layout": "cases"})))
    assert not read((text, {"layout": "cases", "columns": {"count": None}})).warnings
    assert not read(published("line-list-near-duplicate", layout="cases"), aggregate="week").warnings


def test_a_line_list_of_several_diseases_or_of_unequal_periods():
    keys = {"layout": "cases", "columns": {"time": "reported", "unit": "canton"}}
    assert "'disease'" in warned(read(published("row-filter-disease", **keys), aggregate="month"))
    keys = {"layout": "cases", "columns": {"time": "start", "unit": "country"}}
    assert "covers 365 days" in warned(read(published("mixed-period-lengths", **keys), aggregate="month"))
    keys |= {"where": {"resolution": "Month"}, "cumulative": False}
    panel = read(published("mixed-period-lengths", **keys), aggregate="month")
    assert (panel.counts.sum(), labels(panel)[0], panel.warnings) == (1158, "2020-01", ())


def test_totals_among_units_and_strata():
    assert "'US' is nearly the sum" in warned(read(published("total-unit-inexact")))
    assert read(published("total-unit-inexact", exclude="US")).counts.sum() == 5226
    keys = {"columns": {"stratum": "age"}}
    assert "'00+' is always the sum" in warned(read(published("total-stratum-no-exclude", **keys)))
    panel = read(published("total-stratum-no-exclude", **keys, exclude="00+"))
    assert (panel.strata.counts.shape[1:], panel.counts.sum(), panel.warnings) == ((3, 2), 69, ())


@pytest.mark.parametrize("level", [1, 20, 2000])
def test_nested_levels_and_totals_with_cases_of_unknown_place(level):
    y = epidemic(2, level=level)
    north, south, names = y[:, :4].sum(axis=1), y[:, 4:].sum(axis=1), list("abcdefgh")
    unknown = np.random.default_rng(3).poisson(0.03 * (north + south))
    for more, expected in [
        ({"nation": north + south + unknown}, "'nation' is nearly the sum"),
        ({"north": north, "south": south, "nation": north + south}, "2 times 'nation'"),
        ({"north": north}, "'north' is the sum of a, b, c, d"),
    ]:
        assert expected in warned(read(long_table(np.column_stack([y, *more.values()]), [*names, *more])))


@pytest.mark.parametrize("level", [0.1, 2, 50, 5000])
@pytest.mark.parametrize("units", [3, 5, 12])
def test_plain_counts_raise_no_suspicion(level, units):
    for seed in range(15):
        panel = read(long_table(epidemic(seed, units=units, level=level)))
        assert not panel.notes, seed


@pytest.mark.parametrize("folder", ["measles", "influenza"])
def test_the_bundled_counts_raise_no_suspicion(folder):
    assert not read((ROOT / "data" / folder / "counts.csv").read_bytes(), weeks=52).notes


def test_a_second_date_is_no_kind_to_pick_and_a_missing_count_is_no_end():
    text = "time,onset,count\n" + "".join(f"{t},2021-05-0{day},{t % 3}\n" for t in range(1, 7) for day in (1, 2))
    assert "'columns: {as_of: onset}' if" in warned(read((text, {"duplicates": "sum"})))
    assert not read((text, {"duplicates": "sum", "where": {"onset": {"not": None}}})).warnings
    counts = epidemic(1).astype(object)
    counts[50:, 0] = "NA"
    assert "stop for good" not in notes(read(long_table(counts)))


@pytest.mark.parametrize("headers", ["2019,2020,2021", "2019/20,2020/21,2021/22"])
def test_weeks_by_years_are_not_taken_for_units_in_silence(headers):
    assert "look like years" in warned(read((f"week,{headers}\n1,0,2,3\n2,4,1,6\n", {"layout": "wide"})))
    assert not read(("week,1001,1002,1003\n1,0,2,3\n2,4,1,6\n", {"layout": "wide"})).warnings
