"""The likelihood of the infection times t (sets, n), which are infinite for units that have escaped.

With e[i] the time at which i is infected, removed or last seen, whichever comes first, and t0 the first infection,

    log likelihood = sum_infected log(rate of infection at t[i]) - log(sum_i outside[i])
                     - sum_i outside[i] max(e[i] - t0, 0) - sum_ji between[j, i] integral of h_j until e[i]
                     + sum_notified log(density of the delay) + sum_undetected log(P(delay > its age))
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.models.point_si.notification.outbreak import Outbreak


@dataclass(frozen=True)
class Contacts:
    """Who was exposed to whom, with each pair's entries multiplied by its weight.

    `sources` indexes each set's infected units (sets, m), filled up with others. Axes of length 2 are for a source
    before and after its notification.
    """

    sources: tuple[Array, Array]
    infected: Array  # (sets, m)
    waiting: Array  # (sets, n): for how long each unit was exposed to the background
    exposed: Array  # (sets, 2, m, n): the same, to each source
    present: Array  # (sets, 2, m, m): whether one source was infectious when another was infected

    @classmethod
    def of(cls, outbreak: Outbreak, times: Array, weights: Array) -> "Contacts":
        escaped, sets = np.isinf(times), np.arange(len(times))[:, None]
        sources = np.argsort(escaped, axis=1, kind="stable")[:, : (~escaped).sum(axis=1).max()]
        onsets, ends, sent = times[sets, sources], np.minimum(times, outbreak.hidden_until), weights[sets, sources]
        # A source's infection, notification and removal (sets, 3, m, 1) bound its two stages.
        stages = np.stack([ends[sets, sources], outbreak.hidden_until[sources], outbreak.gone[sources]], 1)[..., None]
        lasted, passed = np.minimum(stages, ends[:, None, None]), stages < onsets[:, None, None]
        exposed = lasted[:, 1:] - lasted[:, :-1]
        exposed *= sent[:, None]
        present = (passed[:, :-1] > passed[:, 1:]) * sent.mT[sets, sources].mT[:, None]
        waiting = np.maximum(ends - times.min(axis=1, keepdims=True), 0)
        return cls((sets, sources), np.isfinite(onsets), waiting, exposed, present)

    def sums(self, infectivity: Array, lowered: Array) -> tuple[Array, Array]:
        """The others' force on each source at its infection (sets, m), and its integral for each unit (sets, n)."""
        own = infectivity[self.sources]
        levels = np.hstack([own, lowered[:, None] * own])[:, None]
        pressure, total_pressure = (
            levels @ each.reshape(*levels.shape[::2], -1) for each in (self.present, self.exposed)
        )
        return pressure[:, 0], total_pressure[:, 0]


def delay_survival(age: Array, mean: Array, shape: float) -> Array:
    """P(delay > age); 1 for a negative age."""
    return np.asarray(special.gammaincc(shape, np.maximum(age, 0) * shape / mean))


def delay_log_likelihood(outbreak: Outbreak, times: Array, mean: Array, shape: float) -> Array:
    """The terms that hold the `mean` (sets,)."""
    ages = outbreak.hidden_until - times
    delays = ages[:, outbreak.is_notified]
    notified = -shape * (delays.shape[1] * np.log(mean) + delays.sum(axis=1) / mean)
    return np.asarray(
        notified + np.log(delay_survival(ages[:, ~outbreak.is_notified], mean[:, None], shape)).sum(axis=1)
    )
