"""Errors that allow for dependence between units and over time: a jackknife over blocks of periods, without refits.

A block holds all units, so they may depend on each other in any way, and so may periods that are close. With the
block's score S and information H, and the covariance C of the whole fit, leaving the block out moves the estimate by

    d = -(C⁻¹ - H)⁻¹ S  ≈  -(C + C H C) S

The second term gives back what the fit has absorbed of the block's own errors, as a trend or a season does. Unlike the
full inverse, it stays finite where a parameter rests on one block. Over G blocks, any smooth function f has

    se² = (G - 1) / G  Σ (f(estimate + d) - their mean)²

and its error over `se` is taken as Student's t with G - 1 degrees of freedom.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.numerics.newton import Evaluation

_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 20


def block_edges(weights: Array) -> list[int]:
    """From 0 to the number of periods: about √periods blocks, in each of which the `weights` have much the same sum."""
    periods = np.count_nonzero(weights)
    blocks = int(np.clip(round(periods**0.5), _FEWEST_BLOCKS, _MOST_BLOCKS))
    middles = np.cumsum(weights) - weights / 2
    inner = np.searchsorted(middles, weights.sum() * np.arange(1, blocks) / blocks)
    return sorted({0, *inner.tolist(), len(weights)})


@dataclass(frozen=True)
class Jackknife:
    """`shifts` (blocks, parameters) say how the estimate moves without each block."""

    shifts: Array

    @classmethod
    def of(
        cls, cumulative: Callable[[int], Evaluation], edges: Sequence[int], covariance: Callable[[Array], Array]
    ) -> "Jackknife":
        """`cumulative(stop)` is the log-likelihood of the periods from `edges[0]` to `stop`, without any penalty.

        `covariance` multiplies a vector by C, which includes the penalty.
        """
        # A penalty balances the whole score, and each block bears an equal share of it.
        share = cumulative(edges[-1]).gradient / (len(edges) - 1)
        shifts, before = [], None
        for stop in edges[1:]:
            now = cumulative(stop)
            step = covariance(now.gradient - share - (before.gradient if before else 0.0))
            absorbed = now.information @ step - (before.information @ step if before else 0.0)
            shifts.append(-step - covariance(absorbed))
            before = now
        return cls(np.array(shifts))

    @property
    def df(self) -> int:
        return len(self.shifts) - 1

    @property
    def critical(self) -> float:
        """The multiple of `se` on each side of a 95% interval; NaN with a single block."""
        return float(special.stdtrit(self.df, 0.975))

    def se(self, values: Array | None = None) -> Array:
        """Of the parameters, or of whatever has these `values` (blocks, ...) at the shifted estimates."""
        return np.asarray(np.sqrt(self.df * np.var(self.shifts if values is None else values, axis=0)))

    def p_value(self, estimates: Array, indices: Array) -> float:
        """Hotelling's test that the parameters at these indices are all 0; NaN unless there are more blocks."""
        count = len(indices)
        if count > self.df:
            return np.nan
        covariance = self.df * np.atleast_2d(np.cov(self.shifts[:, indices], rowvar=False, bias=True))
        statistic, rest = estimates @ np.linalg.pinv(covariance) @ estimates, self.df - count + 1
        return float(special.fdtrc(count, rest, statistic * rest / (count * self.df)))
