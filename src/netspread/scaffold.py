"""Where the packaged workflow and data lie, and a new study made from them."""

import shutil
from pathlib import Path

from netspread.errors import InputError, listing

PACKAGE = Path(__file__).resolve().parent
_PAPERS = ("salmonella", "meningococcal", "measles", "measles_2005", "README.md", "published.csv", "published_runs.csv")
_SCHEMA = "config.schema.json"
PROFILE = Path("profiles", "default", "config.yaml")
_SNAKEFILE = """\
# For `snakemake --cores N`. Rules of your own can follow; `netspread run` does not read this file.

import netspread


include: netspread.snakefile()
"""


def workflow_home() -> Path:
    """The folder with the Snakefile: inside an installed package, or the root of a checkout."""
    return PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]


def snakefile() -> str:
    """The path of the workflow, for Snakemake's `include` and `module`."""
    return str(workflow_home() / "Snakefile")


def start_study(folder: Path, papers: bool) -> None:
    """Copy a config, its data and what `snakemake` needs into `folder`, and overwrite nothing."""
    from netspread.config.schema import schema_text

    home = workflow_home()
    config = home / "config.yaml" if papers else PACKAGE / "starter" / "config.yaml"
    sources = [home / "data" / name for name in (_PAPERS if papers else ("measles", "README.md"))]
    files = [file for source in sources for file in (sorted(source.iterdir()) if source.is_dir() else [source])]
    contents = {file.relative_to(home): file for file in files}
    if taken := [name for name in (Path("config.yaml"), Path(_SCHEMA), *contents) if (folder / name).exists()]:
        raise InputError(f"{folder} already has {listing(taken)}; choose another folder")
    # A folder that has a Snakefile or a profile already keeps it.
    if not (folder / PROFILE.parent).exists():
        contents[PROFILE] = home / PROFILE
    try:
        for name, file in contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / name)
        (folder / _SCHEMA).write_text(schema_text(), encoding="utf-8")
        if not any((folder / name).exists() for name in ("Snakefile", "workflow/Snakefile")):
            (folder / "Snakefile").write_text(_SNAKEFILE, encoding="utf-8")
        text = f"# yaml-language-server: $schema={_SCHEMA}\n{config.read_text(encoding='utf-8')}"
        (folder / "config.yaml").write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
