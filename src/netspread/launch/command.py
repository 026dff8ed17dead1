"""From the options of `netspread run` to Snakemake, and the closing lines."""

import sys
import threading
from argparse import ArgumentParser, Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from snakemake.cli import args_to_api, get_argument_parser
from snakemake.settings.types import MaxJobsPerTimespan
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from netspread.config.document import read_document, read_overrides
from netspread.errors import InputError
from netspread.launch import progress
from netspread.launch.profiles import profiles_for
from netspread.scaffold import snakefile
from netspread.study.closing import closing_lines, failed_jobs
from netspread.study.engine import INTERRUPTED, Engine


def run(options: list[str]) -> int:
    parser, given = parse(options)
    for file in given.configfile or ():
        # Snakemake reads these first. It would answer bad YAML with a traceback, and run a template's code.
        if "__use_yte__" in read_document(Path(file)).content:
            raise InputError(f"{file}: __use_yte__: a config cannot be a template")
    read_overrides(given.config or ())  # for a fault, Snakemake would give a traceback
    results = Path(given.directory or "", "results")
    outcome = progress.LogHandler.outcome = progress.Outcome()
    if not (given.dryrun or given.touch or _asks_for_snakemakes_output(given)):
        LoggerPluginRegistry().register_plugin("netspread", progress)
        given.logger = ["netspread"]
    try:
        succeeded = args_to_api(given, parser)
    except WorkflowError as error:
        raise InputError(str(error)) from None
    # Under a rate limit, Snakemake's scheduler leaves timers behind, for which Python would wait.
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    if Engine.was_interrupted:
        if outcome.started:
            print(INTERRUPTED, file=sys.stderr)
        return 130
    if outcome.started and succeeded and not Engine.has_judged_results:
        print("No rule of the study makes these targets, so none of its results was checked or renewed.")
        return 0
    if outcome.started and succeeded and not outcome.jobs:
        print("Nothing to be done: these results belong to their inputs.")
    if outcome.started and (succeeded or (outcome.jobs and failed_jobs(results))):
        print("", *closing_lines(results), sep="\n")
    return 0 if succeeded else 1


def parse(options: list[str]) -> tuple[ArgumentParser, Namespace]:
    """As `snakemake` parses them, but with the packaged workflow, and on all cores unless anything says otherwise."""
    # A profile's options are put last, where they would be read as targets after a --.
    end = options.index("--") if "--" in options else len(options)
    with TemporaryDirectory() as temporary:
        profiles = profiles_for(get_argument_parser().parse_args(options[:end]), Path(temporary))
        parser = get_argument_parser(profiles=profiles)
        given = parser.parse_args(options[:end])
    given.targets = [*given.targets, *options[end + 1 :]]
    given.snakefile = given.snakefile or Path(snakefile())
    if given.executor in (None, "local"):
        if given.cores is None and given.jobs is None:
            given.cores = parser.parse_args(["--cores", "all"]).cores
        _lift_default_rate_limit(parser, given)
    return parser, given


def _lift_default_rate_limit(parser: ArgumentParser, given: Namespace) -> None:
    """It is meant for clusters. Under any limit, each round of the scheduler sets off another one a second later."""
    default = MaxJobsPerTimespan.parse_choice(parser.get_default("max_jobs_per_timespan"))
    if vars(given.max_jobs_per_timespan) == vars(default):
        given.max_jobs_per_timespan = None


def _asks_for_snakemakes_output(given: Namespace) -> bool:
    builds_environments = given.software_deployment_method or given.use_conda
    return given.quiet is not None or any((given.printshellcmds, given.verbose, given.logger, builds_environments))
