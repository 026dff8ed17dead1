"""A study's dataset, read as `netspread run` reads it."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from netspread.checking import read_dataset
from netspread.config.plan import load_plan
from netspread.config.study import is_simulated
from netspread.data.panel import Panel
from netspread.errors import InputError, listing, located, suggestion

CONFIG = "config.yaml"


def load_dataset(study: str | Path = ".", dataset: str | None = None) -> Panel:
    """The Panel of one dataset. `study` is a config, or the folder with config.yaml. Nothing need have been run."""
    path = Path(study).expanduser()
    plan = load_plan(path / CONFIG if path.is_dir() else path)
    if dataset in plan.study.datasets and dataset in plan.skipped:
        raise InputError(f"dataset {dataset}: it waits for {listing(plan.skipped[dataset])}")
    name = chosen("dataset", dataset, list(plan.datasets))
    with located(f"dataset {name}"):
        panel = read_dataset(plan, name)
    for text in [f"the data of {name} are simulated"] * is_simulated(name) + list(panel.warnings):
        warnings.warn(text, stacklevel=2)
    return panel


def chosen(argument: str, given: str | None, names: Sequence[str]) -> str:
    """One of `names`, which need not be given if it is the only one."""
    if given is None and len(names) == 1:
        return names[0]
    if given is None:
        raise InputError(f"{argument}: {suggestion('', names)}")
    if given not in names:
        raise InputError(f"{argument}: there is no '{given}'; {suggestion(given, names)}")
    return given
