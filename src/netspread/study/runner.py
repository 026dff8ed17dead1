"""Runs one job in this process: its step, and then its record."""

import json
import os
import sys
import traceback
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from netspread.errors import InputError
from netspread.results.files import write_json
from netspread.study.job import Job
from netspread.study.layout import log_of, record_of
from netspread.study.records import checksums_on_disk, made_from, read_record

KILLED = "it ended without a message, as a job does that is killed for lack of memory or time"


def read_jobs(file: str) -> tuple[Path, dict[str, Job]]:
    """The results folder and the jobs, as the Snakefile has listed them."""
    content = json.loads(Path(file).read_bytes())
    return Path(content["results"]), {name: Job(**fields) for name, fields in content["jobs"].items()}


def run(job: Job, results: Path, cores: int = 1, prepared: dict[str, bytes] | None = None) -> int:
    """The exit status. From here on, all that this process prints goes to the job's log.

    `prepared` is what a job of `prepare` would write, if the check has read its data.
    """
    log = results / log_of(job.name)
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as stream:
        os.dup2(stream.fileno(), 1)
        os.dup2(stream.fileno(), 2)
    sys.stdout = sys.stderr = open(1, "w", buffering=1, encoding="utf-8", errors="replace", closefd=False)  # noqa: SIM115
    try:
        _make(job, results, cores, prepared)
    except InputError as error:
        print(f"error: {error}")
    except Exception as error:
        traceback.print_exc()
        print(f"error: {type(error).__name__}: {error}")
    else:
        return 0
    return 1


def cause_of_failure(job: Job, results: Path) -> str | None:
    """From its log; None if it never started."""
    try:
        lines = (results / log_of(job.name)).read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return None
    return next((line.removeprefix("error: ") for line in reversed(lines) if line.startswith("error: ")), KILLED)


def _make(job: Job, results: Path, cores: int, prepared: dict[str, bytes] | None) -> None:
    before = {}
    for name, paths in job.reads.items():
        if not (record := read_record(results, name)) or not all((results / path).exists() for path in paths):
            raise InputError(f"the files of the job {name} are gone; start the study again")
        before[name] = record["outputs"]

    def below_results(value: Any) -> Any:
        return [results / path for path in value] if isinstance(value, list) else value and results / value

    files = {name: below_results(value) for name, value in (job.arguments | job.outputs).items()}
    given = SimpleNamespace(
        settings=job.settings, results=results, root=Path(job.root), cores=cores, prepared=prepared, **files
    )
    import_module(f"netspread.steps.{job.step}").main(given)
    outputs = checksums_on_disk(results, job.outputs.values())
    write_json(results / record_of(job.name), {"made_from": made_from(job, before), "outputs": outputs})
