"""The sums over pairs of individuals that the likelihood of the infection times t needs.

The healthy have t = end. Most pairs have an order that the surveys fix, and are summed by class of weight once.
Only pairs whose intervals overlap are kept one by one. Arrays have chains in their first axis.
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.point_si.kernel import Kernel
from netspread.models.point_si.surveys import Surveys


@dataclass(frozen=True)
class Weighted:
    """Weights of the overlapping pairs; and each case's sums from surely earlier cases and to surely later units."""

    overlapping: Array
    received: Array
    sent: Array
    sent_to_healthy: Array


class Pairs:
    """`source` and `target` are positions among the cases, sorted by target; `starts` is where each target begins."""

    def __init__(self, surveys: Surveys, kernel: Kernel) -> None:
        self.surveys = surveys
        cases = surveys.cases
        healthy = np.setdiff1d(np.arange(surveys.n_units), cases)
        classes = kernel.classes[np.ix_(cases, cases)]
        earlier = surveys.upper[:, None] <= surveys.lower
        linked = classes < kernel.n_classes - 1
        # Each case is paired with itself at weight 0, so that no target is without a pair.
        own = np.eye(len(cases), dtype=bool)
        self.target, self.source = np.nonzero((linked & ~earlier & ~earlier.T | own).T)
        self.sizes = np.bincount(self.target, minlength=len(cases))
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.longest_lead = surveys.upper[self.target] - surveys.lower[self.source]
        self._classes = np.where(own, kernel.n_classes - 1, classes)[self.source, self.target].astype(np.intp)
        self._multiples = kernel.multiples[cases[self.source], cases[self.target]]
        self._received = kernel.tally(cases, cases, earlier, by_target=True)
        to_healthy = kernel.tally(cases, healthy)
        self._sent = kernel.tally(cases, cases, earlier) + to_healthy
        self._sent_to_healthy = to_healthy.sum(axis=0)

    def weighted(self, values: Array) -> Weighted:
        columns = np.ascontiguousarray(values.T)
        sums = (self._received @ columns).T, (self._sent @ columns).T, values @ self._sent_to_healthy
        return Weighted(values.take(self._classes, axis=1) * self._multiples, *sums)

    def leads(self, times: Array) -> Array:
        """For how long the source of each overlapping pair was infectious before its target was infected."""
        leads = times.repeat(self.sizes, axis=1)
        leads -= times.take(self.source, axis=1)
        return np.maximum(leads, 0, out=leads)

    def by_target(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=1)

    def pressure(self, weighted: Weighted, leads: Array) -> Array:
        return np.asarray(weighted.received + self.by_target(weighted.overlapping * (leads > 0)))

    def total_pressure(self, weighted: Weighted, times: Array, leads: Array) -> Array:
        ordered = np.vecdot(times, weighted.received - weighted.sent) + self.surveys.end * weighted.sent_to_healthy
        return np.asarray(np.maximum(ordered + np.vecdot(weighted.overlapping, leads), 0))

    def waiting(self, times: Array) -> Array:
        return np.asarray(times.sum(axis=1) + self.surveys.end * (self.surveys.n_units - times.shape[1]))
