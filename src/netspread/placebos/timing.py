"""Does a source lead its targets more than it follows them? Reversed time is the negative control.

With r[t, i] the residuals of a model without a network, and net[j, i] = -net[i, j] the scheme's net flow from j to i:

    lead[t] = sum_ji (r[t - 1, j] + second * r[t - 2, j]) * net[j, i] * r[t, i]

A shared risk looks the same when time runs backwards, which turns the sign of the lead, so its mean is then 0. Late
reports do have a direction, and `net` is cleared of what they could explain. Whatever is chosen from the counts
(`second`, the factors, the delays' shape) comes from covariances that are the same in reversed time.

No n × n matrix is held: each is sparse or a product of thin ones, and sums over pairs take a block of rows at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import ndtri, stdtr

from netspread.arrays import Array
from netspread.placebos.findings import Finding, Obstacle
from netspread.placebos.gravity import Expected, ratio
from netspread.placebos.pairs import Pairs, is_dense
from netspread.placebos.residuals import pearson_residuals
from netspread.placebos.scope import LEAST_STRUCTURE, UNIFORM_WEIGHTS

FEWEST_PERIODS = 12
_RIDGE = 1e-9
_SOLVED = 1e-10  # the residual of the delays' equations
_BLOCK = 1_000_000  # pairs
_TOO_SHORT = Obstacle("too_few_periods", f"the test of timing needs {FEWEST_PERIODS} periods with cases")
_NOT_CONVERGED = Obstacle("not_converged", "the fit of own lag, units and periods did not converge")
_NO_DELAYS = Obstacle("not_converged", "the fit of the units' delays did not converge")
_NO_NET_FLOW = Obstacle("no_net_flow", "the scheme has no net flow between units with cases, so none would lead")


def timing(counts: Array, weights: Array | sparse.csr_array) -> Finding:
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
    kept = sparse.coo_array(sparse.csr_array(weights)[varies][:, varies])
    links = Pairs(kept.row, kept.col, len(sd))
    flow = kept.data * ratio(sd, weights.sum(axis=1)[varies])[links.source] / sd[links.target]
    if not flow.any():
        return Finding.untested("timing", _NO_NET_FLOW)
    expected = Expected.of(links, flow)
    if expected.share_elsewhere(links, flow) < LEAST_STRUCTURE:
        return Finding.untested("timing", UNIFORM_WEIGHTS)
    shared = Shared.of((residuals[:-1] + residuals[1:])[useful])
    one_way = links.sparse(flow)
    net = Net(one_way - one_way.T, -expected.push[None], expected.pull[None])
    if not (cleared := without_delays(shared.without_factors(net), shared.scaled)):
        return Finding.untested("timing", _NO_DELAYS)

    earlier = residuals[:-1].copy()
    earlier[1:] += second_lag_weight(residuals, fit.own) * residuals[:-2]
    earlier, later = earlier[useful], residuals[1:][useful]
    so_far = accumulate(np.abs(rows).sum() for rows in cleared.upper_blocks())
    if all(total < LEAST_STRUCTURE * flow.sum() for total in so_far):
        return Finding.untested("timing", _NO_NET_FLOW)
    lead = np.einsum("ti,ti->t", cleared.after(earlier), later)
    over_time, degrees_of_freedom = newey_west(lead)
    over_pairs = variance_over_pairs(cleared, shared.projected(earlier), shared.projected(later))
    statistic = lead.sum() / np.sqrt(max(over_time, over_pairs))
    p_value = max(float(stdtr(degrees_of_freedom, -statistic)), float(np.finfo(float).tiny))
    return Finding("timing", float(min(ndtri(p_value), 0.0) ** 2 / 2), p_value)


@dataclass(frozen=True)
class Net:
    """The antisymmetric matrix links + left' right - right' left, with `left` and `right` of shape (k, n)."""

    links: sparse.csr_array
    left: Array
    right: Array

    def plus(self, left: Array, right: Array) -> "Net":
        return Net(self.links, np.vstack([self.left, left]), np.vstack([self.right, right]))

    def after(self, rows: Array) -> Array:
        """rows @ net."""
        by_links = rows @ (self.links.toarray() if is_dense(self.links.nnz, len(rows.T)) else self.links)
        return np.asarray(by_links + rows @ self.left.T @ self.right - rows @ self.right.T @ self.left)

    def upper_blocks(self) -> Iterator[Array]:
        """Each pair once: the entries above the diagonal, some rows at a time, filled up with 0."""
        n = self.links.shape[0]
        first, second, height = np.vstack([self.left, -self.right]), np.vstack([self.right, self.left]), _BLOCK // n + 1
        for start in range(0, n, height):
            rows = slice(start, start + height)
            block = first[:, rows].T @ second[:, start:]
            block += self.links[rows, start:].toarray()
            block[:, :height] = np.triu(block[:, :height], 1)
            yield block


@dataclass(frozen=True)
class Shared:
    """The units' correlation over two periods is scaled' scaled. `factors` (k, n) are its eigenvectors above noise."""

    scaled: Array
    factors: Array

    @classmethod
    def of(cls, sums: Array) -> "Shared":
        """From r[t - 1] + r[t]."""
        periods, n = sums.shape
        above_noise = (_noise_edge(n / periods), np.inf)
        # That edge is for periods of equal variance. Otherwise each noisy period would count as a factor.
        even = _unit_columns(_unit_columns(sums.T).T)
        if n <= periods:
            return cls(_unit_columns(sums), eigh(even.T @ even, subset_by_value=above_noise)[1].T)
        return cls(_unit_columns(sums), _unit_columns(even.T @ eigh(even @ even.T, subset_by_value=above_noise)[1]).T)

    def projected(self, rows: Array) -> Array:
        """rows @ P, with P = I - factors' factors."""
        return np.asarray(rows - rows @ self.factors.T @ self.factors)

    def without_factors(self, net: Net) -> Net:
        """P net P.

        A risk that many units share is a factor. If it reaches some of them later, its past is a further one.
        """
        along = net.after(self.factors)
        return net.plus(-self.factors, (along + self.projected(along)) / 2)


