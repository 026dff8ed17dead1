"""Write the files of a simulated dataset."""

from importlib import import_module
from pathlib import Path

from netspread.steps.files import replacing
from netspread.steps.job import arguments, job


def write_stand_in(folder: Path, kind: str, seed: int) -> None:
    with replacing(folder) as temporary:
        temporary.mkdir()
        import_module(f"netspread.stand_ins.{kind}").write(temporary, seed)


def main() -> None:
    given = arguments("folder")
    write_stand_in(given.folder, **given.settings)


if __name__ == "__main__":
    job(main)
