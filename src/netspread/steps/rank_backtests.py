"""Score a dataset's backtests, and rank them with the baseline and with others' forecasts."""

from pathlib import Path
from typing import Any

import numpy as np

from netspread.arrays import Table
from netspread.backtesting.first_cases import first_case_tables
from netspread.backtesting.setting import Setting, read_setting
from netspread.backtesting.tables import Forecaster, Ranking
from netspread.config.backtest import Backtest
from netspread.config.sources import DataSpec
from netspread.models.tables import cell_columns
from netspread.results.arrays import read_arrays
from netspread.results.dataset_tables import BACKTEST, BACKTEST_COMPARISONS, BACKTEST_COUNTS, BACKTEST_SCORES
from netspread.results.files import read_json, write_json
from netspread.results.source_tables import NEXT_BACKTEST, NEXT_CALIBRATION
from netspread.steps import Given, Labelled
from netspread.steps.run import prepared_panel


class Settings(Labelled):
    data: dict[str, Any]
    backtest: dict[str, Any]
    runs: list[list[str]]
    nowcast: bool


def main(
    given: Given[Settings],
    *,
    data: Path,
    simulated: Path | None = None,
    runs_folder: Path,
    quantiles: Path,
    tables: Path,
) -> None:
    settings, is_simulated = given.settings, given.settings["simulated"]
    panel = prepared_panel(data, given.networks, "versions")
    source, backtest = DataSpec.model_validate(settings["data"]), Backtest.model_validate(settings["backtest"])
    setting = read_setting(panel, source, backtest, simulated or given.root, settings["nowcast"])

    crashed = given.crashed_runs
    forecasts, warnings = {}, [f"the final counts may be misread: {text}" for text in setting.suspicions]
    of_runs, first_cases, exploded = {}, {}, {}
    for run in map(tuple, settings["runs"]):
        who = Forecaster("run", *run)
        if run in crashed:
            warnings.append(f"{who} crashed, and is not ranked: {crashed[run]}")
            continue
        forecasts[who], first_cases[who] = read_arrays(quantiles.joinpath(*run, "backtest.arrays"))
        outcome = read_json(runs_folder.joinpath(*run, "backtest.json"))
        warnings += [f"{who}: {text}" for text in outcome["failure_warnings"]]
        of_runs[str(who)] = outcome["fit_warnings"]
        exploded["/".join(run)] = outcome["exploded"]
    ranking = Ranking(setting.cells, setting.observed, forecasts | setting.others)
    BACKTEST.write(tables / BACKTEST.file, ranking.summary(), is_simulated)
    BACKTEST_COMPARISONS.write(tables / BACKTEST_COMPARISONS.file, ranking.comparisons(), is_simulated)
    BACKTEST_SCORES.write(tables / BACKTEST_SCORES.file, ranking.all_cells(), is_simulated)
    BACKTEST_COUNTS.write(tables / BACKTEST_COUNTS.file, _final_counts(setting), is_simulated)
    scored = first_case_tables(setting.cells, setting.observed, first_cases)
    for declared, table in zip((NEXT_BACKTEST, NEXT_CALIBRATION), scored, strict=True):
        declared.write(tables / declared.file, table, is_simulated)
    facts = {
        "origins": [panel.calendar.label(origin.period) for origin in setting.cells.origins],
        "steps": backtest.steps,
        "notes": setting.notes,
        "warnings": [*warnings, *setting.warnings, *ranking.warnings()],
        "fit_warnings": {run: texts for run, texts in of_runs.items() if texts},
        "exploded": {run: origins for run, origins in exploded.items() if origins},
    }
    write_json(tables / "backtest.json", facts | {"simulated": is_simulated})


def _final_counts(setting: Setting) -> Table:
    """From a few periods before the first origin to the last step."""
    cells = setting.cells
    start = max(cells.origins[0].period - cells.steps, 0)
    counts = setting.final.window(start, cells.origins[-1].period + cells.steps)
    row, unit = np.indices(counts.shape).reshape(2, -1)
    return cell_columns(cells.panel, start + row, unit) | {"observed": counts.ravel()}
