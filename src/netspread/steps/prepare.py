"""Read and validate a dataset. Each part gets a file, so that a change reruns only the jobs that read that part."""

from dataclasses import replace
from types import SimpleNamespace

from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.data.panel import Panel
from netspread.errors import InputError
from netspread.results.arrays import to_bytes
from netspread.results.files import checksum, replacing


def prepared_files(panel: Panel) -> dict[str, bytes]:
    notes = [*panel.notes, *(note for network in panel.networks.values() for note in network.notes)]
    columns = dict(sorted(panel.columns.items()))
    parts = {
        "panel": replace(panel, networks={}, shapes={}, notes=(), warnings=(), versions=None, columns=columns),
        "versions": panel.versions,
        "shapes": panel.shapes,
        "notes": {"notes": notes, "data_warnings": list(panel.warnings)},
        **{f"networks/{name}": replace(network, notes=()) for name, network in panel.networks.items()},
    }
    return {f"{name}.arrays": to_bytes(part) for name, part in parts.items()}


def main(given: SimpleNamespace) -> None:
    files = given.prepared or prepared_files(
        load(DataSpec.model_validate(given.settings["data"]), given.folder or given.root)
    )
    for file, planned in given.settings["files"].items():
        if checksum(given.root / file) != planned:
            raise InputError(f"{file} has changed since the study started; start it again")
    with replacing(given.data) as folder:
        (folder / "networks").mkdir(parents=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
