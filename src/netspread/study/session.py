"""What the Snakefile asks of a study: each job's inputs and command, and what happens before and after the jobs."""

import atexit
import hashlib
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from netspread.config.plan import StudyPlan
from netspread.config.study import is_simulated
from netspread.errors import InputError, located, suggestion
from netspread.results.files import checksum, remove, write_json
from netspread.results.layout import CACHE, ON_REQUEST, RULES, record_of
from netspread.study.closing import NOTICE
from netspread.study.graph import jobs_of
from netspread.study.job import LAUNCHER, STATE, Job, write_settings
from netspread.study.leftovers import files_no_longer_asked_for, folders_of_other_configs
from netspread.study.lock import lock
from netspread.study.outcomes import forget_outcome
from netspread.study.process import is_on_one_thread
from netspread.study.records import Checksums
from netspread.study.salvage import salvage
from netspread.study.server import Prepared, RunningServer, modules_of
from netspread.study.staleness import Staleness, assess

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
    "scenarios",
    "alarms",
    "nowcast",
)
# Every job reads this empty file, but only one that is stale is run again when it is renewed.
CHANGES = f"{STATE}/inputs_settings_or_code"
# The rule that writes each path, as the rules spell it.
_WRITERS = {
    f"results/{pattern}".rstrip("/"): rule for rule, layout in RULES.items() for pattern in layout.outputs.values()
}
_LONG_AGO = 1e9


def _reads_users_files(job: Job) -> bool:
    """What such a job writes can be foreseen. A stand-in's notes name the folder that it is read from."""
    return job.rule == "prepare" and not job.reads


def _is_dated_ahead(path: str | Path) -> bool:
    return os.path.exists(path) and os.path.getmtime(path) > time.time()


