"""Metropolis-Hastings steps for the infection times, one unit after another, and the odds that a unit is infected.

A notified unit proposes a delay from its gamma distribution, which cancels the delay's density. Any other proposes to
have escaped, or an age of infection with the density P(delay > age) / mean delay, which leaves the mean delay as a
factor. So units come and go among the undetected without a change in the length of the state.
"""

import numpy as np

from netspread.arrays import Array
from netspread.models.point_si.notification.likelihood import Contacts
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
    order = np.argsort(unchanged, axis=1, kind="stable")[:, : (~unchanged).sum(axis=1).max()]
    force, times, sets = _force(outbreak, rates, times), times.copy(), np.arange(len(times))
    for units in order.T:
        choices = np.array([times[sets, units], proposed[sets, units]])
        (old, new), forces = _conditional(outbreak, rates, sets, units, times, force, choices)
        taken = (new - old > threshold[sets, units]).astype(np.intp)
        times[sets, units], force = choices[taken, sets], forces[taken, sets]
    return times


def undetected(outbreak: Outbreak, rates: Rates, times: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each set and unit (sets, n), a time of infection and the probability of that rather than of an escape.

    The time is the unit's own, or a proposed one. The probabilities average to the posterior one, as the share of
    states in which the unit is infected does, but they have less noise and are never 0.
    """
    candidates = np.where(np.isfinite(times), times, _proposed_times(outbreak, rates, rng))
    force, units = _force(outbreak, rates, times), np.flatnonzero(~outbreak.is_notified)
    probability = np.ones(times.shape)
    for row in range(len(times) if len(units) else 0):
        sets = np.full(len(units), row)
        choices = np.array([np.full(len(units), np.inf), candidates[row, units]])
        (escaped, infected), _ = _conditional(outbreak, rates, sets, units, times[sets], force[sets], choices)
        probability[row, units] = np.exp(-np.logaddexp(0, escaped - infected - np.log(rates.delay[row])))
    return candidates, probability


def _proposed_times(outbreak: Outbreak, rates: Rates, rng: np.random.Generator) -> Array:
    """An age with the density P(delay > age) / mean is a uniform share of a delay that is drawn by its length."""
    size, unnotified = rates.outside.shape, ~outbreak.is_notified
    ages = rng.gamma(rates.shape + unnotified, rates.delay[:, None] / rates.shape, size)
    ages *= np.where(unnotified, rng.random(size), 1)
    # A delay below the precision of the times would make a unit its own notified source.
    return np.asarray(np.minimum(outbreak.hidden_until - ages, np.nextafter(outbreak.hidden_until, -np.inf)))


def _chance_to_propose(outbreak: Outbreak, rates: Rates) -> Array:
    """A rough guess at the risk of each unit, from the units notified about then. It must not depend on the times."""
    cases, delay = np.flatnonzero(outbreak.is_notified), rates.delay[:, None]
    nearness = np.exp(-np.abs(outbreak.notified[cases, None] - outbreak.hidden_until) / rates.delay.mean())
    odds = delay * (rates.outside + np.einsum("sji,ji->si", rates.between[:, cases], nearness))
    odds = np.minimum(odds + odds.mean(axis=1, keepdims=True) / 4, 2)
    return np.where(outbreak.is_notified, 1, odds / (1 + odds))


def _force(outbreak: Outbreak, rates: Rates, times: Array) -> Array:
    """The rate of infection of each unit at its infection; only the background's for those that have escaped."""
    contacts, force = Contacts.of(outbreak, times, rates.between), rates.outside.copy()
    force[:, contacts.sources] += contacts.sums(np.ones(times.shape), rates.notified_infectivity)[0]
    return force


def _conditional(
    outbreak: Outbreak, rates: Rates, sets: Array, units: Array, times: Array, force: Array, choices: Array
) -> tuple[Array, Array]:
    """The terms of the log likelihood that hold one unit's time, those of its delay aside.

    Row r of `times` and `force` (rows, n) has the rates of `sets[r]`, and `choices` (2, rows) are times for
    `units[r]`. Gives the terms (2, rows), and the `force` (2, rows, n) that goes with each choice.
    """
    rows, until, gone = np.arange(len(units)), outbreak.hidden_until, outbreak.gone
    outside, sent, received = rates.outside[sets], rates.between[sets, units], rates.between[sets, :, units]
    lowered = rates.notified_infectivity[sets, None]
    others = times.copy()
    others[rows, units] = np.inf
    ends, own_until, onset = np.minimum(others, until), until[units, None], choices[..., None]
    own_end = np.minimum(onset, own_until)

    before = np.minimum(own_end, until)
    exposed = np.maximum(before - others, 0) + lowered * (np.minimum(own_end, gone) - before)
    exposing = np.maximum(np.minimum(ends, own_until) - onset, 0)
    first = np.minimum(others.min(axis=1, keepdims=True), onset)
    waiting = outside[rows, units] * own_end[..., 0] - np.vecdot(np.minimum(ends, first), outside)

    reaches = sent * (others < own_until)
    without = np.maximum(force - reaches * (times[rows, units, None] < others), outside)
    forces = without + reaches * (onset < others)
    infectivity = (others < onset) * np.where(onset < until, 1, lowered * (onset < gone))
    own_force = outside[rows, units] + np.vecdot(infectivity, received)
    forces[:, rows, units] = np.where(np.isfinite(choices), own_force, 1)
    terms = np.log(forces).sum(axis=2) - waiting - np.vecdot(exposed, received) - np.vecdot(exposing, sent)
    return terms, forces
