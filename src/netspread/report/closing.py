"""The results among the lines with which a study ends: each answer, its best runs, and where to read on.

The Snakefile imports this, so it draws nothing and reads no data.
"""

from collections.abc import Iterator
from pathlib import Path

from netspread.answer.outlook import outlook_choice
from netspread.answer.steps_ahead import skill, uses
from netspread.answer.verdict import Answer, answer
from netspread.errors import listing
from netspread.report.alarms import alarm_lines
from netspread.report.answer import headlines
from netspread.report.backtest import backtest_doubt
from netspread.report.forecast_gain import CAVEATS
from netspread.report.nowcast import nowcast_lines
from netspread.report.outlook import SUMS, choice_warnings
from netspread.report.scenarios import scenario_lines
from netspread.report.steps_ahead import uses_text, when_better
from netspread.report.wording import explosion_text, heavy_tail_text
from netspread.results.dataset import DatasetResults, Run
from netspread.results.files import read_json
from netspread.results.readers import read_dataset, read_explosions, read_run
from netspread.results.study_tables import VALIDATION
from netspread.validation.statuses import tally

_SHOWN = 3
_FAILURES = {"crashed": "crashed", "not_converged": "did not converge"}


def result_lines(results: Path, outdated: set[str]) -> Iterator[str]:
    """`outdated` has the paths, below `results`, of what must not be quoted."""

    def is_current(path: str) -> bool:
        return path not in outdated and (results / path).exists()

    if outdated:
        yield "Other results in this folder are outdated; a run without a target renews them."
    unknown = {"config": {"datasets": ()}, "skipped": {}}
    provenance = read_json(results / "provenance.json") if is_current("provenance.json") else unknown
    for name in provenance["config"]["datasets"]:
        if is_current(f"tables/{name}/answer.json"):
            found = answer(read_dataset(results / "tables" / name))
            yield from _dataset_lines(name, found, results / "tables" / name)
            if found.has_cases and is_current(f"tables/{name}/nowcast.csv"):
                yield from nowcast_lines(found.results)
            if found.has_cases and is_current(f"tables/{name}/alarms.csv"):
                yield from alarm_lines(found.results)
            if found.has_cases and is_current(f"tables/{name}/backtest.json"):
                yield from _backtest_lines(found)
            if provenance["config"]["datasets"][name].get("horizon") and is_current(f"tables/{name}/next.csv"):
                yield from _outlook_lines(found, results / "runs" / name)
            if found.has_cases and is_current(f"tables/{name}/scenarios.csv"):
                yield from scenario_lines(found)
            for each in read_explosions(results, name, found.results.runs, outdated):
                yield f"  WARNING, {'/'.join(each.run)}: {explosion_text(each)}"
        if is_current(f"figures/{name}/") and (listed := results / "figures" / name / "figures.json").exists():
            yield from (f"  note: {text}" for text in read_json(listed).get("fonts", ()))
    for name, files in provenance["skipped"].items():
        yield f"{name}: left out until there is {', '.join(files)}"
    if is_current(VALIDATION.file):
        yield from tally(VALIDATION.read(results / VALIDATION.file))
    if is_current("reproduction.html"):
        yield f"reproduction: {(results / 'reproduction.html').resolve()}"
    if is_current("paper/"):
        yield f"for a paper: {(results / 'paper').resolve()}"
    if is_current("bulletin.html"):
        yield f"bulletin, one page to hand on: {(results / 'bulletin.html').resolve()}"
    if is_current("report.html"):
        yield f"report: {(results / 'report.html').resolve()}"


def _dataset_lines(name: str, found: Answer, folder: Path) -> Iterator[str]:
    results, words = found.results, headlines(found)
    yield f"{name}: {words.main}"
    yield from (f"  WARNING, the data may be misread: {text}" for text in results.info.get("data_warnings", ()))
    if not found.has_cases:
        return
    if not words.includes_forecasts:
        yield f"  {words.forecasts}"
    if found.forecasts.caveat:
        yield f"  {CAVEATS[found.forecasts.caveat]}"
    yield from (f"  warning: {text}" for text in results.info["warnings"])
    if results.scores:
        yield "  best forecasts, by mean logarithmic score"
        yield from (f"  {found.ranking.values[run]:9.4f}  {'/'.join(run)}" for run in found.ranking.runs[:_SHOWN])
    elif not results.backtest:
        yield f"  no forecasts were scored; the fits are in {folder / 'runs.csv'}"
    yield from _heavy_tail_lines(results)
    for run, state in found.states.items():
        if state in _FAILURES:
            yield f"  {_FAILURES[state]}, and is not ranked: {name}/{'/'.join(run)}"


def _heavy_tail_lines(results: DatasetResults) -> Iterator[str]:
    """Runs with the same units share a line, as those that differ only in their prior mostly do."""
    runs_by_units: dict[tuple[str, ...], list[str]] = {}
    for run, units in results.heavy_tails.items():
        runs_by_units.setdefault(tuple(units), []).append("/".join(run))
    for shared, runs in runs_by_units.items():
        yield f"  warning: {heavy_tail_text(shared)}: {', '.join(sorted(runs))}"
    if runs_by_units:
        yield "    scores.csv marks these runs as heavy_tail: do not compare them by ses or dss"


def _backtest_lines(found: Answer) -> Iterator[str]:
    facts, standing = found.results.backtest, found.backtest
    origins, rows = len(facts["origins"]), standing.ranked[:_SHOWN]
    if standing.best and standing.runs[standing.best] not in rows:
        rows.append(standing.runs[standing.best])
    yield f"  backtest from {origins} origins: WIS relative to a flat line, and coverage of the 95% interval"
    for row in rows:
        name = "/".join(Run.of(row)) if row["kind"] == "run" else row["model"]
        yield f"  {row['relative_wis']:9.3f}  {row['coverage_95']:4.0%}  {name}"
    for run in list(standing.runs)[:_SHOWN]:
        if facts["steps"] > 1 and (own := skill(found, run)).errors:
            yield f"  {'/'.join(run)} beats a flat line {when_better(own)}"
    if (advice := uses(found)) and advice.ahead:
        yield f"  {uses_text(advice, '/'.join)}"
    if not headlines(found).includes_backtest and (doubt := backtest_doubt(found)):
        yield f"  {doubt}"
    yield from (f"  warning: in the backtest, {text}" for text in facts["warnings"])
    for scope, what in SUMS.items():
        if narrow := [row for row in standing.narrow_sums if row["scope"] == scope]:
            held = listing(f"{row['coverage_95']:.0%} for {'/'.join(Run.of(row))}" for row in narrow)
            yield f"  warning: in the backtest, the 95% intervals of {what} covered far too little: {held}"


def _outlook_lines(found: Answer, runs: Path) -> Iterator[str]:
    if not (run := found.runs.best_for("outlook", lambda run: read_run(runs, run))):
        return
    if warnings := list(choice_warnings(outlook_choice(found, run), "/".join)):
        yield f"  warning: the outlook is from {'/'.join(run)}. {' '.join(warnings)}"
