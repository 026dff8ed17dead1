"""Answers, closing lines and chosen runs, from results on disk."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from deliberate import CORRECTED
from helpers import ROOT
from report.made_results import TOO_FEW, UNIFORM, dataset, run_of, with_evidence

from netspread import InputError, read_results
from netspread.answer.verdict import answer
from netspread.arrays import table_from_rows
from netspread.report.answer import headlines
from netspread.report.closing import result_lines
from netspread.report.tables import ranking_tables
from netspread.results.files import read_json, write_json, write_table
from netspread.results.readers import read_dataset

HELPS = {"net/trade": 1.0, "net/near": 1.1, "local": 1.2}


def store(folder, results, without=(), **texts):
    """`texts` take the place of every cell of their columns."""
    tables = folder / "tables/made"
    for name, rows in results.tables.items():
        if rows:
            columns = [column for column in rows[0] if column not in without]
            cells = [tuple(texts.get(column, row[column]) for column in columns) for row in rows]
            write_table(tables / f"{name}.csv", table_from_rows(columns, cells))
    write_json(tables / "dataset.json", results.info)
    write_json(tables / "answer.json", {})
    write_json(folder / "provenance.json", {"config": {"datasets": {"made": {}}}, "skipped": {}})
    return read_dataset(tables)


def with_failures(trade):
    results = with_evidence(dataset(HELPS, default_p=0.001, failed=["seasonal", "pm_local"]), trade=trade)
    results.runs[run_of("seasonal")] |= {"code": "crashed", "warnings": "crashed: MemoryError"}
    return results


def assert_the_same(folder, stored, verdict):
    found = answer(stored)
    assert found.verdict == verdict
    assert list(found.states.values()) == ["ranked", "ranked", "ranked", "crashed", "not_converged"]
    assert list(result_lines(folder, set()))[-2:] == [
        "  crashed, and is not ranked: made/seasonal/none/none",
        "  did not converge, and is not ranked: made/pm_local/none/none",
    ]


CASES = pytest.mark.parametrize(
    ("trade", "verdict"), [(UNIFORM, "common_rise"), (TOO_FEW, "not_tested"), ((0.005, 0.5), "links")]
)


@CASES
@pytest.mark.parametrize("text", ["", "qwzx", "crashed: so it says", UNIFORM.note])
def test_garbled_notes_and_warnings_change_no_verdict_and_no_state(tmp_path, trade, verdict, text):
    assert_the_same(tmp_path, store(tmp_path, with_failures(trade), note=text, warnings=text), verdict)


@CASES
def test_results_without_codes_give_the_same(tmp_path, trade, verdict):
    assert_the_same(tmp_path, store(tmp_path, with_failures(trade), without=["code"]), verdict)


def test_heavy_tails_are_named_in_the_closing_lines_and_marked_in_the_report(tmp_path):
    results = dataset(HELPS, heavy_tails={"net/near/none": ["Bern", "Uri"]})
    for run, row in results.scores.items():
        row["heavy_tail"] = run.weights == "near"
    table = ranking_tables(answer(store(tmp_path, results)))[0]
    marked = [(row[0], name) for row in table.rows for name, cell in zip(table.header, row, strict=True) if "†" in cell]
    assert marked == [("net / near", "DSS"), ("net / near", "SES")]
    assert "†" in table.note and "Bern and Uri" in table.note
    (line,) = (line for line in result_lines(tmp_path, set()) if "far tail" in line)
    assert line.endswith("in Bern and Uri: net/near/none")

    assert "†" not in str(ranking_tables(answer(store(tmp_path, dataset(HELPS)))))
    assert not any("tail" in line for line in result_lines(tmp_path, set()))


def test_an_outdated_answer_is_not_quoted(tmp_path):
    store(tmp_path, dataset(HELPS))
    assert "     1.0000  net/trade/none" in result_lines(tmp_path, set())
    assert not any("trade" in line for line in result_lines(tmp_path, {"tables/made/answer.json"}))


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    zipfile.ZipFile(ROOT / "tests/release/25a9f9e.zip").extractall(folder)
    return folder / "study/results"


def test_a_releases_tables_give_its_answers(released):
    files = list(released.glob("tables/*/answer.json"))
    assert files
    for file in files:
        found, stored = answer(read_dataset(file.parent)), read_json(file)
        now = {"verdict": found.verdict, "weights": found.weights}
        now |= {"headline": headlines(found).main, "forecasts": headlines(found).forecasts}
        for key in now.keys() - CORRECTED["25a9f9e"].get(f"{file.parent.name}/answer.json", set()):
            assert now[key] == stored[key], file


@pytest.mark.filterwarnings("ignore:the results of")
def test_the_notebook_names_the_best_run_that_serves_a_purpose(tmp_path):
    store(tmp_path, with_evidence(dataset(HELPS), trade=(0.5,), near=(0.005,)))
    tables = {"net/trade": ["forecasts", "details/links"], "net/near": ["details/links"], "local": ["horizon"]}
    for run, names in tables.items():
        for name in names:
            write_table(Path(tmp_path, "runs/made", *run_of(run), f"{name}.csv"), {"time": np.array(["1"])})
    results = read_results(tmp_path)
    chosen = [results.run_for(purpose) for purpose in ("limits", "links", "outlook", "risks")]
    assert chosen == ["net/trade/none", "net/near/none", "local/none/none", None]
    with pytest.raises(InputError, match="purpose: there is no 'outlok'"):
        results.run_for("outlok")
