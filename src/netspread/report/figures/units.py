"""What is known of each unit, as arrays: its fit, limits, outlook and links, each from the run that is best at it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.answer.choice import Purpose
from netspread.arrays import Array, Table
from netspread.evaluation.limits import LIMIT
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.results.dataset import Run

# The ends of the central 95% and 50% intervals, the median, and the limit above which a count is an alarm.
LEVELS = ("q0.025", "q0.25", "q0.5", "q0.75", "q0.975")
MOST_LINKS = 10
# A link with fewer expected cases than this in all has a rate that is estimated as 0.
_FEWEST_CASES = 0.005


@dataclass(frozen=True)
class Quantiles:
    """`grids` are (periods, n) by level, NaN where nothing was forecast. Their first row is the period `start`."""

    run: Run
    start: int
    grids: dict[str, Array]


@dataclass(frozen=True)
class Links:
    """Most cases first. `source` and `target` are positions of units; `supported` says if the scheme passed.

    `totals` has, by "source" and "target", the cases of all the part's links with that end; the busiest links lack it.
    """

    source: Array
    target: Array
    cases: Array
    share: Array
    part: Array
    supported: Array
    totals: dict[str, Array]

    @property
    def shown(self) -> Array:
        """The indices of those for tables and figures: between two units, and supported unless none is."""
        between = self.source != self.target
        return np.flatnonzero(between & (self.supported | ~(self.supported & between).any()))


@dataclass(frozen=True)
class Units:
    data: FigureData
    view: Callable[[Run], RunData]

    def _best_for(self, purpose: Purpose) -> RunData | None:
        run = self.data.answer.runs.best_for(purpose, lambda run: self.view(run).results)
        return self.view(run) if run else None

    @cached_property
    def explained_by(self) -> RunData | None:
        """The run that says where cases came from: one whose links are supported, or else the best."""
        return self._best_for("links") or self._best_for("fit")

    @cached_property
    def limits(self) -> Quantiles | None:
        """Forecasts one step ahead: those of the held-out periods, or else the first step of the backtest."""
        view, name = self._best_for("limits"), self.data.answer.runs.table_of_limits
        if not view or self.risks:
            return None
        table = view.results.tables[name]
        if name == "backtest":
            counted = np.isin(table["time"], self.data.panel.calendar.labels(0, self.data.panel.n_periods))
            table = _rows(table, (table["scope"] == "units") & (table["step"] == 1) & counted)
        grids = self.data.grids(table, [*LEVELS, LIMIT])
        periods = np.flatnonzero(np.isfinite(grids[LIMIT]).any(axis=1))
        if not len(periods):
            return None
        span = slice(periods[0], periods[-1] + 1)
        return Quantiles(view.results.run, int(periods[0]), {level: grid[span] for level, grid in grids.items()})

    @cached_property
    def outlook(self) -> Quantiles | None:
        view = self._best_for("outlook")
        if not view or self.risks:
            return None
        table, panel, grids = view.results.tables["horizon"], self.data.panel, {}
        for level in LEVELS:
            rows = _rows(table, table["output_type_id"].astype(float) == float(level[1:]))
            grids[level] = np.full((int(table["horizon"].max()), panel.n_units), np.nan)
            grids[level][rows["horizon"].astype(int) - 1, self.data.units(rows["location"])] = rows["value"]
        return Quantiles(view.results.run, panel.n_periods, grids)

    @cached_property
    def risks(self) -> tuple[Run, dict[str, Array]] | None:
        """For individuals: each one's probability of infection in the next period, and of an undetected one."""
        if not self.data.individuals:
            return None
        if not (view := self._best_for("risks")):
            return None
        tables = {name: view.results.details[name] for name in ("undetected", "risk") if name in view.results.details}
        risks = {name: self.data.by_unit(table["unit"], table["probability"]) for name, table in tables.items()}
        return view.results.run, risks

    def links(self, name: str = "links") -> Links | None:
        """From one of the tables of links of the run that explains the cases."""
        return links_of(self.explained_by, name) if self.explained_by else None


def links_of(view: RunData, name: str = "links") -> Links | None:
    if name not in view.results.details:
        return None
    table = view.results.details[name]
    table = _rows(table, np.argsort(-table["cases"], kind="stable")[: np.sum(table["cases"] >= _FEWEST_CASES)])
    part = table.get("part", np.full(len(table["cases"]), "network"))
    supported = np.isin(part, list(view.data.answer.runs.supported_parts(view.results.run)))
    ends = (view.data.units(table[end]) for end in ("source", "target"))
    totals = {end: table[f"{end}_cases"] for end in ("source", "target") if f"{end}_cases" in table}
    return Links(next(ends), next(ends), table["cases"], table["share"], part, supported, totals)


def _rows(table: Table, chosen: Array) -> Table:
    return {name: values[chosen] for name, values in table.items()}
