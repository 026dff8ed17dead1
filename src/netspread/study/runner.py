"""Runs one job in this process: its script, and then its record.

A script's `main` takes the job's settings, and by keyword its files. These keywords are the options of its command.
"""

import os
import sys
import traceback
from argparse import ArgumentParser
from dataclasses import replace
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path, PurePosixPath
from typing import Any

from netspread.errors import InputError, suggestion
from netspread.results.files import checksum, write_json
from netspread.results.layout import RULES, record_of
from netspread.steps import Given, Lost
from netspread.study.fingerprint import code_of
from netspread.study.job import Job, read_settings
from netspread.study.outcomes import cause_of_failure, note_outcome
from netspread.study.records import checksums_on_disk, made_from


def run_alone(words: list[str]) -> int:
    """Without a server: on a cluster, or by hand. Then the terminal gets the outcome, beside the log."""
    terminal = open(os.dup(2), "w", buffering=1, errors="backslashreplace")  # noqa: SIM115
    try:
        options = parse(words)
        job, results = read_settings(options["settings"])
        if job.rule != words[0]:
            raise InputError(f"{options['settings']} has the settings of the rule {job.rule}, not of {words[0]}")
    except InputError as error:
        print(f"error: {error}", file=terminal)
        return 1
    # The code may have been edited since the command was printed.
    status = run(replace(job, code=code_of(job.rule, job.modules)[0]), results, words)
    if status:
        print(f"error: {cause_of_failure(results, job.name)}\nits log: {options['log']}", file=terminal)
    elif foreign := _foreign(job, results, options):
        print(f"The study will not count this job as done, as {options[foreign[0]]} is not its own.", file=terminal)
    return status


def option(words: list[str], name: str) -> Path:
    """Without importing the script. The last one counts."""
    return Path(words[len(words) - words[::-1].index(f"--{name}")])


def parse(words: list[str]) -> dict[str, Any]:
    if not words or words[0] not in RULES:
        raise InputError(f"name a rule first; {suggestion(words[0] if words else '', RULES)}")
    script = import_module(f"netspread.steps.{words[0]}")
    parser = ArgumentParser(f"step.py {words[0]}", description=script.__doc__, allow_abbrev=False)
    parser.add_argument("--settings", type=Path, required=True, help="as `snakemake -n -p` prints it")
    parser.add_argument("--log", type=Path, required=True)
    for name, parameter in signature(script.main).parameters.items():
        if parameter.kind is not Parameter.KEYWORD_ONLY:
            continue
        flag = "--" + name.replace("_", "-")
        if parameter.default is None:
            # Snakemake prints nothing, or an empty word, for an input that this job does not have.
            parser.add_argument(flag, type=lambda text: Path(text) if text else None, nargs="?")
        else:
            parser.add_argument(flag, type=parameter.annotation, required=True)
    return vars(parser.parse_args(words[1:]))


def run(job: Job, results: Path, words: list[str], prepared: dict[str, bytes] | None = None) -> int:
    """The exit status. From here on, all that this process prints goes to the job's log.

    `prepared` is what a job of `prepare` would write, if the check has read its data.
    """
    log = option(words, "log")
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as stream:
        os.dup2(stream.fileno(), 1)
        os.dup2(stream.fileno(), 2)
    sys.stdout = sys.stderr = open(1, "w", buffering=1, encoding="utf-8", errors="replace", closefd=False)  # noqa: SIM115
    note_outcome(results, job.name, "started")
    try:
        _make(job, results, parse(words), prepared)
    except InputError as error:
        cause = str(error)
    except Exception as error:
        traceback.print_exc()
        cause = f"{type(error).__name__}: {error}"
    else:
        note_outcome(results, job.name, "finished")
        return 0
    print(f"error: {cause}")
    note_outcome(results, job.name, "failed", cause.splitlines()[0])
    return 1


def _make(job: Job, results: Path, options: dict[str, Any], prepared: dict[str, bytes] | None) -> None:
    is_own = not _foreign(job, results, options)
    inputs = {name: checksums_on_disk(results, paths) for name, paths in job.reads.items()}
    for name, paths in job.reads.items() if is_own else ():
        if gone := [path for path in paths if path not in inputs[name] or _is_placeholder(results / path)]:
            raise InputError(f"{results / gone[0]} is not there; the job {name} makes it")
    lost, code = [Lost(**x) for x in job.lost], f"{job.code} {sorted(job.libraries.items())}"
    given = Given(job.settings, job.wildcards, Path(job.root), job.networks, lost, prepared, code)
    files = {name: value for name, value in options.items() if name not in ("settings", "log")}
    import_module(job.script).main(given, **files)
    for file, planned in job.files.items():
        if checksum(given.root / file) != planned:
            raise InputError(f"{file} has changed since the study started; start it again")
    if is_own:
        outputs = checksums_on_disk(results, job.outputs.values())
        write_json(results / record_of(job.name), {"made_from": made_from(job, inputs), "outputs": outputs})


def _is_placeholder(path: Path) -> bool:
    return path.is_file() and not path.stat().st_size


def _foreign(job: Job, results: Path, options: dict[str, Any]) -> list[str]:
    """The options that point elsewhere than the study would. A record must not vouch for what came of those."""
    own = {PurePosixPath(path) for paths in (*job.reads.values(), job.outputs.values()) for path in paths}
    own |= {folder for path in own for folder in path.parents}
    if dataset := job.wildcards.get("dataset"):
        # A job may have nothing to read in these.
        own |= {PurePosixPath(folder.format(dataset)) for folder in ("runs/{}", "evidence/{}", "work/{}/runs")}
    allowed = {os.path.abspath(results / path) for path in own}
    return [
        name
        for name, path in options.items()
        if isinstance(path, Path) and name not in ("settings", "log")
        if os.path.abspath(path)
        not in ({os.path.abspath(results / job.outputs[name])} if name in job.outputs else allowed)
    ]
