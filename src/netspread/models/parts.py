"""What a model offers if its mean is a sum over the sources of cases:

mean[t, g, i] = endemic[t, g, i] + own[t, g, i] + Σ_routes rate[t, g, i] Σ_j w[t][j, i] sent[t, g, j]
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from netspread.arrays import Array
from netspread.weights.weights import Weights


@dataclass(frozen=True)
class Route:
    """One network term. `links` are the values w of its `weights`. It reads the cases `lagged` (periods, n)."""

    weights: Weights
    links: Array
    sent: Array
    rate: Array
    lagged: Array


@dataclass(frozen=True)
class MeanParts:
    """Arrays are (periods, strata, n), with one stratum if there are none, and `lagged` is what `own` reads.

    `counts` are NaN where they were not fitted. They have a single stratum if only each unit's sum was counted.
    """

    periods: range
    counts: Array
    endemic: Array
    own: Array
    lagged: Array
    routes: list[Route]


@runtime_checkable
class HasParts(Protocol):
    def mean_parts(self, fit: Any) -> Iterator[MeanParts]:
        """Over the fitted periods: at the estimate, or at each of some draws from the posterior."""
