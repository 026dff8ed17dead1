"""Judge a dataset's last counts against a normal year."""

from pathlib import Path
from typing import Any

from netspread.config.alarms import Alarms
from netspread.detection.table import alarm_table
from netspread.nowcasts.completing import completed
from netspread.results.alarm_tables import ALARMS
from netspread.steps import Given, Labelled
from netspread.steps.run import prepared_panel


class Settings(Labelled):
    alarms: dict[str, Any]
    nowcast: bool
    seed: int


def main(given: Given[Settings], *, data: Path, alarms: Path) -> None:
    panel, settings = prepared_panel(data, given.networks, "versions"), Alarms.model_validate(given.settings["alarms"])
    final = completed(panel, given.settings["seed"]).final_counts if given.settings["nowcast"] else None
    ALARMS.write(alarms, alarm_table(panel, settings, final), given.settings["simulated"])
