"""Weights that carry what a network might merely stand in for. Each gives sum_j w[j, i] * lagged[t, j]."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.placebos.gravity import ratio
from netspread.placebos.nearness import Nearness
from netspread.placebos.pairs import all_others

_RANGES = (0.5, 1, 2, 4, 8)  # in steps between neighbours
_RANKS = (1, 3, 8)


def mean_counts(panel: Panel) -> Array:
    """Each unit's, with half a case added to keep it above 0."""
    return np.asarray((np.nansum(panel.counts, axis=0) + 0.5) / (np.isfinite(panel.counts).sum(axis=0) + 1))


def common_rise(panel: Panel, lagged: Array) -> Iterator[Array]:
    """All pairs alike; the target's population; and its mean count times how far the others are above theirs.

    That last factor is taken both as the ratio of their sums and as the mean of their ratios.
    """
    others, usual = all_others(panel.n_units), mean_counts(panel)
    yield lagged @ others
    yield lagged @ others * usual / (usual.sum() - usual)
    yield (lagged / usual) @ others * usual
    if (population := mean_population(panel)) is not None:
        yield _by_source(lagged, others, population)


def distance_kernels(panel: Panel, nearness: Nearness, lagged: Array) -> Iterator[Array]:
    """exp(-distance / r), scaled in each of the usual ways, and kernels in the order of the nearest units."""
    population, ones = mean_population(panel), np.ones(panel.n_units)
    for kernel_range in _RANGES:
        kernel = nearness.matrix(np.exp(-nearness.distance / kernel_range))
        yield (unscaled := lagged @ kernel)
        yield _by_source(lagged, kernel, ones)
        yield unscaled * ratio(ones, kernel @ ones)
        if population is not None:
            yield _by_source(lagged, kernel, population)
    for rank in _RANKS:
        kernel = nearness.matrix(np.exp(-((nearness.rank / rank) ** 2)))
        yield lagged @ kernel
        yield lagged @ kernel.T


def _by_source(lagged: Array, kernel: Any, pull: Array) -> Array:
    """For the weights kernel[j, i] * pull[i], scaled so that each source's sum to 1."""
    return np.asarray((lagged * ratio(np.ones(1), kernel @ pull)) @ kernel * pull)


def mean_population(panel: Panel) -> Array | None:
    """Each unit's mean population, unless all are the same."""
    values = panel.population.window(0, panel.n_periods)
    population = ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0))
    return population if np.ptp(population) > 0 else None
