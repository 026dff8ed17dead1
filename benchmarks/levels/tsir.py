"""Two-weekly measles in 16 towns for six years, of which 30% are counted.

Shocks act on the transmission rate.
"""

from dataclasses import replace

import numpy as np

import netspread
from levels.judging import forecast_covers, robustly, weekly
from levels.suite import NO_SHOCKS, Interval, Outcomes, Ratio, Rng, Shocks, cell
from netspread.data.calendar import Calendar
from netspread.data.panel import Column

MODEL = {"family": "tsir", "distribution": "negbin", "transmission": "1 + season(1)"}
POPULATION = np.geomspace(300_000, 20_000, 16).round()
BIRTHS = (0.018 / 26 * POPULATION).astype(int)
BURN_IN, PERIODS, HELD_OUT = 208, 160, 4
BETA, AMPLITUDE, ALPHA, BACKGROUND, REPORTED = 30, 0.25, 0.97, 0.3, 0.3


def towns(rng: Rng, shocks: Shocks, gamma_arrivals: bool, rate: float | str) -> netspread.Fitted:
    susceptible, infections, counts = (POPULATION / BETA).astype(int), BIRTHS, []
    for t, shock in enumerate(shocks.factor(rng, BURN_IN + PERIODS)):
        infectives = infections + (rng.gamma(BACKGROUND, size=len(BIRTHS)) if gamma_arrivals else BACKGROUND) + 1e-9
        beta = BETA * np.exp(AMPLITUDE * np.cos(2 * np.pi * t / 26)) * shock
        mean = beta * susceptible / POPULATION * infectives**ALPHA
        infections = np.minimum(rng.poisson(rng.gamma(infectives, mean / infectives)), susceptible)
        susceptible = susceptible + BIRTHS - infections
        counts.append(rng.binomial(infections, REPORTED))
    panel = weekly(np.array(counts[BURN_IN:]), births=BIRTHS[None])
    panel = replace(panel, population=Column(POPULATION[None]), calendar=Calendar(frequency=26))
    return netspread.fit(panel, MODEL | {"reporting_rate": rate}, leave_out=HELD_OUT)


def background(fitted: netspread.Fitted) -> Outcomes:
    estimate = fitted.estimates.set_index("parameter").loc["background", "estimate"]
    return {"`background`": robustly(fitted, {"background": BACKGROUND}), "its estimate": Ratio(estimate, BACKGROUND)}


@cell()
def tsir(rng: Rng, shocks: Shocks) -> Outcomes:
    """Arrivals are gamma variables, as in Xia and colleagues' model. Each town's reporting rate is estimated."""
    fitted = towns(rng, shocks, gamma_arrivals=True, rate="estimate")
    outcomes = background(fitted) | {
        "`alpha`, season": robustly(fitted, {"alpha": ALPHA, "transmission.cos1": AMPLITUDE, "transmission.sin1": 0}),
        "intercept": robustly(fitted, {"transmission.intercept": np.log(BETA)}),
    }
    if fitted.converged:
        outcomes["next count"] = Interval(forecast_covers(fitted.forecast(HELD_OUT, "once")))
    return outcomes


@cell(conditions=(NO_SHOCKS,))
def tsir_steady(rng: Rng, shocks: Shocks) -> Outcomes:
    """Arrivals do not vary, and the reporting rate is known."""
    return background(towns(rng, shocks, gamma_arrivals=False, rate=REPORTED))
