"""The warnings that paths explode, which lead the report and are among the closing lines."""

from collections.abc import Callable, Iterator
from pathlib import Path

from netspread.results.dataset_tables import RUNS
from netspread.results.files import read_json

_SOURCES = {"horizon.json": "", "backtest.json": "in the backtest, "}


def explosions(results: Path, dataset: str, is_current: Callable[[str], bool] = lambda path: True) -> Iterator[str]:
    runs = RUNS.read(results / "tables" / dataset / RUNS.file)
    for run in map("/".join, zip(runs["model"], runs["weights"], runs["prior"], strict=True)):
        for file, where in _SOURCES.items():
            path = f"runs/{dataset}/{run}/{file}"
            if (results / path).exists() and is_current(path) and (text := read_json(results / path)["explosion"]):
                yield f"{run}: {where}{text}"
