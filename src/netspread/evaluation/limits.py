"""Forecasts as people read them: mean, sd, quantiles and the alarm."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions.predictive import Predictive
from netspread.distributions.tails import has_heavy_tail

QUANTILES = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99)
# A count above its forecast's limit is a surprise to the model. Alarms against a normal year have their own level.
SURPRISE_RATE = 0.01
LIMIT = f"q{1 - SURPRISE_RATE:g}"


def forecast_table(predictive: Predictive, observed: Array) -> Table:
    quantiles = dict(zip((f"q{level:g}" for level in QUANTILES), predictive.quantiles(QUANTILES), strict=True))
    mean, sd = predictive.mean, np.sqrt(predictive.variance)
    return {
        "observed": observed,
        "mean": mean,
        "sd": sd,
        **quantiles,
        "alarm": observed > quantiles[LIMIT],
        "heavy_tail": has_heavy_tail(predictive, mean, sd),
    }
