"""The predictive distribution of counts: all that evaluation ever sees of a model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions.observation import (
    MAX_MEAN,
    Bernoulli,
    BernoulliOrCount,
    NegativeBinomial,
    Observation,
    Poisson,
)

_POISSON = Poisson()


@dataclass(frozen=True)
class Predictive:
    """For each cell, a mixture over means. All arrays, the parameters of `observation` too, are (cells, components).

    A cell that cannot be forecast has NaN means. Methods take and give arrays of shape (cells,).
    """

    means: Array
    observation: Observation
    weights: Array

    @classmethod
    def single(cls, mean: Array, observation: Observation = _POISSON) -> "Predictive":
        return cls.of_draws(mean[None], observation)

    @classmethod
    def of_draws(cls, means: Array, observation: Observation = _POISSON) -> "Predictive":
        """An even mixture over draws of shape (draws, cells)."""
        by_cell = observation.map(lambda values: np.broadcast_to(values, means.shape).T)
        return cls(means.T, by_cell, np.full(means.T.shape, 1 / len(means)))

    @classmethod
    def joined(cls, parts: Sequence["Predictive"]) -> "Predictive":
        """The cells of one part after another's."""
        width = max(part.means.shape[1] for part in parts)

        def stack(arrays: list[Array], repeat: bool) -> Array:
            pads = [((0, 0), (0, width - array.shape[1])) for array in arrays]
            padded = [np.pad(a, p, "edge") if repeat else np.pad(a, p) for a, p in zip(arrays, pads, strict=True)]
            return np.concatenate(padded)

        kind, parameters = _common_kind(parts)
        means, weights = stack([part.means for part in parts], True), stack([part.weights for part in parts], False)
        return cls(means, kind(*(stack(each, True) for each in parameters)), weights)

    @classmethod
    def pooled(cls, parts: Sequence["Predictive"], weights: Array | Sequence[float] | None = None) -> "Predictive":
        """The mixture of several forecasts of the same cells, with `weights` (parts,) or (parts, cells), or equal ones.

        In each cell, the weights of the parts that can forecast it are scaled to sum to 1.
        """
        known = np.array([~np.isnan(part.mean) for part in parts])
        shares = known * (1.0 if weights is None else np.reshape(weights, (len(parts), -1)))
        with np.errstate(invalid="ignore"):
            shares = (shares / shares.sum(axis=0))[..., None]
        kind, parameters = _common_kind(parts)
        used = np.hstack([np.broadcast_to(share != 0, p.means.shape) for p, share in zip(parts, shares, strict=True)])
        mixture = np.hstack([np.nan_to_num(p.weights) * share for p, share in zip(parts, shares, strict=True)])
        means = np.where(np.isnan(mixture), np.nan, np.where(used, np.hstack([part.means for part in parts]), 0.0))
        observation = kind(*(np.hstack(each) for each in parameters)).map(lambda x: np.where(np.isnan(x), 1, x))
        return cls(means, observation, np.nan_to_num(mixture))

    def with_extra_zeros(self, kept: Array) -> "Predictive":
        """The count as forecast with the probability `kept`, by cell or by cell and component, and else 0."""
        kept = kept.reshape(len(kept), -1)
        observation = self.observation.map(lambda values: np.hstack([values, values[:, :1]]))
        weights = np.column_stack([self.weights * kept, (self.weights * (1 - kept)).sum(axis=1)])
        return Predictive(np.hstack([self.means, 0 * self.means[:, :1]]), observation, weights)

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, cells: Array | slice) -> "Predictive":
        return Predictive(self.means[cells], self.observation.map(lambda values: values[cells]), self.weights[cells])

    @property
    def mean(self) -> Array:
        return np.asarray((self.weights * self.means).sum(axis=1))

    @property
    def variance(self) -> Array:
        about_mean = self.observation.variance(self.means) + (self.means - self.mean[:, None]) ** 2
        return np.asarray((self.weights * about_mean).sum(axis=1))

    def log_pmf(self, count: Array) -> Array:
        terms = self.observation.log_probability(count[:, None], self.means)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(special.logsumexp(terms, b=self.weights, axis=1))

    def cdf(self, count: Array) -> Array:
        return np.minimum((self.weights * self.observation.cdf(count[:, None], self.means)).sum(axis=1), 1.0)

    def quantile(self, level: float, slack: float = 0.0) -> Array:
        """The smallest count whose cdf reaches `level`, by bisection inside Cantelli's bounds.

        With `slack`, a count that may be larger by that share, which takes fewer steps.
        """
        return np.asarray(self.quantiles([level], slack)[0])

    def quantiles(self, levels: Sequence[float], slack: float = 0.0) -> Array:
        """As `quantile`, with the shape (levels, cells). Each value of the cdf narrows the search for all of them."""
        mean, sd, level = self.mean, np.sqrt(self.variance), np.array(levels)[:, None]
        below = np.maximum(np.ceil(mean - sd * np.sqrt((1 - level) / level)) - 2, -1.0)
        above = np.minimum(np.ceil(mean + sd * np.sqrt(level / (1 - level))), 4 * MAX_MEAN)
        for k in range(len(levels)):
            while len(cells := np.flatnonzero(above[k] - below[k] > np.maximum(slack * below[k], 1))):
                lows, highs = below[k:, cells], above[k:, cells]
                low, high = lows[0], highs[0]
                # Splitting on the log scale finds the small counts of a heavy-tailed mixture in few steps.
                middle = np.where(high > 4 * (low + 2), np.sqrt((low + 2) * (high + 2)) - 2, (low + high) / 2)
                middle = np.clip(np.floor(middle), low + 1, high - 1)
                reached = self[cells].cdf(middle) >= level[k:]
                is_inside = (lows < middle) & (middle < highs)
                above[k:, cells] = np.where(is_inside & reached, middle, highs)
                below[k:, cells] = np.where(is_inside & ~reached, middle, lows)
        return np.asarray(above)


def _common_kind(parts: Sequence[Predictive]) -> tuple[type[Observation], list[list[Array]]]:
    """The simplest kind of observation that covers all parts, and each part's value of each of its parameters."""
    # A Poisson stands in where nothing can be forecast.
    kinds = {type(p.observation) for p in parts if type(p.observation) is not Poisson or not np.isnan(p.means).all()}
    if len(kinds) <= 1:
        kind = kinds.pop() if kinds else Poisson
    elif kinds == {Poisson, NegativeBinomial}:
        kind = NegativeBinomial
    elif kinds <= {Poisson, NegativeBinomial, Bernoulli, BernoulliOrCount}:
        kind = BernoulliOrCount
    else:
        raise TypeError(f"forecasts of the kinds {sorted(each.__name__ for each in kinds)} cannot be combined")

    def parameter(part: Predictive, name: str) -> Array:
        default = isinstance(part.observation, Bernoulli) if name == "is_binary" else np.inf
        return np.broadcast_to(getattr(part.observation, name, default), part.means.shape)

    return kind, [[parameter(part, each.name) for part in parts] for each in fields(kind)]
