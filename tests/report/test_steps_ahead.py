"""How far ahead a run helps, from constructed backtests."""

from dataclasses import replace

import numpy as np
import pytest
from report.made_results import dataset, run_of

from netspread.answer.steps_ahead import skill, uses
from netspread.answer.verdict import answer
from netspread.arrays import table_from_rows
from netspread.data.panel import Panel
from netspread.report.actions import actions
from netspread.report.backtest import backtest_findings, backtest_headline
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.report.figures.shortlists import shortlists
from netspread.report.figures.units import LEVELS, Units
from netspread.report.steps_ahead import skill_tables
from netspread.results.dataset import RunResults

WEEKLY = (0.88, 1.08, 1.49, 3.05)


def backtested(errors, logs=None, units=12):
    """`errors` has each run's relative WIS by step, the best run first."""
    results = dataset(logs, aic=dict.fromkeys(errors, 100.0), units=units)
    results.tables["backtest"] = [
        run_of(name)._asdict()
        | {"kind": "run", "scope": "units", "step": str(step), "ranked": True, "n": 50, "coverage_95": 0.9}
        | {"relative_wis": error}
        for name, own in errors.items()
        for step, error in [("all", np.mean(own)), *enumerate(own, 1)]
    ]
    return replace(results, backtest={"origins": list(range(20)), "steps": 4, "warnings": [], "notes": []})


def outlook(results, medians, uppers=None, horizon=4):
    """The section, where each unit has the same forecast at every step."""
    panel = Panel(np.zeros((3, len(medians))), tuple(f"u{k}" for k in range(len(medians))))
    values = dict.fromkeys(LEVELS, medians) | {"q0.975": uppers or medians}
    rows = [
        (step + 1, unit, float(level[1:]), values[level][k])
        for step in range(horizon)
        for k, unit in enumerate(panel.units)
        for level in LEVELS
    ]
    tables = {"horizon": table_from_rows(["horizon", "location", "output_type_id", "value"], rows)}
    data = FigureData(panel, results)
    lists = shortlists(Units(data, lambda run: RunData(data, RunResults(run, tables))))
    return next(action for action in actions(answer(results), lists, []) if action.heading == "Outlook")


@pytest.mark.parametrize(
    ("errors", "up_to", "words"),
    [
        (WEEKLY, 1, "up to step 1"),
        ((0.5, 0.6, 0.7, 0.9), 4, "up to step 4"),
        ((1.2, 0.9, 0.8, 0.7), 0, "at steps 2 to 4"),
        ((0.9, 1.0, 0.9, 1.2), 1, "at steps 1 and 3"),
        ((1.0, np.nan, np.inf, 2.0), 0, "at no step"),
    ],
)
def test_each_run_says_how_far_it_beats_the_flat_line(errors, up_to, words):
    found = answer(backtested({"local": errors}))
    assert skill(found, run_of("local")).up_to == up_to
    assert skill_tables(found)[0].rows[0][:2] == ["local", words]


def test_a_mean_over_the_steps_hides_neither_a_win_nor_a_loss():
    headline = backtest_headline(answer(backtested({"local": (1.1, 1.1, 1.1, 1.1), "seasonal": WEEKLY})))
    assert "“seasonal” beats a flat line only up to step 1: by step, it has 0.88, 1.08, 1.49 and 3.05 times" in headline
    assert "only up to step 3" in backtest_headline(answer(backtested({"local": (0.5, 0.6, 0.7, 1.1)})))


@pytest.mark.parametrize(("error", "best"), [(0.8, "local"), (0.81, "net/trade")])
def test_a_network_that_changes_nothing_is_not_recommended(error, best):
    found = answer(backtested({"net/trade": (0.8,) * 4, "local": (error,) * 4}))
    assert uses(found).ahead == {run_of(best): [1, 2, 3, 4]}


def test_one_place_says_which_run_to_use_for_what():
    errors = {"seasonal": (1.1, 0.6, 0.7, 1.2), "local": (0.8, 0.5, 1.5, 2.0)}
    found = answer(backtested(errors, {"local": 1.0, "seasonal": 1.1}))
    local, seasonal = run_of("local"), run_of("seasonal")
    assert (uses(found).limits, uses(found).ahead) == (local, {local: [1], seasonal: [2, 3], None: [4]})
    text = dict(backtest_findings(found))["Which run for what"]
    for words in (
        "prefer different runs",
        "next count, use “local”",
        "2 and 3 ahead, use “seasonal”",
        "4 ahead, no run",
    ):
        assert words in text
    assert "For the total" not in text
    rows = found.results.tables["backtest"]
    rows += [row | {"scope": "total", "relative_wis": 1.2 if row["step"] == "2" else 0.5} for row in rows]
    assert dict(backtest_findings(found))["Which run for what"].endswith("the last count is as good at step 2.")
    agreeing = answer(backtested(errors, {"seasonal": 1.0, "local": 1.1}))
    assert "different runs" not in dict(backtest_findings(agreeing))["Which run for what"]


@pytest.mark.parametrize(
    ("errors", "horizon", "times", "warning"),
    [
        ((0.5, 0.6, 0.7, 0.9), 4, ["3", "6"], ""),
        ((0.8, 0.9, 1.5, 3.0), 4, ["3", "4", "6 †"], "no better than a flat line at steps 3 and 4"),
        ((0.5, 0.6, 0.7, 0.9), 6, ["3", "6", "8 ‡"], "did not test steps 5 and 6"),
        ((0.8, 0.9, 1.5, 3.0), 2, ["3", "4"], ""),
    ],
)
def test_the_outlook_is_marked_where_it_stops_helping(errors, horizon, times, warning):
    section = outlook(backtested({"local": errors}), [1] * 12, horizon=horizon)
    assert section.tables[-1].header[2:] == times
    assert warning in section.warning if warning else not section.warning
    assert any(mark in section.tables[-1].note for mark in "†‡") == bool(warning)


@pytest.mark.parametrize(
    ("medians", "uppers", "listed", "words"),
    [
        ([0] * 10 + [2, 5], None, ["u11", "u10"], "All others have a median of 0"),
        ([0] * 12, [0] * 10 + [3, 1], ["u10", "u11"], "highest upper limits"),
        ([1] * 12, None, [f"u{k}" for k in range(10)], "Further units tie"),
        ([0] * 12, None, [], "No unit stands out"),
    ],
)
def test_units_that_tie_at_0_are_not_the_highest(medians, uppers, listed, words):
    section = outlook(backtested({"local": WEEKLY}), medians, uppers)
    assert [row[0] for table in section.tables for row in table.rows] == listed
    assert words in section.lead + "".join(table.note for table in section.tables)
