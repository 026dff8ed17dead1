"""Sums over all counts of a forecast, from a few dozen terms however wide it is.

The counts are cut into panels of 8, 16, 32, ... A panel of 8 is summed term by term. A wider one is summed by the
8-point Gauss rule for equally spaced points, and halved until that rule finds the probability that the cdf gives it.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions.predictive import Predictive

NODES = 8
_ABSOLUTE_ERROR = 1e-8
_RELATIVE_ERROR = 1e-6
# Where the pmf falls over many orders of magnitude, a panel's sum is right long before the sums up to its nodes are.
_LARGEST_WIDE_PANEL = 0.4
# The log pmf of a count k is a difference of terms near k log k, whose rounding no halving can remove.
_ROUNDING_PER_COUNT = 1e-13


@dataclass(frozen=True)
class Panels:
    """Panels in order of cell and count. `count` and `pmf` are (panels, NODES); a panel has NODES * 2^level counts."""

    cell: Array
    level: Array
    count: Array
    pmf: Array

    def expectation(self, values: Array) -> Array:
        """The sum of pmf(k) * values(k) over all counts k, for each cell."""
        return np.bincount(self.cell, self._sums(values))

    def partial_expectation(self, values: Array) -> Array:
        """The sum of pmf(k) * values(k) over the counts k up to and including each node."""
        place = np.arange(len(self.cell)) - np.searchsorted(self.cell, self.cell)
        # One row for each cell, so that a cell of large counts takes no digits from the next.
        earlier = np.zeros((self.cell[-1] + 1, place.max() + 2))
        earlier[self.cell, place + 1] = self._sums(values)
        terms = self.pmf * values
        for level in np.unique(self.level):
            terms[self.level == level] @= _running_sum(level).T
        return np.asarray(earlier.cumsum(axis=1)[self.cell, place, None] + terms)

    def _sums(self, values: Array) -> Array:
        return np.asarray(np.einsum("pk,pk->p", self._probability, values))

    @cached_property
    def _probability(self) -> Array:
        weights = np.array([_gauss_rule(level)[1] for level in range(self.level.max() + 1)])
        return np.asarray(weights[self.level] * self.pmf)


def pmf_at(predictive: Predictive, count: Array) -> Array:
    """P(Y = count) for counts of shape (cells, terms); between whole counts, its smooth continuation."""
    # A parameter that a cell's components share needs its special functions once.
    observation = predictive.observation.map(lambda x: x[:, None, :1] if np.all(x == x[:, :1]) else x[:, None])
    components = np.exp(observation.log_probability(count[..., None], predictive.means[:, None]))
    return np.asarray(np.einsum("ckj,cj->ck", components, predictive.weights))


def panels_between(predictive: Predictive, low: Array, high: Array) -> Panels:
    """Panels that cover at least the counts from `low` to `high` of each cell."""
    cell = np.arange(len(predictive))
    start = low - low % NODES
    level = np.ceil(np.log2(np.maximum((high - start + 1) / NODES, 1))).astype(int)
    rules = np.array([_gauss_rule(k) for k in range(level.max() + 1)])
    below = predictive.cdf(start - 1)
    through = np.ones(len(cell))
    accepted = []
    while len(cell):
        count = start[:, None] + rules[level, 0]
        pmf = pmf_at(predictive[cell], count)
        probability = np.maximum(through - below, 0)
        found = (rules[level, 1] * pmf).sum(axis=1)
        tolerance = _ABSOLUTE_ERROR + probability * (_RELATIVE_ERROR + np.expm1(_ROUNDING_PER_COUNT * start))
        wide = level > 0
        halve = wide & ((np.abs(found - probability) > tolerance) | (probability > _LARGEST_WIDE_PANEL))
        pmf *= np.where(wide & (found > 0), probability / found, 1.0)[:, None]
        accepted.append([column[~halve] for column in (cell, level, count, pmf)])
        cell, start, level, below, through = (column[halve] for column in (cell, start, level - 1, below, through))
        middle = start + NODES * 2.0**level
        at_middle = predictive[cell].cdf(middle - 1)
        cell = np.tile(cell, 2)
        level = np.tile(level, 2)
        start = np.concatenate([start, middle])
        below = np.concatenate([below, at_middle])
        through = np.concatenate([at_middle, through])
    cell, level, count, pmf = map(np.concatenate, zip(*accepted, strict=True))
    order = np.lexsort((count[:, 0], cell))
    return Panels(cell[order], level[order], count[order], pmf[order])


@cache
def _gauss_rule(level: int) -> tuple[Array, Array]:
    """Nodes and weights that sum polynomials below degree 2 NODES over the counts 0, ..., width - 1.

    They come from the eigenvectors of the three-term recurrence of the discrete Chebyshev polynomials.
    """
    if level == 0:
        return np.arange(float(NODES)), np.ones(NODES)
    width = NODES * 2.0**level
    degree = np.arange(1, NODES)
    recurrence = degree / 2 * np.sqrt((width**2 - degree**2) / (4 * degree**2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(recurrence, -1))
    return nodes + (width - 1) / 2, width * vectors[0] ** 2


@cache
def _running_sum(level: int) -> Array:
    """From a polynomial's values at the nodes to its sums up to each, by Σ_{k <= x} C(k, n) = C(x + 1, n + 1)."""
    if level == 0:
        return np.tri(NODES)
    nodes = _gauss_rule(level)[0][:, None]
    degree = np.arange(NODES)
    basis = special.binom(nodes, degree)
    scale = np.abs(basis).max(axis=0)
    return np.asarray(special.binom(nodes + 1, degree + 1) / scale @ np.linalg.inv(basis / scale))
