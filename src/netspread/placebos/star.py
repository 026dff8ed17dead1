"""Placebos for a star: a network whose links all have one unit, the hub, at one end.

A target's total is then its one weight, so no placebo can keep it. Targets that are alike in population and distance
swap their ratios of real to expected weight, with

    log expected[i] = f(log population[i]) + g(log distance[hub, i]),   f and g piecewise linear
"""

import numpy as np
from scipy.optimize import minimize

from netspread.arrays import Array
from netspread.data.sparse import SparseRows
from netspread.placebos.groups import alike
from netspread.placebos.nearness import Nearness
from netspread.placebos.pairs import Pairs

_KNOTS = 5
_TARGETS_PER_KNOT = 10
_RIDGE = 1e-4  # keeps f and g finite where all weights are 0


def hub_of(links: Pairs) -> int | None:
    """The unit at which every link starts or ends, if there is one."""
    for unit in (*links.source[:1], *links.target[:1]):
        if ((links.source == unit) | (links.target == unit)).all():
            return int(unit)
    return None


class Targets:
    """All units but the hub. `traits` has a row for their log population and one for their log distance, if known."""

    def __init__(self, hub: int, log_population: Array, nearness: Nearness | None) -> None:
        self.hub, self.nearness = hub, nearness
        self.units = np.delete(np.arange(len(log_population)), hub)
        log_distance = [np.log(nearness.between(hub, self.units))] if nearness else []
        self.traits = np.array([log_population[self.units], *log_distance])

    def basis(self) -> Array:
        """Hat functions of each trait: (targets, functions)."""
        count = int(np.clip(len(self.units) // _TARGETS_PER_KNOT, 2, _KNOTS))
        hats = []
        for trait in self.traits:
            knots = np.unique(np.quantile(trait, np.linspace(0, 1, count)))
            hats += [np.interp(trait, knots, peak) for peak in np.eye(len(knots))]
        return np.transpose(hats)


class Star:
    """What the hub sends at one value of the scheme's parameters. It has the methods of a `Candidate`."""

    def __init__(self, links: Pairs, values: SparseRows, targets: Targets) -> None:
        self._targets = targets
        outward = links.source == targets.hub
        sent = np.zeros((len(values), links.n))
        sent[:, links.target[outward]] = values.columns(outward).dense()
        as_matrix = Pairs(np.full(links.n, targets.hub), np.arange(links.n), links.n).sparse(sent.mean(axis=0))
        self.falls_with_distance = bool(targets.nearness and targets.nearness.decides(as_matrix))
        self._sent = sent[:, targets.units] / sent.mean()
        mean = self._sent.mean(axis=0)
        self._expected, self.converged = _expected_weights(mean, targets.basis())
        self.own_structure = float(np.abs(mean - self._expected).sum() / (2 * mean.sum()))

    def real(self, lagged: Array) -> Array:
        return self._weighted_counts(self._sent, lagged)

    def placebo(self, moved: Array, lagged: Array) -> Array:
        return self._weighted_counts((self._sent / self._expected)[:, moved] * self._expected, lagged)

    def control(self, lagged: Array) -> Array:
        return self._weighted_counts(self._expected[None], lagged)

    def _weighted_counts(self, weights: Array, lagged: Array) -> Array:
        """With the weights scaled to what the hub sends in each period."""
        shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        weighted = np.zeros(lagged.shape)
        weighted[:, self._targets.units] = (
            lagged[:, [self._targets.hub]] * self._sent.sum(axis=1, keepdims=True) * shares
        )
        return weighted


class TargetShuffler:
    """Swaps targets within groups of alike ones."""

    def __init__(self, targets: Targets, rng: np.random.Generator) -> None:
        # A random order breaks the ties, which the order of the units must not decide.
        mixed = rng.permutation(len(targets.units))
        self._groups = np.empty(len(mixed), dtype=int)
        self._groups[mixed] = alike(targets.traits[:, mixed])

    def draw(self, rng: np.random.Generator) -> Array:
        """For each target, the one whose ratio it gets."""
        moved = np.empty(len(self._groups), dtype=int)
        moved[np.argsort(self._groups, kind="stable")] = np.argsort(self._groups + rng.random(len(moved)))
        return moved


def _expected_weights(weights: Array, basis: Array) -> tuple[Array, bool]:
    """The quasi-likelihood fit with variance expected ** 1.5, and whether it converged.

    That variance allows weights of 0, and unlike Poisson's it does not leave the fit to the few largest weights.
    """

    def loss(coefficients: Array) -> tuple[float, Array]:
        root = np.exp(basis @ coefficients / 2)
        value = 2 * (weights / root + root).sum() + _RIDGE * coefficients @ coefficients / 2
        return value, basis.T @ (root - weights / root) + _RIDGE * coefficients

    def hessian(coefficients: Array) -> Array:
        root = np.exp(basis @ coefficients / 2)
        return np.asarray(basis.T * (root + weights / root) / 2 @ basis + _RIDGE * np.eye(len(coefficients)))

    fit = minimize(loss, np.zeros(basis.shape[1]), jac=True, hess=hessian, method="trust-exact")
    return np.exp(basis @ fit.x), bool(fit.success)
