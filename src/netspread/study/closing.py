"""The lines with which a study ends: the answer, the best runs, those that failed, and where to read on."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netspread.errors import listing
from netspread.report.closing import result_lines
from netspread.results.files import read_json
from netspread.study.job import STATE

# Beside the results folder: its files that are outdated and the jobs that failed, as the Snakefile last found them.
NOTICE = f"{STATE}/notice.json"


def closing_lines(results: Path) -> Iterator[str]:
    yield from result_lines(results, set(_notice(results).get("outdated", ())))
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
