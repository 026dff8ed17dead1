"""Weights that carry what a network might merely stand in for. Each is a matrix [source, target]."""

from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.placebos.gravity import ratio
from netspread.placebos.nearness import Nearness

_RANGES = (0.5, 1, 2, 4, 8)  # in steps between neighbours
_RANKS = (1, 3, 8)


def mean_counts(panel: Panel) -> Array:
    """Each unit's, with half a case added to keep it above 0."""
    return np.asarray((np.nansum(panel.counts, axis=0) + 0.5) / (np.isfinite(panel.counts).sum(axis=0) + 1))


def common_rise(panel: Panel) -> Iterator[Array]:
    """All pairs alike; the target's population; and its mean count times how far the others are above theirs.

    That last factor is taken both as the ratio of their sums and as the mean of their ratios.
    """
    others = 1 - np.eye(panel.n_units)
    usual = mean_counts(panel)
    yield others
    yield others * usual / (usual.sum() - usual)
    yield others * usual / usual[:, None]
    if (population := mean_population(panel)) is not None:
        yield by_source(others * population)


def distance_kernels(panel: Panel, nearness: Nearness) -> Iterator[Array]:
    """exp(-distance / r), scaled in each of the usual ways, and kernels in the order of the nearest units."""
    others = 1 - np.eye(panel.n_units)
    population = mean_population(panel)
    for kernel_range in _RANGES:
        kernel = others * np.exp(-nearness.distance / kernel_range)
        yield kernel
        yield by_source(kernel)
        yield by_source(kernel).T
        if population is not None:
            yield by_source(kernel * population)
    for rank in _RANKS:
        kernel = others * np.exp(-((nearness.rank / rank) ** 2))
        yield kernel
        yield kernel.T


def by_source(weights: Array) -> Array:
    return weights * ratio(np.ones(1), weights.sum(axis=1))[:, None]


def mean_population(panel: Panel) -> Array | None:
    """Each unit's mean population, unless all are the same."""
    values = panel.population.window(0, panel.n_periods)
    population = ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0))
    return population if np.ptp(population) > 0 else None
