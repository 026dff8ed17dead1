"""Record the resolved config, the checksums of the inputs and the versions of the packages."""

from pathlib import Path
from typing import Any, TypedDict

from netspread.results.files import checksum, write_json
from netspread.steps import Given
from netspread.steps.record import readable


class Settings(TypedDict):
    config: dict[str, Any]
    skipped: dict[str, list[str]]
    inputs: dict[str, str]
    versions: dict[str, str]
    stand_ins: list[str]


def main(given: Given[Settings], *, results: Path, provenance: Path) -> None:
    settings = given.settings
    files = [file for folder in settings["stand_ins"] for file in sorted((results / folder).glob("[!.]*"))]
    inputs = settings["inputs"] | {file.as_posix(): checksum(file) for file in files}
    record = {"config": readable(settings["config"]), "skipped": settings["skipped"], "inputs": inputs}
    write_json(provenance, record | {"versions": settings["versions"]})
