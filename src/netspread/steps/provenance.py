"""Record the resolved config, the checksums of the inputs and the versions of the packages."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path

from netspread import __version__
from netspread.steps.files import write_json
from netspread.steps.job import arguments, job
from netspread.steps.record import readable

PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "matplotlib", "pydantic", "formulaic")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def main() -> None:
    given = arguments("record", lists=("inputs",))
    files = [file for path in given.inputs for file in (sorted(path.glob("[!.]*")) if path.is_dir() else [path])]
    versions = {"netspread": __version__, "python": platform.python_version()}
    write_json(
        given.record,
        {
            "config": readable(given.settings["config"]),
            "skipped": given.settings["skipped"],
            "inputs": {file.as_posix(): _checksum(file) for file in files},
            "versions": versions | {name: version(name) for name in PACKAGES},
        },
    )


if __name__ == "__main__":
    job(main)
