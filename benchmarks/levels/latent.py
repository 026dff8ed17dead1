"""Poisson counts whose log mean holds a hidden autoregression. Shocks multiply the mean."""

from typing import Any

import numpy as np
import pandas as pd

import netspread
from levels.judging import forecast_covers, recovers, weekly
from levels.suite import LASTING_SHOCKS, Interval, Outcomes, Rng, Shocks, autoregressive, cell
from netspread.arrays import Array
from netspread.errors import Issue

LATENT = {"family": "latent_ar", "ar": True}
RING = np.mean([np.roll(np.eye(12), k, axis=1) for k in (-2, -1, 1, 2)], axis=0)
CLAIMS = {"`rho`": ["rho"], "`lambda`, `sd`": ["lambda", "sd"], "intercept": ["predictor.intercept"]}


def judged(
    counts: Array, links: Array | None, model: dict[str, Any], truth: dict[str, float], shift: float
) -> Outcomes:
    """`shift` is how far the shocks of the fitted weeks lay above their usual level, which no count can tell."""
    fitted = netspread.fit(weekly(counts, links), model, None if links is None else "links", leave_out=1)
    warned = any(Issue.of(text).code in ("unmodelled_shocks", "rough_posterior") for text in fitted.warnings)
    robust = fitted.estimates.set_index("parameter").get("robust_lower", pd.Series()).dropna()

    def covered(names: list[str]) -> Interval:
        shares = [recovers(fitted, {name: truth[name]}, "robust_" * (name in robust)) for name in names]
        return Interval(float(np.mean(shares)), warned)

    claims: Outcomes = {}
    for claim, names in CLAIMS.items():
        if names[0] in truth:
            claims[claim] = covered(names)
        if claim == "`rho`" and "rho" in robust:
            claims["`rho`, not robust"] = Interval(recovers(fitted, {"rho": truth["rho"]}), warned)
    if (name := "predictor.intercept") in robust:
        claims["not robust"] = Interval(recovers(fitted, {name: truth[name]}), warned)
        claims["these weeks' level"] = Interval(recovers(fitted, {name: truth[name] + shift}), warned)
    return claims | {"next count": Interval(forecast_covers(fitted.forecast(1, "once")))}


def on_a_ring(rng: Rng, shocks: Shocks, period_effect: str | None) -> Outcomes:
    z = 0.5 * rng.standard_normal((25, len(RING)))
    for t in range(1, len(z)):
        z[t] += 0.4 * z[t - 1] + 0.2 * z[t - 1] @ RING
    counts = rng.poisson(np.exp(1.5 + z) * (factor := shocks.factor(rng, len(z))))
    model = LATENT | {"network": True, "predictor": {"period_effect": period_effect}}
    truth = {"lambda": 0.4, "rho": 0.2, "sd": 0.5, "predictor.intercept": log_level(1.5, shocks)}
    return judged(counts, RING, model, truth, np.log(factor[:-1]).mean() - log_level(0, shocks))


def log_level(intercept: float, shocks: Shocks) -> float:
    """The logarithm of a shock has a mean below 0."""
    return intercept - shocks.sd**2 / 2


@cell()
def latent(rng: Rng, shocks: Shocks) -> Outcomes:
    """12 units on a ring, each linked to 4, for 24 weeks and 1 more, and about 5 cases a cell."""
    return on_a_ring(rng, shocks, None)


@cell(conditions=(LASTING_SHOCKS,))
def latent_period(rng: Rng, shocks: Shocks) -> Outcomes:
    """The same, fitted with the period effect that the warning of shocks advises."""
    return on_a_ring(rng, shocks, "ar1")


@cell()
def latent_weak(rng: Rng, shocks: Shocks) -> Outcomes:
    """40 units without links, 8 weeks and 1 more, 1 case a cell, and noise that is hard to tell from none."""
    counts = rng.poisson(np.exp(0.3 * autoregressive(rng, (9, 40), 0.5)) * (factor := shocks.factor(rng, 9)))
    truth = {"lambda": 0.5, "sd": 0.3, "predictor.intercept": log_level(0, shocks)}
    return judged(counts, None, LATENT, truth, np.log(factor[:-1]).mean() - log_level(0, shocks))
