"""The factors by which the last counts of all units together are expected to change yet."""

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.data.revisions.delays import Delays
from netspread.data.revisions.expected import expected_changes
from netspread.data.revisions.triangle import Triangle

_PERIODS = 4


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
