"""`layout: delays`: a reporting triangle, with a column of new reports for each delay."""

import re

import numpy as np

from netspread.arrays import Array
from netspread.data.formats.text import shown
from netspread.data.tables.numbers import is_missing, is_number
from netspread.data.tables.table import Table, TableCells, first_repeat
from netspread.errors import ADVICE, InputError, Issue, Remedy

_DELAY = re.compile(r"(?![-−])([^\d<]*)([0-9]{1,4})(?:\.0)?\D*")


def delay_of(header: str) -> int | None:
    """3d, delay_3 and 3+ are 3, and >3 is 4."""
    match = _DELAY.fullmatch(header)
    return int(match[2]) + match[1].rstrip().endswith(">") if match else None


def heads_delays(table: Table) -> bool:
    """Whether the unused headers hold the numbers from 0 or 1 on."""
    delays = sorted(delay for k in table.rest() if (delay := delay_of(table.header[k])) is not None)
    return len(delays) > 1 and delays[0] <= 1 and delays == list(range(delays[0], delays[0] + len(delays)))


def delay_columns(table: Table) -> tuple[list[int], Array]:
    """Their positions and delays, the shortest first. Columns of text are left alone, as in a long table."""
    found = []
    for k in table.rest():
        header, cells = table.header[k], table.column(k)
        numbers = is_number(cells)
        if (delay := delay_of(header)) is not None:
            found.append((delay, k))
        elif numbers.any() and (numbers | is_missing(cells, table)).all():
            text = (
                f"{table.header_place}: {shown(header)} holds numbers, but names no delay; give it a header with "
                f"one number of 0 or more, such as 3d{ADVICE}, or list it under 'exclude'"
            )
            raise InputError(Issue(text, None, Remedy("exclude", ([header],)), column=header))
    if not found:
        raise InputError(f"{table.header_place}: no header names a delay, as 0d or delay_1 do; correct 'layout'")
    delays, positions = np.array(sorted(found)).T
    if repeat := first_repeat(delays):
        later, earlier = (shown(table.header[positions[k]]) for k in repeat)
        raise InputError(f"{table.header_place}: {earlier} and {later} name the same delay; list one under 'exclude'")
    for k in positions.tolist():
        table.claim(f"delay {k}", k)
    return positions.tolist(), delays


def reported_cells(block: TableCells, width: int, table: Table) -> Array:
    """The cells that hold a report. A missing number before a row's last report, or a row without any, is unknown."""
    is_blank = is_missing(block, table)[block.index].reshape(-1, width)
    is_to_come = np.logical_and.accumulate(is_blank[:, ::-1], axis=1)[:, ::-1]
    is_reported = ~is_to_come & ~block.is_empty.reshape(-1, width)
    is_reported[~is_reported.any(axis=1), 0] = True
    return np.flatnonzero(is_reported)
