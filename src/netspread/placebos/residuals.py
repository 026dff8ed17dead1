"""Each count's residual from a model without a network, for the question `timing`:

    mean[t, i] = own * y[t - 1, i] + level[i] * period[t],    variance = mean * (1 + dispersion * mean)

All units have the same own-lag rate. One filter for all shifts no unit against another; with a rate for each, noisy
small units would seem to follow large ones.
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.placebos.gravity import ratio

_CLIP = 3.0
_MOST_STEPS = 5000
_SETTLED = 1e-4  # the root mean square of a step's change of the means, in standard deviations
_LEAST_MEAN = 1e-9


@dataclass(frozen=True)
class Residuals:
    """Pearson residuals (periods - 1, n), clipped, and then standardised by unit. Those that are left out are 0.

    `sd` (n,) is a unit's typical standard deviation in cases, and 0 for one without cases or residuals.
    `own` is the fitted rate.
    """

    values: Array
    sd: Array
    own: float


def pearson_residuals(counts: Array) -> Residuals | None:
    """None if the fit does not settle. A count is left out if it or the one before it is missing."""
    known = np.isfinite(counts[1:]) & np.isfinite(counts[:-1])
    cases, lagged = np.where(known, counts[1:], 0.0), np.where(known, counts[:-1], 0.0)
    if not (fit := _fit(cases, lagged, known)):
        return None
    mean, variance, own = fit
    periods = known.sum(axis=0)
    values = np.clip((cases - mean) / np.sqrt(variance), -_CLIP, _CLIP) * known
    values -= known * ratio(values.sum(axis=0), periods)
    spread = values.std(axis=0) * cases.any(axis=0)
    sd = np.sqrt(ratio((variance * known).sum(axis=0), periods)) * (spread > 0)
    return Residuals(values * ratio(np.ones(1), spread), sd, own)


def _fit(cases: Array, lagged: Array, known: Array) -> tuple[Array, Array, float] | None:
    """Means and variances that solve the quasi-likelihood equations, sum of term * (y - mean) / variance = 0.

    Each parameter is multiplied by the ratio of the two sides of its equation, which keeps it from going below 0.
    """
    own, dispersion = 0.5, 0.0
    level = ratio(cases.sum(axis=0), known.sum(axis=0)) / 2
    period = ratio(cases.sum(axis=1), 2 * known @ level)

    def means() -> Array:
        return np.asarray(own * lagged + known * np.outer(period, level) + _LEAST_MEAN)

    def sides(mean: Array) -> tuple[Array, Array]:
        weight = known / (1 + dispersion * mean)
        return weight * cases / mean, weight

    mean = means()
    for _ in range(_MOST_STEPS):
        counted, expected = sides(mean)
        # The moment equation: sum of weight² ((y - mean)² - variance) = 0.
        squared = expected**2
        excess = np.vdot(squared, (cases - mean) ** 2 - mean) / (np.vdot(squared, mean**2) + _LEAST_MEAN)
        period = period * ratio(counted @ level, expected @ level)
        counted, expected = sides(means())
        own *= np.vdot(counted, lagged) / (np.vdot(expected, lagged) + _LEAST_MEAN)
        level = level * ratio(period @ counted, period @ expected)
        dispersion = (dispersion + max(excess, 0.0)) / 2
        before, mean = mean, means()
        variance = mean * (1 + dispersion * mean)
        if ((mean - before) ** 2 / variance).sum() <= _SETTLED**2 * known.sum():
            return mean, variance, float(own)
    return None
