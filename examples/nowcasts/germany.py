"""Score the nowcast as the German COVID-19 nowcast hub scored its models (Wolffram et al. 2023).

    python germany.py FOLDER

The folder holds triangle.csv.gz (time, unit, reported, count), the final counts.csv, and the cells in excluded.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import netspread

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
DAYS = pd.date_range("2021-11-22", "2022-04-29").strftime("%Y-%m-%d")
UNTOUCHED_FROM = "2022-02-01"


def scored(folder: Path, days: list[str]) -> pd.DataFrame:
    """A row for each day, state and horizon. A day's panel is read from the rows that were out on that day."""
    triangle, tables = pd.read_csv(folder / "triangle.csv.gz").rename(columns={"reported": "as_of"}), []
    for day in days:
        counts = {"frame": triangle[triangle["as_of"] <= day], "increments": True, "negative": "net"}
        tables.append(netspread.nowcast(netspread.panel_from_frames(counts), back=29, window=7))
    final = pd.read_csv(folder / "counts.csv").pivot(index="time", columns="unit", values="count").rolling(7).sum()
    cells = pd.concat(tables).join(final.stack().rename("final"), on=["time", "unit"], how="inner")
    excluded = pd.read_csv(folder / "excluded.csv").set_index(["forecast_date", "unit", "horizon"]).index
    cells = cells[~pd.MultiIndex.from_arrays([cells["as_of"], cells["unit"], -cells["back"]]).isin(excluded)]
    quantiles, y = cells[[f"q{level}" for level in LEVELS]].to_numpy(), cells[["final"]].to_numpy()
    return cells.assign(
        wis=(2 * ((y < quantiles) - LEVELS) * (quantiles - y)).mean(axis=1),
        uncorrected=(cells["final"] - cells["reported"]).abs(),
        coverage_50=cells["final"].between(cells["q0.25"], cells["q0.75"]),
        coverage_95=cells["final"].between(cells["q0.025"], cells["q0.975"]),
    )


if __name__ == "__main__":
    cells = scored(Path(sys.argv[1]), list(DAYS))
    is_later = cells["as_of"] >= UNTOUCHED_FROM
    for name, part in {"before February": cells[~is_later], "from February": cells[is_later], "all": cells}.items():
        print(name, len(part), part[["wis", "uncorrected", "coverage_50", "coverage_95"]].mean().round(3).to_dict())
