"""Judge a dataset's last counts against a normal year."""

from pathlib import Path
from typing import Any

from netspread.config.alarms import Alarms
from netspread.detection.table import alarm_table
from netspread.results.alarm_tables import ALARMS
from netspread.steps import Given, Labelled
from netspread.steps.run import prepared_panel


class Settings(Labelled):
    alarms: dict[str, Any]


def main(given: Given[Settings], *, data: Path, alarms: Path) -> None:
    panel, settings = prepared_panel(data, given.networks), Alarms.model_validate(given.settings["alarms"])
    ALARMS.write(alarms, alarm_table(panel, settings), given.settings["simulated"])
