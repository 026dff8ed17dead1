"""The log-likelihood of counts by stratum, or of their sums, with its gradient and observed information."""

from functools import reduce
from operator import add

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.distributions.rising import log_rising_slopes
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.gaps import lost_to_gaps
from netspread.models.endemic_epidemic.structure import SIZE
from netspread.models.stratified.structure import StratifiedStructure
from netspread.numerics.newton import Evaluation

_BLOCK_NUMBERS = 1_500_000


class StratifiedCounts:
    """`used` and `counts` are (periods, strata or 1, n). A cell that is not used has a count of 0."""

    def __init__(self, structure: StratifiedStructure) -> None:
        self.structure, totals = structure, structure.panel.counts
        counts = totals[:, None] if structure.summed else structure.cells.counts
        self.periods = range(structure.first, max(len(counts), structure.first))
        self.used = np.zeros(counts.shape, dtype=bool)
        if self.periods:
            unknown = structure.drivers.unknown(totals, self.periods)
            self.used[structure.first :] = np.isfinite(counts[structure.first :]) & ~unknown[:, None]
        self.counts = np.where(self.used, counts, 0.0)

    def warnings(self, stop: int) -> list[str]:
        return lost_to_gaps(self.structure.panel.counts, self.used.max(axis=1), self.structure.first, stop)

    def used_strata(self, periods: range) -> Array:
        """The cells (periods, strata, n) whose mean enters the likelihood."""
        return np.broadcast_to(self.used[periods.start : periods.stop], (len(periods), *self.structure.cells.shape))


