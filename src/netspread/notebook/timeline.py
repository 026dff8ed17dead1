"""From the labels in a column `time` to positions on an axis, where a period without rows leaves a gap."""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np

from netspread.errors import InputError

_PART_OF_YEAR = re.compile(r"(\d{4})-([WQH]?)(\d\d?)")
_IN_A_YEAR = {"W": 52, "": 12, "Q": 4, "H": 2}


def axis_positions(labels: Iterable[str]) -> dict[str, int]:
    """In time order, counting periods from 0. A period is as long as the commonest step between two labels."""
    distinct = set(labels)
    long_years = [int(label[:4]) for label in distinct if label[4:] == "-W53"]
    ticks = {label: _tick(label, long_years) for label in distinct}
    ordered = sorted(ticks, key=ticks.__getitem__)
    steps = np.diff([ticks[label] for label in ordered])
    lengths, times = np.unique(steps, return_counts=True)
    periods = np.maximum(np.round(steps / lengths[times.argmax()]), 1) if len(steps) else steps
    return dict(zip(ordered, [0, *np.cumsum(periods).astype(int).tolist()], strict=True))


def _tick(label: str, long_years: list[int]) -> int:
    if match := _PART_OF_YEAR.fullmatch(label):
        year, kind, number = int(match[1]), match[2], int(match[3])
        return _IN_A_YEAR[kind] * year + number + sum(long < year for long in long_years)
    try:
        return int(label) if label.lstrip("-").isdigit() else date.fromisoformat(label).toordinal()
    except ValueError:
        raise InputError(f"time: '{label}' is not a period as netspread writes it") from None
