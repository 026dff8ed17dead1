"""The counts to expect by unit, by group and in total, in each period and over all of them."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.models.paths import hub_quantiles

LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99)
ALL_STEPS = "sum"


def outlook_table(panel: Panel, paths: Array | None, threshold: float | None, starts: Array | None = None) -> Table:
    """From paths (draws, steps, n) that continue the counts, or each its own last counts; no rows without them."""
    if paths is None:
        whole = outlook_table(panel, np.zeros((1, 1, panel.n_units)), threshold)
        return {name: values[:0] for name, values in whole.items()}
    scopes, steps = Scopes(panel), paths.shape[1]
    times = panel.calendar.labels(panel.n_periods, panel.n_periods + steps)
    known = panel.counts[None, : panel.n_reported] if starts is None else starts
    last = scopes.sum(known[:, -1]).round()
    as_many = scopes.sum(known[:, -steps:].sum(axis=1)).round() if steps <= known.shape[1] else np.nan * last
    spans = [(str(step + 1), times[step], paths[:, step], last) for step in range(steps)]
    spans.append((ALL_STEPS, times[-1], paths.sum(axis=1), as_many))
    tables = [
        scopes.columns()
        | {"step": np.full(len(scopes), step), "time": np.full(len(scopes), time)}
        | _summary(scopes.sum(counts), before, np.nan if threshold is None else threshold)
        for step, time, counts, before in spans
    ]
    return {name: np.stack([table[name] for table in tables], axis=1).ravel() for name in tables[0]}


def _summary(counts: Array, last: Array, threshold: float) -> Table:
    """Of counts and the last ones, both (draws, series)."""
    mean, quantiles = counts.mean(axis=0), hub_quantiles(counts, LEVELS)

    def above(limit: Array) -> Array:
        return np.where(np.isnan(mean + limit).any(axis=0), np.nan, (counts > limit).mean(axis=0))

    by_level = {f"q{level:g}": quantiles[:, k] for k, level in enumerate(LEVELS)}
    return {
        "mean": mean,
        **by_level,
        "p_rise": above(last),
        "p_above": above(np.array([[threshold]])),
        "last": last.mean(axis=0).round(),
    }