class StratifiedLikelihood:
    def __init__(self, data: StratifiedCounts, stop: int) -> None:
        self.data, self.structure, self.layout, self.stop = data, data.structure, data.structure.layout, stop
        self.n_obs, cases = int(data.used[:stop].sum()), data.counts[:stop]
        self.noise = 1e-13 * (self.n_obs + float(np.vdot(cases, np.log1p(cases))))
        step = max(_BLOCK_NUMBERS // (self.layout.n_bases * self.structure.cells.population.size), 1)
        self._blocks = [range(t, min(t + step, stop)) for t in range(self.structure.first, stop, step)]
        self._bases = {
            (self.layout.bases[e.channel].position[e.regressor.basis_key], e.channel): e.regressor
            for e in (*self.layout.shared, *self.layout.local)
            if e.channel != SIZE
        }

    def __call__(self, parameters: Array) -> Evaluation:
        structure, layout = self.structure, self.layout
        score = np.zeros((layout.n_bases, layout.n_units))
        information, value = np.zeros((layout.n_bases, *score.shape)), 0.0
        with np.errstate(all="ignore"):
            coefficients = layout.coefficients(parameters)
            mixing, links = structure.mixing_weights(parameters, True), structure.links(parameters, True)
            for block in self._blocks:
                rates, lagged = structure.rates(coefficients, block, True), structure.lagged(parameters, block, True)
                mean = reduce(add, structure.driven(rates, mixing, links, lagged, block).values())
                value += self._add_block(block, mean, structure.sizes(coefficients), score, information)
            finite = np.isfinite(value + score.sum())
            return Evaluation(value if finite else -np.inf, layout.gradient(score), layout.information(information))

    def value(self, parameters: Array) -> float:
        structure, periods = self.structure, range(self.structure.first, self.stop)
        with np.errstate(all="ignore"):
            mean = np.sum(list(structure.part_means(parameters, periods).values()), axis=0)
            mean = structure.observed_as(np.where(self.data.used_strata(periods), mean, 0.0)) + 1e-150
            size = structure.sizes(self.layout.coefficients(parameters))
            return float(with_size(size).log_probability(self.data.counts[periods.start : self.stop], mean).sum())

    def expected_cases(self, parameters: Array) -> dict[str, tuple[float, Array]]:
        """Those of each part in the cells fitted, with their gradient by the parameters."""
        structure, layout = self.structure, self.layout
        totals = dict.fromkeys(structure.parts, 0.0)
        scores = {name: np.zeros((layout.n_bases, layout.n_units)) for name in totals}
        coefficients = layout.coefficients(parameters)
        mixing, links = structure.mixing_weights(parameters, True), structure.links(parameters, True)
        for block in self._blocks:
            rates, lagged = structure.rates(coefficients, block, True), structure.lagged(parameters, block, True)
            used = self.data.used_strata(block)
            for name, part in structure.driven(rates, mixing, links, lagged, block).items():
                totals[name] += float(np.where(used, part.value, 0.0).sum())
                for a, change in part.first.items():
                    values = np.where(used, change, 0.0).reshape(-1, layout.n_units)
                    layout.add_score(scores[name], structure.channels[a], values, structure.stacked_rows(block))
        return {name: (totals[name], layout.gradient(scores[name])) for name in totals}

    def _add_block(self, block: range, jet: Jet, size: Array, score: Array, information: Array) -> float:
        structure, layout, used = self.structure, self.layout, self.data.used_strata(block)
        stacked, names = structure.stacked_rows(block), structure.channels
        jet = jet.linear(lambda values: np.where(used, values, 0.0))
        y, mean = self.data.counts[block.start : block.stop], structure.observed_as(jet.value) + 1e-150
        # The cells' log-likelihood by their mean: its slope, and its negative curvature.
        damping = (1 + y / size) / (1 + mean / size)
        slope, curvature = y / mean - damping, y / mean**2 - damping / (size + mean)

        def flat(values: Array) -> Array:
            return (values * used).reshape(-1, layout.n_units)

        for a, change in jet.first.items():
            layout.add_score(score, names[a], flat(slope * change), stacked)
        for (a, b), change in jet.second.items():
            layout.add_information(information, names[a], names[b], flat(-slope * change), stacked)
        changes = self._mean_by_basis(block, jet)
        weighted = changes * curvature.reshape(-1, layout.n_units).T[:, None]
        information += (weighted @ changes.mT).transpose(1, 2, 0)
        if SIZE in layout.bases:
            size_slope, size_curvature, mixed = _by_log_size(y, mean, size)
            each = y.shape[1] / structure.n_strata
            layout.add_score(score, SIZE, flat(each * size_slope), stacked)
            layout.add_information(information, SIZE, SIZE, flat(each * size_curvature), stacked)
            for a, change in jet.first.items():
                layout.add_information(information, SIZE, names[a], flat(mixed * change), stacked)
        return float(with_size(size).log_probability(y, mean).sum())

    def _mean_by_basis(self, block: range, jet: Jet) -> Array:
        """The derivatives (n, bases, observations) of the observed means by each area's coefficients."""
        structure, n = self.structure, self.layout.n_units
        stacked = structure.stacked_rows(block)
        result = np.zeros((n, self.layout.n_bases, len(block) * self.data.counts.shape[1]))
        for (position, channel), regressor in self._bases.items():
            change = jet.first.get(structure.channels.index(channel))
            if change is not None:
                basis = np.nan_to_num(regressor.rows(stacked.start, stacked.stop), posinf=0, neginf=0)
                change = (change.reshape(-1, n) * basis).reshape(change.shape)
                result[:, position] = structure.observed_as(change).reshape(-1, n).T
        return result


def _by_log_size(y: Array, mean: Array, size: Array) -> tuple[Array, Array, Array]:
    """The slope by log(size), the negative curvature, and the negative mixed derivative with the mean."""
    kept, inflation = size / (size + mean), size * np.log1p(mean / size)
    expected = mean * (y + size) / (size + mean)
    slope, curvature = expected - inflation, inflation + kept * (expected - 2 * mean)
    rising = log_rising_slopes(y[y > 0], np.broadcast_to(size, y.shape)[y > 0])
    slope[y > 0] += rising[0]
    curvature[y > 0] -= rising[1]
    return slope, curvature, kept * (mean - y) / (size + mean)
