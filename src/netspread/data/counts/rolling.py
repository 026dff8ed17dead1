"""The key `rolling`: each number is the sum of the last k periods, so every k-th of them tiles the series."""

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import DataSpec
from netspread.data.calendar import Calendar
from netspread.errors import ADVICE, InputError, Issue, Remedy

# By the calendar's tick and the length of the window in ticks.
_SPANS = {("day", 7): "week", ("month", 3): "quarter", ("month", 6): "half_year", ("month", 12): "year"}


def window_of(spec: DataSpec) -> int:
    return spec.counts.rolling or 1


def tiling_sums(fine: Calendar, span: int, coarse: Calendar, window: int, name: str) -> Array:
    """Whether each of `span` fine periods holds a sum that is used: one of those that fill a whole coarse period."""
    owner = coarse.locate(fine, np.arange(-1, span + 1))
    starts = np.flatnonzero(np.diff(owner))
    if (np.diff(starts) % window).any() or coarse.length < 0.9 * window * fine.length:
        fitting = _SPANS.get((fine.tick, window * fine.step), window)
        text = (
            f"{name}: 'rolling' says that each number is the sum of {window} of the file's periods, and such sums "
            f"overlap{ADVICE}; set 'aggregate: {fitting}' to take those that do not. If the rows do not overlap, set "
            "'rolling: 1'"
        )
        raise InputError(Issue(text, None, Remedy("aggregate", (fitting,), of_dataset=True), Remedy("rolling", (1,))))
    is_used = np.zeros(span, bool)
    if len(starts):
        is_used[starts[0] + window - 1 : starts[-1] : window] = True
    return is_used
