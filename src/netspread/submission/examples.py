"""Other files of a hub, which show how its rounds, horizons and target dates belong together."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from netspread.backtesting.hub_dates import DATE_ROLES, offsets, one_offset, round_days, target_periods
from netspread.config.tables import TableSource
from netspread.data.calendar import Calendar
from netspread.data.tables.files import Files
from netspread.data.tables.numbers import is_missing, read_numbers
from netspread.errors import InputError

_SUBMISSION = "????-??-??-*"
_FILES_TO_READ = 3


def example_files(tasks: Path, others: Iterable[Path], own_model: str) -> list[Path]:
    """The latest submissions: of `others`, beside `tasks`, or in its hub. Our own would only repeat our own mistake."""
    found, calendars = [*others, *tasks.parent.glob(_SUBMISSION)], []
    if (folder := tasks.resolve().parent).name == "hub-config":
        found += folder.parent.glob(f"model-output/*/{_SUBMISSION}")
        calendars = list(folder.parent.glob("supporting-files/forecasting_weeks.csv"))
    theirs = {file.name: file for file in found if f"-{own_model}." not in file.name}
    return [*calendars, *(theirs[name] for name in sorted(theirs)[-_FILES_TO_READ:])]


def offset_shown(files: Iterable[Path], target: str, calendar: Calendar) -> int | None:
    """See backtesting/hub_dates.py. A file that is no submission for these periods shows nothing."""
    found: dict[int, str] = {}
    for file in files:
        with suppress(InputError):
            found |= dict.fromkeys(_offsets(file, target, calendar), file.name)
    return one_offset(found)


def _offsets(file: Path, target: str, calendar: Calendar) -> set[int]:
    table = Files(file.parent).table(TableSource(file=file.name), (*DATE_ROLES, "target"))
    table.need("target_end_date")
    kept = ~is_missing(table.need("horizon"), table)[table.need("horizon").index]
    if named := table.get("target"):
        kept &= (np.array(named.texts) == target)[named.index]
    if not kept.any():
        return set()
    table.keep_rows(kept, "target")
    column, rounds = table.need("horizon"), round_days(table)
    horizons = read_numbers(column, table, "horizon", True)[column.index].astype(int)
    return set() if rounds is None else offsets(rounds, horizons, target_periods(table, horizons, calendar), calendar)
