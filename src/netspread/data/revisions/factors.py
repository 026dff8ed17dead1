"""By how much the last counts of all units together are expected to change yet, and old ones have changed."""

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.data.revisions.delays import Delays
from netspread.data.revisions.expected import expected_changes
from netspread.data.revisions.triangle import Triangle

_PERIODS = 4


def restated_share(panel: Panel, ages: int) -> float:
    """The changes, up or down, that counts had after so many ages, as a share of the counts that are that old."""
    versions = panel.versions
    if versions is None or not panel.calendar.has_dates:
        return 0.0
    age = panel.calendar.period_of(versions.day) - versions.period
    cell = versions.period * panel.n_units + versions.unit
    oldest = ages + max(int(age[~np.isnan(versions.count)].min(initial=panel.n_periods)), 0)
    order = np.argsort(cell, kind="stable")
    changes = np.abs(np.diff(versions.count[order]))[(np.diff(cell[order]) == 0) & (age[order][1:] >= oldest)]
    old_periods = max(int(age[-1] + versions.period[-1]) - oldest + 1, 0)
    return float(np.nansum(changes) / max(np.nansum(panel.counts[:old_periods]), 1))


def settled_periods(panel: Panel, tolerance: float) -> int:
    """Those before the first whose total is expected to change yet by more than this share."""
    factors = usual_revisions(panel, panel.n_reported)
    changing = np.flatnonzero(np.abs(factors - 1) > tolerance) if factors is not None else np.zeros(0, int)
    return int(changing.min(initial=panel.n_periods))


def usual_revisions(panel: Panel, periods: int = _PERIODS) -> Array | None:
    """For so many periods up to the last with a count, the latest last. They are 1 where the releases are too few."""
    if panel.versions is None:
        return None
    if not len(panel.versions.day) or (triangle := Triangle.of(panel)).is_too_short:
        return np.ones(periods)
    expected = expected_changes(triangle, Delays(triangle), len(triangle.known) - 1)[0]
    change = (expected.up - expected.down).sum(axis=1) / np.maximum(np.nansum(triangle.known[-1], axis=1), 1)
    end = panel.n_reported
    return np.asarray(1 + triangle.of_periods(change[:, None], range(end - periods, end))[:, 0])
