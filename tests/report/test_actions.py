"""What the page tells an officer to look at, from constructed forecasts and links."""

import json
from dataclasses import replace

import numpy as np
import pytest
from report.made_results import TOO_FEW, dataset, run_of, with_evidence

from netspread.answer.verdict import answer
from netspread.data.panel import Panel
from netspread.report.actions import actions
from netspread.report.answer import headlines
from netspread.report.figures import spread
from netspread.report.figures.explorer import explorer
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.report.figures.shortlists import shortlists
from netspread.report.figures.units import LEVELS, Units
from netspread.report.page import Chapter, Figure, render
from netspread.report.scripts import scripts
from netspread.results.dataset import Explosion, RunResults
from netspread.results.files import read_json, write_json

HELPS = {"net/trade": 1.0, "net/near": 1.1, "local": 1.2}
COUNTS = np.array([[0, 0, 0, 0], [9, 0, 0, 0], [5, 6, 30, np.nan]])
LINKS = {"source": np.array(["a", "c", "b"]), "target": np.array(["b", "a", "d"])}
LINKS |= {"cases": np.array([2.0, 6.0, 1e-9]), "share": np.array([0.25, 0.75, 0])}


def units_of(results, panel, tables):
    figure_data = FigureData(panel, results)
    return Units(figure_data, lambda run: RunData(figure_data, RunResults(run, tables, {"links": LINKS})))


def cells(panel):
    times = panel.calendar.labels(0, panel.n_periods)
    return {"time": np.repeat(times, panel.n_units), "unit": np.tile(panel.units, panel.n_periods)}


@pytest.fixture
def told(tmp_path):
    """The actions by heading, where every limit is 5."""

    def tell(results, counts=COUNTS):
        panel = Panel(counts, tuple("abcd"))
        forecasts = cells(panel) | {level: np.ones(counts.size) for level in LEVELS} | {"q0.99": np.full(12, 5.0)}
        write_json(tmp_path / "lists.json", shortlists(units_of(results, panel, {"forecasts": forecasts})))
        lists = read_json(tmp_path / "lists.json")
        return {action.heading: action for action in actions(answer(results), lists, [])}

    return tell


def test_alarms_are_the_latest_counts_above_their_limit_worst_first(told):
    alarms = told(dataset(HELPS, units=4))["Units above their limit"]
    assert alarms.tables[0].rows == [["c", "30", "1", "5"], ["b", "6", "1", "5"]]
    assert "In 2, 2 of 3 units were above" in alarms.lead
    assert "The other 1 had no count" in alarms.lead
    assert "27.3% of the counts were above" in alarms.warning


def test_no_alarm_is_told_apart_from_no_limit(told):
    assert "none of 4 units" in told(dataset(HELPS, units=4), np.zeros((3, 4)))["Units above their limit"].lead
    assert "nothing is known" in told(dataset(aic={"local": 1.0}))["Units above their limit"].lead


@pytest.mark.parametrize(
    "schemes", [{}, {"trade": (0.3, 0.005)}, {"trade": (0.04, 0.5), "near": (0.6, 1.0)}, {"trade": TOO_FEW}]
)
def test_better_forecasts_alone_list_no_link(told, schemes):
    links = told(with_evidence(dataset(HELPS, default_p=0.001), **schemes))["Links with most fitted cases"]
    assert (links.tables, links.lead[:15]) == ([], "None is listed.")


@pytest.mark.parametrize(("beyond_distance", "warns"), [(0.005, False), (0.5, True)])
def test_links_come_from_the_scheme_that_passed_and_not_from_the_best_run(told, beyond_distance, warns):
    results = with_evidence(dataset(HELPS), trade=(0.5, 0.5), near=(0.005, beyond_distance))
    links = told(results)["Links with most fitted cases"]
    assert "“net / near”" in links.lead
    assert links.tables[0].rows == [["c", "a", "6.00", "75.0%"], ["a", "b", "2.00", "25.0%"]]
    assert ("not told apart from nearness" in links.warning) == warns


