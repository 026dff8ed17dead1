"""Scores of forecasts given as quantiles (Bracher et al. 2021, PLoS Comput Biol 17, e1008618).

With the median m and K central intervals [l, u] of level 1 - α, the weighted interval score of a count y is

    WIS = (|y - m| / 2 + Σ (α / 2) (u - l) + Σ max(l - y, 0) + Σ max(y - u, 0)) / (K + 1/2)

which is twice the mean pinball loss. Its parts are the widths, what lies above y, and what lies below y.
Forecasters are compared on the cells that they share, by the ratio of their mean score to a baseline's.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from netspread.arrays import Array, Table

COVERAGES = {"coverage_50": (0.25, 0.75), "coverage_95": (0.025, 0.975)}
K = TypeVar("K", bound=Hashable)
# One forecaster's gaps take those cells from all. It is not ranked if that would leave less than this share.
LEAST_SHARE = 0.5


def interval_scores(quantiles: Array, levels: Sequence[float], observed: Array) -> Table:
    """`levels` are the last axis of `quantiles`, and rise symmetrically about 0.5. NaN where either is missing."""
    scores = _wis(quantiles, levels, observed)
    scores |= {f"{name}_log": value for name, value in _wis(np.log1p(quantiles), levels, np.log1p(observed)).items()}
    for name, ends in COVERAGES.items():
        lower, upper = (quantiles[..., levels.index(level)] for level in ends)
        scores[name] = np.where(np.isnan(scores["wis"]), np.nan, (lower <= observed) & (observed <= upper))
    return scores


def _wis(quantiles: Array, levels: Sequence[float], observed: Array) -> Table:
    intervals = len(levels) // 2
    lower, median, upper = quantiles[..., :intervals], quantiles[..., intervals], quantiles[..., :intervals:-1]
    half_alpha, y = np.array(levels[:intervals]), observed[..., None]
    parts = {
        "dispersion": np.where(np.isnan(observed), np.nan, (upper - lower) @ half_alpha),
        "overprediction": np.maximum(lower - y, 0).sum(axis=-1) + np.maximum(median - observed, 0) / 2,
        "underprediction": np.maximum(y - upper, 0).sum(axis=-1) + np.maximum(observed - median, 0) / 2,
    }
    parts = {name: part / (intervals + 0.5) for name, part in parts.items()}
    return {"wis": parts["dispersion"] + parts["overprediction"] + parts["underprediction"], **parts}


@dataclass(frozen=True)
class SharedCells(Generic[K]):
    """Masks of the cells that the baseline is `scored` on, and of those `common` to it and to all who are `ranked`."""

    scored: Array
    common: Array
    ranked: list[K]


def shared_cells(scores: Mapping[K, Table], baseline: Table) -> SharedCells[K]:
    """The most complete forecasters are admitted first."""
    scored = common = ~np.isnan(baseline["wis"])
    own = {key: scored & ~np.isnan(table["wis"]) for key, table in scores.items()}
    ranked = []
    for key in sorted(own, key=lambda key: -own[key].sum()):
        if (common & own[key]).sum() >= max(LEAST_SHARE * scored.sum(), 1):
            common = common & own[key]
            ranked.append(key)
    return SharedCells(scored, common, ranked)


def mean_scores(scores: Table, baseline: Table, cells: Array) -> dict[str, float]:
    """Over those of these cells that have a score. A relative score is a ratio of sums over the same cells."""
    cells = cells & ~np.isnan(scores["wis"])
    n = int(cells.sum())
    result: dict[str, float] = {"n": n}
    for name in ("wis", "wis_log"):
        reference = baseline[name][cells].sum()
        result[f"relative_{name}"] = scores[name][cells].sum() / reference if reference > 0 else np.nan
    return result | {name: values[cells].mean() if n else np.nan for name, values in scores.items()}
