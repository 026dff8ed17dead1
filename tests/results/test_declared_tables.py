"""Result tables are written and read by their declarations."""

import csv
import zipfile

import numpy as np
import pytest
from helpers import ROOT

from netspread import read_results
from netspread.results import catalogue
from netspread.results.dataset import Run
from netspread.results.files import SIMULATED, write_json, write_table
from netspread.results.forecast_tables import FORECASTS_BY_STRATUM
from netspread.results.readers import read_run
from netspread.results.table import Flag, Number, Text

FOLDERS = (catalogue.OF_A_RUN, catalogue.DETAILS, catalogue.OF_A_DATASET, catalogue.OF_THE_STUDY)
TABLES = [table for folder in FOLDERS for table in folder.values()]


def filled(declared, names):
    values = {Text: names, Number: np.resize([np.nan, 1.5], len(names)), Flag: np.arange(len(names)) % 2 > 0}
    return {name: values[type(declared.declaration_of(name))] for name in declared.names}


@pytest.mark.parametrize("names", [["01", "1e3", "nan", ""], ["True", "False"], ["+nan", "-1"], []])
def test_names_survive_in_every_text_column(tmp_path, names):
    for declared in TABLES:
        table = filled(declared, np.array(names, dtype=str))
        declared.write(tmp_path / declared.file, table)
        found = declared.read(tmp_path / declared.file)
        assert list(found) == list(table)
        for name in table:
            np.testing.assert_array_equal(found[name], table[name], f"{declared.file} {name}", strict=True)


@pytest.mark.parametrize("names", [["01", "1e3", "nan", ""], ["True", "False"], ["+nan", ""]])
def test_names_survive_in_a_large_file(tmp_path, names):
    declared = catalogue.OF_A_RUN["backtest"]
    table = filled(declared, np.resize(names, 40_000))
    declared.write(tmp_path / "large.csv", table)
    assert (tmp_path / "large.csv").stat().st_size > 600_000
    for name, values in declared.read(tmp_path / "large.csv").items():
        np.testing.assert_array_equal(values, table[name], name, strict=True)


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("strata", ["a"], "declares no column 'strata'"),
        ("stratum", [1.0], "'stratum' as Text"),
        ("mean", ["1"], "'mean' as Number"),
        ("alarm", [1], "'alarm' as Flag"),
    ],
)
def test_a_column_that_is_not_declared_is_not_written(tmp_path, column, values, message):
    with pytest.raises(TypeError, match=message):
        FORECASTS_BY_STRATUM.write(tmp_path / "t.csv", {column: np.array(values)})
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:the results of")
@pytest.mark.parametrize(("family", "lower"), [("stratified", "07"), ("growth", 7.0)])
def test_readers_follow_the_declarations_but_for_an_added_familys_details(tmp_path, family, lower):
    folder = tmp_path / "runs/d/m/none/none"
    write_json(folder / "fit.json", {"family": family, "converged": True})
    write_table(folder / "forecasts_by_stratum.csv", {"stratum": np.array(["01"])})
    write_table(folder / "details/changepoint.csv", {"lower": np.array(["07"])})
    results = read_results(tmp_path)
    assert results.table("forecasts_by_stratum", "m").stratum.tolist() == ["01"]
    assert results.table("changepoint", "m").lower.tolist() == [lower]
    assert read_run(tmp_path / "runs/d", Run("m", "none", "none")).details["changepoint"]["lower"].tolist() == [lower]


def stored_tables(folder):
    for results in [path for path in folder.rglob("results") if (path / "runs").is_dir()]:
        patterns = ("runs/*/*/*/*/*.csv", "runs/*/*/*/*/details/*.csv", "tables/*/*.csv", "*.csv")
        for pattern, declared in zip(patterns, FOLDERS, strict=True):
            yield from ((file, declared[file.stem]) for file in results.glob(pattern))


@pytest.mark.parametrize("archive", sorted((ROOT / "tests/release").glob("*.zip")), ids=lambda file: file.stem)
def test_every_stored_table_fits_its_declaration(tmp_path, archive):
    zipfile.ZipFile(archive).extractall(tmp_path)
    tables = list(stored_tables(tmp_path))
    assert tables
    for file, declared in tables:
        table = declared.read(file)
        declared.write(tmp_path / "again.csv", table)
        assert (tmp_path / "again.csv").read_bytes() == file.read_bytes(), file
        with file.open(newline="", encoding="utf-8") as stream:
            header = next(csv.reader(stream))
        listed = [name for name in header if name in declared.names and name != SIMULATED]
        assert listed == [name for name in declared.names if name in listed], file
