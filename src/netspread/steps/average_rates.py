"""The average of each rate that follows a formula, and so has no single estimate.

average = Σ fitted cases of the part / Σ cases in the period before, both over the fitted cells
"""

import csv
from pathlib import Path

import numpy as np

from netspread.arrays import Table
from netspread.data.panel import Panel
from netspread.results.fit_tables import FITTED


def average_rates(folder: Path, estimates: Table, panel: Panel, stop: int) -> dict[str, float]:
    """Of the run in `folder`, which was fitted up to `stop`. The keys are those of single rates: lambda, rho, rho.x."""
    with (folder / FITTED.file).open(newline="", encoding="utf-8") as file:
        header = next(rows := csv.reader(file))
        first_row = next(rows, None)
    names = {part: "lambda" if part == "ar" else part.replace("network", "rho", 1) for part in header}
    parts = [p for p in header if p.partition(".")[0] in ("ar", "network") and names[p] not in estimates["parameter"]]
    if not parts or not first_row:
        return {}
    indices = [header.index(part) for part in parts]
    cases = np.loadtxt(
        file.name, float, None, ",", skiprows=1, usecols=indices, ndmin=2, encoding="utf-8", quotechar='"'
    )
    period = {label: t for t, label in enumerate(panel.calendar.labels(0, panel.n_periods))}
    before = np.vstack([np.full(panel.n_units, np.nan), panel.counts])
    start = period[first_row[0]]
    if len(cases) == (stop - start) * panel.n_units:
        past = before[start:stop].ravel()
    else:
        # Only where cells are missing must their names be read, which is slow.
        table, unit = FITTED.read(folder / FITTED.file), {name: k for k, name in enumerate(panel.units)}
        past = before[[period[t] for t in table["time"].tolist()], [unit[name] for name in table["unit"].tolist()]]
    known = np.isfinite(past)
    averages = cases[known].sum(axis=0) / (past[known].sum() or np.nan)
    return {names[part]: float(average) for part, average in zip(parts, averages, strict=True)}
