"""Nowcasts from the releases of past origins, and their scores."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from netspread.arrays import Array, Table, stacked, table_from_rows
from netspread.backtesting.memory import Memory
from netspread.backtesting.origins import Origin
from netspread.backtesting.truth import final_counts
from netspread.config.nowcast import Nowcast
from netspread.data.panel import Column, Panel
from netspread.data.revisions.delays import SETTLED
from netspread.data.revisions.factors import settled_periods
from netspread.data.scopes import Scopes
from netspread.evaluation.intervals import COVERAGES, interval_scores
from netspread.nowcasts.completing import as_released
from netspread.nowcasts.table import nowcast_table, window_sums
from netspread.results.nowcast_tables import LEVELS, NOWCAST_BACKTEST, NOWCAST_SCORES


def past_nowcasts(
    panel: Panel, origins: Iterable[Origin], settings: Nowcast, truth: Panel | None, seed: int, memory: Memory
) -> Table:
    final, scopes, tables = final_counts(panel, truth) if truth else _settled(panel), Scopes(panel), []
    for origin in origins:
        assert origin.release is not None
        known = as_released(panel, origin.release)
        if known.n_periods >= settings.window:
            table = memory.recall(known, partial(nowcast_table, known, settings, seed))
            counts = final.window(known.n_periods - table["back"][0] - settings.window, known.n_periods)
            tables.append(table | {"observed": scopes.sum(window_sums(counts, settings.window)).ravel()})
    return stacked(tables) if tables else table_from_rows(NOWCAST_BACKTEST.names, [])


def _settled(panel: Panel) -> Column:
    """The latest counts, up to the first that are still expected to change: those would flatter a low nowcast."""
    return Column(panel.counts[: settled_periods(panel, SETTLED)], 0)


def nowcast_scores(past: Table) -> Table:
    if not len(past["observed"]):
        return table_from_rows(NOWCAST_SCORES.names, [])
    scores = interval_scores(np.column_stack([past[f"q{level:g}"] for level in LEVELS]), LEVELS, past["observed"])
    columns = [scores["wis"], np.abs(past["observed"] - past["reported"]), *(scores[name] for name in COVERAGES)]
    spans: dict[str, Array | bool] = {str(back): past["back"] == back for back in np.unique(past["back"])}
    rows = [
        (scope, back, cells.sum(), *(column[cells].mean() for column in columns))
        for scope in dict.fromkeys(past["scope"].tolist())
        for back, in_span in (spans | {"all": True}).items()
        if (cells := (past["scope"] == scope) & in_span & ~np.isnan(scores["wis"])).any()
    ]
    return table_from_rows(NOWCAST_SCORES.names, rows)
