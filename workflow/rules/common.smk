# Reads the config, finds the jobs that are due, and holds the helpers of all rules.
#
# Content decides whether a result is current, not Snakemake's dates and metadata: see netspread.study. So a rule's
# inputs are the records of the jobs before it, with their dates ignored, and a job that is due is set off by the rule
# `changes`. netspread.study.layout lists each rule's outputs.

import os
import signal
import sys
from functools import cache
from pathlib import Path

HOME = Path(str(workflow.current_basedir)).parents[1]
if (HOME / "src" / "netspread").is_dir():
    # In a checkout, the code beside the Snakefile is the code that runs.
    sys.path.insert(0, str(HOME / "src"))

from netspread.config.base import NAME_PATTERN
from netspread.config.plan import load_plan, plan_of
from netspread.errors import InputError
from netspread.steps.closing import NOTICE, closing_lines
from netspread.study.layout import RULES, log_of, record_of
from netspread.study.session import CHANGES, Session

ENVIRONMENT = str(HOME / "envs" / "conda.yaml")
INTERRUPTS = []


def stop(error):
    """End without the traceback that Snakemake gives an exception."""
    sys.stdout.flush()
    print(f"error: {error}", file=sys.stderr, flush=True)
    os._exit(1)


def read_plan():
    """From files if possible, as they give the line of a fault. A module is handed its config."""
    files = [Path(os.path.relpath(file)) for file in workflow.overwrite_configfiles]
    overrides = dict(workflow.config_settings.config)
    is_module = workflow.modifier.base_snakefile is not None
    if "datasets" in config and (is_module or not (files or "datasets" in overrides)):
        return plan_of(config)
    first, *more = files or [Path("config.yaml")]
    return load_plan(first, overrides, more)


def is_forced(job):
    """A module's rules may have been given a prefix."""
    settings = workflow.dag_settings
    asked = {*map(str, settings.forcerun), *map(str, settings.targets if settings.forcetargets else ())}
    files = {(STUDY.results / path).as_posix() for path in job.outputs.values()} if asked else ()
    return settings.forceall or any(name in files or f"_{name}".endswith(f"_{job.rule}") for name in asked)


try:
    STUDY = Session(
        read_plan(),
        Path(workflow.modifier.path_modifier.replace_prefix("results")).parent,
        Path(ENVIRONMENT) if any(way.name == "CONDA" for way in workflow.deployment_settings.deployment_method) else None,
    )
except InputError as error:
    stop(error)


@cache
def due_jobs():
    """Asked once the DAG is built, as only then is it known what is forced. A cluster's job was found due before."""
    try:
        return STUDY.assess(is_forced) if workflow.is_main_process else set()
    except InputError as error:
        stop(error)


wildcard_constraints:
    dataset=NAME_PATTERN,
    model=NAME_PATTERN,
    weights=NAME_PATTERN,
    prior=NAME_PATTERN,


def inputs(rule):
    def files(wildcards):
        job = STUDY.job(rule, dict(wildcards))
        records = [ancient(f"results/{record_of(name)}") for name in job.reads]
        return [CHANGES if job.name in due_jobs() else ancient(CHANGES), *records]

    return files


def notice(wildcards):
    return NOTICE if due_jobs() else ancient(NOTICE)


def output(rule, name):
    path = f"results/{RULES[rule].outputs[name]}"
    return path if Path(path).suffix else directory(Path(path).as_posix())


def record(rule):
    return f"results/{record_of(RULES[rule].job)}"


def outputs(rule, shown=()):
    """Its record and its files, of which the tables in `shown` go into Snakemake's own report."""
    files = {name: output(rule, name) for name in RULES[rule].outputs}
    files |= {name: report(files[name], category="{dataset}", subcategory="tables") for name in shown}
    return [record(rule), *files.values()]


def logged(rule):
    return f"results/{log_of(RULES[rule].job)}"


def command(rule):
    # Snakemake does not track a function that takes `output`, so the place of Python or of the study reruns nothing.
    return lambda wildcards, output: STUDY.command(STUDY.job(rule, dict(wildcards)))


def growing(base, per_mb):
    """A resource that grows with the dataset's files, and with each new attempt."""
    return lambda wildcards, attempt: int(attempt * (base + per_mb * STUDY.megabytes(wildcards.dataset)))


def wanted_jobs():
    by_log = {(STUDY.results / log_of(name)).as_posix(): job for name, job in STUDY.jobs.items()}
    return [by_log[log] for job in workflow.dag.jobs for log in map(str, job.log) if log in by_log]


def note_interrupt(number, frame):
    INTERRUPTS.append(number)
    raise KeyboardInterrupt


def start_study():
    try:
        STUDY.start(wanted_jobs(), workflow.local_exec and not workflow.touch)
    except InputError as error:
        stop(error)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, note_interrupt)


def close_study():
    # `netspread run` prints them itself, after its progress bar, and also when there is nothing to do.
    if "netspread" not in (workflow.output_settings.log_handler_settings or {}):
        print("", *closing_lines(STUDY.results), sep="\n", flush=True)


def close_failed_study():
    if INTERRUPTS or getattr(workflow.scheduler, "_user_kill", None):
        return
    STUDY.salvage(wanted_jobs())
    close_study()
