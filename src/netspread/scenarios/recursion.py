"""Expected cases, period by period and for all versions of the parameters at once. Nothing here is simulated.

Ahead, the mean is linear in past counts, so the expected cases are the mean after the expected cases. In the past, a
counted case has each source in proportion to its part of the mean, and remains if that source does and is not cut:

    remaining[t] = count[t] · (the cut mean after `remaining`) / (the mean after the counts)
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from netspread.arrays import Array
from netspread.models.branching import Branching, Parts
from netspread.scenarios.cut import Cut


def total(parts: dict[str, Array]) -> Array:
    return np.asarray(sum(parts.values()))


def mean_of(parts: Parts, past: Array, present: Array | None) -> Array:
    return total(parts(past, present))


class Arm:
    """One course of the counts, for a `shape` of (versions, batch). `past` has the last periods."""

    def __init__(self, branching: Branching, start: int, shape: tuple[int, int]) -> None:
        observed = branching.filled[start - branching.lags : start]
        self.past = np.broadcast_to(observed, (*shape, *observed.shape))
        self._generations = branching.generations

    def advance(self, counts_after: Callable[[Array, Array | None], Array]) -> Array:
        """Under a network at lag 0, each round settles one more generation of the period's counts."""
        counts = counts_after(self.past, None)
        for _ in range(self._generations - 1):
            counts = counts_after(self.past, counts)
        self.append(counts)
        return counts

    def append(self, counts: Array) -> None:
        if self.past.shape[2]:
            self.past = np.concatenate([self.past[:, :, 1:], counts[:, :, None]], axis=2)


def ahead(branching: Branching, cut: Cut, span: range) -> Iterator[tuple[Array, Array]]:
    """For each period, the expected cases (versions, m) without and with the cut."""
    without, with_cut = (Arm(branching, span.start, (branching.n_versions, 1)) for _ in range(2))
    for period in span:
        parts = branching.at(period, slice(None))
        baseline = without.advance(partial(mean_of, parts))
        yield baseline[:, 0], with_cut.advance(partial(mean_of, cut.applied(parts, period)))[:, 0]


def in_the_past(branching: Branching, cut: Cut, span: range) -> Iterator[tuple[Array, Array]]:
    """The same of the counted cases. A missing count passes the disease on as its mean would, and is not counted."""
    first, shape = max(span.start, branching.first_period), (branching.n_versions, 1)
    without, with_cut = (Arm(branching, first, shape) for _ in range(2))
    for period in span:
        is_counted = np.isfinite(branching.counts[period])
        remaining = counts = np.broadcast_to(branching.filled[period], (*shape, len(is_counted)))
        if period >= first:
            parts = branching.at(period, slice(None))
            mean = mean_of(parts, without.past, counts if branching.generations > 1 else None)
            remaining = with_cut.advance(partial(_remaining, cut.applied(parts, period), counts, mean))
            without.append(counts)
        yield counts[:, 0] * is_counted, remaining[:, 0] * is_counted


def _remaining(parts: Parts, counts: Array, mean: Array, past: Array, present: Array | None) -> Array:
    return np.asarray(counts * np.divide(mean_of(parts, past, present), mean, out=np.ones(mean.shape), where=mean > 0))
