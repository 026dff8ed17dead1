"""The rows of a submission."""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.calendar import iso_dates
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.errors import InputError, listing
from netspread.models.paths import hub_quantiles
from netspread.submission.matching import Locations, Timing
from netspread.submission.tasks import QUANTILE

# How hubverse writes a task id that a target does not have.
NOT_APPLICABLE = "NA"


def submission_table(panel: Panel, paths: Array, timing: Timing, locations: Locations) -> Table:
    """`paths` (draws, steps, n) continue the counts. A period that has been counted has that count at every level."""
    task, periods = timing.task, np.array(list(timing.periods.values()))
    scopes = Scopes(replace(panel, groups=()))
    counted = scopes.sum(panel.counts)[..., None].repeat(len(task.levels), axis=-1)
    by_period = np.concatenate([counted, hub_quantiles(scopes.sum(paths), task.levels)])
    quantiles = by_period[periods][:, list(locations.series.values())].swapaxes(0, 1)
    location, horizon, level = np.indices(quantiles.shape).reshape(3, -1)
    known = {
        task.date_column: np.full(len(level), timing.reference_date),
        "target": np.full(len(level), task.target),
        "horizon": np.array(list(timing.periods))[horizon],
        "location": np.array(list(locations.series))[location],
        "target_end_date": np.array(iso_dates(panel.calendar.days(periods)[1]))[horizon],
    }
    table = {}
    for column in task.columns:
        allowed = task.values(column).allowed
        if column not in known and len(allowed) > 1:
            raise InputError(f"the hub divides its target by {column} ({listing(allowed)}), which a run does not")
        is_known = column in known and allowed
        table[column] = known[column] if is_known else np.full(len(level), allowed[0] if allowed else NOT_APPLICABLE)
    outputs = {"output_type": np.full(len(level), QUANTILE), "output_type_id": np.array(task.levels)[level]}
    return table | outputs | {"value": quantiles.ravel()}
