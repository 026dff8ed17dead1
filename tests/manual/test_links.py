"""The manual's pages lead where they say."""

import re

import yaml
from helpers import ROOT

import netspread

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = target.partition("#")
        yield target, (page.parent / path).resolve() if path else page, anchor


def broken(page):
    return [
        target for target, file, anchor in links(page) if not file.exists() or (anchor and anchor not in anchors(file))
    ]


def test_every_link_and_anchor_resolves():
    assert {page: targets for page in PAGES if (targets := broken(page))} == {}


def test_the_pages_that_the_code_and_the_configs_name_exist():
    folders = ("src", "workflow", "examples", "benchmarks", "data")
    files = [
        ROOT / "config.yaml",
        ROOT / "CITATION.cff",
        *(file for each in folders for file in (ROOT / each).rglob("*")),
    ]
    texts = (
        file.read_text(encoding="utf-8") for file in files if file.suffix in (".py", ".smk", ".yaml", ".cff", ".html")
    )
    named = {page for text in texts for page in re.findall(r"\bdocs/[\w/]+\.md", text)}
    assert "docs/reference/config.md" in named
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_a_dead_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# Is `it` so?\n[a](#is-it-so) [`b`](page.md#other) ![c](gone.png)\n```\n# other\n```\n")
    assert broken(page) == ["page.md#other", "gone.png"]


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {file for _, file, _ in links(PAGES[0])}
    assert set((ROOT / "docs").rglob("*.png")) <= {file for page in PAGES for _, file, _ in links(page)}


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == netspread.__version__
