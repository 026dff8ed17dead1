"""What a model offers for scenarios: a mean that is a sum of parts, each linear in past counts.

Arrays have m = strata × n columns, one for each series, with the units running fastest.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.numerics.jackknife import Jackknife

# Any other part is a network term.
OWN, ENDEMIC = "ar", "endemic"
# Positions among the versions.
WITH_SHOCKS, FIRST_BLOCK = 1, 2


class CannotAnswer(InputError):
    """Why a model has no answer to a scenario. A study lists the reason, and goes on."""


class Parts(Protocol):
    def __call__(self, past: Array, present: Array | None = None) -> dict[str, Array]:
        """The cases (versions, batch, m) to expect from each part, after the counts (versions, batch, lags, m).

        A network at lag 0 reads the period's own counts, the `present` ones.
        """


class Branching(Protocol):
    """A fit in several versions: its estimate, the same with any lasting shocks that the model lacks, one
    for each block of the `jackknife`, and then the draws.

    `counts` (periods, m) are those observed, and `filled` the same with each gap set to its mean. The mean reads `lags`
    periods, and a period's counts arise in so many `generations`. The data do not fix the `undetermined` parts.
    """

    n_versions: int
    jackknife: Jackknife
    counts: Array
    filled: Array
    first_period: int
    lags: int
    generations: int
    parts: list[str]
    undetermined: list[str]
    shares_shocks: bool

    def at(self, period: int, versions: slice) -> Parts: ...

    def noise(self, shape: tuple[int, int], rng: np.random.Generator) -> Iterator[dict[str, Array]]:
        """For each period past the data, a factor (*shape, m) of mean 1 on each part. Given it, counts are Poisson."""

    def traffic(self) -> Array:
        """Each unit's share of the weight of all links, in and out, before any scaling; summed over the networks."""
