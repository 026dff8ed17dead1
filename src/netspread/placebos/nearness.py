"""How near the units are to each other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.weights.pairs import distances

_CLOSEST = 0.05  # units at one place count as this far apart, in steps


@dataclass(frozen=True)
class Nearness:
    """`distance` (n, n) is in steps: multiples of the median distance from a unit to the nearest other place."""

    distance: Array

    @classmethod
    def of(cls, panel: Panel) -> "Nearness | None":
        """None unless every unit has a place, and the places differ."""
        units = np.arange(panel.n_units)
        distance = distances(panel, units[:, None], units)
        if not np.isfinite(distance).all() or not distance.any():
            return None
        step = np.median(np.where(distance > 0, distance, np.inf).min(axis=1))
        return cls(np.maximum(distance / step, _CLOSEST))

    @cached_property
    def log_distance(self) -> Array:
        return np.log(self.distance)

    @cached_property
    def by_distance(self) -> Array:
        """For each unit the others, nearest first: (n, n - 1)."""
        return np.argsort(self.distance - np.diag(self.distance.diagonal()), axis=1, kind="stable")[:, 1:]

    @cached_property
    def rank(self) -> Array:
        """rank[j, i] is 1 if i is the nearest unit to j, 2 if it is the next, and so on."""
        n = len(self.distance)
        rank = np.full((n, n), float(n))
        np.put_along_axis(rank, self.by_distance, np.arange(1.0, n), axis=1)
        return rank

    def decides(self, weights: Array) -> bool:
        """Whether the weights never rise with distance, from every source or to every target."""
        for matrix in (weights, weights.T):
            ordered = np.take_along_axis(matrix, self.by_distance, axis=1)
            if (np.diff(ordered, axis=1) <= 1e-6 * ordered[:, 1:]).all():
                return True
        return False
