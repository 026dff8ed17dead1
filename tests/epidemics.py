"""Simulated epidemics and a plain dense likelihood, written apart from the family that they test."""

from dataclasses import replace

import numpy as np
from helpers import column, network, panel_of
from scipy import stats

from netspread.data.calendar import Calendar
from netspread.data.panel import Column


def by_unit(values):
    return Column(np.asarray(values)[None])


def by_time(values, first=0):
    values = np.asarray(values, dtype=float)
    return Column(values.reshape(len(values), -1), first)


def one_way_links(n, seed=0, density=0.35):
    """w[source, target], far from symmetric."""
    rng = np.random.default_rng(seed)
    return rng.uniform(0.2, 2, (n, n)) * (rng.random((n, n)) < density) * (1 - np.eye(n))


def epidemic(periods, n, endemic=2.0, own=0.0, rate=0.0, w=None, size=None, lags=(1.0,), seed=1):
    """Counts whose mean is endemic + own * past + rate * (past @ w); all but w broadcast to (periods, n)."""
    rng = np.random.default_rng(seed)
    endemic, own, rate = (np.broadcast_to(x, (periods, n)) for x in (endemic, own, rate))
    w = np.broadcast_to(0.0 if w is None else w, (periods, n, n))
    counts = np.zeros((periods, n))
    for t in range(periods):
        past = sum((u * counts[t - lag] for lag, u in enumerate(lags, 1) if lag <= t), np.zeros(n))
        mean = endemic[t] + own[t] * past + rate[t] * (past @ w[t])
        counts[t] = rng.poisson(mean) if size is None else rng.negative_binomial(size, size / (size + mean))
    return counts


def weekly(counts, w=None, population=None, **columns):
    panel = panel_of(counts, calendar=Calendar(frequency=52), columns=columns)
    panel = panel if w is None else replace(panel, networks={"trade": network(w)})
    return panel if population is None else replace(panel, population=population)


def log_likelihood(counts, mean, size=None):
    if size is None:
        return stats.poisson.logpmf(counts, mean).sum()
    return stats.nbinom.logpmf(counts, size, size / (size + mean)).sum()


def assert_recovered(summary, truth, largest_se=0.25):
    """Each estimate lies within 3.5 standard errors of the truth, and those are small enough for that to count."""
    estimate, se = column(summary), column(summary, "se")
    for name, value in truth.items():
        assert 0 < se[name] < largest_se * max(abs(value), 0.2), (name, se[name])
        assert abs(estimate[name] - value) < 3.5 * se[name], (name, estimate[name], se[name])
