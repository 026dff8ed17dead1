"""The lines with which a study ends: the answer, the best runs, those that failed, and where to read on."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from netspread.arrays import Table
from netspread.config.plan import Plan
from netspread.config.unused import without_effect
from netspread.steps.files import read_json, read_table

_SHOWN = 3


def closing_lines(plan: Plan, results: Path) -> Iterator[str]:
    for name in plan.datasets:
        folder = results / "tables" / name
        if not all((folder / file).exists() for file in ("runs.csv", "scores.csv")):
            continue
        runs, scores = read_table(folder / "runs.csv"), read_table(folder / "scores.csv")
        if (folder / "answer.json").exists():
            answer = read_json(folder / "answer.json")
            yield f"{name}: {answer['headline']}"
            if answer["forecasts"] not in answer["headline"]:
                yield f"  {answer['forecasts']}"
        yield from (f"  warning: {text}" for text in without_effect(plan.datasets[name]))
        if len(scores["logs"]):
            yield "  best forecasts, by mean logarithmic score"
            yield from (f"  {scores['logs'][k]:9.4f}  {_run(scores, k)}" for k in range(len(scores["logs"]))[:_SHOWN])
        else:
            yield f"  no forecasts were scored; the fits are in {folder / 'runs.csv'}"
        for k in (~runs["converged"]).nonzero()[0].tolist():
            yield f"  did not converge, and is not ranked: {name}/{_run(runs, k)}"
    for name, files in plan.skipped.items():
        yield f"{name}: left out until there is {', '.join(files)}"
    if plan.study.validation and (results / "validation.csv").exists():
        counts = Counter(read_table(results / "validation.csv")["status"].tolist())
        yield "published numbers: " + ", ".join(f"{count} {status}" for status, count in counts.items())
    if (results / "report.html").exists():
        yield f"report: {(results / 'report.html').resolve()}"


def _run(table: Table, row: int) -> str:
    return "/".join(table[axis][row] for axis in ("model", "weights", "prior"))
