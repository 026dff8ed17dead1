"""Where the packaged workflow and data lie, and a new study made from them."""

import csv
import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from netspread.errors import InputError, listing

PACKAGE = Path(__file__).resolve().parent
_PAPERS = (
    *("salmonella", "meningococcal", "measles", "measles_2005"),
    *("README.md", "published.csv", "published_runs.csv", "published_pieces.yaml"),
)
_SCHEMA = "config.schema.json"
_WORKBOOK = Path("data", "measles.xlsx")
PROFILE = Path("profiles", "default", "config.yaml")
_STRICT = "\n# A suspected misreading stops the study until the config settles it.\nstrict: true\n"
_SNAKEFILE = """\
# For `snakemake --cores N`. Rules of your own can follow; `netspread run` does not read this file.

import netspread


include: netspread.snakefile()


# Snakemake takes no default target from an included file.
rule study:
    default_target: True
    input:
        rules.all.input,
"""


def workflow_home() -> Path:
    """The folder with the Snakefile: inside an installed package, or the root of a checkout."""
    return PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]


def snakefile() -> str:
    """The path of the workflow, for Snakemake's `include` and `module`."""
    return str(workflow_home() / "Snakefile")


def start_study(folder: Path, papers: bool) -> None:
    """Copy a config, its data and what `snakemake` needs into `folder`, and overwrite nothing."""
    home = workflow_home()
    config = home / "config.yaml" if papers else PACKAGE / "starter" / "config.yaml"
    sources = [home / "data" / name for name in (_PAPERS if papers else ("measles", "README.md"))]
    files = [file for source in sources for file in (sorted(source.iterdir()) if source.is_dir() else [source])]
    contents = {file.relative_to(home): file for file in files}
    _refuse_taken(folder, contents if papers else [*contents, _WORKBOOK])
    _write_study(folder, config.read_text(encoding="utf-8") + _STRICT * papers, contents)
    if not papers:
        _write_workbook(home / "data" / "measles" / "counts.csv", folder / _WORKBOOK)


def start_from_files(folder: Path, files: Sequence[Path]) -> list[str]:
    """As `start_study`, with a config drafted for the user's files. Returns what was read, and what is left open."""
    from netspread.drafting.placing import destinations_for
    from netspread.drafting.study import draft_study

    _refuse_taken(folder, ())
    destinations = destinations_for(files, folder)
    draft = draft_study(destinations)
    _write_study(
        folder, draft.text(), {name: file for name, file in destinations.items() if not (folder / name).exists()}
    )
    return list(draft.summary())


def _write_workbook(counts: Path, file: Path) -> None:
    """The starter's counts as an office would keep them, from which the tutorial starts."""
    from openpyxl import Workbook

    _, *rows = csv.reader(counts.read_text(encoding="utf-8").splitlines())
    workbook = Workbook()
    sheet = workbook.worksheets[0]
    sheet.append(["Year", "Week", "District", "Cases"])
    for year, week, unit, count in rows:
        sheet.append([int(year), int(week), unit, int(count)])
    try:
        workbook.save(file)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None


def _refuse_taken(folder: Path, names: Iterable[Path]) -> None:
    if taken := [name for name in (Path("config.yaml"), Path(_SCHEMA), *names) if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {listing(taken)}; choose another folder")


def _write_study(folder: Path, config: str, contents: dict[Path, Path]) -> None:
    from netspread.config.schema import schema_text

    # A folder that has a Snakefile or a profile already keeps it.
    if not (folder / PROFILE.parent).exists():
        contents = contents | {PROFILE: workflow_home() / PROFILE}
    try:
        for name, file in contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / name)
        (folder / _SCHEMA).write_text(schema_text(), encoding="utf-8")
        if not any((folder / name).exists() for name in ("Snakefile", "workflow/Snakefile")):
            (folder / "Snakefile").write_text(_SNAKEFILE, encoding="utf-8")
        text = f"# yaml-language-server: $schema={_SCHEMA}\n{config}"
        (folder / "config.yaml").write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
