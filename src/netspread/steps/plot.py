"""Draw one dataset's figures, list them in figures.json, and gather what the page shows of single units."""

import gc
import json
import os
import sys
import traceback
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice
from multiprocessing import get_context, parent_process
from pathlib import Path
from threading import Thread
from typing import Any

from netspread.answer.verdict import answer
from netspread.data.panel import Panel
from netspread.report.figures.backtest import past_forecasts
from netspread.report.figures.catalogue import Picture, Sketch, link_sketches, sketches
from netspread.report.figures.explorer import explorer
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.report.figures.numbers import OWN_NUMBERS
from netspread.report.figures.shortlists import shortlists
from netspread.report.figures.units import Units
from netspread.results.arrays import read_arrays
from netspread.results.dataset import Run
from netspread.results.files import FORMAT_VERSION, replacing, write_json, write_table
from netspread.results.readers import FIGURE_LIST, UNIT_DATA, read_dataset, read_run
from netspread.steps import Given

# The figures in hand. Forked processes inherit them, as they cannot be pickled.
_BATCH: list[Sketch] = []
_BATCH_SIZE = 40
_RUNS_IN_HAND = 4


def plot(panel: Panel, tables: Path, runs: Path, figures: Path, settings: dict[str, Any], cores: int = 1) -> None:
    results = read_dataset(tables)
    figure_data = FigureData(panel, results, answer(results).runs.best_for("links", lambda run: read_run(runs, run)))

    @lru_cache(_RUNS_IN_HAND)
    def view(run: Run) -> RunData:
        return RunData(figure_data, read_run(runs, run))

    wanted = settings.get("figures", "best")
    featured = figure_data.answer.runs.featured(wanted)
    others = figure_data.answer.runs.best_of_other_models(featured) if wanted == "best" else []
    listed: dict[str, Any] = {"simulated": results.simulated, "fonts": figure_data.fonts.advice}
    drawn, failed = [], []
    with replacing(figures) as folder:
        folder.mkdir()
        try:
            units = Units(figure_data, view)
            listed["shortlists"] = shortlists(units)
            content = {"format_version": FORMAT_VERSION, **explorer(units)}
            (folder / UNIT_DATA).write_text(json.dumps(content, allow_nan=False, separators=(",", ":")), "utf-8")
        except Exception as error:
            failed.append({"file": UNIT_DATA, "error": _reported(error)})
        wanted_figures = sketches(figure_data, map(view, featured), map(view, others))
        if figure_data.run_of_links and figure_data.run_of_links not in featured and wanted == "best":
            wanted_figures = chain(wanted_figures, link_sketches(view(figure_data.run_of_links)))
        exploding = [run for run in results.converged if figure_data.exploded(run) and run not in featured]
        of_exploding = sketches(figure_data, map(view, exploding))
        wanted_figures = chain(wanted_figures, (each for each in of_exploding if each.name == past_forecasts.__name__))
        for sketch, picture in _pictures(wanted_figures, cores):
            file = "/".join([*(sketch.run or ()), f"{sketch.name}.png"])
            if isinstance(picture, str):
                failed.append({"file": file, "error": picture})
            elif picture:
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                (folder / file).write_bytes(picture.png)
                if numbers := OWN_NUMBERS.get(sketch.name):
                    write_table((folder / file).with_suffix(".csv"), numbers(figure_data), results.simulated)
                entry = {"file": file, "title": picture.title, "caption": picture.caption, "section": sketch.section}
                drawn.append(entry | {"run": sketch.run and "/".join(sketch.run), "data": sketch.data})
        write_json(folder / FIGURE_LIST, listed | {"figures": drawn, "failed": failed})
    print(f"{len(drawn)} figures drawn, {len(failed)} failed")


def _pictures(waiting: Iterator[Sketch], cores: int) -> Iterator[tuple[Sketch, Picture | str | None]]:
    while batch := list(islice(waiting, _BATCH_SIZE)):
        _BATCH[:] = batch
        if cores > 1 and sys.platform == "linux":
            with ProcessPoolExecutor(cores, get_context("fork"), _end_with_parent) as pool:
                yield from zip(batch, pool.map(_draw, range(len(batch))), strict=True)
        else:
            yield from zip(batch, map(_draw, range(len(batch))), strict=True)


def _end_with_parent() -> None:
    """A worker would wait for ever if its job were killed."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    Thread(target=watch, daemon=True).start()


def _draw(position: int) -> Picture | str | None:
    """Or what went wrong."""
    try:
        return _BATCH[position].draw()
    except Exception as error:
        return _reported(error)
    finally:
        # A figure is a web of cycles. It is freed soonest while it is still in the processor's cache.
        gc.collect(0)


def _reported(error: Exception) -> str:
    """One figure must not cost the user the answer. The page names the fault among the warnings."""
    traceback.print_exc()
    return f"{type(error).__name__}: {error}"


def main(
    given: Given[dict[str, Any]], *, data: Path, runs_folder: Path, tables: Path, figures: Path, threads: int
) -> None:
    panel = replace(read_arrays(data / "panel.arrays"), shapes=read_arrays(data / "shapes.arrays"))
    plot(panel, tables, runs_folder, figures, given.settings, threads)
