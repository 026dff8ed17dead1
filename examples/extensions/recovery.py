"""Do the intervals cover, and is nothing found where nothing is? Each scenario fits many simulated sets of counts.

It prints the mean of each measure over the seeds. docs/validation/endemic_epidemic.md quotes them.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

import netspread
from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Network, Panel, Strata

Measures = dict[str, float]
Rng = np.random.Generator
PLAIN = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1"}
SIZE = 15
BURN_IN = 30


def simulate(rng: Rng, shape: tuple[int, int], endemic: Any, rate: Any, zero: Any = None) -> Array:
    """Negative binomial counts with the mean endemic + rate * last count. `zero` gives γ from the last count."""
    endemic, rate = np.broadcast_to(endemic, shape), np.broadcast_to(rate, shape)
    counts = [np.zeros(shape[1])]
    for t in [0] * BURN_IN + list(range(shape[0])):
        drawn = rng.negative_binomial(SIZE, SIZE / (SIZE + endemic[t] + rate[t] * counts[-1]))
        counts.append(drawn * (rng.random(shape[1]) > (zero(counts[-1]) if zero else 0.0)))
    return np.array(counts[-shape[0] :], dtype=float)


def shocks(rng: Rng, periods: int, sd: float, autocorrelation: float = 0.0) -> Array:
    """A factor (periods, 1) that all units share."""
    effects = [rng.standard_normal()]
    for _ in range(periods - 1):
        effects.append(autocorrelation * effects[-1] + np.sqrt(1 - autocorrelation**2) * rng.standard_normal())
    return np.exp(sd * np.array(effects))[:, None]


def weekly(counts: Array, **more: Any) -> Panel:
    return Panel(counts, tuple(f"u{k}" for k in range(counts.shape[1])), Calendar(frequency=52), **more)


def covers(table: pd.DataFrame, truth: Any) -> float:
    return float(np.mean((table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy())))


def recovered(fitted: netspread.Fitted, truth: Measures) -> Measures:
    rows = fitted.estimates.set_index("parameter")
    estimates = {name: float(rows["estimate"][name]) for name in truth}
    return estimates | {f"{name} covered": covers(rows.loc[[name]], value) for name, value in truth.items()}


def curves(rng: Rng, units: int) -> Measures:
    """208 weeks are fitted, and the next 4 forecast."""
    t, rain = np.arange(212), rng.uniform(-2, 2, (212, units))
    rate, season = 0.5 + 0.3 * np.sin(t / 25), 0.6 * np.cos(2 * np.pi * t / 52) ** 3
    counts = simulate(rng, rain.shape, 4 * np.exp(season[:, None] + 0.5 * np.sin(1.5 * rain)), rate[:, None])
    panel = weekly(counts[:208], columns={"rain": Column(rain, 0)})
    fitted = netspread.fit(panel, PLAIN | {"ar": "smooth(t)", "endemic": "smooth(season) + smooth(rain)"})
    curve = dict(list(fitted.details["smooths"].groupby("term")))
    effect = 0.5 * np.sin(1.5 * curve["smooth(rain)"]["x"].to_numpy()) - np.mean(0.5 * np.sin(1.5 * rain[:208]))
    ahead = fitted.horizon(4).query("horizon == 4 and location in @panel.units")
    lower, upper = (ahead[ahead["output_type_id"] == level]["value"].to_numpy() for level in (0.025, 0.975))
    return {
        "reproduction number covered": covers(fitted.details["reproduction_number"], rate[1:208]),
        "season covered": covers(curve["smooth(season)"], season[:52]),
        "covariate covered": covers(curve["smooth(rain)"], effect),
        "count 4 weeks ahead covered": covers(pd.DataFrame({"lower": lower, "upper": upper}), counts[-1]),
    }


def no_curve(rng: Rng, shared_sd: float) -> Measures:
    """A band claims a change if no level line fits inside it."""
    counts = simulate(rng, (104, 8), 4 * shocks(rng, 104, shared_sd), 0.5)
    details = netspread.fit(weekly(counts), PLAIN | {"ar": "smooth(t)", "endemic": "smooth(season)"}).details
    claims = {
        f"{term} claimed": band["lower"].max() > band["upper"].min()
        for term, band in details["smooths"].groupby("term")
    }
    return claims | {"reproduction number covered": covers(details["reproduction_number"], 0.5)}


def change(rng: Rng, after: float) -> Measures:
    """The rate steps up from 0.4 in week 61. Intervals are judged where a change was found."""
    panel = weekly(simulate(rng, (104, 4), 4, np.where(np.arange(104) < 60, 0.4, after)[:, None]))
    fitted = netspread.fit(panel, PLAIN | {"ar": "changepoint(t)"})
    row = fitted.details["changepoint"].iloc[0]
    if not row["found"]:
        return {"found": 0}
    time = {"time covered": int(row["lower"]) <= int(panel.calendar.label(60)) <= int(row["upper"])}
    return {"found": 1} | time | recovered(fitted, {"ar.changepoint(t)": np.log(after / 0.4)})


def no_change(rng: Rng, shared_sd: float, autocorrelation: float = 0.0) -> Measures:
    counts = simulate(rng, (104, 8), 4 * shocks(rng, 104, shared_sd, autocorrelation), 0.4)
    fitted = netspread.fit(weekly(counts), PLAIN | {"ar": "changepoint(t)"})
    return {"found": fitted.details["changepoint"]["found"][0]}


def period_effect(rng: Rng, part: str) -> Measures:
    """Shocks of sd 0.3 act on this part, and the model has them there."""
    factor = shocks(rng, 104, 0.3)
    counts = simulate(rng, (104, 8), *((4, 0.5 * factor) if part == "ar" else (4 * factor, 0.5)))
    return recovered(netspread.fit(weekly(counts), PLAIN | {part: {"period_effect": "iid"}}), {"lambda": 0.5})


def reporting(rng: Rng, probability: float) -> Measures:
    """One series of 416 weeks, with 50 true cases a week."""
    panel = weekly(1.0 * rng.binomial(simulate(rng, (416, 1), 15, 0.7).astype(int), probability))
    truth = {"lambda": 0.7, "endemic.intercept": np.log(15), "size": SIZE}
    ignored = recovered(netspread.fit(panel, PLAIN), {"lambda": 0.7})
    known = recovered(netspread.fit(panel, PLAIN | {"reporting": probability}), truth)
    return known | {f"if ignored, {name}": value for name, value in ignored.items()}


def zeros(rng: Rng, inflated: bool) -> Measures:
    counts = simulate(rng, (156, 8), 1, 0.5, (lambda last: special.expit(-0.4 * last)) if inflated else None)
    fitted, plain = (netspread.fit(weekly(counts), PLAIN | {"zero": zero}) for zero in ("1 + lag(count, 1)", None))
    gain = fitted.statistics["loglik"] - plain.statistics["loglik"]
    found = {"likelihood ratio rejects": stats.chi2.sf(2 * gain, 2) <= 0.05, "converged": fitted.converged}
    return found | recovered(fitted, {"lambda": 0.5} | ({"zero.lag(count, 1)": -0.4} if inflated else {}))


def strata(rng: Rng, shared: float) -> Measures:
    """Three strata of six areas in a row share a shock of this variance. 156 weeks are fitted, and 52 forecast."""
    contacts = np.array([[5.0, 2, 1], [1, 4, 2], [0.7, 1.5, 2]])
    mixing = linalg.fractional_matrix_power(contacts / contacts.sum(axis=1, keepdims=True), 0.6).real
    links, counts = np.eye(6) + 0.5 * np.eye(6, k=1), np.full((208, 6, 3), 20.0)
    for t in range(1, 208):
        noise = rng.gamma(50, 1 / 50, (6, 3)) * (rng.gamma(1 / shared, shared, (6, 1)) if shared else 1)
        counts[t] = rng.poisson((10 + 0.3 * links.T @ counts[t - 1] @ mixing) * noise)
    source, target = np.nonzero(links)
    networks = {"links": Network(source, target, links[None, source, target])}
    panel = weekly(
        counts.sum(axis=2), networks=networks, strata=Strata(("a", "b", "c"), counts, np.ones((6, 3)), contacts)
    )
    model = PLAIN | {"family": "stratified", "ar": None, "network": "1", "across_areas": "contacts"}
    fitted = netspread.fit(panel, model, {"expression": "links", "diagonal": True}, leave_out=52)
    ahead = fitted.forecast(52, "once").forecasts.rename(columns={"q0.025": "lower", "q0.975": "upper"})
    found = {
        "totals covered": covers(ahead, panel.counts[156:].ravel()),
        "shock sd": fitted.statistics["shared_shock_sd"],
    }
    found["warned"] = any("shock" in warning for warning in fitted.warnings)
    return found | recovered(fitted, {"contacts.power": 0.6, "rho": 0.3})


SCENARIOS: dict[str, Callable[[Rng], Measures]] = {
    "curves_8_units": partial(curves, units=8),
    "curves_1_unit": partial(curves, units=1),
    "no_curve": partial(no_curve, shared_sd=0),
    "no_curve_shocks": partial(no_curve, shared_sd=0.3),
    "change_large": partial(change, after=0.7),
    "change_small": partial(change, after=0.55),
    "no_change": partial(no_change, shared_sd=0),
    "no_change_shocks": partial(no_change, shared_sd=0.3),
    "no_change_lasting_shocks": partial(no_change, shared_sd=0.3, autocorrelation=0.8),
    "period_effect_ar": partial(period_effect, part="ar"),
    "period_effect_endemic": partial(period_effect, part="endemic"),
    "reporting_0.5": partial(reporting, probability=0.5),
    "reporting_0.2": partial(reporting, probability=0.2),
    "zeros": partial(zeros, inflated=True),
    "no_zeros": partial(zeros, inflated=False),
    "strata_shock": partial(strata, shared=0.25),
    "strata_no_shock": partial(strata, shared=0),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"by default all: {', '.join(SCENARIOS)}")
    parser.add_argument("--seeds", type=int, default=100)
    given = parser.parse_args()
    for name in given.scenarios or SCENARIOS:
        results = pd.DataFrame([SCENARIOS[name](np.random.default_rng(seed)) for seed in range(given.seeds)])
        print(name, results.astype(float).mean().round(3).to_string(), sep="\n", end="\n\n", flush=True)
