"""Write the tables, figures and methods for a paper, in a folder for each dataset."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypedDict

from netspread.paper import markup
from netspread.paper.figures import write_figures
from netspread.paper.methods import methods
from netspread.paper.selection import Selection
from netspread.paper.tables import columns_of, tables_of
from netspread.results.arrays import read_arrays
from netspread.results.files import read_json, replacing, write_table
from netspread.results.readers import read_dataset, read_run
from netspread.steps import Given


class Settings(TypedDict):
    """Both by dataset: its key `paper`, and the keys of a prior that each of its models reads."""

    chosen: dict[str, dict[str, Any]]
    prior_keys: dict[str, dict[str, list[str]]]


def main(given: Given[Settings], *, results: Path, paper: Path) -> None:
    provenance = read_json(results / "provenance.json")
    selections = {
        name: Selection(read_dataset(results / "tables" / name), **chosen)
        for name, chosen in given.settings["chosen"].items()
    }
    for selection in selections.values():
        selection.check()
    with replacing(paper) as folder:
        for name, selection in selections.items():
            _write_tables(selection, folder / name / "tables")
            text = markup.markdown_document(methods(selection, provenance, given.settings["prior_keys"][name]))
            _write(folder / name / "methods.md", text)
            data = results / "work" / name / "data"
            panel = replace(read_arrays(data / "panel.arrays"), shapes=read_arrays(data / "shapes.arrays"))
            read = partial(read_run, results / "runs" / name)
            captions = write_figures(selection, panel, read, folder / name / "figures")
            _write(folder / name / "captions.md", markup.markdown_document(captions))


def _write_tables(selection: Selection, folder: Path) -> None:
    tables, simulated = list(tables_of(selection)), selection.whole.simulated
    for table in tables:
        write_table(folder / f"{table.name}.csv", columns_of(table.rows), simulated)
        _write(folder / f"{table.name}.md", markup.markdown_table(table))
        _write(folder / f"{table.name}.tex", markup.latex_table(table))
    if tables:
        _write(folder / "all.tex", markup.latex_document(tables, simulated))


def _write(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8", newline="\n")
