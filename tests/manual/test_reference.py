"""The reference says what is declared."""

import json
import re
import runpy
from importlib.metadata import EntryPoint

import pytest
from helpers import ROOT

from netspread.config import registry
from netspread.config.schema import schema_text
from netspread.results import catalogue

FOLDER = ROOT / "docs/reference"
GENERATOR = runpy.run_path(str(FOLDER / "generate.py"))


def text(*pages):
    return "".join((FOLDER / f"{page}.md").read_text(encoding="utf-8") for page in pages)


@pytest.mark.parametrize("page", GENERATOR["PAGES"], ids=lambda page: page.stem)
def test_it_is_up_to_date(page):
    written = text(page.stem)
    emptied = GENERATOR["MARKED"].sub(r"\1\3", written)
    assert emptied != written
    assert GENERATOR["renewed"](emptied) == written, "run: make reference"


def test_an_added_family_changes_nothing(monkeypatch):
    added = {"broken": EntryPoint("broken", "no_such_module:Spec", registry.ENTRY_POINTS)}
    monkeypatch.setattr(registry, "added_families", lambda: added)
    assert GENERATOR["renewed"](text("models")) == text("models")


def test_it_has_every_family_and_every_key_of_the_schema(monkeypatch):
    monkeypatch.setattr(registry, "added_families", dict)
    pages = text("config", "sources", "models")
    assert [family for family in registry.families() if f"## `{family}`\n" not in pages] == []
    blocks = [each.get("anyOf", [each])[-1] for each in json.loads(schema_text())["$defs"].values()]
    keys = {key for block in blocks for key in block["properties"]}
    assert keys - set(re.findall(r"^\| `(\w+)` \|", pages, re.MULTILINE)) == {"family"}


def test_it_has_every_result_table():
    folders = (catalogue.OF_A_RUN, catalogue.DETAILS, catalogue.OF_A_DATASET, catalogue.OF_THE_STUDY)
    page = text("results")
    assert [table.file for each in folders for table in each.values() if f"| `{table.file}` |" not in page] == []
