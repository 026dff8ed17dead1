"""Set each published number beside the study's own."""

from pathlib import Path
from typing import Any, TypedDict

from netspread.results.study_tables import VALIDATION
from netspread.steps import Given
from netspread.validation.claims import read_claims
from netspread.validation.omissions import Scope
from netspread.validation.recomputing import recomputed


class Settings(TypedDict):
    tables: dict[str, str]
    scope: dict[str, Any]


def main(given: Given[Settings], *, results: Path, table: Path) -> None:
    claims = read_claims(*(given.root / given.settings["tables"][key] for key in ("published", "runs")))
    VALIDATION.write(table, recomputed(claims, Scope(**given.settings["scope"]), results))
