"""Hold a finished table against the hub's rules."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netspread.arrays import Table
from netspread.errors import listing
from netspread.submission.table import NOT_APPLICABLE
from netspread.submission.tasks import QUANTILE, Task


def broken_rules(table: Table, task: Task) -> Iterator[str]:
    if list(table) != (columns := [*task.columns, "output_type", "output_type_id", "value"]):
        yield f"the columns must be {', '.join(columns)}"
        return
    kinds = list(dict.fromkeys(table["output_type"].tolist()))
    if demands := task.demands_beside(kinds):
        yield f"it also requires {listing(demands)}, which netspread does not export"
    for column in task.columns:
        values, given = task.values(column), set(map(str, table[column].tolist()))
        if wrong := given - set(map(str, values.allowed or [NOT_APPLICABLE])):
            yield f"it does not take the {column} {listing(sorted(wrong))}"
        # A file holds one round, whichever others are required of a team.
        if column != task.date_column and (lacking := set(map(str, values.required or ())) - given):
            yield f"it requires the {column} {listing(sorted(lacking))}"
    for kind in kinds:
        yield from _of_values({name: own[table["output_type"] == kind] for name, own in table.items()}, task, kind)


def _of_values(rows: Table, task: Task, kind: str) -> Iterator[str]:
    value, bounds = rows["value"], task.output(kind).value
    keys = [", ".join(map(str, key)) for key in zip(*(rows[column].tolist() for column in task.columns), strict=True)]
    if len(bad := np.flatnonzero(~(np.isfinite(value) & (value >= bounds.minimum) & (value <= bounds.maximum)))):
        where = keys[bad[0]]
        yield f"{len(bad):,} values are missing or outside {bounds.minimum:g} to {bounds.maximum:g}, first for {where}"
    forecasts: dict[str, list[tuple[Any, float]]] = {}
    for key, name, number in zip(keys, rows["output_type_id"].tolist(), value.tolist(), strict=True):
        forecasts.setdefault(key, []).append((float(name) if kind == QUANTILE else str(name), number))
    for key, pairs in forecasts.items():
        names, numbers = zip(*sorted(pairs), strict=True)
        if fault := _of_quantiles(names, numbers, task) if kind == QUANTILE else _of_samples(names, task):
            yield f"{fault}; not so for {key}"
            return


def _of_quantiles(levels: tuple[float, ...], quantiles: tuple[float, ...], task: Task) -> str | None:
    if list(levels) != task.levels or (np.diff(quantiles) < 0).any():
        return "each level must come once, with values that never fall"
    return None


def _of_samples(ids: tuple[str, ...], task: Task) -> str | None:
    rule = task.sampling
    if len(set(ids)) < len(ids) or not rule.min_samples_per_task <= len(ids) <= rule.max_samples_per_task:
        return f"there must be {rule.min_samples_per_task} to {rule.max_samples_per_task} samples, each once"
    if rule.max_length and max(map(len, ids)) > rule.max_length:
        return f"a sample's id may have {rule.max_length} characters"
    return None
