"""Markov chains for the parameters and the infection times of an outbreak with notifications.

A chain's position is a set of parameters: logarithms for the rates and the delay, a logit for notified_infectivity, and
sqrt(value / start) for the kernel's parameters that have a sign. A range often fits down to 0, where its logarithm
would wander off. Given the times, the data fix the expected number of transmissions, spread * total_pressure, far
better than either factor. So every step that changes the latter shifts log(spread) to keep that number; such a shear
has the Jacobian 1.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.models.point_si.notification.likelihood import Contacts, delay_log_likelihood
from netspread.models.point_si.notification.outbreak import Outbreak
from netspread.models.point_si.notification.rates import Transmission
from netspread.models.point_si.notification.times import scattered, sweep
from netspread.models.point_si.sampler import CHAINS, Priors, drawn_rates
from netspread.numerics.metropolis import Proposals, adapted

# Steps between two sweeps over the times; the dearer a step, the fewer.
_KERNEL_MOVES, _DELAY_MOVES, _COEFFICIENT_MOVES, _RATE_MOVES = 1, 2, 3, 6
_SWEEPS_PER_DRAW = 2
_STRETCH_ACCEPTANCE = 0.35
# Of the gamma priors on background and spread. Jeffreys's 1/2 lets the intervals reach a rate near 0; 1 does not.
RATE_SHAPE = 0.5


@dataclass(frozen=True)
class Assumptions:
    """The median of the mean delay's lognormal prior and the sd of its logarithm, 0 if the mean is known.

    `notified_infectivity` is None where it is estimated, with a uniform prior.
    """

    delay: float
    delay_log_sd: float
    notified_infectivity: float | None


class Chains:
    """All chains' states, moved in step."""

    def __init__(
        self, outbreak: Outbreak, model: Transmission, priors: Priors, assumed: Assumptions, rng: np.random.Generator
    ) -> None:
        self.outbreak, self.model, self.priors, self.assumed, self.rng = outbreak, model, priors, assumed, rng
        start = model.kernel.start
        # A coefficient is normal around 0, with an sd of 1 for one sd of its covariate.
        coefficient_sd = 1 / np.vstack([model.susceptibility, model.infectivity]).std(axis=1)
        self.centre = np.concatenate([start, np.zeros(len(coefficient_sd))])
        self.sd = np.concatenate([priors.kernel_sd, coefficient_sd])
        self.rooted = 2 + np.flatnonzero(start)
        self.scales = np.concatenate([np.ones(2), np.where(self.centre, 0.5, self.sd), [1, assumed.delay_log_sd]])

        log_rates = -np.log(assumed.delay * np.array([len(outbreak.notified), 1]))
        middle = np.concatenate([log_rates, self.centre != 0, [0, np.log(assumed.delay)]])
        self.position = middle + self.scales * rng.uniform(-1, 1, (CHAINS, len(middle)))
        self.position[np.isnan(model.links(self.sets())[1]), model.of_kernel] = middle[model.of_kernel]
        self.links, self.factor = model.links(self.sets())
        self.set_times(scattered(outbreak, model.rates(self.sets(), self.links), rng))
        self.stretch_step = 0.1

    def sets(self, position: Array | None = None) -> Array:
        position = self.position if position is None else position
        sets = position.copy()
        sets[:, :2], sets[:, -1] = np.exp(position[:, :2]), np.exp(position[:, -1])
        sets[:, self.rooted] = self.centre[self.rooted - 2] * position[:, self.rooted] ** 2
        known = self.assumed.notified_infectivity
        sets[:, -2] = special.expit(position[:, -2]) if known is None else known
        return sets

    def set_times(self, times: Array) -> None:
        self.times, self.contacts = times, Contacts.of(self.outbreak, times, self.links)
        self.log_density, self.transmissions = self._evaluate(self.position, self.contacts)

    def move_times(self) -> None:
        self.set_times(sweep(self.outbreak, self.model.rates(self.sets(), self.links), self.times, self.rng))

    def move_rates(self) -> None:
        pressure, totals, _ = self._sums(self.sets(), self.contacts)
        # The first infection is given, and so says nothing of the background.
        rates, shapes = np.exp(self.position[:, :2]), RATE_SHAPE - np.array([1, 0])
        rates = drawn_rates(rates, pressure, self.contacts.infected, shapes, totals, _RATE_MOVES, self.rng)
        self.position[:, :2] = np.log(rates)
        self.log_density, self.transmissions = self._evaluate(self.position, self.contacts)

    def propose(self, columns: slice, values: Array, log_correction: Array | float) -> float:
        """A Metropolis-Hastings step for a part of the position; gives the share of chains that took it."""
        position = self.position.copy()
        position[:, columns] = values
        if columns != self.model.of_kernel:
            return float(self._step(position, self.contacts, log_correction).mean())
        with np.errstate(all="ignore"):
            links, factor = self.model.links(self.sets(position))
        contacts = Contacts.of(self.outbreak, self.times, links)
        taken = self._step(position, contacts, np.where(np.isfinite(factor), log_correction, -np.inf))
        ours = self.links, self.factor, self.contacts.exposed, self.contacts.present
        for old, new in zip(ours, (links, factor, contacts.exposed, contacts.present), strict=True):
            for chain in np.flatnonzero(taken):
                old[chain] = new[chain]
        return float(taken.mean())

    def move_delay(self) -> None:
        """Given the times, which hold the mean delay tightly."""
        step = 2.4 / np.sqrt(self.model.shape * self.outbreak.is_notified.sum() + self.assumed.delay_log_sd**-2)
        both = self.position[:, -1].copy(), self.position[:, -1] + step * self.rng.standard_normal(CHAINS)
        with np.errstate(divide="ignore"):
            old, new = (
                delay_log_likelihood(self.outbreak, self.times, np.exp(x), self.model.shape) + self._delay_log_prior(x)
                for x in both
            )
        self.position[:, -1] = np.where(self._accepts(new - old), both[1], both[0])

    def stretch(self, adapt: bool) -> None:
        """Multiply the mean delay and the ages of all infections by one factor. Call `set_times` afterwards.

        The delays' densities cancel the Jacobian, but for one factor for each infected unit that was not notified.
        """
        log_factor, until = self.stretch_step * self.rng.standard_normal(CHAINS), self.outbreak.hidden_until
        times = until - np.exp(log_factor)[:, None] * (until - self.times)
        position = self.position.copy()
        position[:, -1] += log_factor
        gain = log_factor * np.isfinite(times[:, ~self.outbreak.is_notified]).sum(axis=1)
        gain += self._delay_log_prior(position[:, -1]) - self._delay_log_prior(self.position[:, -1])
        taken = self._step(position, Contacts.of(self.outbreak, times, self.links), gain)
        self.times[taken] = times[taken]
        if adapt:
            self.stretch_step = adapted(self.stretch_step, taken.mean(), _STRETCH_ACCEPTANCE)

    def _step(self, position: Array, contacts: Contacts, log_correction: Array | float) -> Array:
        with np.errstate(all="ignore"):
            log_density, _ = self._evaluate(position, contacts, self.transmissions)
            taken = self._accepts(log_density - self.log_density + log_correction)
        self.position[taken], self.log_density[taken] = position[taken], log_density[taken]
        return taken

    def _accepts(self, gain: Array) -> Array:
        return np.asarray(-self.rng.standard_exponential(CHAINS) < gain)

    def _sums(self, sets: Array, contacts: Contacts) -> tuple[Array, Array, Array]:
        """The pressure on each source at a spread of 1; what each rate is multiplied by in the exponent of the
        posterior; and the log likelihood's terms of the susceptibility alone.
        """
        infectivity, susceptibility = self.model.multipliers(sets)
        pressure, total_pressure = contacts.sums(infectivity, sets[:, -2])
        totals = np.column_stack(
            [np.vecdot(susceptibility, contacts.waiting), np.vecdot(susceptibility, total_pressure)]
        )
        own = np.vecdot(np.log(susceptibility[contacts.sources]), contacts.infected)
        return pressure, RATE_SHAPE * self.priors.rates + totals, own - np.log(susceptibility.sum(axis=1))

    def _evaluate(self, position: Array, contacts: Contacts, transmissions: Array | None = None) -> tuple[Array, Array]:
        """The log posterior without the delays' terms, and spread * total_pressure, which sets spread if given."""
        sets = self.sets(position)
        pressure, totals, log_density = self._sums(sets, contacts)
        if transmissions is not None:
            position[:, 1] = np.log(transmissions / totals[:, 1])
        rates = np.exp(position[:, :2])
        log_density += np.log(rates[:, :1] + rates[:, 1:] * pressure).sum(axis=1, where=contacts.infected)
        log_density -= np.vecdot(rates, totals) + position[:, 0]
        log_density += RATE_SHAPE * position[:, :2].sum(axis=1)
        log_density -= 0.5 * (((sets[:, 2:-2] - self.centre) / self.sd) ** 2).sum(axis=1)
        # The Jacobians of the roots, which are not negative, and of the logit.
        log_density += np.log(position[:, self.rooted]).sum(axis=1)
        log_density += special.log_expit(position[:, -2]) + special.log_expit(-position[:, -2])
        return log_density, rates[:, 1] * totals[:, 1]

    def _delay_log_prior(self, log_delay: Array) -> Array:
        return np.asarray(-0.5 * ((log_delay - np.log(self.assumed.delay)) / self.assumed.delay_log_sd) ** 2)


