"""The lines with which a study ends: the answer, the best runs, those that failed, and where to read on."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netspread.arrays import Table
from netspread.errors import listing
from netspread.results.dataset_tables import BACKTEST, RUNS, SCORES
from netspread.results.files import read_json
from netspread.results.study_tables import VALIDATION
from netspread.steps.explosions import explosions
from netspread.study.job import STATE
from netspread.validation.statuses import tally

# Beside the results folder: its files that are outdated and the jobs that failed, as the Snakefile last found them.
NOTICE = f"{STATE}/notice.json"
_SHOWN = 3


def closing_lines(results: Path) -> Iterator[str]:
    yield from _result_lines(results)
    if left_over := _notice(results).get("left_over"):
        yield f"left from another config, in no table and not renewed: {listing(left_over)}"
    if failed := failed_jobs(results):
        for job, cause in failed.items():
            yield f"failed: {job}: {cause}"
            yield f"  its log: {results / 'logs' / job}.log"
        yield "The study did not finish. The next start tries again what failed."


def failed_jobs(results: Path) -> dict[str, str]:
    return dict(_notice(results).get("failed", {}))


def _notice(results: Path) -> dict[str, Any]:
    file = results.parent / NOTICE
    return read_json(file) if file.exists() else {}


def _result_lines(results: Path) -> Iterator[str]:
    outdated = set(_notice(results).get("outdated", ()))

    def is_current(path: str) -> bool:
        return path not in outdated and (results / path).exists()

    if outdated:
        yield "Other results in this folder are outdated; a run without a target renews them."
    unknown = {"config": {"datasets": ()}, "skipped": {}}
    provenance = read_json(results / "provenance.json") if is_current("provenance.json") else unknown
    for name in provenance["config"]["datasets"]:
        if is_current(f"tables/{name}/answer.json"):
            yield from _dataset_lines(name, results / "tables" / name)
            if is_current(f"tables/{name}/backtest.json"):
                yield from _backtest_lines(results / "tables" / name)
            yield from (f"  WARNING, {text}" for text in explosions(results, name, is_current))
        if is_current(f"figures/{name}/") and (listed := results / "figures" / name / "figures.json").exists():
            yield from (f"  note: {text}" for text in read_json(listed).get("fonts", ()))
    for name, files in provenance["skipped"].items():
        yield f"{name}: left out until there is {', '.join(files)}"
    if is_current("validation.csv"):
        yield from tally(VALIDATION.read(results / VALIDATION.file))
    if is_current("report.html"):
        yield f"report: {(results / 'report.html').resolve()}"


def _dataset_lines(name: str, folder: Path) -> Iterator[str]:
    answer = read_json(folder / "answer.json")
    facts = read_json(folder / "dataset.json")
    yield f"{name}: {answer['headline']}"
    yield from (f"  WARNING, the data may be misread: {text}" for text in facts.get("data_warnings", ()))
    if answer["forecasts"] not in answer["headline"]:
        yield f"  {answer['forecasts']}"
    yield from (f"  warning: {text}" for text in facts["warnings"])
    runs, scores = RUNS.read(folder / RUNS.file), SCORES.read(folder / SCORES.file)
    if len(scores["logs"]):
        yield "  best forecasts, by mean logarithmic score"
        yield from (f"  {scores['logs'][k]:9.4f}  {_run(scores, k)}" for k in range(len(scores["logs"]))[:_SHOWN])
    elif not (folder / "backtest.json").exists():
        yield f"  no forecasts were scored; the fits are in {folder / 'runs.csv'}"
    for k in (~runs["converged"]).nonzero()[0].tolist():
        what = "crashed" if runs["warnings"][k].startswith("crashed") else "did not converge"
        yield f"  {what}, and is not ranked: {name}/{_run(runs, k)}"


def _backtest_lines(folder: Path) -> Iterator[str]:
    table, facts = BACKTEST.read(folder / BACKTEST.file), read_json(folder / "backtest.json")
    ranked = ((table["scope"] == "units") & (table["step"] == "all") & table["ranked"]).nonzero()[0].tolist()
    origins = len(facts["origins"])
    best_run = [k for k in ranked if table["kind"][k] == "run"][:1]
    yield f"  backtest from {origins} origins: WIS relative to a flat line, and coverage of the 95% interval"
    for k in dict.fromkeys([*ranked[:_SHOWN], *best_run]):
        name = _run(table, k) if table["kind"][k] == "run" else table["model"][k]
        yield f"  {table['relative_wis'][k]:9.3f}  {table['coverage_95'][k]:4.0%}  {name}"
    yield from (f"  warning: in the backtest, {text}" for text in facts["warnings"])


def _run(table: Table, row: int) -> str:
    return "/".join(table[axis][row] for axis in ("model", "weights", "prior"))
