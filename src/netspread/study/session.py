"""What the Snakefile asks of a study: each job's inputs and command, and what happens before and after the jobs."""

import atexit
import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netspread.config.plan import StudyPlan
from netspread.errors import InputError, located
from netspread.results.files import checksum, remove, write_json
from netspread.steps.closing import NOTICE
from netspread.study import client
from netspread.study.currency import Currency, assess
from netspread.study.graph import jobs_of
from netspread.study.job import Job
from netspread.study.layout import CACHE, RULES, log_of, record_of
from netspread.study.leftovers import files_no_longer_asked_for, folders_of_other_configs
from netspread.study.lock import lock
from netspread.study.process import is_on_one_thread
from netspread.study.records import Checksums
from netspread.study.server import Prepared, RunningServer, modules_of

if TYPE_CHECKING:
    from netspread.data.panel import Panel

# Those of them that build a model, or weights, from the data: a fault there is the user's to mend before any fit.
_CHECKED = (
    "prepare",
    "describe",
    "fit",
    "predict",
    "predict_in_sample",
    "horizon",
    "simulate",
    "backtest",
    "rank_backtests",
)
# Every job reads this empty file, but only one that is due is run again when it is renewed.
CHANGES = ".snakemake/netspread/inputs_settings_or_code"
_LONG_AGO = 1e9


def _reads_users_files(job: Job) -> bool:
    """What such a job writes can be foreseen. A stand-in's notes name the folder that it is read from."""
    return job.rule == "prepare" and not job.reads


