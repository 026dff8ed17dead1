"""Do the forecasts claim the right amount of uncertainty?"""

import numpy as np

from netspread.arrays import Array


def score_regression(dss: Array, sd: Array) -> dict[str, float]:
    """Least squares of the Dawid-Sebastiani score on log(sd), and the Wald test of intercept 1/2 and slope 1."""
    usable = np.isfinite(dss) & (sd > 0)
    dss, design = dss[usable], np.column_stack([np.ones(usable.sum()), np.log(sd[usable])])
    if len(dss) < 3 or np.ptp(design[:, 1]) < 1e-9:
        return dict.fromkeys(("intercept", "slope", "statistic", "p_value"), np.nan)
    estimate = np.linalg.lstsq(design, dss)[0]
    residual_variance = np.sum((dss - design @ estimate) ** 2) / (len(dss) - 2)
    statistic = np.sum((design @ (estimate - [0.5, 1.0])) ** 2) / max(residual_variance, 1e-300)
    # The chi-square distribution on 2 degrees of freedom is exponential.
    return {"intercept": estimate[0], "slope": estimate[1], "statistic": statistic, "p_value": np.exp(-statistic / 2)}


def pit_histogram(lower: Array, upper: Array, bins: int = 10) -> Array:
    """Heights of the non-randomised PIT histogram (Czado et al. 2009), from the cdf below and at each count."""
    if not len(lower):
        return np.full(bins, np.nan)
    inner = np.linspace(0, 1, bins + 1)[1:-1, None]
    cumulative = np.clip((inner - lower) / np.maximum(upper - lower, 1e-300), 0, 1).mean(axis=1)
    return np.diff(cumulative, prepend=0.0, append=1.0) * bins
