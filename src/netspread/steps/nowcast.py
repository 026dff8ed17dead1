"""Nowcast a dataset's last counts, and with a backtest also those of each past release."""

from pathlib import Path
from typing import Any

from netspread.backtesting.memory import Memory
from netspread.backtesting.nowcasts import nowcast_scores, past_nowcasts
from netspread.backtesting.origins import origins_of
from netspread.backtesting.setting import read_truth
from netspread.config.backtest import Backtest
from netspread.config.nowcast import Nowcast
from netspread.config.sources import DataSpec
from netspread.nowcasts.table import nowcast_table
from netspread.results.nowcast_tables import NOWCAST, NOWCAST_BACKTEST, NOWCAST_SCORES
from netspread.steps import Given, Labelled
from netspread.steps.progress import counted
from netspread.steps.run import prepared_panel


class Settings(Labelled):
    nowcast: dict[str, Any]
    seed: int
    data: dict[str, Any]
    backtest: dict[str, Any] | None


def main(given: Given[Settings], *, data: Path, simulated: Path | None = None, tables: Path, work: Path) -> None:
    settings, panel = given.settings, prepared_panel(data, [], "versions")
    nowcast, seed, is_simulated = Nowcast.model_validate(settings["nowcast"]), settings["seed"], settings["simulated"]
    NOWCAST.write(tables / NOWCAST.file, nowcast_table(panel, nowcast, seed), is_simulated)

    past, truth, memory = [], None, Memory(work / "nowcast_origins", (given.code, settings["nowcast"], seed))
    if settings["backtest"] is not None:
        backtest = Backtest.model_validate(settings["backtest"])
        past = origins_of(panel, backtest)
        truth = read_truth(DataSpec.model_validate(settings["data"]), backtest, simulated or given.root)
    table = past_nowcasts(panel, counted(past), nowcast, truth, seed, memory)
    NOWCAST_BACKTEST.write(tables / NOWCAST_BACKTEST.file, table, is_simulated)
    NOWCAST_SCORES.write(tables / NOWCAST_SCORES.file, nowcast_scores(table), is_simulated)
    print(memory.forget_the_rest())
