"""Draw one dataset's figures, and list them in figures.json."""

import traceback
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from netspread.data.panel import Panel
from netspread.report.figures.catalogue import sketches
from netspread.report.results import featured_runs
from netspread.steps.arrays import read_arrays
from netspread.steps.files import replacing, write_json
from netspread.steps.results import FIGURE_LIST, read_dataset, read_run


def plot(panel: Panel, tables: Path, runs: Path, figures: Path, settings: dict[str, Any]) -> None:
    results = read_dataset(tables)
    featured = (read_run(runs, run) for run in featured_runs(results, settings.get("figures", "best")))
    drawn, failed = [], []
    with replacing(figures) as folder:
        folder.mkdir()
        for sketch in sketches(panel, results, featured):
            file = "/".join([*(sketch.run or ()), f"{sketch.name}.png"])
            try:
                picture = sketch.draw()
            except Exception as error:
                # One figure must not cost the user the answer. The page names it among the warnings.
                traceback.print_exc()
                failed.append({"file": file, "error": f"{type(error).__name__}: {error}"})
                continue
            if picture:
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                (folder / file).write_bytes(picture.png)
                entry = {"file": file, "title": picture.title, "caption": picture.caption, "section": sketch.section}
                drawn.append(entry | {"run": sketch.run and "/".join(sketch.run)})
        write_json(folder / FIGURE_LIST, {"simulated": results.simulated, "figures": drawn, "failed": failed})
    print(f"{len(drawn)} figures drawn, {len(failed)} failed")


def main(given: SimpleNamespace) -> None:
    panel = replace(read_arrays(given.panel), shapes=read_arrays(given.shapes))
    plot(panel, given.tables, given.runs_folder, given.figures, given.settings)
