"""The code and the libraries that shape what a step writes."""

import hashlib
import re
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from netspread.config.family import ModelSpec

PACKAGE = Path(__file__).resolve().parents[1]
# Those that only check a config or show progress are left out, so that their upgrade refits nothing.
_READERS = ("openpyxl", "python_calamine", "pyarrow", "rdata", "shapely", "pyogrio", "pyproj")
SHAPING_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib", "jinja2", "nutpie", *_READERS)

# Parsing every module would take longer than the rest of a run with nothing to do. A test holds these against `ast`.
# Each starts with a fixed character, which is found far sooner than a ^.
_FROM_IMPORT = re.compile(r"\n *from (\S+) import (\([^)]*\)|.*)")
_IMPORT = re.compile(r"\n *import ([\w.]+)")
_IMPORT_BY_NAME = re.compile(r"""import_module\(["']([\w.]+)["']\)""")


def code_of(rule: str, modules: list[str]) -> tuple[str, dict[str, str]]:
    """The fingerprint of a rule's script, which loads these modules by name."""
    return fingerprint(
        f"netspread.steps.{rule}", *modules, assets="report" if rule in ("report", "reproduction") else None
    )


@cache
def fingerprint(*modules: str, assets: str | None = None) -> tuple[str, dict[str, str]]:
    """A hash of these modules, all that they import from the package and the files in `assets`; and the libraries."""
    files: set[Path] = set()
    libraries: set[str] = set()
    waiting = [file for module in modules if (file := _module_file(module))]
    # A family from another package counts with all of that package's code.
    packages = {module.partition(".")[0] for module in modules} - {"netspread"}
    waiting += [file for package in packages for file in _files_of(package)]
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting += _own_imports(file)
            libraries |= {name.split(".")[0] for name in imported_names(file)}
    if assets:
        files |= {file for file in (PACKAGE / assets).rglob("*.*") if file.suffix not in (".py", ".pyc")}
    digests = sorted(map(_digest, files))
    versions = {name: library_version(name) for name in SHAPING_LIBRARIES if name in libraries}
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16], versions


def family_modules(spec: ModelSpec) -> tuple[str, ...]:
    """What is loaded by name, where no import statement shows it: its config and model, and then its members'."""
    kinds = (type(spec), *spec.built_from)
    return tuple(
        dict.fromkeys(name for kind in kinds for name in (kind.__module__, kind.model_class.partition(":")[0]))
    )


@cache
def library_version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "absent"


@cache
def imported_names(file: Path) -> frozenset[str]:
    """Modules, and whatever is imported from them, as that may be a module too."""
    text = "\n" + _text(file)
    names = {*_IMPORT.findall(text), *_IMPORT_BY_NAME.findall(text)}
    for module, members in _FROM_IMPORT.findall(text):
        names |= {module, *(f"{module}.{member}" for member in re.findall(r"\w+", members))}
    return frozenset(names)


def _files_of(package: str) -> list[Path]:
    """None for a package that is missing, which building the model reports."""
    if not (found := find_spec(package)):
        return []
    folders = found.submodule_search_locations or ()
    return [file for folder in folders for file in Path(folder).rglob("*.py")] or [Path(str(found.origin))]


@cache
def _own_imports(file: Path) -> list[Path]:
    return [found for name in imported_names(file) if (found := _module_file(name))]


@cache
def _module_file(name: str) -> Path | None:
    parent = name.rpartition(".")[0]
    # Most names are members of a module, and need no look at the disk.
    if not name.startswith("netspread.") or ((file := _module_file(parent)) and file.name != "__init__.py"):
        return None
    path = PACKAGE.joinpath(*name.split(".")[1:])
    return next((file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()), None)


@cache
def _text(file: Path) -> str:
    """With one kind of line end, whichever git has checked out."""
    return file.read_text(encoding="utf-8", errors="replace")


@cache
def _digest(file: Path) -> bytes:
    name = file.relative_to(PACKAGE).as_posix() if file.is_relative_to(PACKAGE) else file.name
    return hashlib.sha256(f"{name}\0{_text(file)}".encode()).digest()
