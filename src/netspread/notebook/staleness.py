"""Why a dataset's results are not what `netspread run` would leave, in words."""

from collections.abc import Iterator
from pathlib import Path

from netspread.config.plan import StudyPlan
from netspread.errors import listing
from netspread.results.files import checksum, read_json
from netspread.results.layout import CACHE, RULES
from netspread.study.graph import jobs_of
from netspread.study.job import Job
from netspread.study.records import among, checksums_on_disk, made_from, read_record
from netspread.study.staleness import assess

_MISSING = "incomplete: these jobs have failed or not run"
_CHANGED = "stale: the data or the config have changed since these jobs ran"
_OTHER_CODE = "stale: another version of netspread or of its libraries ran these jobs"
_EDITED = "stale or incomplete: the files of these jobs were edited or deleted"
_FOLLOWING = "stale: these jobs read results that have been renewed since"


def has_records(results: Path) -> bool:
    return (results / "records").is_dir()


def against_config(plan: StudyPlan, dataset: str, results: Path) -> Iterator[str]:
    """By the test that decides what a run recomputes. Figures and the report are no tables, and do not count."""
    if dataset not in plan.datasets:
        yield f"stale: {plan.document.name} no longer runs the dataset {dataset}"
        return
    prepared = read_record(results, RULES["prepare"].job.format(dataset=dataset))
    environment = prepared["made_from"].get("libraries", {}).get("environment") if prepared else None
    jobs = {
        name: job
        for name, job in jobs_of(plan, environment).items()
        if job.wildcards.get("dataset") == dataset and job.rule != "plot"
    }
    outdated = assess(jobs, results, lambda job: None).outdated
    by_reason: dict[str, list[str]] = {}
    for name, job in jobs.items():
        if name in outdated and (reason := _reason(job, results, outdated.isdisjoint(job.reads))):
            by_reason.setdefault(reason, []).append(name)
    yield from (f"{reason}: {listing(names, 4)}" for reason, names in by_reason.items())


def _reason(job: Job, results: Path, has_current_inputs: bool) -> str | None:
    """None if the job is outdated only because one before it is."""
    if not (record := read_record(results, job.name)):
        return _MISSING
    then, now = record["made_from"], made_from(job, {name: {} for name in job.reads})
    # Another version may have laid its settings out in another way.
    if (then.get("code"), then.get("libraries")) != (now["code"], now["libraries"]):
        return _OTHER_CODE
    if (then.get("settings"), then.get("files")) != (now["settings"], now.get("files")):
        return _CHANGED
    kept = [path for path in job.outputs.values() if not path.startswith(CACHE)]
    if checksums_on_disk(results, kept) != among(record["outputs"], kept):
        return _EDITED
    return _FOLLOWING if has_current_inputs else None


def against_provenance(results: Path) -> Iterator[str]:
    """All that can be told without records or a config: whether the study finished, and with today's input files."""
    try:
        inputs = dict(read_json(results / "provenance.json")["inputs"])
    except (OSError, ValueError, KeyError, TypeError):
        inputs = {}
    if not inputs or not (results / "report.html").is_file():
        yield "perhaps incomplete: the study did not get as far as its provenance.json and report.html"
    files = {name: results.parent / name for name in inputs}
    if changed := [name for name, file in files.items() if file.is_file() and checksum(file) != inputs[name]]:
        yield f"stale: {listing(changed)} changed since the study ran"