def _noise_edge(units_per_period: float) -> float:
    """Where the eigenvalues end if all residuals are independent: the edge of the Marchenko-Pastur law.

    Sums of two successive terms have the spectrum s = 1 + cos(angle). With c units per period, the edge is the least
    c / u + mean(s / (1 - u s)) over 0 < u < 1/2.
    """
    u = np.linspace(0, 0.5, 1001)[1:-1]
    return float(((units_per_period - 1 + 1 / np.sqrt(1 - 2 * u)) / u).min())


def _unit_columns(matrix: Array) -> Array:
    return np.asarray(matrix * ratio(np.ones(1), np.linalg.norm(matrix, axis=0)))


def without_delays(net: Net, scaled: Array) -> Net | None:
    """The residuals of net[j, i] from least squares on correlation[j, i] * (delay[i] - delay[j]), with free delays.

    A unit that reports late follows every unit with which it shares a risk, as far as they share it. The correlation
    is scaled' scaled. None if conjugate gradients do not solve the normal equations.
    """
    periods, n = scaled.shape
    own = (scaled**2).sum(axis=0) ** 2
    squares = (scaled.T @ scaled) ** 2 if n <= periods else None

    def squares_times(values: Array) -> Array:
        """sum_j correlation[j, i] ** 2 * values[j], over the other units."""
        if squares is not None:
            return np.asarray(values @ squares - own * values)
        return np.asarray(np.einsum("ti,ti->i", (scaled * values) @ scaled.T @ scaled, scaled) - own * values)

    degrees = np.maximum(squares_times(np.ones(n)), 0)
    degrees += _RIDGE * (degrees.mean() or 1.0)
    laplacian = LinearOperator((n, n), lambda delay: degrees * delay - squares_times(delay), dtype=float)
    leads = np.einsum("ti,ti->i", net.after(scaled), scaled)
    delay, failed = cg(laplacian, leads, rtol=_SOLVED, atol=_SOLVED, M=sparse.diags_array(1 / degrees))
    return None if failed else net.plus(scaled * delay, scaled)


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


def variance_over_pairs(net: Net, earlier: Array, later: Array) -> float:
    """That of the summed lead, from how the pairs' own leads scatter about a line through their net flows (White).

    Delays that are left over give pairs leads that last, of either sign, which a variance over time cannot see.
    """
    leads = Net(sparse.csr_array(net.links.shape), earlier, later)
    sums = np.zeros(5)
    for flow, lead in zip(net.upper_blocks(), leads.upper_blocks(), strict=True):
        product, square = (flow * lead).ravel(), (flow**2).ravel()
        sums += product.sum(), square.sum(), product @ product, product @ square, square @ square
    slope = sums[0] / sums[1]
    # The sum of (net * (lead - slope * net)) ** 2, multiplied out.
    return float(sums[2] - 2 * slope * sums[3] + slope**2 * sums[4])
