"""Put a dataset's runs side by side."""

from pathlib import Path
from typing import Any

import numpy as np

from netspread.answer.priors import prior_ranges
from netspread.arrays import Table, table_from_rows
from netspread.config.base import NONE
from netspread.data.panel import Panel
from netspread.evaluation.comparison import Comparison, Key, likelihood_ratios
from netspread.results import fit_tables, forecast_tables
from netspread.results.arrays import read_arrays
from netspread.results.dataset import DatasetResults, rows_of
from netspread.results.dataset_tables import (
    CALIBRATION,
    COMPARISONS,
    ESTIMATES,
    LIKELIHOOD_RATIOS,
    PIT,
    PRIORS,
    RUNS,
    SCORES,
    SCORES_BY_COUNT,
)
from netspread.results.files import read_json, write_json
from netspread.results.table import ResultTable
from netspread.steps import Given, Labelled
from netspread.steps.average_rates import average_rates

AXES = ["model", "weights", "prior"]
STATISTICS = ["n_obs", "n_parameters", "loglik", "aic", "dic", "waic", "effective_parameters", "spectral_radius"]


class Settings(Labelled):
    name: str
    title: str
    holdout: int
    seed: int
    runs: list[list[str]]
    models: dict[str, dict[str, Any]]
    without_effect: list[str]


def main(given: Given[Settings], *, data: Path, runs_folder: Path, tables: Path) -> None:
    settings = given.settings
    crashed = given.crashed_runs
    folders = {run: runs_folder.joinpath(*run) for run in map(tuple, settings["runs"]) if run not in crashed}
    fits = {run: read_json(folder / "fit.json") for run, folder in folders.items()}
    outcomes = {run: _outcome(fits[run], folder, settings["holdout"] > 0) for run, folder in folders.items()}
    scores = {run: scored for run, (_, _, scored) in outcomes.items() if scored}
    comparison = Comparison(scores, AXES, settings["seed"])
    rows = []
    for run, (converged, notes, scored) in outcomes.items():
        statistics = [_number(fits[run].get(key)) for key in STATISTICS]
        network_share, n_forecasts = _number(fits[run].get("network_share")), len(scored["time"]) if scored else 0
        code = "not_converged" if not converged else "no_forecasts" if settings["holdout"] and not scored else ""
        outcome = ("; ".join(notes), network_share, n_forecasts, code, _number(fits[run].get("marginal_loglik")))
        rows.append((*run, fits[run]["family"], converged, *statistics, *outcome))
    for run, cause in crashed.items():
        family = settings["models"][run[0]]["without_network"]["family"]
        rows.append(
            (*run, family, False, *[np.nan] * len(STATISTICS), f"crashed: {cause}", np.nan, 0, "crashed", np.nan)
        )
    estimates = {run: _read(fit_tables.ESTIMATES, folder) for run, folder in folders.items()}
    made = {
        RUNS: table_from_rows(RUNS.names, rows),
        ESTIMATES: _estimates(estimates),
        SCORES: comparison.means(),
        COMPARISONS: comparison.tests(),
        CALIBRATION: comparison.calibration(),
        PIT: comparison.pit(),
        SCORES_BY_COUNT: comparison.by_count(),
        LIKELIHOOD_RATIOS: likelihood_ratios({run[:2]: fit for run, fit in fits.items() if run[2] == NONE}, AXES[:2]),
    }
    made[PRIORS] = prior_ranges(DatasetResults({}, {t.name: rows_of(made[t]) for t in (RUNS, ESTIMATES, SCORES)}))
    for declared, table in made.items():
        declared.write(tables / declared.file, table, settings["simulated"])
    warnings = list(settings["without_effect"])
    if comparison.left_out:
        warnings.append(
            f"runs are compared on the {comparison.n} cells that all forecast; {comparison.left_out} are left out"
        )
    panel = read_arrays(data / "panel.arrays")
    facts = _facts(panel) | read_arrays(data / "notes.arrays")
    facts["average_rates"] = {
        "/".join(run): average_rates(folders[run], estimates[run], panel, fit["periods"])
        for run, fit in fits.items()
        if fit["converged"] and "lambda" in settings["models"][run[0]]["main_parameters"]
    }
    facts["names"] = {
        unit: name for unit, name in zip(panel.units, panel.named(panel.units), strict=True) if name != unit
    }
    facts["heavy_tails"] = {"/".join(run): units for run, units in comparison.heavy_tails().items()}
    described = {key: dict(settings)[key] for key in ("name", "title", "simulated", "holdout", "models")}
    write_json(tables / "dataset.json", described | facts | {"warnings": warnings})


def _read(declared: ResultTable, folder: Path) -> Table:
    return declared.read(folder / declared.file)


def _number(value: float | None) -> float:
    return np.nan if value is None else float(value)


def _outcome(fit: dict[str, Any], folder: Path, forecast: bool) -> tuple[bool, list[str], Table | None]:
    """Whether the fit and all refits converged, the warnings, and the scores if the run is to be ranked."""
    converged, warnings = fit["converged"], fit["warnings"]
    if not forecast:
        return converged, warnings, None
    refits = read_json(folder / "forecast.json")
    converged, warnings = converged and refits["converged"], warnings + refits["warnings"]
    scores = _read(forecast_tables.SCORES, folder) if converged else None
    if scores and not len(scores["time"]):
        return converged, [*warnings, "not ranked: no held-out count could be forecast"], None
    return converged, warnings, scores


def _estimates(tables: dict[Key, Table]) -> Table:
    names = fit_tables.ESTIMATES.names
    rows = [(*run, *(row.get(name, np.nan) for name in names)) for run, t in tables.items() for row in rows_of(t)]
    return table_from_rows(ESTIMATES.names, rows)


def _facts(panel: Panel) -> dict[str, Any]:
    return {
        "units": panel.n_units,
        "periods": panel.n_periods,
        "first": panel.calendar.label(0),
        "last": panel.calendar.label(panel.n_periods - 1),
        "frequency": panel.calendar.frequency,
        "cases": int(np.nansum(panel.counts)),
        "missing": int(np.isnan(panel.counts).sum()),
    }
