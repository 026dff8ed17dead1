"""The effect b[t] that all units share in a period, past the periods that were fitted:

    b[t] = r b[t - 1] + sd sqrt(1 - r²) z[t],     z standard normal; r = 0 for independent effects

It multiplies its part of the mean by exp(b[t]).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.models.endemic_epidemic.mean import MeanStructure, log_inflation
from netspread.models.endemic_epidemic.observations import Observations

_MEMORY = 12  # periods that are filtered
_FILTER_GRID = np.linspace(-6, 6, 121)  # in prior sds
_REACH = 4.5  # of a mixture's nodes, in sds
_FEWEST_NODES, _MOST_NODES = 11, 201


@dataclass(frozen=True)
class FilteredState:
    """A normal distribution of b in one period."""

    mean: float
    sd: float

    def nodes(self, resolution: float) -> tuple[Array, Array]:
        """Values of b and their weights. A mixture over them is smooth if they are within `resolution` of another."""
        count = int(np.clip(2 * _REACH * self.sd / resolution + 1, _FEWEST_NODES, _MOST_NODES))
        standard = np.linspace(-_REACH, _REACH, count)
        return self.mean + self.sd * standard, special.softmax(-(standard**2) / 2)


@dataclass(frozen=True)
class PeriodEffect:
    part: str
    sd: float
    autocorrelation: float

    def drawn_after(self, last: Array, rng: np.random.Generator) -> Array:
        r = self.autocorrelation
        return np.asarray(r * last + self.sd * np.sqrt(1 - r**2) * rng.standard_normal(last.shape))

    def after(self, last: FilteredState) -> FilteredState:
        r = self.autocorrelation
        return FilteredState(r * last.mean, float(np.sqrt((r * last.sd) ** 2 + (1 - r**2) * self.sd**2)))

    @np.errstate(all="ignore")
    def filtered(self, observations: Observations, parameters: Array, period: int) -> FilteredState:
        """b[period - 1], given the counts before `period` and the other parameters."""
        structure, state = observations.structure, FilteredState(0.0, self.sd)
        periods = range(max(period - _MEMORY, structure.first_period), period)
        if not self.autocorrelation or not periods:
            return state
        given = structure.given_past(without_effects_from(structure, parameters, 0), periods)
        for step, t in enumerate(periods):
            prior, used = self.after(state), observations.used[t] & (given.parts[self.part][step] > 0)
            values, cells, counts = (
                prior.mean + prior.sd * _FILTER_GRID,
                given.at((step, used)),
                observations.counts[t, used],
            )
            mean = cells.mean + np.expm1(values)[:, None] * cells.parts[self.part]
            loglik = cells.distribution.log_kernel(counts, np.log(mean), mean)
            if cells.zero_logit is not None:
                loglik += log_inflation(counts, loglik, cells.zero_logit)
            weights = special.softmax(np.nan_to_num(loglik.sum(axis=1), nan=-np.inf) - _FILTER_GRID**2 / 2)
            centre = float(weights @ values)
            state = FilteredState(centre, float(np.sqrt(weights @ (values - centre) ** 2)))
        return state


def without_effects_from(structure: MeanStructure, parameters: Array, period: int) -> Array:
    """The parameters (..., p) with b = 0 from that period on."""
    result = parameters.copy()
    result[..., structure.layout.period_indices[period:]] = 0.0
    return result
