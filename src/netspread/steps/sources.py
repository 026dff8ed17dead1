"""Gather the runs' tables of where cases come from, and of who is next."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from netspread.arrays import Table, table_from_rows
from netspread.results.files import SIMULATED, read_json
from netspread.results.source_tables import FLOWS, NEXT, SOURCES, WITHOUT_SOURCES
from netspread.results.table import RUN, ResultTable
from netspread.steps import Given, Labelled


class Settings(Labelled):
    runs: list[list[str]]
    has_horizon: bool


def main(given: Given[Settings], *, runs_folder: Path, tables: Path) -> None:
    settings = given.settings

    def finished(rule: str) -> dict[tuple[str, ...], Path]:
        crashed = replace(given, lost=[job for job in given.lost if job.rule == rule]).crashed_runs
        return {run: runs_folder.joinpath(*run) for run in map(tuple, settings["runs"]) if run not in crashed}

    folders, ahead = finished("fit"), finished("horizon") if settings["has_horizon"] else {}
    details = {run: folder / "details" for run, folder in folders.items()}
    for table, places in ((SOURCES, details), (FLOWS, details), (NEXT, ahead)):
        table.write(tables / table.file, _gathered(table, places), settings["simulated"])
    reasons = {run: read_json(folder / "fit.json").get("why_no_sources") for run, folder in folders.items()}
    rows = [(*run, reason) for run, reason in reasons.items() if reason]
    WITHOUT_SOURCES.write(
        tables / WITHOUT_SOURCES.file, table_from_rows(WITHOUT_SOURCES.names, rows), settings["simulated"]
    )


def _gathered(declared: ResultTable, folders: dict[tuple[str, ...], Path]) -> Table:
    tables = []
    for run, folder in folders.items():
        if (folder / declared.file).exists() and len(
            (own := declared.read(folder / declared.file))[declared.names[-1]]
        ):
            own.pop(SIMULATED, None)
            rows = len(own[declared.names[-1]])
            tables.append({axis: np.full(rows, name) for axis, name in zip(RUN.names.split(), run, strict=True)} | own)
    return {name: np.concatenate([own[name] for own in tables] or [np.zeros(0)]) for name in declared.names}
