"""The rows of a submission, and their file."""

import csv
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from netspread.arrays import Array, Table, stacked
from netspread.data.calendar import iso_dates
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.errors import InputError, listing
from netspread.models.paths import hub_quantiles
from netspread.results.files import replacing
from netspread.submission.matching import Locations, Timing
from netspread.submission.tasks import QUANTILE, SAMPLE, Task

# How hubverse writes a task id that a target does not have.
NOT_APPLICABLE = "NA"


def submission_table(
    panel: Panel, paths: Array, timing: Timing, locations: Locations, output_types: Collection[str] = (QUANTILE,)
) -> Table:
    """`paths` (draws, steps, n) continue the counts. A period that has been counted has that count throughout."""
    task, periods = timing.task, np.array(list(timing.periods.values()))
    scopes = Scopes(replace(panel, groups=()))
    counted, paths = scopes.sum(panel.counts), scopes.sum(paths)
    parts = []
    for kind in output_types:
        ahead = hub_quantiles(paths, task.levels) if kind == QUANTILE else _samples(paths, task)
        by_period = np.concatenate([counted[..., None].repeat(ahead.shape[-1], axis=-1), ahead])
        values = by_period[periods][:, list(locations.series.values())].swapaxes(0, 1)
        location, horizon, position = np.indices(values.shape).reshape(3, -1)
        part = _task_columns(panel, timing, np.array(list(locations.series))[location], horizon)
        ids = np.array(task.levels)[position] if kind == QUANTILE else _sample_ids(part, position, task)
        part["output_type"] = np.full(len(ids), kind)
        part["output_type_id"] = ids.astype(str) if SAMPLE in output_types else ids
        part["value"] = values.ravel().round() if task.output(kind).value.type == "integer" else values.ravel()
        parts.append(part)
    return stacked(parts)


def _samples(paths: Array, task: Task) -> Array:
    """(steps, series, samples). They are spaced evenly, as an ensemble lists its paths member by member."""
    wanted = task.sampling.number
    if wanted > len(paths):
        raise InputError(f"the hub asks for {wanted:,} samples, and a forecast has {len(paths):,} paths")
    return np.moveaxis(paths[np.arange(wanted) * len(paths) // wanted], 0, -1)


def _sample_ids(columns: Table, path: Array, task: Task) -> Array:
    """Rows share an id if they are of one path, and agree in the task ids of the hub's compound_taskid_set."""
    compound = np.zeros(len(path), int)
    for column in task.compound_columns:
        distinct, index = np.unique(columns[column], return_inverse=True)
        compound = compound * len(distinct) + index
    return np.asarray(np.unique(compound, return_inverse=True)[1] * task.sampling.number + path + 1)


def _task_columns(panel: Panel, timing: Timing, locations: Array, horizon: Array) -> Table:
    """`horizon` is each row's position among the horizons."""
    task, rows = timing.task, len(horizon)
    known = {
        task.date_column: np.full(rows, timing.reference_date),
        "target": np.full(rows, task.target),
        "horizon": np.array(list(timing.periods))[horizon],
        "location": locations,
        "target_end_date": np.array(iso_dates(panel.calendar.days(np.array([*timing.periods.values()]))[1]))[horizon],
    }
    table = {}
    for column in task.columns:
        allowed = task.values(column).allowed
        if column not in known and len(allowed) > 1:
            raise InputError(f"the hub divides its target by {column} ({listing(allowed)}), which a run does not")
        is_known = column in known and allowed
        table[column] = known[column] if is_known else np.full(rows, allowed[0] if allowed else NOT_APPLICABLE)
    return table


def write_submission(path: Path, table: Table) -> None:
    """Every cell as it was checked. Result tables put a ' before what a spreadsheet would run, which a hub rejects."""
    columns = [np.char.mod("%.13g", own + 0.0) if own.dtype.kind == "f" else own for own in table.values()]
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([list(table), *zip(*columns, strict=True)])
