"""What the report and the closing lines say of the outlook, the sources and who is next."""

from dataclasses import replace

import pytest
from report.made_results import dataset, run_of, with_evidence
from studies import read, succeed, write_study

from netspread.answer.outlook import outlook_choice
from netspread.answer.sources import first_cases
from netspread.answer.verdict import answer
from netspread.report.closing import _backtest_lines
from netspread.report.outlook import choice_warnings
from netspread.report.sources import sources_actions

LOCAL_WINS = {"local": 1.0, "net/trade": 1.1}
SPREAD, TOGETHER = {"links": 0.005, "timing": 0.005}, {"links": 0.005, "timing": 0.5}


def with_rows(results, facts=None, **tables):
    return replace(results, tables={**results.tables, **tables}, backtest=facts or {})


@pytest.mark.parametrize(
    ("holdout", "tests", "run", "marks"),
    [
        (1, TOGETHER, "local", ["only 1 held-out period,", "It has no network"]),
        (1, TOGETHER, "net/trade", ["only 1 held-out period,"]),
        (20, SPREAD, "local", ["although spread was shown. Compare the outlook of “net/trade/none”"]),
        (20, TOGETHER, "local", []),
    ],
)
def test_a_choice_on_little_or_against_shown_spread_is_marked(holdout, tests, run, marks):
    found = answer(with_evidence(dataset(LOCAL_WINS, holdout=holdout), trade=tests))
    warnings = choice_warnings(outlook_choice(found, run_of(run)), "/".join)
    assert all(mark in text for mark, text in zip(marks, warnings, strict=True))


@pytest.mark.parametrize(("backtested", "chosen"), [([], "seasonal"), (["local"], "local")])
def test_only_a_backtest_takes_the_outlook_from_the_preset(backtested, chosen):
    results = dataset({"local": 1.0, "seasonal": 1.1})
    runs = [row | {"family": "preset"} if row["model"] == "seasonal" else row for row in results.rows("runs")]
    row = {"kind": "run", "scope": "units", "step": "all", "n": 40, "ranked": True, "relative_wis": 0.8}
    rows = [run_of(name)._asdict() | row | {"coverage_95": 0.95} for name in backtested]
    facts = {"origins": list("abcdefgh"), "warnings": []} if rows else None
    assert answer(with_rows(results, facts, runs=runs, backtest=rows)).runs.for_outlook[0] == run_of(chosen)


@pytest.mark.parametrize(("coverage", "is_warned"), [(0.17, True), (0.9, False)])
def test_the_closing_lines_name_a_total_whose_intervals_failed(coverage, is_warned):
    row = run_of("local")._asdict() | {"kind": "run", "step": "all", "n": 40, "ranked": True, "relative_wis": 0.8}
    rows = [row | {"scope": "units", "coverage_95": 0.95}, row | {"scope": "total", "coverage_95": coverage}]
    facts = {"origins": list("abcdefgh"), "warnings": [], "steps": 1}
    found = answer(with_rows(dataset(LOCAL_WINS), facts, backtest=rows))
    assert ("of the total covered far too little: 17% for local" in "".join(_backtest_lines(found))) == is_warned


@pytest.mark.parametrize(("tests", "is_shown"), [(SPREAD, True), (TOGETHER, False), (None, False)])
def test_the_sources_say_whether_spread_was_shown(tests, is_shown):
    results = with_evidence(dataset(LOCAL_WINS), trade=tests) if tests else dataset(LOCAL_WINS)
    total = {"cases": 100, "own": 70, "between_units": 20, "endemic": 30}
    (action,) = sources_actions(
        answer(results), {"run": run_of("net/trade"), "total": total, "groups": [], "units": []}
    )
    assert "50% down to earlier cases in the same unit, 20% to other units and 30% to the background" in action.lead
    assert ("“trade” is shown" in action.lead, "“trade” is not shown" in action.warning) == (is_shown, not is_shown)


@pytest.mark.parametrize(("came", "chosen"), [(3, "net/trade"), (30, "local")])
def test_who_is_next_follows_supported_links_unless_a_backtest_knows_better(came, chosen):
    briers = {run_of("local"): 0.1, run_of("net/trade"): 0.2}
    rows = [run._asdict() | {"unit": "a", "step": 1} for run in briers]
    scores = [run._asdict() | {"step": 1, "n": 99, "first_cases": came, "brier": x} for run, x in briers.items()]
    results = with_rows(with_evidence(dataset(LOCAL_WINS, units=4), trade=SPREAD), next=rows, next_backtest=scores)
    assert first_cases(answer(results)).run == run_of(chosen)


@pytest.mark.study
def test_a_study_writes_the_tables_and_shows_them(tmp_path):
    config = """\
datasets:
  farms:
    counts: counts.csv
    units: places.csv
    only: {state: {not: far}}
    groups: state
    holdout: 1
    horizon: 2
    threshold: 3
    evidence: false
    weights: {near: 1 / distance}
    models:
      linked: {family: endemic_epidemic, network: "1", endemic: "1"}
      pair: {family: ensemble, members: [linked/near, plain]}
      plain: {family: endemic_epidemic, endemic: "1"}
"""
    folder = write_study(tmp_path, config)
    counts = read(folder / "farms.csv").astype({"time": int})
    counts.loc[(counts["unit"] == "u0") & (counts["time"] > counts["time"].max() - 4), "count"] = 0
    counts.to_csv(folder / "counts.csv", index=False)
    places = (f"u{k},{k},{k % 2},{state}\n" for k, state in enumerate(["w", "w", "e", "e", "e", "far"]))
    (folder / "places.csv").write_text("unit,x,y,state\n" + "".join(places))
    assert "It was chosen on only 1 held-out period" in succeed(folder, "netspread", "run", "--cores", "1")
    tables = folder / "results/tables/farms"
    assert read(tables / "sources.csv")["unit"].tolist() == ["u0", "u1", "u2", "u3", "u4", "e", "w", "total"]
    assert read(tables / "without_sources.csv")["model"].tolist() == ["pair"]
    assert set(read(tables / "next.csv")["unit"]) == {"u0"}
    assert read(folder / "results/runs/farms/linked/near/none/outlook.csv")["p_above"].between(0, 1).all()
    page = (folder / "results/report.html").read_text()
    for text in (
        "Forecast in all and by group",
        "chance of more than 3",
        'alt="Who is next"',
        "it blends the forecasts",
    ):
        assert text in page
    assert "could not be drawn" not in page
