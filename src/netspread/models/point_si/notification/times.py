"""Metropolis-Hastings steps for the infection times, one unit after another, and the odds that a unit is infected.

A notified unit proposes a delay from its gamma distribution, which cancels the delay's density. Any other proposes to
have escaped, or an age of infection with the density P(delay > age) / mean delay, which leaves the mean delay as a
factor. So units come and go among the undetected without a change in the length of the state.
"""

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.models.point_si.notification.changes import Changes
from netspread.models.point_si.notification.outbreak import Outbreak
from netspread.models.point_si.notification.rates import Rates


def scattered(outbreak: Outbreak, rates: Rates, rng: np.random.Generator) -> Array:
    """Starting times, at which only the notified are infected."""
    return np.where(outbreak.is_notified, _proposed_times(outbreak, rates, rng), np.inf)


def sweep(outbreak: Outbreak, rates: Rates, times: Array, rng: np.random.Generator) -> Array:
    """New times (sets, n), given each set's rates."""
    chance = _chance_to_propose(outbreak, rates)
    proposed = np.where(rng.random(times.shape) < chance, _proposed_times(outbreak, rates, rng), np.inf)
    with np.errstate(divide="ignore"):
        log_odds = np.where(outbreak.is_notified, 0, np.log(rates.delay[:, None] * (1 - chance) / chance))
    threshold = -rng.standard_exponential(times.shape) - log_odds * (1.0 * np.isfinite(proposed) - np.isfinite(times))
    # Most units have escaped and propose the same. Each set takes its other units in their order.
    unchanged = np.isinf(times) & np.isinf(proposed)
    units = np.argsort(unchanged, axis=1, kind="stable")[:, : (~unchanged).sum(axis=1).max()]
    own = np.arange(len(times))[:, None], units
    changes, times = Changes.of(outbreak, rates, times, units, proposed[own]), times.copy()
    times[own] = np.where(changes.taken_in_turn(threshold[own]), proposed[own], times[own])
    return times


def undetected(outbreak: Outbreak, rates: Rates, times: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each set and unit (sets, n), a time of infection and the probability of that rather than of an escape.

    The time is the unit's own, or a proposed one. The probabilities average to the posterior one, as the share of
    states in which the unit is infected does, but they have less noise and are never 0.
    """
    candidates = np.where(np.isfinite(times), times, _proposed_times(outbreak, rates, rng))
    units = np.broadcast_to(np.arange(times.shape[1]), times.shape)
    gain = Changes.of(outbreak, rates, times, units, np.where(np.isinf(times), candidates, np.inf)).each_alone()
    log_odds = np.where(np.isinf(times), gain, -gain) + np.log(rates.delay[:, None])
    return candidates, np.where(outbreak.is_notified, 1, special.expit(log_odds))


def _proposed_times(outbreak: Outbreak, rates: Rates, rng: np.random.Generator) -> Array:
    """An age with the density P(delay > age) / mean is a uniform share of a delay that is drawn by its length."""
    size, unnotified = rates.outside.shape, ~outbreak.is_notified
    ages = rng.gamma(rates.shape + unnotified, rates.delay[:, None] / rates.shape, size)
    ages *= np.where(unnotified, rng.random(size), 1)
    # A delay below the precision of the times would make a unit its own notified source.
    return np.asarray(np.minimum(outbreak.hidden_until - ages, np.nextafter(outbreak.hidden_until, -np.inf)))


def _chance_to_propose(outbreak: Outbreak, rates: Rates) -> Array:
    """A rough guess at the risk of each unit, from the units notified about then. It must not depend on the times.

    It is doubled for the undetected sources, since a unit whose risk is guessed too low seldom comes or goes.
    """
    cases, delay = np.flatnonzero(outbreak.is_notified), rates.delay[:, None]
    nearness = np.exp(-np.abs(outbreak.notified[cases, None] - outbreak.hidden_until) / rates.delay.mean())
    odds = delay * (rates.outside + np.einsum("sji,ji->si", rates.between[:, cases], nearness))
    odds = np.minimum(2 * odds + odds.mean(axis=1, keepdims=True) / 2, 2)
    return np.where(outbreak.is_notified, 1, odds / (1 + odds))
