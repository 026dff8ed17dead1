"""`netspread run`: Snakemake on the packaged workflow, with its chatter turned into a progress bar."""

import os
import re
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from tqdm import tqdm

from netspread.config.document import read_document
from netspread.errors import InputError
from netspread.scaffold import workflow_home

# With one of these, Snakemake does something other than running the study, and its output is the point.
_NO_STUDY = re.compile(
    r"-[a-z]*n[a-z]*|-[hlSD]|--(dry-?run|help|version|list.*|lint|report|dag|rulegraph|filegraph|.*summary|delete.*)"
)
_OWN_OUTPUT = re.compile(r"-[pq]|--(quiet|verbose|printshellcmds)")
_PROGRESS = re.compile(r"(\d+) of (\d+) steps \(.*\) done")
_CHATTER = re.compile(
    r"$|\[.*\]$|Select jobs|Execute \d+ jobs|Finished job|Building DAG|Using (shell|workflow|profile)|Provided cores"
    r"|Rules claiming|Conda environments|Assuming unrestricted|Complete log|Elapsed time|Job stats|job +count|-+ +-+$"
    r"|\w+ +\d+$|Waiting for more resources"
)


def run(options: list[str]) -> int:
    known, rest = _known_options(options)
    home, flags = workflow_home(), [option.split("=")[0] for option in rest]
    if known.profile:
        if known.profile == "slurm" and not find_spec("snakemake_executor_plugin_slurm"):
            raise InputError("--profile slurm needs its executor: pip install snakemake-executor-plugin-slurm")
        packaged = home / "workflow" / "profiles" / known.profile
        rest += ["--profile", str(packaged) if known.profile == "slurm" else known.profile]
    elif not any(re.fullmatch(r"-[a-z]*[cje](\d+|all)?|--(cores|jobs|executor)", flag) for flag in flags):
        rest += ["--cores", "all"]
    if known.configfile:
        # Snakemake parses this file itself first, and would answer bad YAML with a traceback.
        read_document(known.configfile)
        rest += ["--configfile", str(known.configfile)]
    if known.directory:
        rest += ["--directory", str(known.directory)]
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(home / "Snakefile"), *rest]
    if any(_NO_STUDY.fullmatch(flag) or _OWN_OUTPUT.fullmatch(flag) for flag in flags):
        return subprocess.run(command, check=False).returncode
    with subprocess.Popen(
        [*command, "--quiet", "rules", "host"],
        env=os.environ | {"NETSPREAD_CLOSES": "1"},
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    ) as process:
        closing = _closing(known)
        _relay(process.stderr or [])
    if not process.returncode:
        print("", *closing, sep="\n")
    return process.returncode


def _closing(known: Namespace) -> Iterable[str]:
    """Loads the config while Snakemake starts. The results are read only when the lines are."""
    from netspread.config.plan import load_plan
    from netspread.steps.closing import closing_lines

    folder = known.directory or Path()
    try:
        return closing_lines(load_plan(known.configfile or folder / "config.yaml"), folder / "results")
    except InputError:
        return ()  # Snakemake reads the same config, and names the fault


def _known_options(options: list[str]) -> tuple[Namespace, list[str]]:
    parser = ArgumentParser("netspread run", add_help=False, allow_abbrev=False)
    parser.add_argument("--profile")
    parser.add_argument("--configfile", "--configfiles", type=Path)
    parser.add_argument("--directory", "-d", type=Path)
    return parser.parse_known_args(options)


def _relay(lines: Iterable[str]) -> None:
    bar, jobs = None, 0
    for line in map(str.rstrip, lines):
        if total := re.fullmatch(r"total +(\d+)", line):
            jobs = int(total[1])
            bar = tqdm(total=jobs, unit="job", smoothing=0) if sys.stderr.isatty() else None
        elif progress := _PROGRESS.fullmatch(line):
            done = int(progress[1])
            if bar is not None:
                bar.update(done - bar.n)
            elif done == jobs or done % max(jobs // 10, 1) == 0:
                # A log file gets whole lines: a bar would run into the messages after it.
                print(f"{done} of {jobs} jobs done", file=sys.stderr)
        elif not _CHATTER.match(line):
            tqdm.write(line, file=sys.stderr)
    if bar is not None:
        bar.close()
