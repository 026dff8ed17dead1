"""Archives, Parquet, workbooks and R files."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from saved_files import dense, labels, notes, read, refused, same, workbook

from netspread.data import limits
from netspread.errors import InputError

SAMPLES = {path.name: path.read_bytes() for path in (Path(__file__).parent / "tables").iterdir()}
CSV = b"time,unit,count\n1,A,1\n1,B,2\n2,A,3\n2,B,4\n"
COUNTS = [[1, 2], [3, 4]]
WEEKS = ["2020-01-06", "2020-01-13", "2020-01-20"]
# In R the units are 03401, 03402, Zürich and 10.
ORDER = [0, 1, 3, 2]
OBSERVED = np.append(np.arange(1, 24), np.nan).reshape(4, 6).T[:, ORDER]


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def sample(name, options=None, files=None, **keys):
    return read(("", {"file": name, **(options or {})}), SAMPLES | (files or {}), **keys)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV),
        gzip.compress(CSV[:22]) + gzip.compress(CSV[22:]),
        bz2.compress(CSV),
        lzma.compress(CSV),
        zipped({"export/Data.csv": CSV, "Info.txt": "notes", "__MACOSX/._Data.csv": "", "terms.pdf": ""}),
        zipped({"data.csv.gz": gzip.compress(CSV)}),
        zipped({"data.xlsx": workbook(Data=[line.split(",") for line in CSV.decode().split()])}),
    ],
    ids=["gzip", "joined gzip", "bzip2", "xz", "zip", "gzip in zip", "xlsx in zip"],
)
def test_packed_tables_are_read(content):
    same(read(content).counts, COUNTS)


def test_members_are_chosen_by_name_or_pattern():
    archive = zipped({"a/y1.csv": CSV[:28], "a/y2.csv": CSV[:16] + CSV[28:], "units.csv": "unit\nA\n"})
    with refused("a zip archive with a/y1.csv, a/y2.csv, units.csv; name the table with 'member'"):
        read(archive)
    with refused("no member 'y3.csv'; choose from a/y1.csv"):
        read((archive, {"member": "y3.csv"}))
    with refused("remove 'member'"):
        read((CSV, {"member": "y1.csv"}))
    same(read((archive, {"member": "y1.csv"})).counts, COUNTS[:1])
    same(read((archive, {"member": "y*.csv"})).counts, COUNTS)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda raw: zipped({"a.csv": raw})])
def test_the_limit_applies_after_unpacking(pack, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    with refused("unpacked.*limit of 5,000"):
        read(pack(CSV + b"\n" * 6000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(CSV)[:-9], "damaged or incomplete gzip"),
        (zipped({}), "archive is empty"),
        (zipped({"a.zip": zipped({"a.csv": CSV})}), "archive within an archive"),
        (b"<!DOCTYPE html><table>", "a web page"),
        (SAMPLES["list.rds"], "no data frame, matrix or sts object"),
        (gzip.decompress(SAMPLES["sts.rds"])[:300], "not a readable R file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(content, message):
    with refused(message):
        read(content)


@pytest.mark.parametrize("name", ["book1904.xls", "book1904.ods", "sts.rds"])
def test_a_file_that_is_cut_short_is_refused(name):
    for size in range(100, len(SAMPLES[name]) // 2, 211):
        with pytest.raises(InputError):
            read(SAMPLES[name][:size])


def test_parquet_keeps_its_types_and_index():
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"time": pd.PeriodIndex(["2020-01", "2020-01", "2020-02", "2020-02"], freq="M")})
    frame = frame.assign(unit=pd.Categorical(["01", "02"] * 2), count=pd.array([1, None, 0, 4]), rate=1.234)
    frame = frame.assign(tags=[[1], [], [2], [3]], shape=b"\xff\x01", code=b"x")
    for content in (frame.to_parquet(), frame.set_index(["time", "unit"]).to_parquet(), frame[::-1].to_parquet()):
        panel = read(content, covariates="counts.csv")
        assert (labels(panel), panel.units) == (["2020-01", "2020-02"], ("01", "02"))
        same(panel.counts, [[1, np.nan], [0, 4]])
        assert panel.columns["rate"].values[0, 0] == 1.234 and set(panel.columns) == {"count", "rate", "code"}


def test_parquet_faults(monkeypatch):
    pytest.importorskip("pyarrow")
    content = pd.DataFrame({"time": [1, 2], "count": [1, 2.5]}).to_parquet()
    with refused(r"row 2: count is '2\.5'"):
        read(content)
    with refused("not a readable Parquet file"):
        read(content[:-20])
    monkeypatch.setattr(limits, "FILE_CELLS", 3)
    with refused("cells: 4 is above the limit"):
        read(content)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with refused(r"pip install 'netspread\[parquet\]'"):
        read(content)


@pytest.mark.parametrize("name", ["book1904.xls", "book1904.ods", "book1904.xlsx"])
def test_workbooks_of_each_format(name):
    for options in ({}, {"columns": {"time": "day"}, "time_format": "excel"}, {"time_format": "excel"}):
        panel = sample(name, options)
        assert (labels(panel), panel.units) == (WEEKS, ("Zürich",))
        same(panel.counts, [[2], [3], [0]])
    with refused(r"row 6: count is #DIV/0! in cell D6; .* add \['#DIV/0!'\] to 'missing'"):
        sample(name, {"columns": {"count": "faulty"}})
    with refused("row 5: unit is #N/A in cell D5"):
        sample(name, {"columns": {"unit": "faulty"}})
    panel = sample(name, {"columns": {"count": "faulty"}, "missing": "#DIV/0!"})
    same(panel.counts, [[1], [np.nan], [np.nan]])


def test_faulty_cells_of_the_units_are_missing_values():
    files = {"u.xlsx": workbook(Units=[["unit", "people", "remark"], ["A", "=1+1", "#REF!"]])}
    panel = read("time,unit,count\n1,A,1\n2,A,0\n", files, units="u.xlsx")
    assert "'remark' is read as missing where it is #REF! in cell C2" in " ".join(panel.notes)
    with refused("'people' is missing for unit 'A'"):
        read("time,unit,count\n1,A,1\n2,A,0\n", files, units="u.xlsx", population="people")


def test_faulty_cells_count_only_where_they_are_used():
    rows = [["unit", "time", "count", "check"], ["A", 1, 5, "#REF!"], ["Total", 1, "=SUM(C2)"], ["#N/A", 1, 3]]
    content = workbook(Data=rows)
    same(read((content, {"exclude": "Total", "where": {"unit": {"not": "#N/A"}}})).counts, [[5]])
    with refused("row 4: 'unit' is #N/A in cell A4"):
        read((content, {"where": {"unit": "A"}}))
    with refused("row 3: count is a formula without a saved value in cell C3"):
        read((content, {"last_row": 3, "columns": {"unit": None}, "duplicates": "sum"}))


def test_zeros_that_stand_in_for_uncomputed_formulas_are_refused():
    with zipfile.ZipFile(io.BytesIO(workbook(Data=[["time", "count"], [1, "=2+3"]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = (
        parts[sheet].replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>").replace(b"<v/>", b"<v>0</v>")
    )
    assert b"<v>0</v>" in parts[sheet]
    with refused("formula without a saved value in cell B2"):
        read(zipped(parts))


def test_day_numbers_of_workbooks_that_count_from_different_years_are_not_mixed():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (["time", "count"], [42374, 1]):
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    files = {"a.xlsx": buffer.getvalue(), "b.xlsx": workbook(Data=[["time", "count"], [43843, 1]])}
    with refused("b.xlsx: its days are numbered from another year"):
        read(("", {"file": "*.xlsx", "time_format": "excel"}), files)


def test_an_sts_object_brings_counts_population_and_neighbours():
    panel = sample("sts.rds")
    assert panel.units == ("03401", "03402", "10", "Zürich")
    assert labels(panel) == ["2020-W50", "2020-W51", "2020-W52", "2021-W01", "2021-W02", "2021-W03"]
    same(panel.counts, OBSERVED)
    same(panel.population.values, [[10, 20, 40, 30]])
    same(dense(panel.networks["adjacency"], 4), np.abs(np.subtract.outer(ORDER, ORDER)) == 1)


def test_the_config_goes_before_what_an_sts_object_brings():
    files = {"u.csv": "unit,population\n03401,1\n03402,2\nZürich,3\n", "n.csv": "source,target\n03401,Zürich\n"}
    panel = sample("sts.rds", {"exclude": "10"}, files, units="u.csv", networks={"adjacency": "n.csv"})
    same(panel.population.values, [[1, 2, 3]])
    assert dense(panel.networks["adjacency"], 3).sum() == 1
    panel = sample("sts.rds", {"exclude": "10"}, population=None)
    assert "population" in panel.columns and (panel.population.values == 1).all()
    assert dense(panel.networks["adjacency"], 3).sum() == 4


def test_the_times_and_weights_of_other_sts_objects():
    dated, fortnightly, monthly = (
        sample("workspace.RData", {"member": x}) for x in ("dated", "fortnightly", "monthly")
    )
    assert labels(dated)[0] == "2021-01-04"
    same(dated.population.values, np.arange(101, 125).reshape(4, 6).T[:, ORDER])
    flows = (np.arange(1, 17).reshape(4, 4).T * (np.eye(4, k=1) + np.eye(4, k=-1)))[np.ix_(ORDER, ORDER)]
    same(dense(dated.networks["adjacency"], 4), flows)
    assert "holds no orders" in notes(dated.networks["adjacency"])
    assert fortnightly.calendar.frequency == 26 and not fortnightly.networks
    assert labels(monthly) == ["2020-01", "2020-02", "2020-03", "2020-04"]
    matrix = sample("sts.rds", networks={"flows": {"file": "workspace.RData", "member": "flows"}})
    same(dense(matrix.networks["flows"], 4), flows)


@pytest.mark.parametrize("time", ["time", "seen"])
def test_a_data_frame_with_factors_and_dates(time):
    panel = sample("frame.rds", {"columns": {"time": time}}, covariates="frame.rds")
    assert (labels(panel), panel.units) == (["2021-01-04", "2021-01-11"], ("Bern", "Zürich"))
    same(panel.counts, [[2, 1], [0, np.nan]])
    same(panel.columns["rate"].values, [[2, 1.234], [4, 3]])
    same(panel.columns["urban"].values, [[0, 1], [0, 1]])


def test_what_an_r_file_leaves_open_is_asked():
    with refused("it holds dated, fortnightly, monthly, frame, flows; name one with 'member'"):
        sample("workspace.RData")
    with refused("without a time zone"):
        sample("frame.rds", {"columns": {"time": "zoneless"}})
    zoned = sample("frame.rds", {"columns": {"time": "zoneless"}, "time_zone": "Europe/Berlin"})
    assert zoned.calendar.label(0) == "2021-01-04"


def test_a_csv_file_needs_no_other_reader(tmp_path):
    (tmp_path / "counts.csv").write_bytes(CSV)
    code = (
        "import sys, pathlib; from netspread.config.sources import DataSpec; from netspread.data.load import load\n"
        "load(DataSpec(counts='counts.csv'), pathlib.Path())\n"
        "assert not {'pandas', 'pyarrow', 'rdata', 'python_calamine', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
