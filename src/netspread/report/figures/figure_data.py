"""What a figure is drawn from."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.answer.verdict import Answer, answer
from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.report.figures.fonts import Fonts, fonts_for
from netspread.report.figures.maps import Geography, geography_of
from netspread.report.figures.order import natural_order
from netspread.results.dataset import DatasetResults, Run, RunResults


@dataclass(frozen=True)
class FigureData:
    """`run_of_links` is the run from which the report lists the busiest links.

    `runs`, `parameters` and `most_units` narrow or widen what figures show; left out, each figure chooses.
    """

    panel: Panel
    results: DatasetResults
    run_of_links: Run | None = None
    runs: tuple[Run, ...] = ()
    parameters: tuple[str, ...] = ()
    most_units: int = 16

    def among(self, runs: Iterable[Run]) -> list[Run]:
        return [run for run in runs if not self.runs or run in self.runs]

    @property
    def compared(self) -> list[Run]:
        return list(self.runs) or self.answer.runs.compared

    @cached_property
    def answer(self) -> Answer:
        return answer(self.results)

    @cached_property
    def geography(self) -> Geography | None:
        return geography_of(self.panel)

    @cached_property
    def cases(self) -> Array:
        return np.nansum(self.panel.counts, axis=0)

    @cached_property
    def busiest(self) -> Array:
        """The units' positions, most cases first."""
        return np.argsort(-self.cases, kind="stable")

    @cached_property
    def shown(self) -> Array:
        """The positions of the units that get a panel each: all in their own order, or else those with most cases."""
        if self.panel.n_units > self.most_units:
            return self.busiest[: self.most_units]
        return np.array(natural_order(self.panel.units))

    @property
    def individuals(self) -> bool:
        """Whether each unit is a case at most once, so that its own series shows nothing."""
        return self.panel.n_units > 1 and self.cases.max() <= 1

    @cached_property
    def names(self) -> Array:
        return self.panel.names

    @cached_property
    def fonts(self) -> Fonts:
        results, strata = self.results, self.panel.strata.names if self.panel.strata else ()
        schemes = (results.scheme_title(results.scheme(run)) for run in results.runs)
        return fonts_for([results.name, *self.names.tolist(), *strata, *map(results.label, results.runs), *schemes])

    def exploded(self, run: Run) -> dict[str, list[str]]:
        """The units whose paths exploded in the run's backtest, by origin."""
        return dict(self.results.backtest.get("exploded", {}).get("/".join(run), {}))

    def periods(self, labels: Array) -> Array:
        return _positions(labels, self.panel.calendar.labels(0, self.panel.n_periods))

    def units(self, names: Array) -> Array:
        return _positions(names, list(self.panel.units))

    def grids(self, table: Table, columns: list[str]) -> dict[str, Array]:
        """Columns of a table by time and unit as arrays (periods, n), NaN where the table has no row."""
        cells = self.periods(table["time"]), self.units(table["unit"])
        result = {column: np.full(self.panel.counts.shape, np.nan) for column in columns}
        for column, grid in result.items():
            grid[cells] = table[column]
        return result

    def by_unit(self, names: Array, values: Array) -> Array:
        result = np.full(self.panel.n_units, np.nan)
        result[self.units(names)] = values
        return result


@dataclass(frozen=True)
class RunData:
    data: FigureData
    results: RunResults
    title: str = ""

    @property
    def label(self) -> str:
        return self.title or self.data.results.label(self.results.run)

    @cached_property
    def fitted(self) -> dict[str, Array]:
        """`mean`, its parts and `residual`; empty if nothing was fitted."""
        table = self.results.tables.get("fitted", {})
        columns = [name for name in table if name not in ("time", "unit", "observed", "data")]
        return self.data.grids(table, columns) if columns and np.isfinite(table["mean"]).any() else {}

    @cached_property
    def parts(self) -> dict[str, Array]:
        """The parts of the mean, if there are several and they add up to it."""
        parts = {name: grid for name, grid in self.fitted.items() if name not in ("mean", "residual")}
        if len(parts) < 2:
            return {}
        return parts if np.allclose(sum(parts.values()), self.fitted["mean"], 1e-3, 1e-6, equal_nan=True) else {}

    @cached_property
    def span(self) -> tuple[int, int]:
        """The first fitted period, and the one after the last."""
        periods = np.flatnonzero(np.isfinite(self.fitted["mean"]).any(axis=1))
        return int(periods[0]), int(periods[-1]) + 1


def total(grid: Array) -> Array:
    """The sum over units in each period, NaN where all are missing."""
    return np.where(np.isfinite(grid).any(axis=1), np.nansum(grid, axis=1), np.nan)


def _positions(values: Array, known: list[str]) -> Array:
    position = {name: k for k, name in enumerate(known)}
    return np.array([position[value] for value in values.tolist()], dtype=int)
