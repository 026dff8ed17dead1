"""Could shocks alone give the best of many steps its gain D in deviance?

The fitted step takes up the longest shock, so what is left of the periods' scores looks calmest just where a step is
found by chance. No single estimate of their variance will do. Each autocorrelation φ has its own c: how many times
more the best step's score varies than the model says, on q degrees of freedom. With t² = D / c, Hotelling's bound for
the largest of many t statistics is

    P(|t(q)| > t) + L / π (1 + t² / q)^(-q/2),     L = the sum of the angles between successive steps' statistics

The p-value averages this over φ, and is never below the bound for independent scores with the model's own variance.
Successive steps differ in one period, so their angle is about the sd of one score over that of the step's.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, stdtr

from netspread.arrays import Array
from netspread.numerics.persistence import Persistence, correlated, leaves_swings

_MOST_ANGLES = 64


class StepChance:
    """From each period's score for the level that steps, the `information` of them all, and the `columns` by time that
    were fitted beside the step. `tried` and `best` count the periods from the first score's.

    `dispersion` is the one c that gives the step's score the same 95% limits as they all do, and at least 1.
    """

    def __init__(self, scores: Array, information: float, columns: Array, tried: range, best: int) -> None:
        some = np.linspace(tried[0], tried[-1], min(len(tried), _MOST_ANGLES)).round()
        raw = 1.0 * (np.arange(len(scores))[:, None] >= [best, *some])
        fitted = np.column_stack([columns, raw[:, 0]])
        steps = raw - columns @ np.linalg.lstsq(columns, raw)[0]
        self._tried, self._steps, self._ratio, self.dispersion = len(tried), steps, None, 1.0
        if not (information > 0 and np.isfinite(scores).all()):
            return
        if not (leaves_swings(fitted) and steps[:, 0].any()):
            self.dispersion = max(float(scores @ scores / information), 1.0)
            return
        error = Persistence.of(scores[:, None], fitted).error_of(steps[:, :1])
        self._ratio = replace(error, scale=error.scale / np.sqrt(information * np.mean(steps[:, 0] ** 2)))
        self.dispersion = max(float(self._ratio.normal_se[0] ** 2), 1.0)

    def p_value(self, gain: float) -> float:
        if self._ratio is None:
            return min(self._tried * float(chdtrc(1, gain / self.dispersion)), 1.0)
        steps, df = self._steps[:, 1:], self._ratio.df
        independent = chdtrc(1, gain) + self._length(np.sum(steps**2, axis=0)) / np.pi * np.exp(-gain / 2)
        lengths = self._length(np.sum(steps * correlated(steps), axis=1))
        with np.errstate(all="ignore"):
            square = gain / self._ratio.scale[:, 0] ** 2
            bounds = 2 * stdtr(df, -np.sqrt(square)) + lengths / np.pi * (1 + square / df) ** (-df / 2)
        return float(min(np.fmax(self._ratio.probability[:, 0] @ np.minimum(bounds, 1), independent), 1.0))

    def _length(self, variances: Array) -> Array:
        """L, from the variances of some steps' scores, where one period's is 1."""
        return np.asarray((self._tried - 1) * np.mean(np.maximum(variances, 1.0) ** -0.5, axis=-1))
