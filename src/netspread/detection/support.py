"""An outbreak outlasts a week, so a high count in the period before lends support to an alarm:

    statistic[t] = z[t] + weight × clip(z[t-1], 0, 2)

z is a count's normal score, -Φ⁻¹(P(normal count ≥ count)). The cap keeps an outbreak that is over from raising alarms.
In a normal year the scores are at most bivariate normal, with the series' autocorrelation ρ, and no support comes from
a score below that of a single case, z₁. With z = s - weight × u,

    P(statistic ≥ s) ≤ Φ(-s) + weight ∫₀² φ(z) Φ((ρ z - max(u, z₁)) / sqrt(1 - ρ²)) du
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from netspread.arrays import Array
from netspread.detection.tails import NormalCount

# Linked units lean more on the period before, since an outbreak reaches some of them later.
WEIGHT, LINKED_WEIGHT = 0.5, 0.75
_CAP = 2.0
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)
# Critical values are tabulated. ρ is rounded up to these, and z₁ down: it is infinite if the period had no count.
_CORRELATIONS, _CASE_SCORES = np.linspace(0, 0.9, 19), np.append(np.linspace(0, 3.5, 15), np.inf)
_BISECTIONS, _FARTHEST = 50, 40


def tested(normal: NormalCount, draws: list[Array], weight: float, level: float) -> tuple[Array, Array]:
    """The limits and p-values (periods, series) of successive periods, each with joint draws (draws, series).

    The first is judged alone. A limit is the highest count that raises no alarm after the mean support.
    """
    periods = [NormalCount(*each) for each in zip(*normal, strict=True)]
    scores = [-ndtri(period.at_least(own)) for period, own in zip(periods, draws, strict=True)]
    before = [np.full_like(scores[0], np.nan), *scores[:-1]]
    supports = [weight * np.nan_to_num(np.clip(own, 0, _CAP)) for own in before]

    of_case = np.roll(-ndtri(normal.at_least(np.ones(1))), 1, axis=0)
    of_case = np.where([np.isnan(own[0]) for own in before], np.inf, np.maximum(of_case, 0))
    rows = np.searchsorted(_CORRELATIONS[:-1], normal.autocorrelation)
    columns = np.searchsorted(_CASE_SCORES, of_case, side="right") - 1
    p_values = [
        _tail(own + supports[t], _CORRELATIONS[rows[t]], _CASE_SCORES[columns[t]], weight).mean(axis=0)
        for t, own in enumerate(scores)
    ]
    needed = _critical_values(weight, level)[rows, columns] - [own.mean(axis=0) for own in supports]
    return normal.limit(ndtr(-needed)), np.array(p_values)


def _tail(statistic: Array, correlation: Array, of_case: Array, weight: float) -> Array:
    statistic, spread = np.clip(statistic, -_FARTHEST, _FARTHEST), np.sqrt(1 - correlation**2)
    tail = ndtr(-statistic)
    for before, width in zip(_CAP * (_NODES + 1) / 2, _CAP * _NODE_WEIGHTS / 2, strict=True):
        z = statistic - weight * before
        enough = ndtr((correlation * z - np.maximum(before, of_case)) / spread)
        tail += weight * width * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * enough
    return np.asarray(np.minimum(tail, 1))


@lru_cache
def _critical_values(weight: float, level: float) -> Array:
    low, step = np.full((len(_CORRELATIONS), len(_CASE_SCORES)), -ndtri(level)), weight * _CAP
    for _ in range(_BISECTIONS):
        step /= 2
        low += step * (_tail(low + step, _CORRELATIONS[:, None], _CASE_SCORES, weight) > level)
    return low
