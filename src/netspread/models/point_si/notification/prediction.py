"""Fitted probabilities of notification, and the outbreak after the end of the data by exact simulation.

A simulation takes infections in the order of their times. Each draws its notification and removal, and its first
infectious contact with every other unit. A unit is infected by the earliest contact. Only notified units are removed.
"""

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.models.point_si.notification.likelihood import delay_survival
from netspread.models.point_si.notification.outbreak import Outbreak
from netspread.models.point_si.notification.rates import Rates

_STEPS_PER_DELAY, _MOST_STEPS = 20, 2000
# Lags from notification to removal, and the share of units that outlasts each.
RemovalCurve = tuple[Array, Array]


def notification_chances(outbreak: Outbreak, rates: Rates, times: Array, edges: Array) -> Array:
    """Each unit's probability of being notified in a period, if it was not before, given the others' infections.

    Summed over the sets, as (2, periods, n): through other units, and through the background.
    """
    total = np.zeros((2, len(edges) - 1, times.shape[1]))
    for row, own in enumerate(times):
        sources, first, delay = np.flatnonzero(np.isfinite(own)), own.min(), rates.delay[row]
        steps = min(int(_STEPS_PER_DELAY * (outbreak.end - first) / delay) + _STEPS_PER_DELAY, _MOST_STEPS)
        grid, width = np.linspace(first, outbreak.end, steps + 1, retstep=True)
        until, lowered = outbreak.hidden_until[sources], rates.notified_infectivity[row]
        infectious = np.clip(grid[:, None], own[sources], until)
        infectious += lowered * np.clip(grid[:, None], until, outbreak.gone[sources])
        hazards = np.diff(infectious, axis=0) @ rates.between[row, sources], width * rates.outside[row]
        hazard = hazards[0] + hazards[1]
        escapes = np.exp(hazard - hazard.cumsum(axis=0))
        infections = escapes * -np.expm1(-hazard)
        unnoticed = delay_survival(edges[:, None] - (grid[:-1] + width / 2), delay, rates.shape)
        not_yet = unnoticed[:-1] @ infections + escapes[-1] * np.exp(-hazard[-1])
        for part, share in zip(total, hazards, strict=True):
            part += -np.diff(unnoticed, axis=0) @ (infections * share / hazard) / np.maximum(not_yet, 1e-300)
    return total


def continued(
    outbreak: Outbreak,
    rates: Rates,
    sets: Array,
    times: Array,
    removal: RemovalCurve,
    horizon: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Times of infection and notification (paths, n), exact until the time `horizon`.

    Path p has the rates of `sets[p]`, and begins with the infections of `times[p]`.
    """
    now, escaped = outbreak.end, np.isinf(times) & outbreak.is_open
    times = np.where(escaped, now + rng.standard_exponential(times.shape) / rates.outside[sets], times)
    notified = np.tile(outbreak.notified, (len(times), 1))
    waiting = np.where(np.isinf(outbreak.removed), times, np.inf)
    paths = np.arange(len(times))
    while len(paths := paths[waiting[paths].min(axis=1) < horizon]):
        unit, own = waiting[paths].argmin(axis=1), sets[paths]
        onset = times[paths, unit]
        waiting[paths, unit], escaped[paths, unit] = np.inf, False
        left = rng.random(len(paths)) * delay_survival(now - onset, rates.delay[own], rates.shape)
        delay = special.gammainccinv(rates.shape, left) * rates.delay[own] / rates.shape
        notified[paths, unit] = found = np.where(outbreak.is_notified[unit], outbreak.notified[unit], onset + delay)
        removed = (found + _removal_lags(removal, now - found, rng))[:, None]

        begin = np.maximum(onset, now)[:, None]
        hidden = np.maximum(found[:, None] - begin, 0)
        with np.errstate(all="ignore"):
            wait = rng.standard_exponential((len(paths), times.shape[1])) / rates.between[own, unit]
            slowed = hidden + (wait - hidden) / rates.notified_infectivity[own, None]
        contact = begin + np.where(wait <= hidden, wait, slowed)
        row, target = np.nonzero(escaped[paths] & (contact < np.minimum(removed, times[paths])))
        times[paths[row], target] = waiting[paths[row], target] = contact[row, target]
    return times, notified


def _removal_lags(removal: RemovalCurve, longer_than: Array, rng: np.random.Generator) -> Array:
    """Infinite for the share that the curve leaves at its end."""
    lags, outlasting = removal
    level = rng.random(len(longer_than)) * np.append(1.0, outlasting)[lags.searchsorted(longer_than, "right")]
    return np.asarray(np.append(lags, np.inf)[(-outlasting).searchsorted(-level)])
