"""Markov chains for the rates, the kernel's parameters and the infection times.

A chain's position is (log background, log transmission, the kernel's parameters).
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.point_si.kernel import Kernel
from netspread.models.point_si.pairs import Pairs, Weighted
from netspread.models.point_si.times import impute, scattered
from netspread.numerics.metropolis import Proposals

CHAINS = 4
# The means of the exponential priors, in infections per average period.
BACKGROUND_MEAN, TRANSMISSION_MEAN = 1.0, 10.0
_RATE_MOVES = 3


@dataclass(frozen=True)
class Priors:
    """The rates of the exponential priors on background and transmission, and the sds of the kernel's normal ones."""

    rates: Array
    kernel_sd: Array

    @classmethod
    def of(cls, kernel: Kernel, period_length: float, variance: float) -> "Priors":
        sizes = kernel.weights.typical if kernel.weights else np.zeros(0)
        return cls(period_length / np.array([BACKGROUND_MEAN, TRANSMISSION_MEAN]), np.sqrt(variance) * sizes)


def drawn_rates(
    rates: Array, pressure: Array, infected: Array, shapes: Array, totals: Array, moves: int, rng: np.random.Generator
) -> Array:
    """Gibbs steps for background and transmission (chains, 2).

    Given which infections came from the background, each is gamma: its infections plus `shapes`, over its `totals`.
    """
    for _ in range(moves):
        chance = rates[:, :1] / (rates[:, :1] + rates[:, 1:] * pressure)
        imported = (infected & (rng.random(chance.shape) < chance)).sum(axis=1)
        rates = rng.gamma(shapes + np.column_stack([imported, infected.sum(axis=1) - imported])) / totals
    return rates


class Chains:
    """All chains' states, moved in step."""

    def __init__(self, pairs: Pairs, kernel: Kernel, priors: Priors, rng: np.random.Generator) -> None:
        self.pairs, self.kernel, self.priors, self.rng = pairs, kernel, priors, rng
        surveys = pairs.surveys
        own = kernel.start + 0.5 * priors.kernel_sd * rng.uniform(-1, 1, (CHAINS, len(kernel.start)))
        own[np.isnan(kernel.at(own)[1])] = kernel.start
        values, self.factor = kernel.at(own)
        self.weighted = pairs.weighted(values)
        self._set_times(scattered(surveys, CHAINS, rng))
        rate = (1 + surveys.found.sum()) / (priors.rates[0] + pairs.waiting(self.times).mean())
        self.position = np.hstack([np.log(rate) + rng.standard_normal((CHAINS, 2)), own])

    def move_times(self) -> None:
        background, transmission = np.exp(self.position[:, :2].T)
        self._set_times(impute(self.pairs, self.weighted, background, transmission, self.times, self.rng))

    def move_rates(self) -> None:
        totals = self.priors.rates + np.stack([self.pairs.waiting(self.times), self.total_pressure], axis=1)
        rates = np.exp(self.position[:, :2])
        rates = drawn_rates(rates, self.pressure, self.infected, np.ones(2), totals, _RATE_MOVES, self.rng)
        self.position[:, :2] = np.log(rates)

    def propose(self, position: Array, log_correction: Array | float) -> float:
        """A Metropolis-Hastings step; gives the share of chains that took it."""
        values, factor = self.kernel.at(position[:, 2:])
        weighted = self.pairs.weighted(values)
        pressure, total_pressure = self._sums(weighted)
        with np.errstate(all="ignore"):
            gain = self._log_density(position, pressure, total_pressure)
            gain += log_correction - self._log_density(self.position, self.pressure, self.total_pressure)
        taken = np.isfinite(factor) & (-self.rng.standard_exponential(CHAINS) < gain)
        ours = (self.position, self.factor, self.pressure, self.total_pressure, *vars(self.weighted).values())
        for old, new in zip(ours, (position, factor, pressure, total_pressure, *vars(weighted).values()), strict=True):
            for chain in np.flatnonzero(taken):
                old[chain] = new[chain]
        return float(taken.mean())

    def _set_times(self, times: Array) -> None:
        surveys = self.pairs.surveys
        self.times = times
        self.leads = self.pairs.leads(times)
        self.infected = surveys.found | (times < surveys.end)
        self.pressure, self.total_pressure = self._sums(self.weighted)

    def _sums(self, weighted: Weighted) -> tuple[Array, Array]:
        return self.pairs.pressure(weighted, self.leads), self.pairs.total_pressure(weighted, self.times, self.leads)

    def _log_density(self, position: Array, pressure: Array, total_pressure: Array) -> Array:
        rates = np.exp(position[:, :2])
        hazards = np.log(rates[:, :1] + rates[:, 1:] * pressure).sum(axis=1, where=self.infected)
        survival = -rates[:, 0] * self.pairs.waiting(self.times) - rates[:, 1] * total_pressure
        prior = position[:, :2].sum(axis=1) - rates @ self.priors.rates
        prior -= 0.5 * (((position[:, 2:] - self.kernel.start) / self.priors.kernel_sd) ** 2).sum(axis=1)
        return np.asarray(hazards + survival + prior)


def sample(pairs: Pairs, kernel: Kernel, priors: Priors, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The two rates and the kernel's parameters (draws, chains, 2 + p); the weights' factor (draws, chains)."""
    chains = Chains(pairs, kernel, priors, rng)
    proposals = Proposals(chains.position, chains.propose, np.concatenate([np.ones(2), priors.kernel_sd]), rng)
    warmup = draws // 2
    positions, factors = np.zeros((warmup + draws, *chains.position.shape)), np.zeros((warmup + draws, CHAINS))
    for step in range(warmup + draws):
        chains.move_rates()
        if len(kernel.start):
            proposals.adapt_shape(positions, step, warmup)
            proposals.move(adapt=step < warmup)
        chains.move_times()
        positions[step], factors[step] = chains.position, chains.factor
    positions[..., :2] = np.exp(positions[..., :2])
    return positions[warmup:], factors[warmup:]
