"""Counts around the solution of the SIR equations."""

from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp

import netspread
from levels.judging import robustly, weekly
from levels.suite import Outcomes, Rng, Shocks, cell
from netspread.data.panel import Column

PEOPLE, R0, INFECTIOUS_PERIOD, SIZE, PERIODS = 20_000, 1.8, 2.0, 20, 40
MODEL = {"family": "sir", "distribution": "negbin", "infectious_period": INFECTIOUS_PERIOD}


def slopes(_: float, state: list[float]) -> list[float]:
    susceptible, infectious = state
    infections = R0 / INFECTIOUS_PERIOD * susceptible * infectious / PEOPLE
    return [-infections, infections - infectious / INFECTIOUS_PERIOD]


@cell()
def sir(rng: Rng, shocks: Shocks) -> Outcomes:
    """One outbreak of 40 periods, of which half the cases are counted. Shocks act on the counting."""
    left = solve_ivp(slopes, (0, PERIODS), [PEOPLE - 10, 10], t_eval=np.arange(PERIODS + 1), rtol=1e-8).y[0]
    mean = -0.5 * np.diff(left)[:, None] * shocks.factor(rng, PERIODS)
    panel = weekly(rng.negative_binomial(SIZE, SIZE / (SIZE + mean)))
    panel = replace(panel, population=Column(np.full((1, 1), float(PEOPLE))))
    return {"`R0`": robustly(netspread.fit(panel, MODEL | {"reporting_rate": 0.5}), {"R0": R0})}
