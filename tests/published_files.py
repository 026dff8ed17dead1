"""Counts in the shapes that agencies publish. All numbers are invented or simulated."""

from pathlib import Path

import numpy as np


def published(name, **keys):
    return (Path(__file__).parent / "data" / "published" / f"{name}.csv").read_bytes(), keys


def long_table(counts, units=None):
    units = units or [f"u{k}" for k in range(counts.shape[1])]
    return "time,unit,count\n" + "".join(f"{t + 1},{units[k]},{y}\n" for (t, k), y in np.ndenumerate(counts))


def epidemic(seed, periods=60, units=8, level=20):
    """Simulated counts that share a season and differ in size."""
    rng = np.random.default_rng(seed)
    mean = level * np.exp(np.sin(np.arange(periods) / 8.3)[:, None] + rng.normal(0, 1, units))
    return rng.poisson(mean * rng.gamma(20, 1 / 20, mean.shape))
