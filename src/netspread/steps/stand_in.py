"""Write the files of a simulated dataset."""

from importlib import import_module
from pathlib import Path
from typing import TypedDict

from netspread.results.files import replacing
from netspread.steps import Given


def write_stand_in(folder: Path, kind: str, seed: int) -> None:
    with replacing(folder) as temporary:
        temporary.mkdir()
        import_module(f"netspread.stand_ins.{kind}").write(temporary, seed)


class Settings(TypedDict):
    kind: str
    seed: int


def main(given: Given[Settings], *, folder: Path) -> None:
    write_stand_in(folder, **given.settings)
