"""Random effects b ~ normal(0, Σ), as the penalty -b' Σ⁻¹ b / 2 on the log-likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.layout import Layout
from netspread.numerics import autoregression
from netspread.numerics.bordered import Bordered
from netspread.numerics.newton import Evaluation
from netspread.terms.term import Term, TermPrior

SMALLEST_SD = 1e-3
_PERIOD_START = -1.5  # a log sd
# Short of a random walk, whose level the data cannot tell from the intercept.
_LARGEST_CORRELATION = 0.98


@dataclass(frozen=True)
class Group:
    """Effects with one covariance: `indices` (replicates, k) in the parameter vector, `slots` among a unit's."""

    predictors: list[str]
    term: Term
    indices: Array
    slots: list[int]

    @property
    def is_autoregressive(self) -> bool:
        return self.term.prior is TermPrior.PERIOD_AR1

    @property
    def is_smooth(self) -> bool:
        return self.term.prior is TermPrior.SMOOTH


class Penalty:
    """The normal densities of the random effects.

    The parameters `variances` list, group by group, the covariance's Cholesky root, with logarithms on its diagonal.
    Period effects come last, and if they are autoregressive, the very last entry is for their `autocorrelation`.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        local = layout.split(np.arange(len(layout.effects)))[1]
        priors = [effect.term.prior for effect in layout.local]
        by_slot = [[k] for k, prior in enumerate(priors) if prior is TermPrior.IID]
        by_slot += filter(None, [[k for k, prior in enumerate(priors) if prior is TermPrior.CORRELATED]])
        self.groups = [
            Group([layout.local[k].predictor for k in slots], layout.local[slots[0]].term, local[:, slots], slots)
            for slots in by_slot
        ]
        shared = [*layout.shared, *layout.by_period]
        for predictor, term in dict.fromkeys((e.predictor, e.term) for e in shared if e.term.prior.is_random):
            own = np.flatnonzero([effect.term is term for effect in shared])
            self.groups.append(Group([predictor], term, own[:, None], []))
        self.applies = bool(self.groups or layout.shrinkage.any())
        self._is_autoregressive = any(group.is_autoregressive for group in self.groups)
        triangles = [np.equal(*np.tril_indices(len(group.predictors))) for group in self.groups]
        self.on_diagonal = np.concatenate([*triangles, np.zeros(int(self._is_autoregressive), dtype=bool)])
        self.start = np.where(self.on_diagonal, -0.5, 0.0)
        if layout.by_period:
            self.start[-1 - self._is_autoregressive] = _PERIOD_START
        self.lowest = np.where(self.on_diagonal, np.log(SMALLEST_SD), -np.inf)

    def roots(self, variances: Array) -> list[Array]:
        result, used = [], 0
        for group in self.groups:
            k = len(group.predictors)
            lower = np.zeros((k, k))
            lower[np.tril_indices(k)] = variances[used : (used := used + k * (k + 1) // 2)]
            result.append(np.diag(np.exp(lower.diagonal())) + np.tril(lower, -1))
        return result

    def autocorrelation(self, variances: Array) -> float:
        """Of the effects of successive periods."""
        return float(_LARGEST_CORRELATION * np.tanh(variances[-1])) if self._is_autoregressive else 0.0

    def precision(self, variances: Array) -> tuple[Bordered, float]:
        """The precision of all random effects and shrunk terms, and its log determinant."""
        g, r, n = len(self.layout.shared) + len(self.layout.by_period), len(self.layout.local), self.layout.n_units
        shared, local = np.diag(shrinkage := self.layout.shrinkage[:g]), np.zeros((r, r))
        log_determinant = float(np.log(shrinkage[shrinkage > 0]).sum())
        for group, root in zip(self.groups, self.roots(variances), strict=True):
            inverse_root = np.linalg.inv(root)
            if group.slots:
                local[np.ix_(group.slots, group.slots)] = inverse_root.T @ inverse_root
            else:
                shared[group.indices, group.indices] = inverse_root[0, 0] ** 2
            log_determinant -= 2 * len(group.indices) * np.log(root.diagonal()).sum()
        if self._is_autoregressive:
            periods, correlation = len(self.layout.by_period), self.autocorrelation(variances)
            shared[-periods:, -periods:] = autoregression.precision(periods, correlation) * np.exp(-2 * variances[-2])
            log_determinant += autoregression.log_determinant(periods, correlation)
        cross = np.broadcast_to(0.0, (n, r, g))
        return Bordered(shared, cross, np.broadcast_to(local, (n, r, r))), log_determinant

    def score_and_information(self, variances: Array, mode: Array, covariance: Bordered) -> tuple[Array, Array]:
        """The marginal likelihood's gradient by `variances`, and its Fisher information with the groups taken apart."""
        score, information, used = np.zeros(len(variances)), np.zeros((len(variances), len(variances))), 0
        for group, root in zip(self.groups, self.roots(variances), strict=True):
            if group.is_autoregressive:
                indices = group.indices[:, 0]
                score[-2:], information[-2:, -2:] = self._of_autoregression(
                    mode[indices], covariance.shared[np.ix_(indices, indices)], variances
                )
                continue
            k, inverse_root = len(root), np.linalg.inv(root)
            if group.slots:
                uncertainty = covariance.local[:, group.slots][:, :, group.slots]
            else:
                uncertainty = covariance.shared.diagonal()[group.indices][..., None]
            # All whitened by the root: what the data have learnt about each replicate, and the change of covariance.
            effects = mode[group.indices] @ inverse_root.T
            learnt = np.eye(k) - inverse_root @ uncertainty @ inverse_root.T
            row, column = np.tril_indices(k)
            changes = np.zeros((len(row), k, k))
            changes[np.arange(len(row)), row, column] = np.where(row == column, root[row, column], 1.0)
            changes = inverse_root @ changes + (inverse_root @ changes).mT
            own = slice(used, used := used + len(row))
            score[own] = np.tensordot(changes, effects.T @ effects - learnt.sum(axis=0), 2) / 2
            products = learnt @ changes[:, None]
            information[own, own] = np.einsum("aijk,bikj->ab", products, products) / 2
            if group.is_smooth:
                # Unlike the effects of units, a curve's coefficients are far from independent given the data.
                joint = covariance.shared[np.ix_(group.indices[:, 0], group.indices[:, 0])] / root[0, 0] ** 2
                information[own, own] = 2 * np.sum((np.eye(len(joint)) - joint) ** 2)
        return score, information

    def _of_autoregression(self, mode: Array, covariance: Array, variances: Array) -> tuple[Array, Array]:
        """By the last two `variances`, for effects b with the prior covariance Σ = Q⁻¹, and C around their `mode`.

        With D[a] = dQ / da:  score[a] = tr((Σ - C - b b') D[a]) / 2,
        information[a, c] = tr((Σ - C) D[a] (Σ - C) D[c]) / 2.
        """
        r, variance, steps = self.autocorrelation(variances), np.exp(2 * variances[-2]), np.arange(len(mode))
        slope_of_r = _LARGEST_CORRELATION - r**2 / _LARGEST_CORRELATION
        learnt = (variance * r**steps)[np.abs(steps - steps[:, None])] - covariance
        both = np.vstack([learnt, mode])  # each row is multiplied by D[a]
        by_log_sd = -2 / variance * autoregression.times_precision(both, r)
        products = by_log_sd, slope_of_r / variance * autoregression.times_slope(both, r)
        score = np.array([np.trace(each[:-1]) - each[-1] @ mode for each in products])
        return score / 2, np.array([[np.sum(a[:-1] * c[:-1].T) for a in products] for c in products]) / 2


def penalised(at: Evaluation, parameters: Array, precision: Bordered, sign: float = 1.0) -> Evaluation:
    """Add the penalty to an evaluation of the likelihood, or with sign -1 take it off again."""
    pull, own = sign * (precision @ parameters), at.information
    information = Bordered(own.shared + sign * precision.shared, own.cross, own.local + sign * precision.local)
    return Evaluation(at.value - 0.5 * float(parameters @ pull), at.gradient - pull, information)


def at_variances(
    likelihood: Callable[[Array], Evaluation], penalty: Penalty, variances: Array
) -> Callable[[Array], Evaluation]:
    """The penalised likelihood with the variances held; without random effects, the likelihood."""
    return with_penalty(likelihood, penalty.precision(variances)[0]) if penalty.applies else likelihood


def with_penalty(likelihood: Callable[[Array], Evaluation], precision: Bordered) -> Callable[[Array], Evaluation]:
    return lambda parameters: penalised(likelihood(parameters), parameters, precision)