def sample(chains: Chains, warmup: int) -> Iterator[tuple[Array, Array, Array]]:
    """Without end: each chain's set of parameters, its kernel's factor and its infection times."""
    of_kernel = chains.model.of_kernel
    others = slice(of_kernel.stop, -1 if chains.assumed.notified_infectivity is None else -2)
    parts = [
        (own, moves, Proposals(chains.position[:, own], partial(chains.propose, own), chains.scales[own], chains.rng))
        for own, moves in ((of_kernel, _KERNEL_MOVES), (others, _COEFFICIENT_MOVES))
        if len(chains.scales[own])
    ]
    warmup *= _SWEEPS_PER_DRAW
    positions = np.zeros((warmup, *chains.position.shape))
    for step in itertools.count():
        chains.move_times()
        if chains.assumed.delay_log_sd:
            for _ in range(_DELAY_MOVES):
                chains.move_delay()
                chains.stretch(adapt=step < warmup)
            chains.set_times(chains.times)
        for columns, moves, proposals in parts:
            proposals.adapt_shape(positions[..., columns], step, warmup)
            for _ in range(moves):
                proposals.move(adapt=step < warmup)
        chains.move_rates()
        if step < warmup:
            positions[step] = chains.position
        elif (step + 1) % _SWEEPS_PER_DRAW == 0:
            yield chains.sets(), chains.factor.copy(), chains.times.copy()
