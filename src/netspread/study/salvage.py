"""After a crash: the tables and the report from what did finish. Their records say so, and so they are not current."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from netspread.results.layout import record_of
from netspread.study.job import Job
from netspread.study.outcomes import cause_of_failure

_SUMMARIES = (
    "compare",
    "compare_in_sample",
    "rank_backtests",
    "answer",
    "scenarios",
    "plot",
    "recompute",
    "validate",
    "reproduction",
    "report",
)


def salvage(wanted: Mapping[str, Job], results: Path, run: Callable[[Job], bool]) -> dict[str, str]:
    """Run the summaries that waited for a job that failed. Returns the cause by the name of each such job."""
    unfinished = [job for name, job in wanted.items() if not (results / record_of(name)).exists()]
    failed = {job.name: cause for job in unfinished if (cause := cause_of_failure(results, job.name))}
    # The report names every failure, also of a job that it does not read. It shows a failed validation itself.
    if "report" in wanted and set(failed) - {"validate"}:
        unfinished = [*(job for job in unfinished if job.rule != "report"), wanted["report"]]
    lost: dict[str, str] = {}
    for job in unfinished:
        name = job.name
        missing = {other: lost[other] for other in job.reads if other in lost}
        if name in failed:
            lost[name] = failed[name]
        elif job.rule not in _SUMMARIES or not set(missing) <= set(job.optional):
            lost[name] = next(iter(missing.values()), "the study stopped before it had run")
        else:
            told = [
                {"name": other, "rule": wanted[other].rule, "wildcards": wanted[other].wildcards, "cause": cause}
                for other, cause in (failed if job.rule == "report" else missing).items()
            ]
            reads = {other: paths for other, paths in job.reads.items() if other not in missing}
            if not run(replace(job, reads=reads, lost=told)):
                lost[name] = failed[name] = cause_of_failure(results, name) or "it could not be started"
    return failed
