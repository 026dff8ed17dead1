"""The skill of `preset: forecast` and of a plain model, by backtest. Run as a process, it prints JSON rows."""

import json
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import netspread

MODELS: dict[str, dict[str, Any]] = {
    "preset": {"preset": "forecast"},
    "plain": {
        "family": "endemic_epidemic",
        "distribution": "negbin",
        "ar": "1",
        "endemic": "1 + season(1)",
        "missing_lags": "fill",
    },
}
SEASON_SECONDS = 60
_CELL = ["origin", "step", "unit"]
# The population column, the last periods that are origins, and the periods between refits.
_DISEASES = {
    "influenza": ("population_share", 104, 13),
    "norovirus": ("population", 104, 13),
    "salmonella": (None, 100, 13),
    "measles": ("population", 52, 4),
}
_HUBS = {
    "flusight": ("FluSight", {f"20{year}/{year + 1}": (f"20{year}-08", f"20{year + 1}-08") for year in (22, 23, 24)}),
    "covid": (
        "CovidHub",
        {
            "with 4 to 9 weeks of counts": ("2024-12-07", "2025-01-11"),
            "to September 2025": ("2025-01-18", "2025-10"),
            "from November 2025": ("2025-11", "2026-09"),
        },
    ),
}


def hub(name: str, folder: Path) -> Iterator[list[str]]:
    """Each stretch on the releases of its weeks, on the cells that the hub's baseline and ensemble have."""
    prefix, stretches = _HUBS[name]
    theirs = pd.read_csv(folder / "hub_scores.csv.gz").eval("step = horizon + 1")
    theirs = theirs.rename(columns={"reference_date": "origin", "covered_95": "coverage_95"})
    releases, units = pd.read_csv(folder / "vintages.csv.gz"), pd.read_csv(folder / "units.csv")
    panel = netspread.panel_from_frames(releases.drop(columns="reference_date"), units, population="population")
    truth = netspread.panel_from_frames(pd.read_csv(folder / "counts.csv"))
    fits, seasons = {name: netspread.fit(panel, model) for name, model in MODELS.items()}, []
    for title, (first, last) in stretches.items():
        own = theirs[theirs["origin"].between(first, last)]
        scores = {name: own[own["model"] == f"{prefix}-{name}"] for name in ("baseline", "ensemble")}
        seconds = {}
        for name, fitted in fits.items():
            before = time.process_time()
            scores[name] = fitted.backtest(4, own["origin"].min(), own["origin"].max(), truth=truth).scores
            seconds[name] = time.process_time() - before
        tables = {name: table.set_index(_CELL)[["wis", "coverage_95"]] for name, table in scores.items()}
        seasons.append(pd.concat(tables, axis=1, join="inner").dropna())
        verdict = "met" if seconds["preset"] <= SEASON_SECONDS else "**missed**"
        cost = [f"{seconds['preset']:.0f} s", f"{SEASON_SECONDS} s: {verdict}"]
        yield [f"{prefix} {title}", *_relative(seasons[-1], ("preset", "plain", "ensemble")), *cost]
    yield [f"{prefix}, all three", *_relative(pd.concat(seasons), ("preset", "plain", "ensemble"))]


def _relative(scores: pd.DataFrame, names: tuple[str, ...]) -> list[str]:
    baseline = scores["baseline", "wis"].sum()
    return [_shown(scores[name, "wis"].sum() / baseline, scores[name, "coverage_95"].mean()) for name in names]


def _shown(relative_wis: float, coverage: float) -> str:
    return f"{relative_wis:.3f} ({coverage:.1%})"


def disease(name: str, folder: Path) -> Iterator[list[str]]:
    """On final counts, against the built-in baseline."""
    population, origins, refit = _DISEASES[name]
    counts = pd.read_csv(folder / "counts.csv")
    if name == "norovirus":
        counts = counts.groupby(["time", "unit"], as_index=False)["count"].sum()
    units = pd.read_csv(folder / "units.csv") if population else None
    panel = netspread.panel_from_frames(counts, units, population=population, frequency=52)
    start, cells, seconds = panel.calendar.label(panel.n_periods - origins), [], []
    for model in MODELS.values():
        fitted, before = netspread.fit(panel, model), time.process_time()
        summary = fitted.backtest(4, start, refit=refit).summary.query("scope == 'units' and step == 'all'").iloc[0]
        seconds.append(time.process_time() - before)
        cells.append(_shown(summary["relative_wis"], summary["coverage_95"]))
    yield [f"{name.capitalize()}, {origins} origins", *cells, "", f"{seconds[0]:.0f} s"]


def gaps(folder: Path) -> Iterator[list[str]]:
    """The time of a fit and its horizon when every count is missing with the probability one half."""
    counts, seconds = pd.read_csv(folder / "counts.csv").query("year >= 2007"), []
    for share in (0, 0.5):
        is_missing = np.random.default_rng(1).random(len(counts)) < share
        panel = netspread.panel_from_frames(counts.assign(count=counts["count"].mask(is_missing)), frequency=52)
        before = time.process_time()
        netspread.fit(panel, MODELS["preset"]).horizon(4)
        seconds.append(time.process_time() - before)
    verdict = "met" if seconds[1] <= 2 * seconds[0] else "**missed**"
    cost = [f"{seconds[1]:.1f} s", f"twice the {seconds[0]:.1f} s of complete counts: {verdict}"]
    yield ["Influenza, 140 × 104, half missing", "", "", "", *cost]


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    case, data = sys.argv[1], Path(sys.argv[2])
    rows = gaps(data) if case == "gaps" else hub(case, data) if case in _HUBS else disease(case, data)
    print(json.dumps(list(rows)))
