"""All that a study knows of the Snakemake that runs it: its options, its DAG and its signals.

Snakemake promises none of these attributes, so no other module reads them, and the tests try its oldest and newest
version.
"""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from types import FrameType
from typing import Any

from snakemake.cli import parse_config
from snakemake.logging import logger

from netspread.config.document import read_overrides
from netspread.config.plan import StudyPlan, load_plan, plan_of
from netspread.config.portable import from_here
from netspread.errors import InputError, listing
from netspread.results.layout import log_of
from netspread.study.closing import closing_lines
from netspread.study.job import Job
from netspread.study.session import Session

INTERRUPTED = "Interrupted. The jobs that had finished are kept: start the same command again to resume."
_SECONDS_FOR_A_SIGNAL = 0.3
# What a record compares, and the name of that among Snakemake's --rerun-triggers.
_TRIGGERS = {"settings": "params", "code": "code", "libraries": "software-env"}


@contextmanager
def _stopping_on_faults() -> Iterator[None]:
    """Without the traceback that Snakemake gives an exception."""
    try:
        yield
    except InputError as error:
        sys.stdout.flush()
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


class Engine:
    """`workflow` and `config` are the Snakefile's. `environment` is the file of the rules' conda environment."""

    # Of the Snakefile that this process has run, for `netspread run`, which has no other way to it.
    has_judged_results = was_interrupted = False

    def __init__(self, workflow: Any, config: dict[str, Any], environment: Path) -> None:
        self._workflow = workflow
        self.is_module = workflow.modifier.base_snakefile is not None
        # The rule `changes` comes before every other, and its edges would hide the flow of the data.
        self.draws_rules = not {word.partition("=")[0] for word in sys.argv}.isdisjoint({"--rulegraph", "--filegraph"})
        prefix = Path(workflow.modifier.path_modifier.replace_prefix("results")).parent
        uses_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
        with _stopping_on_faults():
            self.session = Session(self._plan(config), prefix, environment if uses_conda else None)

    def _plan(self, config: dict[str, Any]) -> StudyPlan:
        """From files if possible, as they give the line of a fault. A module is handed its config."""
        files = [from_here(file) for file in self._workflow.overwrite_configfiles]
        given = self._workflow.config_settings
        if "datasets" in config and (self.is_module or not (files or "datasets" in given.config)):
            return plan_of(config)
        first, *more = files or [Path("config.yaml")]
        # Snakemake reads every nested value of --config as text. Through its API, values keep their types.
        is_typed = not given.config_args or parse_config(given.config_args) != given.config
        return load_plan(first, given.config if is_typed else read_overrides(given.config_args), more)

    def job(self, rule: str, wildcards: Mapping[str, str]) -> Job:
        with _stopping_on_faults():
            return self.session.job(rule, dict(wildcards))

    def settings_file(self, rule: str, wildcards: Mapping[str, str]) -> str:
        """A dry run that prints no commands needs none, and a large study has thousands."""
        is_dry = self._workflow.execution_settings is not None and self._workflow.dryrun
        if is_dry and not self._workflow.output_settings.printshellcmds:
            return "SETTINGS"
        return self.session.settings_file(self.job(rule, wildcards))

    @cached_property
    def to_run(self) -> set[str]:
        """Asked while the DAG is built, as only then is it known what is forced. A cluster's job was judged before."""
        if not self._workflow.is_main_process:
            return set()
        with _stopping_on_faults():
            staleness = self.session.assess(self._is_forced, self._is_target)
            self._refuse_options(staleness.outdated, staleness.changed)
        Engine.has_judged_results = True
        return staleness.to_run

    def _is_forced(self, job: Job) -> bool:
        settings = self._workflow.dag_settings
        asked = {*map(str, settings.forcerun), *map(str, settings.targets if settings.forcetargets else ())}
        return settings.forceall or self._is_among(job, asked)

    def _is_target(self, job: Job) -> bool:
        return self._is_among(job, {os.path.normpath(target) for target in self._workflow.dag_settings.targets})

    def _is_among(self, job: Job, asked: set[str]) -> bool:
        """By its files or its rule. A module's rules may have been given a prefix."""
        files = {(self.session.results / path).as_posix() for path in job.outputs.values()} if asked else ()
        return any(name in files or f"_{name}".endswith(f"_{job.rule}") for name in asked)

    def _refuse_options(self, outdated: set[str], changed: dict[str, list[str]]) -> None:
        """Those that would have stale results pass for current. Where nothing is stale, they keep their meaning."""
        settings = self._workflow.dag_settings
        if outdated and self._is_touching and not self.is_module:
            raise InputError(
                f"--touch cannot mark results as current: their records decide that, and no date does. Nothing was "
                f"changed. Run without it to make these jobs' results: {listing(sorted(outdated), 3)}"
            )
        triggers = {trigger.name.lower().replace("_", "-") for trigger in settings.rerun_triggers}
        for what, trigger in _TRIGGERS.items():
            if changed.get(what) and trigger not in triggers:
                raise InputError(
                    f"--rerun-triggers without '{trigger}' would keep stale results, as the {what} of these jobs "
                    f"changed: {listing(changed[what], 3)}. Nothing was changed. Drop the option, or undo the change"
                )
        allowed = settings.allowed_rules
        if outdated and allowed and not self.is_module and "changes" not in allowed:
            raise InputError("--allowed-rules needs the rule 'changes' too, which sets off the jobs that are stale")

    @property
    def _is_touching(self) -> bool:
        """Only a run has an executor, and not --dag or --summary."""
        return self._workflow.execution_settings is not None and bool(self._workflow.touch)

    def _wanted(self) -> dict[str, Any]:
        """Snakemake's jobs in the DAG, by our names for them."""
        by_log = {(self.session.results / log_of(name)).as_posix(): name for name in self.session.jobs}
        return {by_log[log]: job for job in self._workflow.dag.jobs for log in map(str, job.log) if log in by_log}

    def start(self) -> None:
        if self._is_touching:
            return
        for number in (signal.SIGINT, signal.SIGTERM):
            _note_interrupts(number)
        logger.addFilter(_is_no_effect_of_an_interrupt)
        with _stopping_on_faults():
            self.session.start(self._wanted(), self._workflow.local_exec)

    def close(self) -> None:
        # `netspread run` prints them itself, after its progress bar, and also when there is nothing to do.
        if "netspread" not in (self._workflow.output_settings.log_handler_settings or {}):
            lines = [INTERRUPTED] if Engine.was_interrupted else closing_lines(self.session.results)
            print("", *lines, sep="\n", flush=True)

    def close_after_failure(self) -> None:
        if not Engine.was_interrupted:
            jobs = self._wanted()
            self.session.salvage(jobs, lambda name: str(jobs[name].shellcmd))
        self.close()


def _is_no_effect_of_an_interrupt(record: logging.LogRecord) -> bool:
    """The jobs that an interrupt ends have not failed."""
    if record.levelno < logging.WARNING:
        return True
    if not Engine.was_interrupted and threading.current_thread() is not threading.main_thread():
        # A job's thread can see it end before the main thread has handled the same signal.
        time.sleep(_SECONDS_FOR_A_SIGNAL)
    return not Engine.was_interrupted


def _note_interrupts(number: int) -> None:
    """Snakemake then handles the signal as before."""
    before = signal.getsignal(number)

    def handle(number: int, frame: FrameType | None) -> None:
        Engine.was_interrupted = True
        if callable(before):
            before(number, frame)

    if callable(before):
        signal.signal(number, handle)
