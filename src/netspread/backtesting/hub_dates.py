"""How a hub's round, horizon and target date belong together, as its own files show.

    period of the target = period that holds the round's date + offset + horizon

The offset is 0 at CDC's hubs, and -2 at ECDC's RespiCast. A hub's tasks.json does not state it.
"""

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.formats.timestamps import parse
from netspread.data.tables.table import Table, TableCells
from netspread.errors import InputError, listing

DATE_ROLES = ("reference_date", "origin_date", "horizon", "target_end_date")


def round_days(table: Table) -> Array | None:
    column = table.get("origin_date") or table.get("reference_date")
    return _days(column)[column.index] if column else None


def target_periods(table: Table, horizons: Array, calendar: Calendar) -> Array:
    """Without target_end_date, only a round that ends a period says which periods are meant."""
    if column := table.get("target_end_date"):
        fault = "target_end_date is {}, and no period of the counts ends on that day; check 'weeks' and 'dates_mark'"
        horizons = np.zeros_like(horizons)
    else:
        column = table.get("origin_date") or table.need("reference_date", ", or give target_end_date")
        fault = "the round of {} ends no period of the counts, so its horizons are in doubt; add target_end_date"
    days = _days(column)
    periods = calendar.period_of(days)
    column.refuse(calendar.days(periods)[1] != days, fault)
    return np.asarray(periods[column.index] + horizons)


def offsets(rounds: Array, horizons: Array, targets: Array, calendar: Calendar) -> set[int]:
    """From the rows' days of the round, and periods of the target."""
    return set(np.unique(targets - horizons - calendar.period_of(rounds)).tolist())


def one_offset(found: dict[int, str]) -> int | None:
    """`found` has a file that shows each."""
    if len(found) > 1:
        shown = listing(f"{offset:+d} in {file}" for offset, file in found.items())
        raise InputError(
            f"the hub's files disagree on how many periods horizon 0 lies from the round's date: {shown}; "
            "correct the file that is wrong, or leave it out"
        )
    return next(iter(found), None)


def _days(column: TableCells) -> Array:
    parsed = [parse(text, None) for text in column.texts]
    column.refuse([not each or each.kind != "date" for each in parsed], "the date is {}; write it as 2024-01-06")
    return np.array([each.value for each in parsed if each])
