"""The validated data of one dataset. Arrays have time in rows and units in columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.ledger import Ledger
from netspread.data.sparse import SparseRows


@dataclass(frozen=True)
class Column:
    """A variable by unit (1, n), by time (periods, 1) or by both (periods, n).

    Numbers are floats with NaN for missing; text has a str dtype with "" for missing. A variable by time has its
    first row at period `first`, which may lie before the counts begin, and its last row may lie after they end.
    """

    values: Array
    first: int | None = None

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"

    def window(self, start: int, stop: int) -> Array:
        """Rows for the periods start, ..., stop - 1, missing where unknown; a single row if constant in time."""
        if self.first is None:
            return self.values
        rows = np.arange(start, stop) - self.first
        known = (rows >= 0) & (rows < len(self.values))
        result = np.full((len(rows), self.values.shape[1]), "" if self.is_text else np.nan, self.values.dtype)
        result[known] = self.values[rows[known]]
        return result


@dataclass(frozen=True)
class Network:
    """Directed links source[e] -> target[e] as unit positions, sorted by source and then target, each pair once.

    An undirected network holds both directions. Links within a unit are kept. `values` is (1, links) for a static
    network; one that changes has a row for each period from `first` on, with 0 where a link is absent. If that is
    so in most cells of a large array, it is held as `SparseRows`.
    """

    source: Array
    target: Array
    values: Array | SparseRows
    first: int | None = None
    notes: tuple[str, ...] = ()

    def totals(self) -> Array:
        """Each link's sum over all periods."""
        return self.values.column_sums() if isinstance(self.values, SparseRows) else self.values.sum(axis=0)


@dataclass(frozen=True)
class Strata:
    """Counts (periods, n, strata) and population (n, strata) by age group or the like; the panel holds their sum.

    Where only that sum was recorded, all of `counts` is NaN. One member of a has `contacts[a, b]` with members of b.
    """

    names: tuple[str, ...]
    counts: Array
    population: Array | None = None
    contacts: Array | None = None


@dataclass(frozen=True)
class Versions:
    """Every count as first published and as revised, in order of `day`, which counts from 1970-01-01.

    A line list `ends_with_report`: its last day is the last only because a case was reported on it.
    """

    day: Array
    period: Array
    unit: Array
    count: Array
    ends_with_report: bool = False

    def until(self, day: int) -> "Versions":
        """Those that were out at the end of that day, whatever came later. That day was not chosen by a report."""
        end = np.searchsorted(self.day, day, "right")
        with_report = self.ends_with_report and day not in self.day
        return Versions(self.day[:end], self.period[:end], self.unit[:end], self.count[:end], with_report)

    def counts_on(self, day: int, shape: tuple[int, ...]) -> Array:
        """The counts as they were known at the end of that day."""
        counts = np.full(shape, np.nan)
        known = np.flatnonzero((self.day <= day) & (self.period < shape[0]))[::-1]
        latest = known[np.unique(self.period[known] * shape[1] + self.unit[known], return_index=True)[1]]
        counts[self.period[latest], self.unit[latest]] = self.count[latest]
        return counts


@dataclass(frozen=True)
class Panel:
    """Counts (periods, n) as floats with NaN for missing, and all that is known about their units and periods.

    `shapes` gives a unit's outline as rings of shape (points, 2). `notes` say what the reader matched or filled in.
    `warnings` are those of them that suggest a misreading, and each is an `Issue` with a code.
    There are `versions` if the counts have a column as_of.
    From these follow the `revisions`: the factors by which counts as recent as the last few usually change yet.
    Once a nowcast has completed the last counts, `final_counts` (draws, last periods, n) are joint draws of them.
    `before_netting` (periods, n, strata) are the counts with their downward corrections, if `negative: net` moved any.
    `groups` has each unit's group, if the dataset has any. The `ledger` accounts for the cases of the counts file.
    """

    counts: Array
    units: tuple[str, ...]
    calendar: Calendar = field(default_factory=Calendar)
    columns: dict[str, Column] = field(default_factory=dict)
    population: Column = field(default_factory=lambda: Column(np.ones((1, 1))))
    networks: dict[str, Network] = field(default_factory=dict)
    shapes: dict[str, list[Array]] = field(default_factory=dict)
    strata: Strata | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    versions: Versions | None = None
    before_netting: Array | None = None
    revisions: Array | None = None
    groups: tuple[str, ...] = ()
    ledger: Ledger | None = None
    final_counts: Array | None = None

    @property
    def n_periods(self) -> int:
        return int(self.counts.shape[0])

    @property
    def n_reported(self) -> int:
        """The periods up to the last that has any count."""
        return int(np.flatnonzero(~np.isnan(self.counts).all(axis=1)).max(initial=-1)) + 1

    @property
    def n_units(self) -> int:
        return len(self.units)

    @property
    def names(self) -> Array:
        """What people call the units: the column `name` if it tells them apart, and otherwise their ids."""
        column = self.columns.get("name")
        names = column.values[0] if column is not None and column.is_text else np.array([""])
        return names if len(set(names.tolist()) - {""}) == self.n_units else np.array(self.units)

    def named(self, ids: Iterable[str]) -> list[str]:
        """For a warning: the name that the report shows, and the id that the tables have, as "LK Leer (03457)"."""
        names = dict(zip(self.units, self.names.tolist(), strict=True))
        return [str(unit) if names[unit] == unit else f"{names[unit]} ({unit})" for unit in ids]

    def head(self, periods: int) -> "Panel":
        """The panel with the counts of its first periods only, so that later ones cannot reach a fit."""
        strata = self.strata and replace(self.strata, counts=self.strata.counts[:periods])
        cut = replace(self, counts=self.counts[:periods], strata=strata, before_netting=None)
        return replace(cut, versions=None, revisions=None, final_counts=None)

    def cell_name(self, period: int, unit: int) -> str:
        return f"unit '{self.units[unit]}' at time {self.calendar.labels(period, period + 1)[0]}"
