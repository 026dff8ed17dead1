"""Do the forecasts claim the right amount of uncertainty?"""

import numpy as np
from scipy import special

from netspread.arrays import Array, Table
from netspread.evaluation.paired_tests import FEWEST_PERIODS, over_periods

CENTRAL_LEVELS = (50, 80, 95)
TESTED_SCORES = ("logs", "rps", "dss")
TEST_COLUMNS = (
    *(f"{score}{form}_{part}" for form in ("", "_pooled") for score in TESTED_SCORES for part in ("z", "p_value")),
    "logs_pooled_skewness",
)
# A score that no count could change, as with a risk of 1/2, has only rounding errors for a variance.
_SMALLEST_VARIANCE = 1e-15


def calibration_tests(scores: Table) -> dict[str, float]:
    """The TEST_COLUMNS: both forms of the tests of Wei and Held (2014), with two-sided normal p-values.

        z = Σ ((score - E0) / sqrt(Var0)) / sqrt(n)      the default of R's calibrationTest
        pooled z = Σ (score - E0) / sqrt(Σ Var0)         its method 1, in which nearly certain zeros weigh little

    E0 and Var0 are each cell's null moments; a table without them gives NaN. The skewness under the null hypothesis
    tells how far the log score's pooled z is from normal.
    """
    result = dict.fromkeys(TEST_COLUMNS, np.nan)
    for score in TESTED_SCORES:
        mean, variance = scores.get(f"{score}_null_mean"), scores.get(f"{score}_null_variance")
        if mean is None or variance is None:
            continue
        usable = np.isfinite(mean) & np.isfinite(variance)
        excess = scores[score][usable] - mean[usable]
        variance = variance[usable]
        if not (variance > _SMALLEST_VARIANCE).any():
            continue
        standardised = excess / np.sqrt(np.maximum(variance, _SMALLEST_VARIANCE))
        result |= _normal_test(score, standardised.sum() / np.sqrt(len(excess)))
        result |= _normal_test(f"{score}_pooled", excess.sum() / np.sqrt(variance.sum()))
        if score == "logs" and "logs_null_third_moment" in scores:
            result["logs_pooled_skewness"] = scores["logs_null_third_moment"][usable].sum() / variance.sum() ** 1.5
    return result


def p_value_by_period(scores: Table, period: Array) -> float:
    """Of the log score's excess over E0, summed within each `period`, so that units may share shocks that last."""
    excess = scores["logs"] - scores.get("logs_null_mean", np.nan)
    usable = np.isfinite(excess)
    _, period, cells = np.unique(period[usable], return_inverse=True, return_counts=True)
    if len(cells) < FEWEST_PERIODS:
        return np.nan
    return float(over_periods(np.bincount(period, excess[usable])[:, None], cells).p_value[0])


def _normal_test(name: str, z: float) -> dict[str, float]:
    return {f"{name}_z": z, f"{name}_p_value": 2 * special.ndtr(-abs(z))}


def central_coverage(lower: Array, upper: Array, level: int) -> float:
    """The share of counts within the central interval, ends included, from the cdf below and at each count.

    quantile(a) <= count exactly if cdf(count) >= a, and count <= quantile(b) exactly if cdf(count - 1) < b.
    """
    tail = (100 - level) / 200
    return float(np.mean((upper >= tail) & (lower < 1 - tail)))


def score_regression(dss: Array, sd: Array) -> dict[str, float]:
    """Least squares of the Dawid-Sebastiani score on log(sd), and the Wald test of intercept 1/2 and slope 1.

    The papers print this p-value. It takes the scores for equally variable, and so rejects too often.
    """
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
