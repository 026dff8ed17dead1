"""What surveys say about when each individual was infected."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.errors import InputError


@dataclass(frozen=True)
class Surveys:
    """Infection times lie in (lower, upper]; `end` is the time of the last survey, and all are healthy at time 0.

    `cases` are the units that may have been infected by then, and the other arrays are for those. One that was not
    `found` has missed the last surveys, and its time is `end` itself if it is still healthy.
    """

    cases: Array
    lower: Array
    upper: Array
    found: Array
    end: float
    n_units: int

    @classmethod
    def of(cls, counts: Array, edges: Array) -> "Surveys":
        """From counts (periods, n), with NaN where a unit was not looked at, and the times at which periods begin."""
        waiting = not_yet_found(counts)
        ends = np.arange(1, len(counts) + 1)[:, None]
        last_healthy = (ends * (waiting & (counts == 0))).max(axis=0, initial=0)
        first_infected = (ends * (counts == 1)).max(axis=0, initial=0)
        last = max(last_healthy.max(), first_infected.max())
        cases = np.flatnonzero(last_healthy < last)
        found = first_infected[cases] > 0
        upper = edges[np.where(found, first_infected[cases], last)]
        return cls(cases, edges[last_healthy[cases]], upper, found, float(edges[last]), counts.shape[1])

    def infected(self, times: Array) -> Array:
        """From the cases' times (..., cases), who of all units is infected at `end`."""
        result = np.zeros((*times.shape[:-1], self.n_units), dtype=bool)
        result[..., self.cases] = self.found | (times < self.end)
        return result


def not_yet_found(counts: Array) -> Array:
    """For each period, the units that had not been found infected before it."""
    return np.asarray(np.cumsum(counts == 1, axis=0) == (counts == 1))


def require_individuals(panel: Panel) -> None:
    counts = np.nan_to_num(panel.counts)
    if len(above := np.argwhere(counts > 1)):
        raise InputError(
            f"point_si takes each unit for one individual, but {panel.cell_name(*above[0])} has a count of "
            f"{counts[tuple(above[0])]:g}; give each individual its own unit, or use a family for counts"
        )
    if len(again := np.argwhere(np.cumsum(counts, axis=0) > 1)):
        raise InputError(
            f"{panel.cell_name(*again[0])} is counted a second time; point_si needs a 1 only in the period in "
            "which an individual was first found infected, and 0 after it"
        )
