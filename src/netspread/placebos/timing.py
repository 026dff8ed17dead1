"""Does a source lead its targets more than it follows them? Reversed time is the negative control.

With r[t, i] the residuals of a model without a network, and a[j, i] = -a[i, j] the scheme's net flow from j to i:

    lead[t] = sum_ji r[t - 1, j] * a[j, i] * r[t, i]

A shared risk looks the same when time runs backwards, which turns the sign of lead[t], so its mean is then 0.
"""

import numpy as np
from scipy.special import ndtri_exp, stdtr

from netspread.arrays import Array
from netspread.placebos.findings import Finding, Obstacle
from netspread.placebos.gravity import expected_weights, ratio
from netspread.placebos.residuals import pearson_residuals
from netspread.placebos.scope import FLAT, LEAST_STRUCTURE

FEWEST_PERIODS = 12
_RIDGE = 1e-9
_TOO_SHORT = Obstacle("too_few_periods", f"the test of timing needs {FEWEST_PERIODS} periods in a row, with cases")
_NO_FIT = Obstacle("not_converged", "the fit of own lag, units and periods did not converge")
_NO_NET_FLOW = Obstacle("no_net_flow", "as much would flow each way between linked units, so neither would lead")


def timing(counts: Array, weights: Array) -> Finding:
    """`counts` is (periods, n), and `weights` [source, target] has a diagonal of 0."""
    known = np.isfinite(counts)
    in_a_row = known[2:] & known[1:-1] & known[:-2]
    with_cases = in_a_row & (counts[2:] + counts[1:-1] > 0)
    if with_cases.any(axis=1).sum() < FEWEST_PERIODS - 2:
        return Finding.untested("timing", _TOO_SHORT)
    if not (residuals := pearson_residuals(counts)):
        return Finding.untested("timing", _NO_FIT)
    # In the residuals' units: by how many of its standard deviations a target rises, for one of the source's.
    flow = weights * np.outer(ratio(residuals.sd, weights.sum(axis=1)), ratio(np.ones(1), residuals.sd))
    if not (total := flow.sum()):
        return Finding.untested("timing", _NO_NET_FLOW)
    flow -= expected_weights(flow, None)
    if np.abs(flow).sum() < 2 * LEAST_STRUCTURE * total:
        return Finding.untested("timing", FLAT)
    earlier, later = (rows[with_cases.any(axis=1)] for rows in (residuals.values[:-1], residuals.values[1:]))
    net = without_delays(flow - flow.T, (earlier + later).T @ (earlier + later))
    lead = np.einsum("ti,ti->t", earlier @ net, later)
    if np.abs(net).sum() < 2 * LEAST_STRUCTURE * total or not np.ptp(lead):
        return Finding.untested("timing", _NO_NET_FLOW)
    p_value = p_of_positive_mean(lead)
    z = -ndtri_exp(np.log(p_value))
    return Finding("timing", float(max(z, 0.0) ** 2 / 2), p_value)


def without_delays(net: Array, covariance: Array) -> Array:
    """The residuals of net[j, i] from least squares on covariance[j, i] * (delay[i] - delay[j]), with free delays.

    A unit that reports late follows every unit with which it shares a risk, as far as they share it.
    """
    squares = covariance**2
    np.fill_diagonal(squares, 0.0)
    degrees = squares.sum(axis=0)
    laplacian = np.diag(degrees + _RIDGE * (degrees.mean() or 1.0)) - squares
    delay = np.linalg.solve(laplacian, (covariance * net).sum(axis=0))
    return np.asarray(net - covariance * (delay - delay[:, None]))


def p_of_positive_mean(series: Array) -> float:
    """One-sided, with the Newey-West variance, and Student's t at that estimate's equivalent degrees of freedom."""
    count, centred = len(series), series - series.mean()
    lags = int(4 * (count / 100) ** (2 / 9))
    kernel = 1 - np.abs(np.arange(-lags, lags + 1)) / (lags + 1)
    # Centring takes about kernel.sum() periods' worth out of the sum of squares.
    variance = centred @ np.convolve(centred, kernel, "same") / (count - kernel.sum())
    statistic = series.mean() / np.sqrt(variance / count)
    return max(float(stdtr(count / (kernel @ kernel), -statistic)), np.finfo(float).tiny)
