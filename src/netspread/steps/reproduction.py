"""Lay the papers' tables and figures beside the study's own."""

from pathlib import Path
from typing import Any, TypedDict

from netspread.reproduction.page import reproduction
from netspread.reproduction.sources import Sources
from netspread.results.dataset import rows_of
from netspread.results.files import replacing
from netspread.results.study_tables import VALIDATION
from netspread.steps import Given
from netspread.validation.claims import read_claims
from netspread.validation.omissions import Scope
from netspread.validation.pieces import read_pieces


class Settings(TypedDict):
    files: dict[str, str]
    scope: dict[str, Any]


def main(given: Given[Settings], *, results: Path, validation: Path, pieces: Path, page: Path) -> None:
    files = {key: given.root / file for key, file in given.settings["files"].items()}
    claims, checks = read_claims(files["published"], files["runs"]), rows_of(VALIDATION.read(validation))
    sources = Sources(results, Scope(**given.settings["scope"]), claims, checks)
    with replacing(pieces) as folder, replacing(page) as temporary:
        folder.mkdir()
        text = reproduction(read_pieces(files["pieces"]), sources, folder, pieces.name)
        temporary.write_text(text, encoding="utf-8", newline="\n")
