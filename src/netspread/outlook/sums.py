"""The counts to expect by unit, by group and in total, in each period and over all of them."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.models.paths import hub_quantiles

LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99)
ALL_STEPS = "sum"


def outlook_table(panel: Panel, paths: Array | None, threshold: float | None) -> Table:
    """From paths (draws, steps, n) that continue the counts; no rows without them."""
    if paths is None:
        whole = outlook_table(panel, np.zeros((1, 1, panel.n_units)), threshold)
        return {name: values[:0] for name, values in whole.items()}
    scopes, steps = Scopes(panel), paths.shape[1]
    times = panel.calendar.labels(panel.n_periods, panel.n_periods + steps)
    end = np.flatnonzero(~np.isnan(panel.counts).all(axis=1))[-1] + 1
    known = panel.counts
    if (final := panel.final_counts) is not None:
        known = np.concatenate([known[: -final.shape[1]], final.mean(axis=0)])
    last = scopes.sum(known[end - 1]).round()
    as_many = scopes.sum(known[end - steps : end].sum(axis=0)).round() if steps <= end else np.nan * last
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
    """Of counts (draws, series)."""
    mean, quantiles = counts.mean(axis=0), hub_quantiles(counts, LEVELS)

    def above(limit: Array | float) -> Array:
        return np.where(np.isnan(mean + limit), np.nan, (counts > limit).mean(axis=0))

    by_level = {f"q{level:g}": quantiles[:, k] for k, level in enumerate(LEVELS)}
    return {"mean": mean, **by_level, "p_rise": above(last), "p_above": above(threshold), "last": last}
