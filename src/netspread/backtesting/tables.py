"""A backtest as tables: quantiles and scores by cell, and the ranking."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array, Table, stacked, table_from_rows
from netspread.backtesting import baseline
from netspread.backtesting.origins import Origin
from netspread.data.panel import Panel
from netspread.data.scopes import GROUP, TOTAL, UNITS, Scopes
from netspread.errors import listing
from netspread.evaluation.intervals import SharedCells, interval_scores, mean_scores, shared_cells
from netspread.evaluation.paired_tests import FEWEST_PERIODS, over_periods
from netspread.models.paths import HUB_LEVELS

ALL_STEPS = "all"
_CELLS_OF = {UNITS: "cells", GROUP: "sums by group", TOTAL: "totals"}


class Forecaster(NamedTuple):
    """`kind` is run, baseline or other."""

    kind: str
    model: str
    weights: str = "none"
    prior: str = "none"

    def __str__(self) -> str:
        return "/".join(self[1:]) if self[2:] != ("none", "none") else self.model


BASELINE = Forecaster("baseline", baseline.NAME)


@dataclass(frozen=True)
class Cells:
    """The axes (origins, steps, series) of a backtest's arrays."""

    panel: Panel
    origins: Sequence[Origin]
    steps: int

    def columns(self, chosen: Array) -> Table:
        """What names each cell of a mask."""
        origin, step, series = np.nonzero(chosen)
        periods = np.array([each.period for each in self.origins])[origin]
        labels = np.array(self.panel.calendar.labels(0, self.origins[-1].period + self.steps))
        return {
            "origin": labels[periods],
            "as_of": np.array([each.as_of for each in self.origins])[origin],
            "step": step + 1,
            "time": labels[periods + step],
            **Scopes(self.panel).columns(series),
        }

    def quantile_table(self, quantiles: Array) -> Table:
        made = ~np.isnan(quantiles.sum(axis=-1))
        return self.columns(made) | dict(zip((f"q{level:g}" for level in HUB_LEVELS), quantiles[made].T, strict=True))


class Ranking:
    """Forecasters side by side with the baseline. The units, their groups and their total are ranked apart."""

    def __init__(self, cells: Cells, observed: Array, quantiles: Mapping[Forecaster, Array]) -> None:
        self._cells, self._observed = cells, observed
        everyone = {BASELINE: baseline.baseline_quantiles(cells.panel, cells.origins, cells.steps), **quantiles}
        self._scores = {who: interval_scores(own, HUB_LEVELS, observed) for who, own in everyone.items()}

    def cell_table(self, forecaster: Forecaster) -> Table:
        scores = self._scores[forecaster]
        scored = ~np.isnan(scores["wis"])
        columns = {"observed": self._observed, **scores}
        return self._cells.columns(scored) | {name: values[scored] for name, values in columns.items()}

    def all_cells(self) -> Table:
        tables = []
        for forecaster in self._scores:
            table = self.cell_table(forecaster)
            tables.append({key: np.full(len(table["wis"]), x) for key, x in forecaster._asdict().items()} | table)
        return stacked(tables)

    def summary(self) -> Table:
        """By scope and forecaster, best first: all steps, and then each."""
        rows = []
        step = np.arange(self._cells.steps)[:, None]
        for scope, (scores, shared) in self._scopes.items():
            masks = {ALL_STEPS: shared.common} | {str(k + 1): shared.common & (step == k) for k in range(len(step))}
            means = {
                who: {name: mean_scores(own, scores[BASELINE], mask) for name, mask in masks.items()}
                for who, own in scores.items()
            }
            merit = {who: (False, means[who][ALL_STEPS]["wis"]) for who in shared.ranked}
            for who in sorted(scores, key=lambda who: merit.get(who, (True, 0))):
                rows += [(*who, scope, name, who in merit, *own.values()) for name, own in means[who].items()]
        return table_from_rows([*Forecaster._fields, "scope", "step", "ranked", *means[BASELINE][ALL_STEPS]], rows)

    def comparisons(self) -> Table:
        """Each pair of those ranked on the units, the better first. An origin's steps and units are summed."""
        scores, shared = self._scopes[UNITS]
        cells = shared.common.sum(axis=(1, 2))
        totals = {who: np.sum(scores[who]["wis"], axis=(1, 2), where=shared.common)[cells > 0] for who in shared.ranked}
        pairs, cells = list(combinations(sorted(totals, key=lambda who: totals[who].sum()), 2)), cells[cells > 0]
        rows = []
        if pairs and len(cells):
            differences = np.column_stack([totals[who] - totals[other] for who, other in pairs])
            margin = p_value = np.full(len(pairs), np.nan)
            if len(cells) >= FEWEST_PERIODS:
                mean = over_periods(differences, cells)
                margin, p_value = mean.margin, mean.p_value
            numbers = zip(pairs, differences.sum(axis=0) / cells.sum(), margin, p_value, strict=True)
            rows = [(*who, *other, len(cells), *own) for (who, other), *own in numbers]
        names = [*Forecaster._fields, *(f"other_{name}" for name in Forecaster._fields)]
        return table_from_rows([*names, "origins", "difference", "margin", "p_value"], rows)

    def warnings(self) -> Iterator[str]:
        for scope, (scores, shared) in self._scopes.items():
            what = _CELLS_OF[scope]
            n_scored, n_common = shared.scored.sum(), shared.common.sum()
            made = {who: (shared.scored & ~np.isnan(own["wis"])).sum() for who, own in scores.items()}
            if n_common < n_scored:
                gaps = listing(f"{who} lacks {n_scored - made[who]:,}" for who in shared.ranked if made[who] < n_scored)
                yield f"the ranking is on the {n_common:,} of {n_scored:,} {what} that all in it forecast: {gaps}"
            # Many teams forecast no total, and that needs no word.
            left = [who for who in scores if who not in shared.ranked and (scope == UNITS or made[who])]
            if left and n_scored:
                names = listing(f"{who} ({made[who]:,})" for who in left)
                yield f"not ranked, as they share too few of the {n_scored:,} {what} with the rest: {names}"

    @cached_property
    def _scopes(self) -> dict[str, tuple[dict[Forecaster, Table], SharedCells[Forecaster]]]:
        scopes = {}
        for scope, series in Scopes(self._cells.panel).slices.items():
            scores = {who: {name: x[..., series] for name, x in own.items()} for who, own in self._scores.items()}
            scopes[scope] = scores, shared_cells(scores, scores[BASELINE])
        return scopes
