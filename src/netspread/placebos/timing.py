"""Does a source lead its targets more than it follows them? Reversed time is the negative control.

With r[t, i] the residuals of a model without a network, and net[j, i] = -net[i, j] the scheme's net flow from j to i:

    lead[t] = sum_ji (r[t - 1, j] + second * r[t - 2, j]) * net[j, i] * r[t, i]

A shared risk looks the same when time runs backwards, which turns the sign of the lead, so its mean is then 0. Late
reports do have a direction, and `net` is cleared of what they could explain. Whatever is chosen from the counts
(`second`, the factors, the delays' shape) comes from covariances that are the same in reversed time.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtri, stdtr

from netspread.arrays import Array
from netspread.placebos.findings import Finding, Obstacle
from netspread.placebos.gravity import expected_weights, ratio
from netspread.placebos.residuals import pearson_residuals
from netspread.placebos.scope import LEAST_STRUCTURE, UNIFORM_WEIGHTS

FEWEST_PERIODS = 12
_RIDGE = 1e-9
_TOO_SHORT = Obstacle("too_few_periods", f"the test of timing needs {FEWEST_PERIODS} periods with cases")
_NOT_CONVERGED = Obstacle("not_converged", "the fit of own lag, units and periods did not converge")
_NO_NET_FLOW = Obstacle("no_net_flow", "the scheme has no net flow between units with cases, so none would lead")


def timing(counts: Array, weights: Array) -> Finding:
    """`counts` is (periods, n), and `weights` [source, target] has a diagonal of 0."""
    # A residual needs the count before it, and a lead two residuals.
    known = np.isfinite(counts)
    useful = (known[2:] & known[1:-1] & known[:-2] & (counts[2:] + counts[1:-1] > 0)).any(axis=1)
    if useful.sum() + 2 < FEWEST_PERIODS:
        return Finding.untested("timing", _TOO_SHORT)
    if not (fit := pearson_residuals(counts)):
        return Finding.untested("timing", _NOT_CONVERGED)
    varies = fit.sd > 0
    residuals, sd = fit.values[:, varies], fit.sd[varies]
    # In the residuals' units: by how many of its standard deviations a target rises, for one of the source's.
    flow = weights[np.ix_(varies, varies)] * np.outer(ratio(sd, weights.sum(axis=1)[varies]), 1 / sd)
    least = 2 * LEAST_STRUCTURE * flow.sum()
    if not least:
        return Finding.untested("timing", _NO_NET_FLOW)
    flow -= expected_weights(flow)
    if np.abs(flow).sum() < least:
        return Finding.untested("timing", UNIFORM_WEIGHTS)
    shared = Shared.of((residuals[:-1] + residuals[1:])[useful])
    net = without_delays(shared.without_factors(flow - flow.T), shared.correlation)
    if np.abs(net).sum() < least:
        return Finding.untested("timing", _NO_NET_FLOW)

    earlier = residuals[:-1].copy()
    earlier[1:] += second_lag_weight(residuals, fit.own) * residuals[:-2]
    earlier, later = earlier[useful], residuals[1:][useful]
    lead = np.einsum("ti,ti->t", earlier @ net, later)
    over_time, degrees_of_freedom = newey_west(lead)
    over_pairs = variance_over_pairs(net, shared.without_factors(earlier.T @ later))
    statistic = lead.sum() / np.sqrt(max(over_time, over_pairs))
    p_value = max(float(stdtr(degrees_of_freedom, -statistic)), float(np.finfo(float).tiny))
    return Finding("timing", float(min(ndtri(p_value), 0.0) ** 2 / 2), p_value)


@dataclass(frozen=True)
class Shared:
    """The units' `correlation` (n, n) over two periods, and its eigenvectors (n, k) that stand out from noise."""

    correlation: Array
    factors: Array

    @classmethod
    def of(cls, sums: Array) -> "Shared":
        """From r[t - 1] + r[t]."""
        periods, n = sums.shape
        edge = _noise_edge(n / periods)
        # That edge is for periods of equal variance. Otherwise each noisy period would count as a factor.
        even = sums * ratio(np.ones(1), np.linalg.norm(sums, axis=1))[:, None]
        return cls(_correlation(sums), eigh(_correlation(even), subset_by_value=(edge, np.inf))[1])

    def without_factors(self, matrix: Array) -> Array:
        """P matrix P, with P = I - factors factors'.

        A risk that many units share is a factor. If it reaches some of them later, its past is a further one.
        """
        matrix = matrix - self.factors @ (self.factors.T @ matrix)
        return np.asarray(matrix - (matrix @ self.factors) @ self.factors.T)


def _noise_edge(units_per_period: float) -> float:
    """Where the eigenvalues end if all residuals are independent: the edge of the Marchenko-Pastur law.

    Sums of two successive terms have the spectrum s = 1 + cos(angle). With c units per period, the edge is the least
    c / u + mean(s / (1 - u s)) over 0 < u < 1/2.
    """
    u = np.linspace(0, 0.5, 1001)[1:-1]
    return float(((units_per_period - 1 + 1 / np.sqrt(1 - 2 * u)) / u).min())


def _correlation(centred: Array) -> Array:
    scaled = centred * ratio(np.ones(1), np.linalg.norm(centred, axis=0))
    return np.asarray(scaled.T @ scaled)


def without_delays(net: Array, correlation: Array) -> Array:
    """The residuals of net[j, i] from least squares on correlation[j, i] * (delay[i] - delay[j]), with free delays.

    A unit that reports late follows every unit with which it shares a risk, as far as they share it.
    """
    squares = correlation**2
    np.fill_diagonal(squares, 0.0)
    degrees = squares.sum(axis=0)
    laplacian = np.diag(degrees + _RIDGE * (degrees.mean() or 1.0)) - squares
    delay = np.linalg.solve(laplacian, (correlation * net).sum(axis=0))
    return np.asarray(net - correlation * (delay - delay[:, None]))


def second_lag_weight(residuals: Array, own: float) -> float:
    """The units' own autocovariance at lag 2 over that at lag 1, from 0 to 1. A latent period raises it."""
    deviations = residuals.copy()
    for period in range(1, len(deviations)):
        deviations[period] += min(own, 1.0) * deviations[period - 1]
    first, second = (np.vdot(deviations[lag:], deviations[:-lag]) for lag in (1, 2))
    return float(np.clip(second / first, 0, 1)) if first > 0 else 0.0


def newey_west(series: Array) -> tuple[float, float]:
    """The variance of the sum of a series with autocorrelation, and that estimate's equivalent degrees of freedom."""
    count, centred = len(series), series - series.mean()
    lags = int(4 * (count / 100) ** (2 / 9))
    kernel = 1 - np.abs(np.arange(-lags, lags + 1)) / (lags + 1)
    # Centring takes about kernel.sum() periods' worth out of the sum of squares.
    variance = centred @ np.convolve(centred, kernel, "same") * count / (count - kernel.sum())
    return float(variance), float(count / (kernel @ kernel))


def variance_over_pairs(net: Array, products: Array) -> float:
    """That of the summed lead, from how the pairs' own leads scatter about a line through their net flows (White).

    Delays that are left over give pairs leads that last, of either sign, which a variance over time cannot see.
    """
    leads = products - products.T
    scatter = leads - net * np.vdot(net, leads) / np.vdot(net, net)
    return float(((net * scatter) ** 2).sum() / 2)
