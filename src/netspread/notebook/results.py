"""A finished study's tables as pandas frames."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from netspread.answer.choice import Purpose
from netspread.answer.verdict import answer
from netspread.config.plan import load_plan
from netspread.errors import InputError
from netspread.notebook import staleness
from netspread.notebook.datasets import CONFIG, chosen
from netspread.results.catalogue import OF_A_DATASET, OF_A_RUN, Declared, details_of
from netspread.results.files import FORMAT_VERSION, read_json
from netspread.results.readers import read_dataset, read_file, read_run


class Results:
    """One dataset's results, as `read_results` returns them.

    `current` is true only if they were checked against the config and its data, and found complete and up to date.
    """

    def __init__(self, folder: Path, dataset: str, doubts: list[str], planned: list[str]) -> None:
        self._tables, self._runs = folder / "tables" / dataset, folder / "runs" / dataset
        self.dataset, self.current = dataset, not doubts
        facts = _facts(self._tables / "dataset.json")
        self.answer = _facts(self._tables / "answer.json") or None
        self.warnings = (
            *(f"the results of {dataset} are {doubt}" for doubt in doubts),
            *[f"the data of {dataset} are simulated"] * bool(facts.get("simulated")),
            *(f"the data may be misread: {text}" for text in facts.get("data_warnings", ())),
        )
        # Runs that have left the config stay on disk, but belong to no table.
        fitted = sorted(file.parent.relative_to(self._runs).as_posix() for file in self._runs.glob("*/*/*/fit.json"))
        if (self._tables / "runs.csv").is_file():
            planned = list(
                map("/".join, _frame(self._tables / "runs.csv", OF_A_DATASET)[["model", "weights", "prior"]].to_numpy())
            )
        self.runs = tuple(run for run in planned or fitted if run in fitted)

    def __repr__(self) -> str:
        lines = [f"{self.dataset}: {self.answer['headline']}" if self.answer else self.dataset, *self.warnings]
        return "\n".join([*lines, f"runs: {', '.join(self.runs)}", f"tables: {', '.join(_files(self._tables))}"])

    def run_for(self, purpose: Purpose) -> str | None:
        """The run that the report takes for `limits`, `outlook`, `links`, `risks` or `fit`; None if no run serves."""
        chosen("purpose", purpose, get_args(Purpose))
        if not self.answer:
            raise InputError(f"{self.dataset} has no answer.json, and so no chosen runs; `netspread run` makes it")
        run = answer(read_dataset(self._tables)).runs.best_for(purpose, lambda run: read_run(self._runs, run))
        return "/".join(run) if run else None

    def table(self, name: str, run: str | None = None) -> pd.DataFrame:
        """A table of the dataset, such as `scores`, or of one run, such as `fitted` or `links`.

        `run` is model/weights/prior, or as much of that as names one run.
        """
        if run is None:
            files = _files(self._tables)
            if name not in files and any(name in _files(self._runs / own) for own in self.runs):
                raise InputError(f"table: each run has its own '{name}'; give run, such as run='{self.runs[0]}'")
            return _frame(files[chosen("table", name, list(files))], OF_A_DATASET)
        fitting = [own for own in self.runs if f"{own}/".startswith(f"{run}/")]
        run = chosen("run", None, fitting) if fitting else chosen("run", run, self.runs)
        files = _files(self._runs / run)
        file = files[chosen(f"table of {run}", name, list(files))]
        for text in _failures(self._runs / run, name):
            warnings.warn(f"{run}: {text}", stacklevel=2)
        return _frame(file, OF_A_RUN if file.parent == self._runs / run else details_of(self._runs / run))


def read_results(study: str | Path = ".", dataset: str | None = None, *, config: str | Path | None = None) -> Results:
    """One dataset's results, with a warning if they are stale or incomplete. Nothing is computed or changed.

    `study` is the folder in which `netspread run` was started, or its `results`. They are checked against `config`,
    by default the config.yaml beside `results`.
    """
    given = Path(study).expanduser()
    folder = given / "results" if (given / "results").is_dir() else given.resolve()
    names = sorted({path.name for part in ("tables", "runs") for path in folder.glob(f"{part}/[!.]*/")})
    if not names:
        raise InputError(f"{study}: there are no results here; give the folder in which `netspread run` was started")
    file = Path(config).expanduser() if config else folder.parent / CONFIG
    try:
        plan, fault = load_plan(file), ""
    except InputError as error:
        if config:
            raise
        plan, fault = None, str(error)
    if plan and dataset is None:
        names = [name for name in names if name in plan.datasets] or names
    name = chosen("dataset", dataset, names)
    planned = list(map(str, plan.runs(name))) if plan and name in plan.datasets else []

    if not staleness.has_records(folder):
        doubts = ["perhaps stale: they have no records, as earlier releases kept none; `netspread run` renews them"]
        doubts += staleness.against_provenance(folder)
    elif plan is None:
        doubts = [f"perhaps stale: they cannot be checked against their config ({fault})"]
        doubts += staleness.against_provenance(folder)
    else:
        doubts = list(staleness.against_config(plan, name, folder))
    results = Results(folder, name, doubts, planned)
    for text in results.warnings:
        warnings.warn(text, stacklevel=2)
    return results


def _files(folder: Path) -> dict[str, Path]:
    return {file.stem: file for pattern in ("details/[!.]*.csv", "[!.]*.csv") for file in sorted(folder.glob(pattern))}


def _frame(file: Path, declared: Declared) -> pd.DataFrame:
    try:
        return pd.DataFrame(read_file(file, declared))
    except (OSError, ValueError, StopIteration, ZeroDivisionError):
        raise InputError(f"{file} is not as netspread wrote it; `netspread run` makes it again") from None


def _facts(file: Path) -> dict[str, Any]:
    if not file.is_file():
        return {}
    try:
        facts = dict(read_json(file))
    except (OSError, ValueError, TypeError):
        raise InputError(f"{file} is not as netspread wrote it; `netspread run` makes it again") from None
    if facts.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{file} has the format {facts.get('format_version')}; this netspread reads {FORMAT_VERSION}")
    return facts


def _failures(run: Path, table: str) -> Iterator[str]:
    """What a reader of this table of the run must know."""
    if not _facts(run / "fit.json").get("converged"):
        yield "the fit did not converge"
    is_held_out = table.removesuffix("_by_stratum") in ("forecasts", "scores")
    if is_held_out and _facts(run / "forecast.json").get("converged") is False:
        yield "not all refits converged"
    if table in ("horizon", "backtest") and (explosion := _facts(run / f"{table}.json").get("explosion")):
        yield explosion
