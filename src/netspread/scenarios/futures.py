"""Single futures with and without a cut. Both get the same noise, and each count the same quantile of its Poisson.

A shared seed would not do: a sampler uses more or fewer random numbers as the mean differs, and the arms drift apart.
"""

from functools import partial

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions.observation import MAX_MEAN
from netspread.models.branching import FIRST_BLOCK, Branching, Parts
from netspread.scenarios.cut import Cut
from netspread.scenarios.recursion import Arm

_MOST_FOR_EACH_DRAW = 5
_CELLS = 1_500_000  # beyond which each draw has fewer futures
_NEARLY_NORMAL = 1e6


def futures(branching: Branching, cut: Cut, span: range, rng: np.random.Generator) -> tuple[Array, Array]:
    """The cases (futures, m) over the span, without and with the cut."""
    draws, m = slice(FIRST_BLOCK + len(branching.jackknife.shifts), None), branching.counts.shape[1]
    n_draws = branching.n_versions - draws.start
    shape = n_draws, int(np.clip(_CELLS // (n_draws * m * len(span)), 1, _MOST_FOR_EACH_DRAW))
    arms, sums = [Arm(branching, span.start, shape) for _ in range(2)], np.zeros((2, *shape, m))
    for period, noise in zip(span, branching.noise(shape, rng), strict=False):
        parts, uniforms = branching.at(period, draws), rng.random((*shape, m))
        for arm, own, cases in zip(arms, (parts, cut.applied(parts, period)), sums, strict=True):
            cases += arm.advance(partial(_drawn, own, noise, uniforms))
    return sums[0].reshape(-1, m), sums[1].reshape(-1, m)


def _drawn(parts: Parts, noise: dict[str, Array], uniforms: Array, past: Array, present: Array | None) -> Array:
    mean = sum(part * noise[name] for name, part in parts(past, present).items())
    return poisson_quantile(uniforms, np.fmin(mean, MAX_MEAN))


def poisson_quantile(level: Array, mean: Array) -> Array:
    """The least count whose cdf reaches the level: a Cornish-Fisher guess, and then single steps."""
    result, is_positive = np.zeros(mean.shape), level > np.exp(-mean)
    level, mean = level[is_positive], mean[is_positive]
    z = special.ndtri(level)
    count = np.maximum(np.round(mean + np.sqrt(mean) * z + (z**2 - 1) / 6), 1)
    moving = np.flatnonzero(mean < _NEARLY_NORMAL)
    while len(moving := moving[special.pdtr(count[moving], mean[moving]) < level[moving]]):
        count[moving] += 1
    moving = np.flatnonzero((mean < _NEARLY_NORMAL) & (count > 1))
    while len(moving := moving[special.pdtr(count[moving] - 1, mean[moving]) >= level[moving]]):
        count[moving] -= 1
    result[is_positive] = count
    return result
