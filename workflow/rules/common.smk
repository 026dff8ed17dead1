# Reads the config, and holds the helpers of all rules.
#
# Content decides whether a result is current, not dates: see docs/guide/running.md. So every input is `ancient`, and
# `when_stale` sets off a job whose record no longer holds.

import os
import sys
from pathlib import Path

HOME = Path(str(workflow.current_basedir)).parents[1]
if (HOME / "src" / "netspread").is_dir():
    # In a checkout, the code beside the Snakefile is the code that runs.
    sys.path.insert(0, str(HOME / "src"))

from netspread.config.base import NAME_PATTERN
from netspread.study.engine import Engine
from netspread.study.session import CHANGES, NOTICE

ENVIRONMENT = str(HOME / "envs" / "conda.yaml")
ENGINE = Engine(workflow, config, Path(ENVIRONMENT))
STUDY = ENGINE.session


wildcard_constraints:
    dataset=NAME_PATTERN,
    model=NAME_PATTERN,
    weights=NAME_PATTERN,
    prior=NAME_PATTERN,


# Inputs


def when_stale(rule):
    """The output of the rule `changes`, whose renewal counts only for a job that is stale."""

    def trigger(wildcards):
        if ENGINE.draws_rules:
            return []
        return CHANGES if ENGINE.job(rule, wildcards).name in ENGINE.to_run else ancient(CHANGES)

    return trigger


def each(pattern, simulated=True):
    """Like `expand`, over what the config asks for: none, one or many files. The rule's own wildcards stay fixed."""
    return lambda wildcards: [ancient(path) for path in STUDY.files(pattern, dict(wildcards), simulated)]


def users_files(rule):
    """Those that the config names: counts, units, maps, networks, published numbers."""
    return lambda wildcards: [ancient(path) for path in STUDY.users_files(ENGINE.job(rule, wildcards))]


def if_fitted_on_training(pattern):
    """A fit that has seen the holdout is of no use to its forecasts, which then need not wait for it."""
    return lambda wildcards: each(pattern)(wildcards) if ENGINE.job("predict", wildcards).settings["left_out"] else []


# Outputs


def shown(table):
    """In Snakemake's own report."""
    return report(table, category="{dataset}", subcategory="tables")


# Params. Snakemake does not track a function that takes `output`, so moving Python or the study reruns nothing.

# `{params.step} fit` runs src/netspread/steps/fit.py.
STEP = lambda wildcards, output: STUDY.launcher


def settings_of(rule):
    """A file with the job's own part of the config. `snakemake -n -p` writes it too, for commands run by hand."""
    return lambda wildcards, output: ENGINE.settings_file(rule, wildcards)


def folder(pattern):
    """For a script that reads or writes too many files to name them all in its command."""
    return lambda wildcards, output: (STUDY.prefix / pattern.format(**wildcards)).as_posix()


# Resources


def growing(base, per_mb):
    """With the size of the dataset's files, and with each new attempt."""
    return lambda wildcards, attempt: int(attempt * (base + per_mb * STUDY.megabytes(wildcards.dataset)))
