"""The preset's forecasts, on series that end at any time of the year."""

import numpy as np

import netspread
from levels.judging import weekly
from levels.suite import Interval, Outcomes, Rng, Shocks, cell

UNITS, SIZE, STEPS, WARM_UP = 6, 10, 4, 30
LENGTHS = (8, 30, 120)


def ahead(rng: Rng, shocks: Shocks, length: int) -> Outcomes:
    """Waves with a season in the own-lag and the endemic rate. All 4 steps count, with the ends of the intervals."""
    periods = WARM_UP + length + STEPS
    season, factor = np.sin(2 * np.pi * (np.arange(periods) / 52 + rng.random())), shocks.factor(rng, periods)
    counts, levels = np.zeros((periods, UNITS)), rng.lognormal(2, 0.5, UNITS)
    for t in range(1, periods):
        mean = 0.7 * np.exp(0.25 * season[t]) * counts[t - 1] + levels * np.exp(0.5 * season[t])
        counts[t] = rng.negative_binomial(SIZE, SIZE / (SIZE + mean * factor[t]))
    outlook = netspread.fit(weekly(counts[WARM_UP:-STEPS]), {"preset": "forecast"}).outlook(STEPS)
    outcomes: Outcomes = {}
    for scope, later in {"units": counts[-STEPS:], "total": counts[-STEPS:].sum(axis=1)}.items():
        rows = outlook[(outlook["scope"] == scope) & (outlook["step"] != "sum")].sort_values(["step", "unit"])
        covered = (rows["q0.025"] <= later.ravel()) & (later.ravel() <= rows["q0.975"])
        outcomes[f"{length} weeks, {scope}"] = Interval(covered.mean())
    return outcomes


@cell(worlds=100)
def preset(rng: Rng, shocks: Shocks) -> Outcomes:
    """A world of each length."""
    return {claim: own for length in LENGTHS for claim, own in ahead(rng, shocks, length).items()}
