"""Scores of single forecasts. Smaller is better."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions import counts
from netspread.distributions.predictive import Predictive

COVERAGE_LEVELS = (90, 95, 99)

_TAIL = 1e-9
_EXACT_TERMS = 512
_CHUNK = 1_000_000


def score_table(predictive: Predictive, observed: Array) -> Table:
    """The scores, and what the calibration checks need: the sd, and the cdf just below and at the observed count."""
    mean, variance, below = predictive.mean, predictive.variance, predictive.cdf(observed - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        dss = (np.log(variance) + (observed - mean) ** 2 / variance) / 2
    return {
        "ses": (observed - mean) ** 2,
        "logs": -predictive.log_pmf(observed),
        "rps": ranked_probability_score(predictive, observed),
        "dss": dss,
        "ses_sqrt": (np.sqrt(observed) - np.sqrt(mean)) ** 2,
        "observed": observed,
        "sd": np.sqrt(variance),
        "pit_lower": below,
        "pit_upper": predictive.cdf(observed),
        # The count is at most the quantile exactly when the cdf below it has not reached the level.
        **{f"covered_{level}": below < level / 100 for level in COVERAGE_LEVELS},
    }


def ranked_probability_score(predictive: Predictive, observed: Array) -> Array:
    """The sum over all counts k of (cdf(k) - [observed <= k])².

    Outside the distribution's range a term is 0 or 1. Inside, the first terms are summed, and the rest integrated.
    """
    low, high = predictive.quantile(_TAIL), predictive.quantile(1 - _TAIL)
    score = np.maximum(low - observed, 0) + np.maximum(observed - high - 1, 0)
    width = np.minimum(high - low + 1, _EXACT_TERMS)
    bucket = 2 ** np.ceil(np.log2(width)).astype(int)
    for terms in np.unique(bucket):
        for cells in _chunks(np.flatnonzero(bucket == terms), terms * predictive.means.shape[1]):
            part, k = predictive[cells], low[cells, None] + np.arange(terms)
            sizes = part.sizes[:, :1] if np.all(part.sizes == part.sizes[:, :1]) else part.sizes
            pmf = np.exp(counts.log_pmf(k[..., None], part.means[:, None], sizes[:, None]))
            cdf = part.cdf(low[cells] - 1)[:, None] + np.einsum("ckj,cj->ck", pmf, part.weights).cumsum(axis=1)
            score[cells] += ((cdf - (k >= observed[cells, None])) ** 2 * (k <= high[cells, None])).sum(axis=1)
    for cells in _chunks(np.flatnonzero(high - low >= _EXACT_TERMS), 128 * predictive.means.shape[1]):
        start = low[cells] + _EXACT_TERMS - 0.5
        score[cells] += _integral(predictive[cells], observed[cells], start, high[cells] + 0.5)
    return np.asarray(score)


def _chunks(cells: Array, cost: int) -> list[Array]:
    step = max(_CHUNK // cost, 1)
    return [cells[k : k + step] for k in range(0, len(cells), step)]


def _integral(predictive: Predictive, observed: Array, start: Array, stop: Array) -> Array:
    """Gauss-Legendre panels, spaced on the log scale and across the bulk, with an edge at the observed count."""
    bulk = predictive.mean + np.sqrt(predictive.variance) * np.array([-2, -1, -0.4, 0.4, 1, 2, 4])[:, None]
    edges = np.sort(np.clip(np.vstack([np.geomspace(start, stop, 13), bulk, observed - 0.5]), start, stop), axis=0).T
    nodes, node_weights = np.polynomial.legendre.leggauss(5)
    half = np.diff(edges, axis=1)[..., None] / 2
    k = (edges[:, :-1, None] + half * (nodes + 1)).reshape(len(edges), -1)
    components = counts.cdf(k[..., None], predictive.means[:, None], predictive.sizes[:, None])
    terms = (np.einsum("ckj,cj->ck", components, predictive.weights) - (k > observed[:, None] - 0.5)) ** 2
    return np.asarray((terms * (half * node_weights).reshape(k.shape)).sum(axis=1))
