"""Random intercepts after Paul and Held (2011): a penalised likelihood for the coefficients alternates with a
Laplace marginal likelihood for the variances."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.layout import Layout
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.numerics.bordered import Bordered
from netspread.numerics.newton import Evaluation, Maximum, damped_inverse, maximise

SMALLEST_SD = 1e-3
_MAX_ROUNDS = 200


@dataclass(frozen=True)
class Group:
    """Effects with one covariance: `places` (replicates, k) in the parameter vector, `slots` among a unit's."""

    channels: list[str]
    kind: str
    places: Array
    slots: list[int]


class Penalty:
    """The normal densities of the random effects.

    `spread` lists, group by group, the covariance's Cholesky root, with logarithms on its diagonal.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        shared, local = layout.split(np.arange(len(layout.effects)))
        by_slot = [[k] for k, effect in enumerate(layout.local) if effect.random == "iid"]
        by_slot += filter(None, [[k for k, effect in enumerate(layout.local) if effect.random == "correlated"]])
        self.groups = [
            Group([layout.local[k].channel for k in slots], "iid", local[:, slots], slots) for slots in by_slot
        ]
        for channel in layout.bases:
            places = shared[[effect.random == "icar" and effect.channel == channel for effect in layout.shared]]
            if len(places):
                self.groups.append(Group([channel], "icar", places[:, None], []))
        triangles = [np.equal(*np.tril_indices(len(group.channels))) for group in self.groups]
        self.on_diagonal = np.concatenate(triangles) if triangles else np.zeros(0, dtype=bool)
        self.start = np.where(self.on_diagonal, -0.5, 0.0)
        self.lowest = np.where(self.on_diagonal, np.log(SMALLEST_SD), -np.inf)

    def roots(self, spread: Array) -> list[Array]:
        result, used = [], 0
        for group in self.groups:
            k = len(group.channels)
            lower = np.zeros((k, k))
            lower[np.tril_indices(k)] = spread[used : (used := used + k * (k + 1) // 2)]
            result.append(np.diag(np.exp(lower.diagonal())) + np.tril(lower, -1))
        return result

    def precision(self, spread: Array) -> tuple[Bordered, float]:
        """The precision of all random effects, and its log determinant."""
        g, r, n = len(self.layout.shared), len(self.layout.local), self.layout.n_units
        shared, local, log_determinant = np.zeros(g), np.zeros((r, r)), 0.0
        for group, root in zip(self.groups, self.roots(spread), strict=True):
            inverse_root = np.linalg.inv(root)
            if group.slots:
                local[np.ix_(group.slots, group.slots)] = inverse_root.T @ inverse_root
            else:
                shared[group.places[:, 0]] = inverse_root[0, 0] ** 2
            log_determinant -= 2 * len(group.places) * np.log(root.diagonal()).sum()
        cross = np.broadcast_to(0.0, (n, r, g))
        return Bordered(np.diag(shared), cross, np.broadcast_to(local, (n, r, r))), log_determinant

    def score_and_information(self, spread: Array, mode: Array, covariance: Bordered) -> tuple[Array, Array]:
        """The marginal likelihood's gradient by `spread`, and its Fisher information with the groups taken apart."""
        score, information, used = np.zeros(len(spread)), np.zeros((len(spread), len(spread))), 0
        for group, root in zip(self.groups, self.roots(spread), strict=True):
            k, inverse_root = len(root), np.linalg.inv(root)
            if group.slots:
                uncertainty = covariance.local[:, group.slots][:, :, group.slots]
            else:
                uncertainty = covariance.shared.diagonal()[group.places][..., None]
            # All whitened by the root: what the data have learnt about each replicate, and the change of covariance.
            effects = mode[group.places] @ inverse_root.T
            learnt = np.eye(k) - inverse_root @ uncertainty @ inverse_root.T
            row, column = np.tril_indices(k)
            changes = np.zeros((len(row), k, k))
            changes[np.arange(len(row)), row, column] = np.where(row == column, root[row, column], 1.0)
            changes = inverse_root @ changes + (inverse_root @ changes).mT
            own = slice(used, used := used + len(row))
            score[own] = np.tensordot(changes, effects.T @ effects - learnt.sum(axis=0), 2) / 2
            products = learnt @ changes[:, None]
            information[own, own] = np.einsum("aijk,bikj->ab", products, products) / 2
        return score, information


def penalised(at: Evaluation, parameters: Array, precision: Bordered, sign: float = 1.0) -> Evaluation:
    """Add the penalty to an evaluation of the likelihood, or with sign -1 take it off again."""
    pull, own = sign * (precision @ parameters), at.information
    information = Bordered(own.shared + sign * precision.shared, own.cross, own.local + sign * precision.local)
    return Evaluation(at.value - 0.5 * float(parameters @ pull), at.gradient - pull, information)


def at_variances(
    likelihood: Callable[[Array], Evaluation], penalty: Penalty, spread: Array
) -> Callable[[Array], Evaluation]:
    """The penalised likelihood with the variances held; without random effects, the likelihood."""
    if not penalty.groups:
        return likelihood
    precision = penalty.precision(spread)[0]
    return lambda parameters: penalised(likelihood(parameters), parameters, precision)


def alternate(
    likelihood: Likelihood,
    penalty: Penalty,
    parameters: Array,
    spread: Array,
    reach: Array,
    lowest: Array | float = -np.inf,
) -> tuple[Maximum, Array]:
    plain, last_move, relaxation = likelihood(parameters), np.zeros_like(spread), 1.0
    for _ in range(_MAX_ROUNDS):
        precision = penalty.precision(spread)[0]
        maximum = maximise(
            lambda x, precision=precision: penalised(likelihood(x), x, precision),  # type: ignore[misc]
            parameters,
            reach,
            penalty.layout.absent,
            likelihood.noise,
            penalised(plain, parameters, precision),
            lowest,
        )
        if not maximum.converged:
            return maximum, spread
        move = _scoring_step(penalty, maximum, spread, reach, settled=maximum.parameters is parameters)
        parameters, plain = maximum.parameters, penalised(maximum.at, maximum.parameters, precision, -1.0)
        if move is None:
            return maximum, spread
        # The rounds can swing or creep; Aitken's factor evens that out.
        change = move - last_move
        relaxation = 1.0 if last_move @ change >= 0 else -relaxation * (last_move @ change) / (change @ change)
        relaxation = min(max(relaxation, 0.05), 2.0, 1 / np.abs(move).max())
        spread, last_move = np.maximum(spread + relaxation * move, penalty.lowest), move
    return Maximum(parameters, maximum.at, False), spread


def _scoring_step(penalty: Penalty, maximum: Maximum, spread: Array, reach: Array, settled: bool) -> Array | None:
    """A Fisher scoring step for the variances, or None if they are stationary.

    `settled` says that the last step was too small to move the coefficients, whose tolerance then limits the score's.
    """
    inverse = damped_inverse(maximum.at.information.without(penalty.layout.absent), reach)[0]
    score, information = penalty.score_and_information(spread, maximum.parameters, inverse.blocks())
    free = (spread > penalty.lowest + 1e-9) | (score > 0)
    if np.abs(score[free]).max(initial=0) < 1e-4 * np.sqrt(penalty.layout.n_units):
        return None
    curvatures, axes = np.linalg.eigh(information[np.ix_(free, free)])
    along, step = score[free] @ axes, np.zeros_like(spread)
    step[free] = axes @ (along / np.maximum(np.abs(curvatures), np.abs(along) + 1e-300))
    return None if settled and score @ step < 1e-6 else step
