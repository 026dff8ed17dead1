"""The predictive distribution of counts: all that evaluation ever sees of a model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions import counts


@dataclass(frozen=True)
class Predictive:
    """For each cell, a mixture of the distributions in `counts`. All arrays are (cells, components).

    A cell that cannot be forecast has NaN means. Methods take and give arrays of shape (cells,).
    """

    means: Array
    sizes: Array
    weights: Array

    @classmethod
    def single(cls, mean: Array, size: Array | float = np.inf) -> "Predictive":
        return cls.of_draws(mean[None], np.broadcast_to(size, mean.shape)[None])

    @classmethod
    def of_draws(cls, means: Array, sizes: Array | float = np.inf) -> "Predictive":
        """An even mixture over draws of shape (draws, cells)."""
        return cls(means.T, np.broadcast_to(sizes, means.shape).T, np.full(means.T.shape, 1 / len(means)))

    @classmethod
    def joined(cls, parts: Sequence["Predictive"]) -> "Predictive":
        width = max(part.means.shape[1] for part in parts)

        def stack(arrays: list[Array], repeat: bool) -> Array:
            pads = [((0, 0), (0, width - array.shape[1])) for array in arrays]
            padded = [np.pad(a, p, "edge") if repeat else np.pad(a, p) for a, p in zip(arrays, pads, strict=True)]
            return np.concatenate(padded)

        return cls(
            stack([part.means for part in parts], True),
            stack([part.sizes for part in parts], True),
            stack([part.weights for part in parts], False),
        )

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, cells: Array | slice) -> "Predictive":
        return Predictive(self.means[cells], self.sizes[cells], self.weights[cells])

    @property
    def mean(self) -> Array:
        return np.asarray((self.weights * self.means).sum(axis=1))

    @property
    def variance(self) -> Array:
        spread = self.means + self.means**2 / self.sizes + (self.means - self.mean[:, None]) ** 2
        return np.asarray((self.weights * spread).sum(axis=1))

    def log_pmf(self, count: Array) -> Array:
        terms = counts.log_pmf(count[:, None], self.means, self.sizes)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(special.logsumexp(terms, b=self.weights, axis=1))

    def cdf(self, count: Array) -> Array:
        return np.minimum((self.weights * counts.cdf(count[:, None], self.means, self.sizes)).sum(axis=1), 1.0)

    def quantile(self, level: float, slack: float = 0.0) -> Array:
        """The smallest count whose cdf reaches `level`, by bisection inside Cantelli's bounds.

        With `slack`, a count that may be larger by that share, which takes fewer steps.
        """
        mean, sd = self.mean, np.sqrt(self.variance)
        below = np.maximum(np.ceil(mean - sd * np.sqrt((1 - level) / level)) - 2, -1.0)
        above = np.minimum(np.ceil(mean + sd * np.sqrt(level / (1 - level))), 4 * counts.MAX_MEAN)
        while len(cells := np.flatnonzero(above - below > np.maximum(slack * below, 1))):
            low, high = below[cells], above[cells]
            # Splitting on the log scale finds the small counts of a heavy-tailed mixture in few steps.
            middle = np.where(high > 4 * (low + 2), np.sqrt((low + 2) * (high + 2)) - 2, (low + high) / 2)
            middle = np.clip(np.floor(middle), low + 1, high - 1)
            reached = self[cells].cdf(middle) >= level
            above[cells], below[cells] = np.where(reached, middle, high), np.where(reached, low, middle)
        return above