class Session:
    """Paths that it gives to Snakemake start with results/. Snakemake puts a module's `prefix` in front of them.

    With `environment`, the file of a conda environment, jobs run in that.
    """

    def __init__(self, plan: StudyPlan, prefix: Path = Path(), environment: Path | None = None) -> None:
        self.plan = plan
        self.results = prefix / "results"
        self.prefix = prefix
        self._environment = environment
        self.jobs = jobs_of(plan, checksum(environment)[:16] if environment else None)
        # -P keeps the study's folder off the path of imports, and -S saves the time of reading that path.
        self.launcher = ["python" if environment else sys.executable, "-PS", str(LAUNCHER)]
        self._staleness = Staleness()
        self._panels: dict[str, Panel] = {}
        self._megabytes: dict[str, float] = {}
        self._settings_files: dict[str, Path] = {}

    def assess(self, is_forced: Callable[[Job], bool], is_target: Callable[[Job], bool]) -> Staleness:
        """Find the jobs to run. CHANGES is made to look old, so that Snakemake renews it if there are any."""
        jobs = dict(self.jobs)
        # Once it is made it is judged like any other, so that its stale files go.
        if not is_target(jobs[ON_REQUEST]) and not (self.results / record_of(ON_REQUEST)).exists():
            del jobs[ON_REQUEST]
        forced = [name for name, job in jobs.items() if is_forced(job)]
        self._staleness = assess(jobs, self.results, self._foresee, forced)
        self._write_notice(self._outdated_files())
        self._leave_placeholders()
        self._undo_future_dates()
        (self.prefix / CHANGES).touch()
        os.utime(self.prefix / CHANGES, (_LONG_AGO, _LONG_AGO))
        return self._staleness

    def _leave_placeholders(self) -> None:
        """Snakemake would rerun every reader of a deleted cache that one job needs again, so it finds an empty one."""
        to_run = self._staleness.to_run
        current = (job for name, job in self.jobs.items() if name not in to_run)
        for name in to_run.intersection(other for job in current for other in job.reads):
            for path in self.jobs[name].outputs.values():
                if path.startswith(CACHE) and not (place := self.results / path).exists():
                    place.parent.mkdir(parents=True, exist_ok=True)
                    place.mkdir() if path.endswith("/") else place.touch()

    def _undo_future_dates(self) -> None:
        """Snakemake fails a job whose input is dated after it, as a copy from another time zone can be."""
        read = {other for name in self._staleness.to_run for other in self.jobs[name].reads}
        for path in (self.results / path for name in read for path in self.jobs[name].outputs.values()):
            for dated in filter(_is_dated_ahead, (path, path / ".snakemake_timestamp")):
                os.utime(dated)

    def job(self, rule: str, wildcards: dict[str, str]) -> Job:
        if job := self.jobs.get(RULES[rule].job.format(**wildcards)):
            return job
        asked = "/".join(wildcards[key] for key in ("dataset", "model", "weights", "prior") if key in wildcards)
        known = ["/".join(job.wildcards.values()) for job in self.jobs.values() if job.rule == rule]
        raise InputError(f"the config asks for no '{rule}' of {asked or 'the study'}; {suggestion(asked, known)}")

    def files(self, pattern: str, wildcards: dict[str, str], simulated: bool = True) -> list[str]:
        """The outputs of this pattern, of all jobs that agree with `wildcards`."""
        return [
            pattern.format(**job.wildcards)
            for job in self._by_rule.get((_WRITERS[pattern], wildcards.get("dataset")), [])
            if wildcards.items() <= job.wildcards.items() and (simulated or not is_simulated(job.wildcards["dataset"]))
        ]

    @cached_property
    def _by_rule(self) -> dict[tuple[str, str | None], list[Job]]:
        """Of one dataset, and under None of all."""
        found: dict[tuple[str, str | None], list[Job]] = {}
        for job in self.jobs.values():
            for dataset in {None, job.wildcards.get("dataset")}:
                found.setdefault((job.rule, dataset), []).append(job)
        return found

    def users_files(self, job: Job) -> list[str]:
        """Without those that Snakemake would look for below a module's prefix, take for a pattern, or fail by date."""
        paths = [Path(self.plan.path(file)).as_posix() for file in job.files if self.prefix == Path()]
        return [path for path in paths if not {"{", "}"} & {*path} and not _is_dated_ahead(path)]

    def targets(self, *rules: str) -> list[str]:
        return [f"results/{record_of(name)}" for name, job in self.jobs.items() if job.rule in rules]

    def final_targets(self) -> list[str]:
        """Of the jobs that no other reads."""
        jobs = {name: job for name, job in self.jobs.items() if name != ON_REQUEST}
        read = {name for job in jobs.values() for name in job.reads}
        return [f"results/{record_of(name)}" for name in jobs if name not in read]

    def settings_file(self, job: Job) -> str:
        if job.name not in self._settings_files:
            self._settings_files[job.name] = write_settings(job, self.results)
        return self._settings_files[job.name].as_posix()

    def megabytes(self, dataset: str) -> float:
        if dataset not in self._megabytes:
            files = self.plan.files(dataset)
            self._megabytes[dataset] = sum(os.path.getsize(self.plan.path(file)) for file in files) / 1e6
        return self._megabytes[dataset]

    def start(self, wanted: Collection[str], local: bool) -> None:
        """Take the folder, check what has changed, and remove the results that no longer belong to their inputs."""
        lock(self.results / CACHE)
        to_run = [job for name, job in self.jobs.items() if name in wanted and name in self._staleness.to_run]
        is_served = local and not self._environment and sys.platform == "linux"
        # Another package may have started threads here, which a fork would leave behind.
        is_forked = is_served and is_on_one_thread() and not any(job.has_added_family for job in self.jobs.values())
        if is_served and not is_forked:
            _serve(to_run, self.launcher)
        prepared = self._check({job.name for job in to_run if is_forked and _reads_users_files(job)})
        if is_forked:
            _serve(to_run, None, prepared)
        for path in self._outdated_files():
            remove(self.results / path)
        for name in wanted:
            # What has no record afterwards has not finished, and what has an outcome has started.
            forget_outcome(self.results, name)
        in_use = {Path(self.settings_file(job)) for job in self.jobs.values()}
        for file in set((self.prefix / STATE / "settings").rglob("*.json")) - in_use:
            remove(file)
        self._write_notice([])

    def salvage(self, wanted: Iterable[str], command: Callable[[str], str]) -> None:
        """`command` gives a job's shell line by its name."""

        def run(job: Job) -> bool:
            line = f"{command(job.name)} --settings {shlex.quote(str(write_settings(job, self.results)))}"
            return not subprocess.run(line, shell=True, check=False, capture_output=True).returncode

        names = set(wanted)
        failed = salvage({name: job for name, job in self.jobs.items() if name in names}, self.results, run)
        self._write_notice([], failed)

    def _check(self, to_prepare: set[str]) -> Prepared:
        """Returns the files of those jobs in `to_prepare` whose data it has read."""
        from netspread.advice.reading import refuse_suspicions
        from netspread.checking import MISREAD, check_dataset, read_dataset
        from netspread.steps.prepare import prepared_files
        from netspread.validation.omissions import check_claims

        sys.stderr.writelines(f"{warning}\n" for warning in check_claims(self.plan))
        changed = [self.jobs[name] for name in self._staleness.outdated if self.jobs[name].rule in _CHECKED]
        names = [name for name in self.plan.datasets if any(job.wildcards["dataset"] == name for job in changed)]
        prepared = {}
        for name in names:
            with located(f"dataset {name}"):
                panel = self._panels.pop(name, None) or read_dataset(self.plan, name)
                if self.plan.study.strict:
                    refuse_suspicions(panel.warnings)
            sys.stderr.writelines(f"dataset {name}: {MISREAD}: {warning}\n" for warning in panel.warnings)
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
        outdated = [self.jobs[name] for name in self._staleness.outdated]
        files = [path for job in outdated for path in (record_of(job.name), *job.outputs.values())]
        files += files_no_longer_asked_for(self.plan, self.jobs)
        return [path for path in files if (self.results / path).exists()]

    def _write_notice(self, outdated: list[str], failed: dict[str, str] | None = None) -> None:
        left_over = folders_of_other_configs(self.jobs, self.results)
        # The time makes its content new, as Snakemake overlooks a newer file that has the old checksum.
        content = {"time": time.time(), "outdated": outdated, "failed": failed or {}, "left_over": left_over}
        write_json(self.prefix / NOTICE, content)


def _serve(jobs: list[Job], command: list[str] | None, prepared: Prepared | None = None) -> None:
    modules = dict.fromkeys(module for job in jobs for module in modules_of(job))
    # Without a socket, as where the temporary folder's path is too long, each job starts on its own.
    with suppress(OSError):
        atexit.register(RunningServer(list(modules), command, prepared).stop)
