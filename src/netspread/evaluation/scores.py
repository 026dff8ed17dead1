"""Scores of single forecasts. Smaller is better."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions.predictive import Predictive
from netspread.distributions.tails import has_heavy_tail
from netspread.evaluation.null_moments import null_moments
from netspread.evaluation.summation import pmf_at

COVERAGE_LEVELS = (90, 95, 99)

_TAIL = 1e-9
_SQUARED_TAIL = 1e-6
_SLACK = 0.5
_EXACT_TERMS = 512
_CHUNK = 100_000  # values that stay in the processor's cache


def score_table(predictive: Predictive, observed: Array) -> Table:
    """The scores, and what the calibration checks need: the sd, the cdf around the count, and null moments."""
    mean, variance, below = predictive.mean, predictive.variance, predictive.cdf(observed - 1)
    low, high = _likely_counts(predictive)
    with np.errstate(divide="ignore", invalid="ignore"):
        dss = (np.log(variance) + (observed - mean) ** 2 / variance) / 2
    return {
        "ses": (observed - mean) ** 2,
        "logs": -predictive.log_pmf(observed),
        "rps": _ranked_probability_score(predictive, observed, low, high),
        "dss": dss,
        "ses_sqrt": (np.sqrt(observed) - np.sqrt(mean)) ** 2,
        "observed": observed,
        "sd": np.sqrt(variance),
        "pit_lower": below,
        "pit_upper": predictive.cdf(observed),
        # The count is at most the quantile exactly when the cdf below it has not reached the level.
        **{f"covered_{level}": below < level / 100 for level in COVERAGE_LEVELS},
        **null_moments(predictive, low, high),
        "heavy_tail": has_heavy_tail(predictive, mean, np.sqrt(variance)),
    }


def ranked_probability_score(predictive: Predictive, observed: Array) -> Array:
    """The sum over all counts k of (cdf(k) - [observed <= k])²."""
    return _ranked_probability_score(predictive, observed, *_likely_counts(predictive))


def _likely_counts(predictive: Predictive) -> tuple[Array, Array]:
    slack = _SLACK if predictive.means.shape[1] > 1 else 0.0
    return predictive.quantile(_TAIL), predictive.quantile(1 - _TAIL, slack)


def _ranked_probability_score(predictive: Predictive, observed: Array, low: Array, high: Array) -> Array:
    """Outside `low` to `high` a term is 0 or 1. Inside, the first terms are summed, and the rest integrated."""
    if predictive.means.shape[1] > 1:
        # Above the observed count a term is the square of the tail, and a mixture's tail is long and costly.
        high = np.minimum(high, np.maximum(observed, predictive.quantile(1 - _SQUARED_TAIL, _SLACK)))
        integrated = high - low >= _EXACT_TERMS
        high[integrated] = predictive[integrated].quantile(1 - _TAIL)
    score = np.maximum(low - observed, 0) + np.maximum(observed - high - 1, 0)
    width = np.minimum(high - low + 1, _EXACT_TERMS)
    bucket = 2 ** np.ceil(np.log2(width)).astype(int)
    for terms in np.unique(bucket):
        for cells in _chunks(np.flatnonzero(bucket == terms), terms * predictive.means.shape[1]):
            part, k = predictive[cells], low[cells, None] + np.arange(terms)
            cdf = part.cdf(low[cells] - 1)[:, None] + pmf_at(part, k).cumsum(axis=1)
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
    components = predictive.observation.map(lambda x: x[:, None]).cdf(k[..., None], predictive.means[:, None])
    terms = (np.einsum("ckj,cj->ck", components, predictive.weights) - (k > observed[:, None] - 0.5)) ** 2
    return np.asarray((terms * (half * node_weights).reshape(k.shape)).sum(axis=1))


def scored_cells(cells: Table, predictive: Predictive, observed: Array) -> Table:
    known = ~np.isnan(observed)
    return {name: values[known] for name, values in cells.items()} | score_table(predictive[known], observed[known])
