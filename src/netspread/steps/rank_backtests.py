"""Score a dataset's backtests, and rank them with the baseline and with others' forecasts."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from netspread.arrays import Table
from netspread.backtesting.setting import Setting, read_setting
from netspread.backtesting.tables import Forecaster, Ranking
from netspread.config.backtest import Backtest
from netspread.config.sources import DataSpec
from netspread.errors import InputError
from netspread.models.tables import cell_columns
from netspread.results.arrays import read_arrays
from netspread.results.dataset_tables import BACKTEST, BACKTEST_COUNTS, BACKTEST_SCORES
from netspread.results.files import checksum, read_json, write_json
from netspread.steps.run import prepared_panel


def main(given: SimpleNamespace) -> None:
    settings, simulated = given.settings, given.settings["simulated"]
    panel = replace(prepared_panel(given.panel, given.links), versions=read_arrays(given.versions))
    data, backtest = DataSpec.model_validate(settings["data"]), Backtest.model_validate(settings["backtest"])
    setting = read_setting(panel, data, backtest, given.folder or given.root)
    for file, planned in settings["files"].items():
        if checksum(given.root / file) != planned:
            raise InputError(f"{file} has changed since the study started; start it again")

    crashed = {tuple(job.split("/")[2:5]): cause for job, cause in settings.get("lost", {}).items()}
    quantiles, warnings = {}, [f"the final counts may be misread: {text}" for text in setting.warnings]
    of_runs = {}
    for run, stored in zip(map(tuple, settings["runs"]), given.quantiles, strict=True):
        who = Forecaster("run", *run)
        if run in crashed:
            warnings.append(f"{who} crashed, and is not ranked: {crashed[run]}")
            continue
        quantiles[who] = read_arrays(stored)
        outcome = read_json(given.runs_folder.joinpath(*run, "backtest.json"))
        # Failures come first among a run's warnings, one for each reason.
        n_failures = len(set(outcome["failed"].values()))
        warnings += [f"{who}: {text}" for text in outcome["warnings"][:n_failures]]
        of_runs[str(who)] = [text for text in outcome["warnings"][n_failures:] if text != outcome["explosion"]]
    ranking = Ranking(setting.cells, setting.observed, quantiles | setting.others)
    BACKTEST.write(given.backtest, ranking.summary(), simulated)
    BACKTEST_SCORES.write(given.backtest_scores, ranking.all_cells(), simulated)
    BACKTEST_COUNTS.write(given.backtest_counts, _final_counts(setting), simulated)
    facts = {
        "origins": [panel.calendar.label(origin.period) for origin in setting.cells.origins],
        "steps": backtest.steps,
        "notes": setting.notes,
        "warnings": [*warnings, *ranking.warnings()],
        "fit_warnings": {run: texts for run, texts in of_runs.items() if texts},
    }
    write_json(given.facts, facts | {"simulated": simulated})


def _final_counts(setting: Setting) -> Table:
    """From a few periods before the first origin to the last step."""
    cells = setting.cells
    start = max(cells.origins[0].period - cells.steps, 0)
    counts = setting.final.window(start, cells.origins[-1].period + cells.steps)
    row, unit = np.indices(counts.shape).reshape(2, -1)
    return cell_columns(cells.panel, start + row, unit) | {"observed": counts.ravel()}
