"""Record the resolved config, the checksums of the inputs and the versions of the packages."""

from types import SimpleNamespace

from netspread.results.files import checksum, write_json
from netspread.steps.record import readable


def main(given: SimpleNamespace) -> None:
    settings = given.settings
    simulated = {file.as_posix(): checksum(file) for path in given.simulated for file in sorted(path.glob("[!.]*"))}
    inputs = settings["inputs"] | simulated
    write_json(given.provenance, settings | {"config": readable(settings["config"]), "inputs": inputs})
