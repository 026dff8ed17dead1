"""The log-likelihood with its analytic gradient and observed information.

With s the size, a cell gives log_rising(y, s) - log(y!) + y log(mean) - (y + s) log(1 + mean / s).
The first term needs special functions, and is evaluated once for each distinct positive count.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from itertools import combinations_with_replacement
from operator import itemgetter

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions.rising import log_rising, log_rising_slopes
from netspread.expressions.jet import Jet
from netspread.models.design import rows
from netspread.models.endemic_epidemic.gaps import lost_to_gaps
from netspread.models.endemic_epidemic.structure import SIZE, Structure
from netspread.numerics.bordered import Bordered
from netspread.numerics.newton import Evaluation

_CHUNK_CELLS = 16_000  # blocks of periods small enough to stay in the processor's cache
_TINY = 1e-150
# Newton's last steps hardly move the weights' parameters. On a large network, the drivers then come from their
# derivatives at the last place, with a relative error near the cube of the shift.
_COSTLY_PRODUCTS = 100_000_000
_TINY_SHIFT = 5e-5


class Observations:
    """The cells that enter the likelihood. The others get a count and a mean of 0, and so contribute nothing."""

    def __init__(self, structure: Structure) -> None:
        self.structure, counts = structure, structure.panel.counts
        self.periods = range(structure.first, max(len(counts), structure.first))
        self.used = np.zeros(counts.shape, dtype=bool)
        if self.periods:
            known = structure.fills or ~structure.drivers.unknown(counts, self.periods)
            self.used[structure.first :] = np.isfinite(counts[structure.first :]) & known
        self.counts = np.where(self.used, counts, 0.0)
        self.complete = bool(self.used[structure.first :].all())
        self._fixed_drivers: dict[str, Jet] | None = None
        period, unit = np.nonzero(self.counts)
        groups, n_groups = structure.size_groups, structure.size_groups.max() + 1
        keys, self._distinct_of_cell = np.unique(
            self.counts[period, unit] * n_groups + groups[unit], return_inverse=True
        )
        self.distinct_counts, group = np.divmod(keys, n_groups)
        self.distinct_units = np.unique(groups, return_index=True)[1][group.astype(int)]
        self._period_of_cell = period

    def with_past(self, past: Array) -> "Observations":
        """The same cells, driven by other lagged counts."""
        result = copy(self)
        result.structure = self.structure.with_past(past)
        result._fixed_drivers = None
        return result

    def warnings(self, stop: int) -> list[str]:
        structure = self.structure
        return lost_to_gaps(structure.panel.counts, self.used, structure.first, stop, structure.can_fill)

    def multiplicity(self, stop: int) -> Array:
        """How often each distinct pair of count and size group occurs before `stop`."""
        cells = self._distinct_of_cell[: np.searchsorted(self._period_of_cell, stop)]
        return np.bincount(cells, minlength=len(self.distinct_counts))

    def drivers(self, parameters: Array, stop: int, derivatives: bool) -> dict[str, Jet]:
        """The drivers from the first period of the likelihood to `stop` at least."""
        structure = self.structure
        if structure.drivers.names:
            own, periods = parameters[structure.driver_places], range(structure.first, stop)
            return structure.drivers.at(own, structure.past, periods, derivatives)
        if self._fixed_drivers is None:
            self._fixed_drivers = structure.drivers.at(np.zeros(0), structure.past, self.periods)
        return self._fixed_drivers


class Likelihood:
    """The log-likelihood of the periods before `stop`. It is -inf where a mean is negative or not finite.

    `barrier` adds that multiple of log(mean / (1 + mean)) for each cell, which keeps means away from 0.
    """

    def __init__(self, observations: Observations, stop: int, barrier: float = 0.0) -> None:
        self.barrier = barrier
        self.observations, self.structure, self.stop = observations, observations.structure, stop
        self.layout = self.structure.layout
        self.n_obs = int(observations.used[:stop].sum())
        self._multiplicity = observations.multiplicity(stop)
        self._constant = -float(self._multiplicity @ special.gammaln(observations.distinct_counts + 1))
        # Rounding error grows with the terms that cancel in the sum.
        self.noise = 1e-13 * (self.n_obs - self._constant)
        step = max(_CHUNK_CELLS // self.layout.n_units, 16)
        self._blocks = [range(t, min(t + step, stop)) for t in range(self.structure.first, stop, step)]
        links = sum(len(term.weights.source) for term in self.structure.drivers.terms.values())
        self._drivers_are_costly = bool(self.structure.drivers.names) and links * stop > _COSTLY_PRODUCTS
        self._last_drivers: tuple[Array, dict[str, Jet]] | None = None

    def __call__(self, parameters: Array) -> Evaluation:
        value, score, information = self._sums(parameters, True)
        assert information is not None
        with np.errstate(all="ignore"):
            return Evaluation(value, self.layout.gradient(score), self.layout.information(information))

    def value_and_gradient(self, parameters: Array) -> tuple[float, Array]:
        value, score, _ = self._sums(parameters, False)
        with np.errstate(all="ignore"):
            return value, self.layout.gradient(score)

    def expected_information(self, parameters: Array) -> Bordered:
        """That of the mean's parameters. It is singular all along a curved ridge, which the observed one is not."""
        layout = self.layout
        total = np.zeros((layout.n_bases, layout.n_bases, layout.n_units))
        with np.errstate(all="ignore"):
            coefficients = layout.coefficients(parameters)
            size = self.structure.sizes(coefficients)
            for block, drivers in self._driven_blocks(parameters):
                mean = self._mean(block, coefficients, drivers)
                variance = mean.value * (1 + mean.value / size) + _TINY
                for a, b in combinations_with_replacement(mean.first, 2):
                    values = mean.first[a] * mean.first[b] / variance
                    layout.add_information(total, a, b, values, slice(block.start, block.stop))
            return layout.information(total)

    def _driven_blocks(self, parameters: Array) -> Iterator[tuple[range, dict[str, Jet]]]:
        first, own = self.structure.first, parameters[self.structure.driver_places]
        last = self._last_drivers
        if last and (np.abs(own - last[0]) <= _TINY_SHIFT * np.minimum(np.abs(own), 1)).all():
            shift, drivers = own - last[0], last[1]
        else:
            shift, drivers = None, self.observations.drivers(parameters, self.stop, True)
            if self._drivers_are_costly:
                self._last_drivers = own, drivers
        for block in self._blocks:
            cut = itemgetter(slice(block.start - first, block.stop - first))
            jets = {name: jet.linear(cut) for name, jet in drivers.items()}
            yield block, jets if shift is None else {name: jet.moved(shift) for name, jet in jets.items()}

    def _sums(self, parameters: Array, second: bool) -> tuple[float, Array, Array | None]:
        layout = self.layout
        score = np.zeros((layout.n_bases, layout.n_units))
        information = np.zeros((layout.n_bases, *score.shape)) if second else None
        with np.errstate(all="ignore"):
            coefficients = layout.coefficients(parameters)
            value = self._constant
            for block, drivers in self._driven_blocks(parameters):
                value += self._add_block(block, coefficients, drivers, score, information)
            if SIZE in layout.bases:
                value += self._add_special_terms(self.structure.sizes(coefficients), score, information)
            return value if np.isfinite(value + score.sum()) else -np.inf, score, information

    def _mean(self, block: range, coefficients: Array, drivers: dict[str, Jet]) -> "_Mean":
        structure, names = self.structure, self.structure.drivers.names
        used = None if self.observations.complete else self.observations.used[block.start : block.stop]
        mean = _Mean(np.zeros((len(block), self.layout.n_units)), {}, {})
        for name, rate in structure.rates(coefficients, block).items():
            log_link = structure.parts[name].link == "log"
            slope = rate if log_link else rows(structure.offsets[name], block.start, block.stop)
            if used is not None:
                rate, slope = np.where(used, rate, 0.0), np.where(used, slope, 0.0)
            driver = drivers.get(name)
            part = rate * driver.value if driver else rate
            mean.value += part
            mean.first[name] = part if log_link else slope * driver.value if driver else slope
            if log_link:
                mean.second[name, name] = part
            for a, d in driver.first.items() if driver else ():
                mean.first[names[a]] = mean.first.get(names[a], 0.0) + rate * d
                mean.second[name, names[a]] = mean.second[names[a], name] = slope * d
            for (a, b), d in driver.second.items() if driver else ():
                total = mean.second.get((names[a], names[b]), 0.0) + rate * d
                mean.second[names[a], names[b]] = mean.second[names[b], names[a]] = total
        return mean

    def _add_block(
        self, block: range, coefficients: Array, drivers: dict[str, Jet], score: Array, information: Array | None
    ) -> float:
        layout, periods = self.layout, slice(block.start, block.stop)
        y, derivatives = self.observations.counts[periods], self._mean(block, coefficients, drivers)
        mean, negbin = derivatives.value, SIZE in layout.bases
        mean += _TINY
        ratio = y / mean
        value = np.vdot(y, np.log(mean))
        if negbin:
            size = self.structure.sizes(coefficients)
            excess = mean / size
            shrink, log_inflation = 1 / (1 + excess), np.log1p(excess)
            pull = (1 + y / size) * shrink
            value -= np.vdot(y + size, log_inflation)
            size_score = pull * mean - size * log_inflation
            layout.add_score(score, SIZE, size_score, periods)
            slope = ratio - pull
        else:
            value -= mean.sum()
            slope = ratio - 1
        if self.barrier:
            value -= self.barrier * np.log1p(1 / mean).sum()
            slope += self.barrier / (mean * (1 + mean))
        for name, change in derivatives.first.items():
            layout.add_score(score, name, slope * change, periods)
        if information is None:
            return float(value)
        curvature = ratio / mean
        if self.barrier:
            curvature += self.barrier * (mean**-2 - (1 + mean) ** -2)
        if negbin:
            damped = shrink / size
            curvature -= pull * damped
            mixed = (mean - y) * shrink * damped
            layout.add_information(information, SIZE, SIZE, mean * (y * damped - mixed) - size_score, periods)
        channels = list(derivatives.first)
        for k, name in enumerate(channels):
            weighted = curvature * derivatives.first[name]
            for other in channels[k:]:
                values = weighted * derivatives.first[other]
                if (name, other) in derivatives.second:
                    values -= slope * derivatives.second[name, other]
                layout.add_information(information, name, other, values, periods)
            if negbin:
                layout.add_information(information, SIZE, name, mixed * derivatives.first[name], periods)
        return float(value)

    def _add_special_terms(self, size: Array, score: Array, information: Array | None) -> float:
        """Units of a group share their size, so a group's terms are booked on its first unit."""
        counts, units = self.observations.distinct_counts, self.observations.distinct_units
        place, times = self.layout.bases[SIZE].span.start, self._multiplicity
        slope, curvature = log_rising_slopes(counts, size[units])
        score[place] += np.bincount(units, times * slope, len(size))
        if information is not None:
            information[place, place] -= np.bincount(units, times * curvature, len(size))
        return float(times @ log_rising(counts, size[units]))


@dataclass
class _Mean:
    """The mean of a block of cells, and its derivatives by the channels' predictors."""

    value: Array
    first: dict[str, Array]
    second: dict[tuple[str, str], Array]