class Session:
    """Paths that it gives to Snakemake start with results/. Snakemake puts a module's `prefix` in front of them.

    With `environment`, the file of a conda environment, jobs run in that.
    """

    def __init__(self, plan: StudyPlan, prefix: Path = Path(), environment: Path | None = None) -> None:
        self.plan = plan
        self.results = prefix / "results"
        self._prefix = prefix
        self._environment = environment
        self.jobs = jobs_of(plan, checksum(environment)[:16] if environment else None)
        self.currency = Currency(set(), set())
        self._panels: dict[str, Panel] = {}
        self._is_served = False

    def assess(self, is_forced: Callable[[Job], bool]) -> set[str]:
        """Find the jobs that are due. CHANGES is made to look old, so that Snakemake renews it if there are any."""
        forced = [name for name, job in self.jobs.items() if is_forced(job)]
        self.currency = assess(self.jobs, self.results, self._foresee, forced)
        self._write_notice(self._outdated_files())
        (self._prefix / CHANGES).touch()
        os.utime(self._prefix / CHANGES, (_LONG_AGO, _LONG_AGO))
        return self.currency.due

    def job(self, rule: str, wildcards: Mapping[str, str]) -> Job:
        name = RULES[rule].job.format(**wildcards)
        if name not in self.jobs:
            raise InputError(f"the config has no job {name}")
        return self.jobs[name]

    def records(self, *rules: str) -> list[str]:
        return [f"results/{record_of(name)}" for name, job in self.jobs.items() if job.rule in rules]

    def command(self, job: Job) -> list[str]:
        python = ["python" if self._environment else sys.executable, "-PS" if self._is_served else "-P"]
        return [*python, client.__file__, self._jobs_file, job.name]

    def megabytes(self, dataset: str) -> float:
        return sum(os.path.getsize(self.plan.path(file)) for file in self.plan.files(dataset)) / 1e6

    def start(self, wanted: Iterable[Job], local: bool) -> None:
        """Take the folder, check what has changed, and remove the results that no longer belong to their inputs."""
        lock(self.results / CACHE)
        due = [job for job in wanted if job.name in self.currency.due]
        is_served = local and not self._environment and sys.platform == "linux"
        # Another package may have started threads here, which a fork would leave behind.
        is_forked = is_served and is_on_one_thread() and not any(job.has_added_family for job in self.jobs.values())
        if is_served and not is_forked:
            self._serve(due, self.command(self.jobs["report"])[:-1])
        prepared = self._check({job.name for job in due if is_forked and _reads_users_files(job)})
        if is_forked:
            self._serve(due, None, prepared)
        for path in self._outdated_files():
            remove(self.results / path)
        for job in due:
            # What has no record afterwards has not finished, and what has a log has started.
            remove(self.results / log_of(job.name))
        self._write_notice([])

    def salvage(self, wanted: Iterable[Job]) -> None:
        from netspread.study.salvage import salvage

        def run(job: Job) -> bool:
            command = [sys.executable, "-P", client.__file__, self._write_jobs({job.name: job}), job.name]
            return not subprocess.run(command, check=False).returncode

        names = {job.name for job in wanted}
        failed = salvage({name: job for name, job in self.jobs.items() if name in names}, self.results, run)
        self._write_notice([], failed)

    def _serve(self, due: list[Job], command: list[str] | None, prepared: Prepared | None = None) -> None:
        modules = dict.fromkeys(module for job in due for module in modules_of(job))
        # Without a socket, as where the temporary folder's path is too long, each job starts on its own.
        with suppress(OSError):
            atexit.register(RunningServer(self._jobs_file, list(modules), command, prepared).stop)
            self._is_served = True

    def _check(self, to_prepare: set[str]) -> Prepared:
        """Returns the files of those jobs in `to_prepare` whose data it has read."""
        from netspread.checking import check_dataset, read_dataset
        from netspread.steps.prepare import prepared_files
        from netspread.validation.omissions import check_claims

        sys.stderr.writelines(f"{warning}\n" for warning in check_claims(self.plan))
        changed = [self.jobs[name] for name in self.currency.outdated if self.jobs[name].rule in _CHECKED]
        names = [name for name in self.plan.datasets if any(job.wildcards["dataset"] == name for job in changed)]
        prepared = {}
        for name in names:
            with located(f"dataset {name}"):
                panel = self._panels.pop(name, None) or read_dataset(self.plan, name)
            if (prepare := self.job("prepare", {"dataset": name}).name) in to_prepare:
                prepared[prepare] = prepared_files(panel)
            list(check_dataset(self.plan, name, panel))
        self._panels.clear()
        return prepared

    def _foresee(self, job: Job) -> Checksums | None:
        """Changed files are read at once if there are fits to spare, as the change may be none to what is read."""
        name = job.wildcards.get("dataset", "")
        if not _reads_users_files(job) or not (self.results / "runs" / name).is_dir():
            return None
        from netspread.checking import read_dataset
        from netspread.steps.prepare import prepared_files

        with located(f"dataset {name}"):
            self._panels[name] = read_dataset(self.plan, name)
        files = prepared_files(self._panels[name]).items()
        folder = job.outputs["data"]
        return {folder: "folder"} | {folder + file: hashlib.sha256(content).hexdigest() for file, content in files}

    def _outdated_files(self) -> list[str]:
        outdated = [self.jobs[name] for name in self.currency.outdated]
        files = [path for job in outdated for path in (record_of(job.name), *job.outputs.values())]
        files += files_no_longer_asked_for(self.plan, self.jobs)
        return [path for path in files if (self.results / path).exists()]

    def _write_notice(self, outdated: list[str], failed: dict[str, str] | None = None) -> None:
        left_over = folders_of_other_configs(self.jobs, self.results)
        # The time makes its content new, as Snakemake overlooks a newer file that has the old checksum.
        content = {"time": time.time(), "outdated": outdated, "failed": failed or {}, "left_over": left_over}
        write_json(self._prefix / NOTICE, content)

    @cached_property
    def _jobs_file(self) -> str:
        return self._write_jobs(self.jobs)

    def _write_jobs(self, jobs: Mapping[str, Job]) -> str:
        """To a file of this process's own, so that a dry run cannot change the jobs of a study that is running."""
        content: dict[str, Any] = {"results": str(self.results), "jobs": {k: vars(job) for k, job in jobs.items()}}
        file = (self._prefix / NOTICE).with_name(f"jobs-{os.urandom(8).hex()}.json")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(content), encoding="utf-8")
        atexit.register(remove, file.resolve())
        return str(file)
