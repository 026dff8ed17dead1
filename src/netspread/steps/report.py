"""Gather every dataset's tables and figures into one page, and the gist of them into the bulletin."""

import traceback
from pathlib import Path
from typing import Any

from netspread.report.bulletin.page import render_bulletin
from netspread.report.page import Chapter, Figure, compile_templates, render
from netspread.report.scripts import packed, page_scripts
from netspread.results.dataset import COUNTS, Run, rows_of
from netspread.results.files import read_json, replacing
from netspread.results.readers import FIGURE_LIST, UNIT_DATA, read_dataset, read_explosions
from netspread.results.study_tables import VALIDATION
from netspread.steps import Given

# Of one figure's table, and of all. A table that does not fit into the page is only named beside its figure.
_MOST_BYTES, _MOST_BYTES_IN_ALL = 1_000_000, 3_000_000


def report(
    results: Path, page: Path, bulletin: Path, validation: Path | None = None, failed: dict[str, str] | None = None
) -> None:
    """`failed` has the cause by the name of each job that crashed. What those would have written is not there."""
    provenance = read_json(results / "provenance.json")
    chapters = [
        _chapter(results, name, block)
        for name, block in provenance["config"]["datasets"].items()
        if (results / "tables" / name / "dataset.json").exists()
    ]
    published = rows_of(VALIDATION.read(validation)) if validation and validation.exists() else []
    files = _files(results, {figure.data for chapter in chapters for figure in chapter.figures} - {"", COUNTS})
    texts = {
        page: render(chapters, published, provenance, failed, files),
        bulletin: _bulletin(chapters, failed or {}, provenance.get("skipped") or {}),
    }
    for path, text in texts.items():
        with replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8", newline="\n")


def _bulletin(chapters: list[Chapter], failed: dict[str, str], skipped: dict[str, list[str]]) -> str:
    """A fault in it must not cost the user the report. The page then says so, and the log has the cause."""
    try:
        return render_bulletin(chapters, failed, skipped)
    except Exception:
        traceback.print_exc()
        return render_bulletin([], ["the bulletin (see logs/report.log)", *failed], skipped)


def _chapter(results: Path, name: str, config: dict[str, Any]) -> Chapter:
    dataset, folder = read_dataset(results / "tables" / name, config), results / "figures" / name
    listed = read_json(folder / FIGURE_LIST) if folder.is_dir() else {"figures": [], "failed": []}
    figures = [
        Figure(
            entry["title"],
            entry["caption"],
            entry["section"],
            Run(*entry["run"].split("/")) if entry["run"] else None,
            (folder / entry["file"]).read_bytes(),
            _data_file(results, name, entry),
        )
        for entry in listed["figures"]
    ]
    faults = [f"The figure {entry['file']} could not be drawn ({entry['error']})." for entry in listed["failed"]]
    units = (folder / UNIT_DATA).read_text(encoding="utf-8") if (folder / UNIT_DATA).exists() else ""
    warnings = read_explosions(results, name, dataset.runs)
    return Chapter(dataset, figures, faults, warnings, listed.get("shortlists", {}), units, listed.get("fonts", []))


def _data_file(results: Path, dataset: str, entry: dict[str, Any]) -> str:
    if entry.get("data") == COUNTS:
        return COUNTS
    folder = f"runs/{dataset}/{entry['run']}" if entry["run"] else f"tables/{dataset}"
    beside = f"figures/{dataset}/{entry['file'].removesuffix('.png')}.csv"
    return next((path for path in (beside, f"{folder}/{entry.get('data')}") if (results / path).is_file()), "")


def _files(results: Path, paths: set[str]) -> dict[str, str]:
    files, used = {}, 0
    for size, path in sorted(((results / path).stat().st_size, path) for path in paths):
        if size <= _MOST_BYTES and (used := used + size) <= _MOST_BYTES_IN_ALL:
            files[path] = packed((results / path).read_bytes())
    return files


def warm_up() -> None:
    compile_templates()
    page_scripts()


def main(
    given: Given[dict[str, Any]], *, results: Path, validation: Path | None = None, page: Path, bulletin: Path
) -> None:
    report(results, page, bulletin, validation, {job.name: job.cause for job in given.lost})
