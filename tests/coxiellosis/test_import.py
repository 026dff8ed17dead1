"""The import, on simulated files shaped like the authors' supplement."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import rdata

from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.errors import InputError
from netspread.importers.coxiellosis import import_supplement
from netspread.stand_ins.coxiellosis import simulate

CASES = np.arange(18.0).reshape(3, 6)  # [region, year]
HERDS = np.array([100.0, 200.0, 400.0])
# Rows are targets: region 1 receives from 2, and region 2 from 3.
ONE_WAY = np.array([[0.0, 1, 0], [0, 0, 1], [0, 0, 0]])
TRADE = "source,target,value\n1,2,7\n2,1,3\n3,3,50\n3,1,1200\n"
CATTLE = "unit,cattle\n3,4000\n1,2500\n2,9000\n"


def counts_frame(cases=CASES, herds=HERDS):
    return pd.DataFrame({"Y": cases.ravel(), "m": np.repeat(herds, 6)})


@pytest.fixture
def run(tmp_path):
    def run(objects=None, **tables):
        objects = {"data_cox": counts_frame(), "wm.neighbourhood": ONE_WAY} | (objects or {})
        rdata.write_rda(tmp_path / "a.RData", {name: item for name, item in objects.items() if item is not None})
        for name, text in tables.items():
            (tmp_path / f"my_{name}.csv").write_text(text)
        paths = {name: tmp_path / f"my_{name}.csv" for name in tables}
        return "\n".join(import_supplement(tmp_path / "a.RData", tmp_path / "out", **paths))

    return run


def imported(tmp_path, **keys):
    networks = {name: f"{name}.csv" for name in ("adjacency", "trade") if (tmp_path / "out" / f"{name}.csv").exists()}
    spec = {"counts": "counts.csv", "units": "units.csv", "population": "herds", "networks": networks, **keys}
    return load(DataSpec.model_validate(spec), tmp_path / "out")


def links(panel, name):
    network = panel.networks[name]
    ends = zip(network.source, network.target, network.values[0], strict=True)
    return {(panel.units[source], panel.units[target]): value for source, target, value in ends}


def contents(tmp_path):
    return {path.name: path.read_bytes() for path in (tmp_path / "out").glob("*")}


def test_rows_run_region_by_region_and_matrix_rows_are_targets(run, tmp_path):
    said = run()
    panel = imported(tmp_path)
    assert panel.calendar.labels(0, 6) == [str(year) for year in range(2004, 2010)]
    np.testing.assert_array_equal(panel.counts, CASES.T)
    np.testing.assert_array_equal(panel.population.values[0], HERDS)
    assert links(panel, "adjacency") == {("002", "001"): 1, ("003", "002"): 1}
    assert set(contents(tmp_path)) == {"counts.csv", "units.csv", "adjacency.csv"}
    assert "not symmetric" in said and "not its data" in said and "3 to 7 cannot run" in said


def test_a_file_of_the_papers_size_with_trade_and_cattle(run, tmp_path):
    data = simulate(3)
    source, target = np.nonzero(data.trade)
    matrix = np.zeros((185, 185))
    matrix[tuple(data.regions.neighbours.T)] = 1
    said = run(
        {"data_cox": counts_frame(data.counts.T * 1.0, data.herds * 1.0), "wm.neighbourhood": matrix + matrix.T},
        trade=pd.DataFrame({"from": source + 1, "to": target + 1, "value": data.trade[source, target]}).to_csv(
            index=False
        ),
        cattle=pd.DataFrame({"Unit": np.arange(1, 186), "Cattle": data.cattle})[::-1].to_csv(index=False, sep=";"),
    )
    panel, expected = imported(tmp_path), data.panel()
    np.testing.assert_array_equal(panel.counts, data.counts)
    for name in ("herds", "cattle", "herd_size"):
        np.testing.assert_array_equal(panel.columns[name].values, expected.columns[name].values)
    for name, network in expected.networks.items():
        for part in ("source", "target", "values"):
            np.testing.assert_array_equal(getattr(panel.networks[name], part), getattr(network, part))
    assert "not its data" not in said and "cannot run" not in said and "symmetric" not in said


def test_a_trade_matrix_has_sources_in_rows_and_given_herd_sizes_are_kept(run, tmp_path):
    run(trade=",1,2,3\n1,0,7,0\n2,3,0,0\n3,1200,0,50\n", cattle="unit,cattle,Herd size\n1,5,12.125\n2,6,20\n3,7,30\n")
    panel = imported(tmp_path)
    assert links(panel, "trade") == {("001", "002"): 7, ("002", "001"): 3, ("003", "003"): 50, ("003", "001"): 1200}
    assert panel.columns["herd_size"].values.tolist() == [[12.125, 20, 30]]


def test_other_matrices_are_handed_over_but_not_taken_for_trade(run, tmp_path):
    said = run({"wm.ct": 5 * ONE_WAY, "../years": np.arange(6.0), "wm.bad": -ONE_WAY})
    assert contents(tmp_path)["supplement_wm.ct.csv"] == b"source,target,value\n002,001,5\n003,002,5\n"
    assert "trade.csv" not in contents(tmp_path)
    assert "'../years' was not used" in said and "'wm.bad' was not used" in said


def test_herds_that_change_are_written_by_year(run, tmp_path):
    assert "herds.csv" in run({"data_cox": counts_frame().assign(m=100.0 + np.arange(18))})
    np.testing.assert_array_equal(imported(tmp_path, covariates="herds.csv").population.values, 100 + CASES.T)


@pytest.mark.parametrize(
    ("objects", "tables", "message"),
    [
        ({"data_cox": None}, {}, "no object 'data_cox' among wm.neighbourhood"),
        ({"data_cox": np.arange(3.0)}, {}, "no matrix or data frame"),
        ({"data_cox": counts_frame()[:12]}, {}, "is 12 × 2; it needs cases and herds in 18 rows"),
        ({"data_cox": counts_frame(CASES - 1)}, {}, r"data_cox\[1, 1\] is -1"),
        ({"data_cox": counts_frame(CASES / 2)}, {}, r"data_cox\[2, 1\] is 0.5"),
        ({"data_cox": counts_frame(np.where(CASES == 7, np.nan, CASES))}, {}, r"data_cox\[8, 1\] is missing"),
        ({"data_cox": counts_frame(herds=HERDS * [1, 0, 1])}, {}, r"data_cox\[7, 2\] is 0"),
        ({"data_cox": counts_frame(CASES + 1)[["m", "Y"]]}, {}, "at most the number of herds"),
        ({"data_cox": counts_frame().assign(m=np.tile(HERDS, 6))}, {}, "runs year by year"),
        ({"wm.neighbourhood": ONE_WAY[:2]}, {}, "is 2 × 3"),
        ({"wm.neighbourhood": -ONE_WAY}, {}, r"wm.neighbourhood\[1, 2\] is -1"),
        ({"wm.neighbourhood": 0 * ONE_WAY}, {}, "has no links"),
        ({}, {"trade": TRADE + "101,1,4\n"}, "(?s)row 6: source '101' is not a unit.*its regions are 001, 002, 003"),
        ({}, {"trade": TRADE + "2,3,-4\n"}, "row 6: value is '-4'"),
        ({}, {"trade": "source,target\n1,2\n"}, "no numbers of traded cattle"),
        ({}, {"trade": "year,source,target,value\n" + "".join(f"{2004 + k},1,2,3\n" for k in range(6))}, "over time"),
        ({}, {"trade": TRADE, "cattle": "unit,cattle\n1,5\n2,6\n"}, "no row for unit '003'"),
        ({}, {"cattle": CATTLE + "1,5\n"}, "row 5: the same unit as in row 3"),
        ({}, {"cattle": CATTLE.replace("9000", "0")}, "row 4: cattle is '0'"),
        ({}, {"cattle": CATTLE.replace("cattle", "cows")}, "no column 'cattle'"),
    ],
)
def test_faults_are_named_and_nothing_is_written(run, tmp_path, objects, tables, message):
    with pytest.raises(InputError, match=message):
        run(objects, **tables)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("content", [b"", b"time,count\n1,2\n", b"\x1f\x8b\x08\x00cut short", b"RDX3\nX\n\0\0"])
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "a.RData").write_bytes(content)
    with pytest.raises(InputError, match="not a readable RData file"):
        import_supplement(tmp_path / "a.RData", tmp_path / "out")


def test_importing_again_keeps_the_earlier_tables_in_use(run, tmp_path):
    run(trade=TRADE, cattle=CATTLE)
    before = contents(tmp_path)
    assert before["cattle.csv"] == b"unit,cattle,herd_size\n001,2500,25\n002,9000,45\n003,4000,10\n"
    assert "cattle.csv stays in use" in run()
    assert contents(tmp_path) == before


def test_files_that_change_are_kept_as_copies(run, tmp_path):
    run()
    for k in (1, 2):
        (tmp_path / "out" / "units.csv").write_text(f"edit {k}")
        assert f"the earlier units.csv is kept as units.csv.{k}.bak" in run()
    assert [contents(tmp_path)[f"units.csv.{k}.bak"] for k in (1, 2)] == [b"edit 1", b"edit 2"]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_files_saved_by_r(tmp_path):
    script = """
        data_cox <- data.frame(Y = 0:17, m = rep(c(100, 200, 400), each = 6), name = "x")
        wm.neighbourhood <- matrix(0L, 3, 3, dimnames = rep(list(c("Zug", "Bern", "Zürich")), 2))
        wm.neighbourhood["Zug", "Bern"] <- wm.neighbourhood["Bern", "Zürich"] <- 1L
        helper <- function(x) x
        save(data_cox, wm.neighbourhood, helper, file = "current.RData")
        data_cox <- as.matrix(data_cox[, 1:2])
        wm.neighbourhood <- wm.neighbourhood > 0
        save(data_cox, wm.neighbourhood, file = "old.RData", version = 2, compress = "bzip2")
        wm.neighbourhood <- as.data.frame(wm.neighbourhood)
        save(data_cox, wm.neighbourhood, file = "frame.RData", compress = "xz")
    """.replace("ü", r"\u00fc")
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    for name in ("current", "old", "frame"):
        import_supplement(tmp_path / f"{name}.RData", tmp_path / "out")
        panel = imported(tmp_path)
        assert panel.units == ("Bern", "Zug", "Zürich")
        np.testing.assert_array_equal(panel.counts, CASES[[1, 0, 2]].T)
        assert links(panel, "adjacency") == {("Bern", "Zug"): 1, ("Zürich", "Bern"): 1}
