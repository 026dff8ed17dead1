"""Read and validate a dataset's panel or, given the panel, one of its networks."""

from pathlib import Path

from netspread.config.sources import DataSpec
from netspread.data.load import read_network, read_panel
from netspread.steps.files import read_pickle, write_pickle
from netspread.steps.job import arguments, job


def main() -> None:
    given = arguments("out", optional=("panel",))
    spec, root = DataSpec.model_validate(given.settings["data"]), Path(given.settings["root"])
    if given.panel:
        (name,) = spec.networks
        write_pickle(given.out, read_network(spec, name, read_pickle(given.panel), root))
    else:
        write_pickle(given.out, read_panel(spec, root))


if __name__ == "__main__":
    job(main)
