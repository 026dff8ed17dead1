"""A hash of the code that a job depends on, since Snakemake does not see edits to imported modules."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


@cache
def code_hash(*modules: str, assets: str | None = None) -> str:
    """Covers these modules of the package, all that they import from it, and the other files in `assets`."""
    files: set[Path] = set()
    waiting = [PACKAGE / f"{module.replace('.', '/')}.py" for module in modules]
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting += _imports(file)
    if assets:
        files |= {file for file in (PACKAGE / assets).rglob("*.*") if file.suffix not in (".py", ".pyc")}
    digest = hashlib.sha256(_libraries().encode())
    for file in sorted(files):
        digest.update(file.relative_to(PACKAGE).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()[:16]


def family_modules(family: str) -> tuple[str, str]:
    """What the registry loads by name, where no import statement shows it."""
    return f"config.families.{family}", f"models.{family}.model"


@cache
def _libraries() -> str:
    return " ".join(version(name) for name in ("numpy", "scipy"))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk` without the expressions, which hold no imports and are most of the tree."""
    yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _statements(child)


@cache
def _imports(file: Path) -> list[Path]:
    names = []
    for node in _statements(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = file.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            module = ".".join(filter(None, [*parents, node.module]))
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    paths = [PACKAGE.joinpath(*name.split(".")[1:]) for name in names if name.startswith("netspread.")]
    return [file for path in paths for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
