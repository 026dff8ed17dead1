"""Running totals and downward corrections. Arrays are (periods, units, strata), with NaN for missing."""

import numpy as np

from netspread.arrays import Array, carried_forward
from netspread.errors import Remedy

CORRECTIONS = Remedy("negative", ("net", "zero", "missing"))

_BACKLOG_CASES, _BACKLOG_PERIODS = 50, 5
_RESTART_CASES = 20


def rises_and_falls(values: Array) -> tuple[int, int]:
    """How often a series rises, and falls, from one known value to the next."""
    change = np.diff(carried_forward(values), axis=0)
    return int((change > 0).sum()), int((change < 0).sum())


def _last_known(values: Array) -> Array:
    period = np.arange(len(values))[:, None, None]
    return np.maximum.accumulate(np.where(np.isnan(values), -1, period), axis=0)


def restarts(totals: Array) -> Array:
    """The periods in which the totals begin again from 0, as those of a year or a season do."""
    overall = np.nansum(carried_forward(totals), axis=(1, 2))
    before, now, after = overall[:-1], overall[1:], np.append(overall[2:], 0.0)[: len(overall) - 1]
    return np.flatnonzero((before >= _RESTART_CASES) & (now < before / 4) & (after < before / 2)) + 1


def new_cases(totals: Array, group: Array) -> Array:
    """The differences of running totals, which start from 0.

    The cases of a gap are known only together with those of the period after it. They are put there if all of these
    periods will be summed into one `group`, and are otherwise missing.
    """
    result = []
    for periods in np.split(np.arange(len(totals)), restarts(totals)):
        padded = np.concatenate([np.zeros((1, *totals.shape[1:])), totals[periods]])
        change, own = np.diff(carried_forward(padded), axis=0), np.append(group[periods], -1)
        gap_starts = _last_known(padded)[:-1]
        gap_ends = len(periods) - 1 - _last_known(totals[periods][::-1])[::-1]
        result.append(np.where(own[gap_starts] == own[gap_ends], change, np.nan))
    return np.concatenate(result)


def starts_with_backlog(cases: Array) -> bool:
    """Whether the first running totals are far more than one period's cases."""
    first, following = np.nansum(cases[0]), np.nansum(cases[1:5], axis=(1, 2))
    return bool(len(following) and first >= _BACKLOG_CASES and first > _BACKLOG_PERIODS * following.mean())


def netted(cases: Array) -> Array:
    """Each negative count is taken from the latest cases before it, or else from the next ones."""
    totals = np.nancumsum(cases, axis=0)
    never_falling = np.maximum(np.minimum.accumulate(totals[::-1], axis=0)[::-1], 0)
    return np.where(np.isnan(cases), np.nan, np.diff(never_falling, axis=0, prepend=0))
