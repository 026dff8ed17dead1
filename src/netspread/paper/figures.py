"""The report's figures at a journal's widths, each with its numbers."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from netspread.arrays import Table
from netspread.config.paper import names_of
from netspread.data.panel import Panel
from netspread.paper.markup import Heading, Passage
from netspread.paper.selection import Selection
from netspread.paper.tables import columns_of
from netspread.report.figures import canvas, catalogue
from netspread.report.figures.figure_data import FigureData, RunData, total
from netspread.report.figures.numbers import OWN_NUMBERS
from netspread.results.dataset import COUNTS, Run, RunResults
from netspread.results.files import SIMULATED, write_table

# Millimetres: one column, and two.
WIDTHS = (85, 175)
_FORMATS: tuple[canvas.Format, ...] = ("pdf", "svg")


def write_figures(selection: Selection, panel: Panel, read: Callable[[Run], RunResults], folder: Path) -> list[Passage]:
    """Returns the captions, which a journal sets apart from the figures."""
    data = FigureData(panel, selection.results)
    data = FigureData(panel, selection.results, data.answer.runs.best_for("links", read))
    captions: list[Passage] = [*data.fonts.advice]
    for name, view in _wanted(selection, data, read):
        views, run = ([view], view.results.run) if view else ([], None)
        path = "/".join([*(run or ()), name])
        for width in WIDTHS:
            if not (chart := catalogue.named_figure(name, data, views, width=width, heading=False)):
                break
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            for kind in _FORMATS:
                (folder / f"{path}_{width}mm.{kind}").write_bytes(canvas.as_bytes(chart, kind))
        if chart:
            numbers = {key: column for key, column in _numbers(name, data, view).items() if key != SIMULATED}
            write_table(folder / f"{path}.csv", numbers, data.results.simulated)
            title = f"{chart.title}: {selection.whole.label(run)}" if run else chart.title
            captions += [Heading(2, f"{folder.name}/{path}"), f"{title}. {chart.caption}"]
    return captions


def _wanted(
    selection: Selection, data: FigureData, read: Callable[[Run], RunResults]
) -> Iterator[tuple[str, RunData | None]]:
    yield from ((figure.__name__, None) for group in catalogue.OF_DATASET.values() for figure in group)
    chosen = data.answer.runs
    if selection.runs is None:
        runs = [*chosen.featured("best"), data.run_of_links]
    else:
        runs = [next((run for run in chosen.by_all_steps if name in names_of(run)), None) for name in selection.runs]
    for run in dict.fromkeys(filter(None, runs)):
        view = RunData(data, read(run))
        yield from ((figure.__name__, view) for group in catalogue.OF_RUN.values() for figure in group)


def _numbers(name: str, data: FigureData, view: RunData | None) -> Table:
    """The table that a figure is drawn from; or its own numbers, where it is a summary of that table."""
    source = catalogue.data_of(name).removesuffix(".csv")
    if view:
        if name == "fit":
            return _totals(view)
        folder, _, table = source.rpartition("/")
        return (view.results.details if folder else view.results.tables)[table]
    if source == COUNTS:
        return _counts(data) if name == "counts" else {"unit": np.array(data.panel.units), "cases": data.cases}
    if name in OWN_NUMBERS:
        return OWN_NUMBERS[name](data)
    rows = data.results.rows(source)
    if source == "estimates":
        rows = [
            row | {"family": data.results.family(Run.of(row))}
            for row in rows
            if row["parameter"].partition(".")[0] in ("lambda", "rho")
        ]
    return columns_of(rows)


def _times(data: FigureData) -> np.ndarray:
    return np.array(data.panel.calendar.labels(0, data.panel.n_periods))


def _counts(data: FigureData) -> Table:
    period, unit = np.indices(data.panel.counts.shape).reshape(2, -1)
    units = np.array(data.panel.units)
    return {"time": _times(data)[period], "unit": units[unit], "observed": data.panel.counts.ravel()}


def _totals(view: RunData) -> Table:
    mean = view.fitted["mean"]
    grids = {"observed": np.where(np.isfinite(mean), view.data.panel.counts, np.nan), "mean": mean, **view.parts}
    columns = {"time": _times(view.data)} | {name: total(grid) for name, grid in grids.items()}
    return {name: column[slice(*view.span)] for name, column in columns.items()}
