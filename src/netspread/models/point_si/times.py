"""A Gibbs step for all infection times at once.

Two auxiliary draws turn the likelihood into a sparse set of constraints t[a] - t[b] < gap. Each case draws who infected
it, and must come after that one. Each overlapping pair draws Poisson points on (lead, longest lead) at its rate of
transmission, and its lead must stay below them; summing over the points gives back exp(-rate * lead). Given these, a
time is a truncated exponential between its neighbours' times, and cases that share no constraint move together.
"""

import numpy as np

from netspread.arrays import Array
from netspread.models.point_si.pairs import Pairs, Weighted
from netspread.models.point_si.surveys import Surveys

_ROUNDS = 12


def scattered(surveys: Surveys, chains: int, rng: np.random.Generator) -> Array:
    """Starting times: anywhere in their intervals, and healthy for those never found."""
    times = rng.uniform(surveys.lower, surveys.upper, (chains, len(surveys.cases)))
    return np.where(surveys.found, times, surveys.end)


def impute(
    pairs: Pairs, weighted: Weighted, background: Array, transmission: Array, times: Array, rng: np.random.Generator
) -> Array:
    """New times (chains, cases), given each chain's rates."""
    if not times.size:
        return times
    surveys = pairs.surveys
    shape = times.shape
    leads = pairs.leads(times)
    rates = weighted.overlapping * transmission[:, None]
    outside = background[:, None] + transmission[:, None] * weighted.received
    healthy = ~surveys.found & (times >= surveys.end)
    # A healthy unit draws from all who could infect it. That keeps a way open for it to become infected.
    candidates = (leads > 0) | healthy.repeat(pairs.sizes, axis=1) if healthy.any() else leads > 0
    parent, child = _infectors(pairs, rates * candidates, outside, rng)
    target, source, points = _points(pairs, rates, leads, rng)
    first, second = np.concatenate([parent, target]), np.concatenate([child, source])
    gap = np.concatenate([np.zeros(len(parent)), points])

    decay = (outside - transmission[:, None] * weighted.sent).ravel()
    lower, upper, found = (np.tile(values, shape[0]) for values in (surveys.lower, surveys.upper, surveys.found))
    total = None if surveys.found.all() else (outside + pairs.by_target(rates)).ravel()
    times = times.flatten()
    for _ in range(_ROUNDS):
        rank = rng.random(len(times))
        moves = np.ones(len(times), dtype=bool)
        moves[np.where(rank[first] < rank[second], first, second)] = False
        low, high = lower.copy(), upper.copy()
        np.minimum.at(high, first, times[second] + gap)
        np.maximum.at(low, second, times[first] - gap)
        width = np.maximum(high - low, 0)[moves]
        slope = decay[moves]
        steepness = np.maximum(np.abs(slope) * width, 1e-12)
        offset = -width * np.log1p(rng.random(len(width)) * np.expm1(-steepness)) / steepness
        new = np.where(slope > 0, low[moves] + offset, high[moves] - offset)
        if total is not None:
            # The odds of an infection in (low, end) against none at all.
            odds = total[moves] * width * -np.expm1(-steepness) / steepness
            odds *= np.exp(np.minimum(np.maximum(slope, 0) * width, 300))
            may_escape = (~found & (high >= surveys.end))[moves]
            new[may_escape & (rng.random(len(new)) * (1 + odds) < 1)] = surveys.end
        times[moves] = new
    return times.reshape(shape)


def _infectors(pairs: Pairs, rates: Array, outside: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Infector and infected, as indices in the flattened times, for the cases infected within an overlapping pair."""
    within = pairs.by_target(rates)
    level = rng.random(outside.shape) * (outside + within)
    chain, child = np.nonzero(level < within)
    cumulative = np.cumsum(rates)
    begin = chain * rates.shape[1] + pairs.starts[child]
    index = cumulative.searchsorted(np.where(begin, cumulative[begin - 1], 0) + level[chain, child], "right")
    index = np.minimum(index, begin + pairs.sizes[child] - 1)
    real = rates.ravel()[index] > 0  # false only by rounding
    offset = chain * outside.shape[1]
    return (offset + pairs.source[index % rates.shape[1]])[real], (offset + child)[real]


def _points(pairs: Pairs, rates: Array, leads: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Target and source as indices in the flattened times, and the point that their lead must stay below."""
    cumulative = np.cumsum(rates * pairs.longest_lead)
    levels = np.sort(rng.random(rng.poisson(cumulative[-1]))) * cumulative[-1]
    chain, pair = np.divmod(cumulative.searchsorted(levels, "right"), rates.shape[1])
    points = rng.random(len(pair)) * pairs.longest_lead[pair]
    kept = points > leads[chain, pair]
    offset = chain * len(pairs.sizes)
    return (offset + pairs.target[pair])[kept], (offset + pairs.source[pair])[kept], points[kept]
