"""Every piece in its document's order, on one page and as files."""

import traceback
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from netspread.report.page import Figure, template
from netspread.reproduction.figures import Studio
from netspread.reproduction.sources import Sources
from netspread.reproduction.tables import FilledTable, filled
from netspread.results.files import write_table
from netspread.validation.pieces import Analysis, Paper, PaperFigure, PaperTable, Piece
from netspread.validation.statuses import counted_once


@dataclass
class Entry:
    """A piece as the page shows it. `lacks` say why it cannot be made from the real data, or not all of it."""

    name: str
    piece: Piece
    stand_in: str | None
    tables: dict[str, FilledTable] = field(default_factory=dict)
    figure: Figure | None = None
    files: list[str] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @property
    def is_lacking(self) -> bool:
        return bool(self.lacks or self.faults or self.piece.analyses)

    @property
    def own_name(self) -> str:
        """A file of simulated results says so in its name too."""
        return f"{self.name}_simulated" if self.stand_in else self.name


def reproduction(papers: dict[str, Paper], sources: Sources, folder: Path, link: str) -> str:
    """Writes the pieces into `folder`, and returns the page, which finds that folder at `link`."""
    studio = Studio(sources.results)
    entries = {
        key: [Entry(f"{key}_{name}", piece, sources.stand_in(piece)) for name, piece in paper.pieces.items()]
        for key, paper in papers.items()
    }
    for entry in (entry for own in entries.values() for entry in own):
        if entry.piece.table:
            _add_table(entry, entry.piece.table, sources, folder)
        elif entry.piece.figure:
            _add_figure(entry, entry.piece.figure, sources, studio, folder)
        else:
            _add_analyses(entry, folder)
    tally = Counter(row["status"] for row in counted_once(sources.validation))
    return template("reproduction.html").render(papers=papers, entries=entries, tally=tally, folder=link)


def _add_table(entry: Entry, layout: PaperTable, sources: Sources, folder: Path) -> None:
    assert entry.piece.dataset
    real = filled(layout, entry.piece.dataset, sources)
    entry.lacks, entry.tables[entry.name] = real.lacks, real
    if entry.stand_in:
        entry.tables[entry.own_name] = filled(layout, entry.stand_in, sources)
    for name, table in entry.tables.items():
        write_table(folder / f"{name}.csv", table.columns(), table.simulated)
        entry.files.append(f"{name}.csv")


def _add_figure(entry: Entry, wanted: PaperFigure, sources: Sources, studio: Studio, folder: Path) -> None:
    assert entry.piece.dataset
    dataset = entry.stand_in or entry.piece.dataset
    needs = [[run] for run in wanted.runs] or [[]]
    lacks = {own: [sources.lack(own, runs) for runs in needs] for own in (entry.piece.dataset, dataset)}
    entry.lacks = list(dict.fromkeys(text for own in lacks.values() for text in own if text))
    if all(lacks[dataset]):
        return
    runs = [run for run in wanted.runs if not sources.lack(dataset, [run])]
    try:
        drawing = studio.draw(wanted, dataset, runs)
    except Exception as error:  # as in the report, one figure must not cost the page
        traceback.print_exc()
        entry.faults.append(f"The figure could not be drawn ({type(error).__name__}: {error}).")
        return
    entry.figure = Figure(entry.piece.title, drawing.caption, "", None, drawing.png)
    for suffix, content in (("pdf", drawing.pdf), ("png", drawing.png)):
        (folder / f"{entry.own_name}.{suffix}").write_bytes(content)
        entry.files.append(f"{entry.own_name}.{suffix}")


def _add_analyses(entry: Entry, folder: Path) -> None:
    columns = {key: np.array([getattr(each, key) for each in entry.piece.analyses]) for key in Analysis.model_fields}
    write_table(folder / f"{entry.name}.csv", columns)
    entry.files.append(f"{entry.name}.csv")
