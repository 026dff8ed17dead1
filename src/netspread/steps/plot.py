"""Draw one dataset's figures, and list them in figures.json."""

import traceback
from pathlib import Path
from typing import Any

from netspread.report.figures.catalogue import sketches
from netspread.report.results import featured_runs
from netspread.steps.files import read_pickle, replacing, write_json
from netspread.steps.job import arguments, job
from netspread.steps.results import FIGURE_LIST, read_dataset, read_run


def plot(panel: Path, tables: Path, runs: Path, figures: Path, settings: dict[str, Any]) -> None:
    results = read_dataset(tables)
    # Snakemake leaves the tables of an earlier config in place.
    wanted = ("fitted", *("forecasts", "scores") * bool(results.info["holdout"]))
    wanted += ("horizon",) * bool(settings.get("horizon", True))
    featured = (read_run(runs, run, wanted) for run in featured_runs(results, settings.get("figures", "best")))
    drawn, failed = [], []
    with replacing(figures) as folder:
        folder.mkdir()
        for sketch in sketches(read_pickle(panel), results, featured):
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


def main() -> None:
    given = arguments("panel", "tables", "runs", "figures")
    plot(given.panel, given.tables, given.runs, given.figures, given.settings)


if __name__ == "__main__":
    job(main)