def backtested(errors):
    """No holdout, and `local` fits best. `errors` are each run's relative WIS over all steps and at the first."""
    results = dataset(aic={"local": 100.0, "seasonal": 200.0})
    results.tables["backtest"] = [
        run_of(name)._asdict()
        | {"kind": "run", "scope": "units", "step": step, "ranked": True, "n": 50, "relative_wis": error}
        | dict.fromkeys(("relative_wis_log", "wis", "dispersion", "overprediction", "underprediction"), 1.0)
        | {"coverage_50": 0.5, "coverage_95": 0.9}
        for name, own in errors.items()
        for step, error in zip(("all", "1"), own, strict=True)
    ]
    return replace(results, backtest={"origins": ["1", "2"], "steps": 2, "warnings": [], "notes": []})


def test_without_a_holdout_the_backtest_chooses():
    results = backtested({"seasonal": (0.8, 0.7), "local": (0.9, 0.6)})
    headline, runs = headlines(answer(results)).main, answer(results).runs
    assert headline.endswith("“seasonal” forecasts best, with 0.80 times the error of a flat line.")
    assert "local" not in headline
    assert (runs.by_all_steps[0].model, runs.by_first_step[0].model) == ("seasonal", "local")
    worse = backtested({"seasonal": (1.1, 1), "local": (1.2, 1)})
    assert "no run beats a flat line" in headlines(answer(worse)).main


def test_the_backtest_stands_before_the_folded_diagnostics():
    figure = Figure("Skill by step", "", "backtest", None, bytes(24))
    chapter = Chapter(
        backtested({"local": (0.9, 0.6)}), [figure], explosions=[Explosion(run_of("local"), False, "paths explode")]
    )
    unfolded = render([chapter], [], {"config": {}}).partition("<details")[0]
    assert all(text in unfolded for text in ("local: paths explode", "Skill by step", "Forecasts of the units"))


def test_400_units_and_500_weeks_leave_room_for_the_figures():
    """Of 15 MB, 5 are kept for figures and their tables. Independent random numbers compress worse than real ones."""
    rng = np.random.default_rng(1)
    panel = Panel(rng.poisson(200, (500, 400)).astype(float), (*"abcd", *map(str, range(396))))
    parts = {part: rng.lognormal(3, 1, 200_000) for part in ("ar", "network", "endemic")}
    tables = {"fitted": cells(panel) | parts | {"mean": sum(parts.values())}}
    held_out = {name: values[-52 * 400 :] for name, values in cells(panel).items()}
    tables["forecasts"] = held_out | {level: rng.poisson(200, 52 * 400) for level in (*LEVELS, "q0.99")}
    data = explorer(units_of(dataset(HELPS), panel, tables))
    assert len(data["fit"]["parts"]) == 3
    assert len(json.dumps(data)) + sum(map(len, scripts())) < 10e6


def test_the_figure_of_the_links_has_the_rows_of_the_table_or_names_the_other_run():
    results = with_evidence(dataset(HELPS), trade=(0.5, 0.5), near=(0.005, 0.005))
    figure_data = FigureData(Panel(COUNTS, tuple("abcd")), results, run_of("net/near"))
    # The busiest link is that of a unit to itself, and one has next to no cases.
    own = {"source": "d", "target": "d", "cases": 9.0, "share": 0.5}
    table = {name: np.append(values, own[name]) for name, values in LINKS.items()}

    def view(run):
        return RunData(figure_data, RunResults(run, {}, {"links": table}))

    rows = shortlists(Units(figure_data, view))["links"]["rows"]
    listed, other = (spread.links(view(run_of(name))) for name in ("net/near", "net/trade"))
    assert [bar.get_width() for bar in listed.figure.axes[0].containers[0]] == [row["cases"] for row in rows] == [6, 2]
    assert "another run" not in listed.caption
    assert "another run, “net / near”" in other.caption and "do not act" in other.caption
