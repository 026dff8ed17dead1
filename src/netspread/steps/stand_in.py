"""Write the files of a simulated dataset."""

from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

from netspread.results.files import replacing


def write_stand_in(folder: Path, kind: str, seed: int) -> None:
    with replacing(folder) as temporary:
        temporary.mkdir()
        import_module(f"netspread.stand_ins.{kind}").write(temporary, seed)


def main(given: SimpleNamespace) -> None:
    write_stand_in(given.folder, **given.settings)
