"""What each score's mean and variance would be if the count were drawn from its own forecast."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions.predictive import Predictive
from netspread.evaluation.summation import Panels, panels_between

COLUMNS = (
    *(f"{score}_null_{moment}" for score in ("logs", "rps", "dss") for moment in ("mean", "variance")),
    "logs_null_third_moment",
)
_COMPONENTS_AT_ONCE = 16_000


def null_moments(predictive: Predictive, low: Array, high: Array) -> Table:
    """The COLUMNS for each cell. Counts outside `low` to `high` must have a negligible probability."""
    table = {name: np.full(len(predictive), np.nan) for name in COLUMNS}
    known = np.flatnonzero(np.isfinite(low + high))
    step = max(_COMPONENTS_AT_ONCE // predictive.means.shape[1], 1)
    for first in range(0, len(known), step):
        cells = known[first : first + step]
        part = predictive[cells]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            panels = panels_between(part, low[cells], high[cells])
            moments = _logarithmic(panels) | _ranked_probability(part, panels) | _dawid_sebastiani(part)
        for name, values in moments.items():
            table[name][cells] = values
    return table


def _logarithmic(panels: Panels) -> Table:
    score = np.where(panels.pmf > 0, -np.log(panels.pmf), 0.0)
    entropy = panels.expectation(score)
    deviation = score - entropy[panels.cell, None]
    return {
        "logs_null_mean": entropy,
        "logs_null_variance": panels.expectation(deviation**2),
        "logs_null_third_moment": panels.expectation(deviation**2 * deviation),
    }


def _ranked_probability(predictive: Predictive, panels: Panels) -> Table:
    """rps(y) = E|Y - y| - E|Y - Y'| / 2, and E|Y - y| = (y - mean) + 2 excess(y) with excess(y) = E max(Y - y, 0). So

        E rps = E excess,    Var rps = Var Y + 4 Cov(Y, excess) + 4 Var excess.

    A heavy tail beyond the panels matters only to Var Y, which is known exactly.
    """
    deviation = panels.count - predictive.mean[panels.cell, None]
    survival = 1 - panels.partial_expectation(np.ones_like(deviation))
    excess = -panels.partial_expectation(deviation) - deviation * survival
    mean = panels.expectation(excess)
    variance = predictive.variance + 4 * (panels.expectation(excess * (deviation + excess)) - mean**2)
    return {"rps_null_mean": mean, "rps_null_variance": np.maximum(variance, 0)}


def _dawid_sebastiani(predictive: Predictive) -> Table:
    """E dss = (log(variance) + 1) / 2 and Var dss = (kurtosis - 1) / 4, from the components' central moments."""
    second = predictive.observation.variance(predictive.means)
    third, fourth = predictive.observation.third_and_fourth_moments(predictive.means)
    shift = predictive.means - predictive.mean[:, None]
    about_mean = fourth + 4 * third * shift + shift**2 * (6 * second + shift**2)
    variance = predictive.variance
    kurtosis = (predictive.weights * about_mean).sum(axis=1) / variance / variance
    return {"dss_null_mean": (np.log(variance) + 1) / 2, "dss_null_variance": np.maximum(kurtosis - 1, 0) / 4}
