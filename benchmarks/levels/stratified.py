"""Three strata in each of six areas in a row."""

import numpy as np
from scipy import linalg

import netspread
from levels.judging import forecast_covers, robustly, weekly
from levels.suite import Interval, Outcomes, Rng, Shocks, cell
from netspread.data.panel import Strata

CONTACTS = np.array([[5.0, 2, 1], [1, 4, 2], [0.7, 1.5, 2]])
LINKS = np.eye(6) + 0.5 * np.eye(6, k=1)
POWER, RHO = 0.6, 0.3
MODEL = {"family": "stratified", "distribution": "negbin", "network": "1", "endemic": "1", "across_areas": "contacts"}


@cell()
def stratified(rng: Rng, shocks: Shocks) -> Outcomes:
    """An area's strata share a factor of sd 0.5, new in each week. 156 weeks are fitted, and 4 forecast."""
    mixing = linalg.fractional_matrix_power(CONTACTS / CONTACTS.sum(axis=1, keepdims=True), POWER).real
    counts, endemic = np.full((160, 6, 3), 20.0), 10 * shocks.factor(rng, 160)
    for t in range(1, 160):
        noise = rng.gamma(50, 1 / 50, (6, 3)) * rng.gamma(4, 1 / 4, (6, 1))
        counts[t] = rng.poisson((endemic[t] + RHO * LINKS.T @ counts[t - 1] @ mixing) * noise)
    panel = weekly(counts.sum(axis=2), LINKS, Strata(("a", "b", "c"), counts, np.ones((6, 3)), CONTACTS))
    fitted = netspread.fit(panel, MODEL, {"expression": "links", "diagonal": True}, leave_out=4)
    return {
        "`rho`": robustly(fitted, {"rho": RHO}),
        "power": robustly(fitted, {"contacts.power": POWER}),
        "next total": Interval(forecast_covers(fitted.forecast(4, "once"))),
    }
