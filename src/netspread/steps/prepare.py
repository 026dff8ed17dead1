"""Read and validate a dataset. Each part gets a file, so that a change reruns only the jobs that read that part."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

from netspread.advice.reading import load_advised, refuse_suspicions
from netspread.config.sources import DataSpec
from netspread.data.panel import Panel
from netspread.results.arrays import to_bytes
from netspread.results.files import replacing
from netspread.steps import Given


def prepared_files(panel: Panel) -> dict[str, bytes]:
    notes = [*panel.notes, *(note for network in panel.networks.values() for note in network.notes)]
    columns = dict(sorted(panel.columns.items()))
    parts = {
        "panel": replace(
            panel, networks={}, shapes={}, notes=(), warnings=(), versions=None, ledger=None, columns=columns
        ),
        "versions": panel.versions,
        "shapes": panel.shapes,
        "ledger": panel.ledger,
        "notes": {"notes": notes, "data_warnings": list(panel.warnings)},
        **{f"networks/{name}": replace(network, notes=()) for name, network in panel.networks.items()},
    }
    return {f"{name}.arrays": to_bytes(part) for name, part in parts.items()}


class Settings(TypedDict):
    data: dict[str, Any]
    strict: bool


def main(given: Given[Settings], *, simulated: Path | None = None, data: Path) -> None:
    if not (files := given.prepared):
        panel = load_advised(DataSpec.model_validate(given.settings["data"]), simulated or given.root)
        if given.settings["strict"]:
            refuse_suspicions(panel.warnings)
        files = prepared_files(panel)
    with replacing(data) as folder:
        (folder / "networks").mkdir(parents=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
