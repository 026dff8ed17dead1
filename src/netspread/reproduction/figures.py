"""A paper's figure. The report's code draws it, once for both formats."""

from dataclasses import dataclass, replace
from pathlib import Path

from netspread.errors import InputError
from netspread.report.figures.canvas import as_bytes
from netspread.report.figures.catalogue import named_figure
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.results.arrays import read_arrays
from netspread.results.dataset import Run
from netspread.results.layout import outputs_of
from netspread.results.readers import read_dataset, read_run
from netspread.validation.pieces import PaperFigure


@dataclass(frozen=True)
class Drawing:
    caption: str
    png: bytes
    pdf: bytes


class Studio:
    """Reads each dataset once."""

    def __init__(self, results: Path) -> None:
        self._results = results
        self._by_dataset: dict[str, FigureData] = {}

    def draw(self, wanted: PaperFigure, dataset: str, runs: list[str]) -> Drawing:
        """With those of the figure's `runs` that there are."""
        figure_data, folder = self._figure_data(dataset), self._results / "runs" / dataset
        views = [RunData(figure_data, read_run(folder, Run(*run.split("/")))) for run in runs]
        labels = [label for run, label in zip(wanted.runs, wanted.labels, strict=False) if run in runs]
        chart = named_figure(
            wanted.name, figure_data, views, labels=labels, parameters=wanted.parameters, most_units=wanted.most_units
        )
        if not chart:
            raise InputError(f"the results have nothing for '{wanted.name}' to show")
        return Drawing(chart.caption, as_bytes(chart, "png"), as_bytes(chart, "pdf", for_journal=False))

    def _figure_data(self, dataset: str) -> FigureData:
        if dataset not in self._by_dataset:
            data = self._results / outputs_of("prepare", {"dataset": dataset})["data"]
            panel = replace(read_arrays(data / "panel.arrays"), shapes=read_arrays(data / "shapes.arrays"))
            self._by_dataset[dataset] = FigureData(panel, read_dataset(self._results / "tables" / dataset))
        return self._by_dataset[dataset]
