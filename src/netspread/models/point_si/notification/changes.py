"""What the log likelihood gains, its delays aside, when units exchange their infection times for proposed ones.

With e[i] = min(t[i], hidden_until[i]) and c = notified_infectivity, it is, up to a constant,

    sum_infected log(force[i]) + sum_i outside[i] (min(hidden_until[i], first infection) - e[i])
    + sum_ji between[j, i] (min(e[j], e[i]) - (1 - c) min(hidden_until[j], e[i]) - c min(gone[j], e[i]))

So one unit's change adds fixed amounts to the others' forces and gains, and these are computed for all pairs at once.
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.point_si.notification.outbreak import Outbreak
from netspread.models.point_si.notification.rates import Rates


@dataclass(frozen=True)
class Changes:
    """For m units of each set, among them all that are infected. Axes of length 2 hold the old and the new time."""

    infected: Array  # (sets, 2, m)
    ends: Array  # (sets, 2, m): e
    force: Array  # (sets, 2, m), while the others have their old times
    as_first: Array  # (sets, 2, m): the background's term if this is the first infection, which grows with its time
    gain: Array  # (sets, m): of the terms in e, if this unit alone changes
    outside: Array  # (sets, m)
    between: Array  # (sets, m, m)
    added: Array  # (sets, m, 2, m): to the forces, by each unit's change

    @classmethod
    def of(cls, outbreak: Outbreak, rates: Rates, times: Array, units: Array, proposed: Array) -> "Changes":
        sets, lowered = np.arange(len(times))[:, None], rates.notified_infectivity[:, None, None]
        sent, outside = rates.between[sets, units], rates.outside[sets, units]
        between = sent.mT[sets, units].mT
        onsets = np.stack([times[sets, units], proposed], axis=1)
        until, gone = outbreak.hidden_until[units], outbreak.gone[units]
        ends = np.minimum(onsets, until[:, None])

        def received(function: np.ufunc, own: Array, moments: Array) -> Array:
            """sum_j between[j, i] function(moments[j], own[i])"""
            return np.asarray(np.einsum("scji,sji->sci", function(moments[:, None, :, None], own[:, :, None]), between))

        def by_stage(function: np.ufunc, own: Array) -> Array:
            first, second, third = (received(function, own, moments) for moments in (ends[:, 0], until, gone))
            return np.asarray(first - (1 - lowered) * second - lowered * third)

        force = outside[:, None] + np.maximum(by_stage(np.less, onsets), 0)
        others = np.minimum(times, outbreak.hidden_until)[:, None, None]
        terms = by_stage(np.minimum, ends) + np.vecdot(np.minimum(ends[..., None], others), sent[:, None])
        terms -= outside[:, None] * ends
        earlier = (ends[..., None, None] < onsets[:, None, None]).view(np.int8)
        added = between[:, :, None] * (earlier[:, 1] - earlier[:, 0])
        as_first = np.vecdot(np.minimum(onsets[..., None], outbreak.hidden_until), rates.outside[:, None, None])
        return cls(np.isfinite(onsets), ends, force, as_first, terms[:, 1] - terms[:, 0], outside, between, added)

    def each_alone(self) -> Array:
        """The gains (sets, m)."""
        logs = np.log(self.force) * self.infected
        others = np.log(np.maximum(self.force[:, :1] + self.added[:, :, 0], self.outside[:, None]))
        gain = self.gain + np.vecdot(others, self.infected[:, :1]) - logs[:, :1].sum(axis=2) + logs[:, 1] - logs[:, 0]
        ordered = np.sort(self.as_first[:, 0], axis=1)
        first = ordered[:, :1]
        rest = np.where(self.as_first[:, 0] == first, ordered[:, 1:].min(axis=1, keepdims=True, initial=np.inf), first)
        return np.asarray(gain + np.minimum(rest, self.as_first[:, 1]) - first)

    def taken_in_turn(self, threshold: Array) -> Array:
        """Which changes (sets, m) gain more than their threshold, after those before them have been made."""
        sets, m = threshold.shape
        # A state's rows: the forces and whether they count, at the old and new times; `as_first`; the other gains.
        rows = self.force, self.infected * [[1], [0]], self.as_first[:, :1], (self.gain - threshold)[:, None]
        state, steps, own = np.concatenate(rows, axis=1), np.zeros((m, sets, 6, m)), np.arange(m)
        steps[:, :, :2] = self.added.swapaxes(0, 1)
        steps[own, :, 2:4, own] = (self.infected * [[-1], [1]]).transpose(2, 0, 1)
        steps[own, :, 4, own] = (self.as_first[:, 1] - self.as_first[:, 0]).T
        low, high, sign = self.ends.min(axis=1), self.ends.max(axis=1), np.sign(self.ends[:, 1] - self.ends[:, 0])
        overlap = np.maximum(np.minimum(high[..., None], high[:, None]) - np.maximum(low[..., None], low[:, None]), 0)
        steps[:, :, 5] = (overlap * (self.between + self.between.mT) * (sign[..., None] * sign[:, None])).swapaxes(0, 1)

        floor = np.tile(self.outside, 2)  # against rounding

        def level(state: Array) -> Array:
            logs = np.log(np.maximum(state[:, : 2 * m], floor))
            return np.asarray(np.vecdot(logs, state[:, 2 * m : 4 * m]) + np.minimum.reduce(state[:, 4 * m : 5 * m], 1))

        state, taken = state.reshape(sets, -1), np.zeros((m, sets), dtype=bool)
        current = level(state)
        for unit, step in enumerate(steps.reshape(m, sets, -1)):
            new = level(changed := state + step)
            taken[unit] = accepted = new + state[:, 5 * m + unit] > current
            np.copyto(state, changed, where=accepted[:, None])
            np.copyto(current, new, where=accepted)
        return taken.T
