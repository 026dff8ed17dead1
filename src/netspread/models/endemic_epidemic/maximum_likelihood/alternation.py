"""Random effects after Paul and Held (2011): the penalised likelihood of the coefficients takes turns with a Laplace
marginal likelihood of the variances.

Period effects are integrated out rather than maximised over.

Each b[t] is learnt from one period's counts alone. At the joint mode, the part that has the effects grows at the cost
of the others, since it then bends to the counts more cheaply. So the log-likelihood is averaged over a normal
distribution of each b[t], as in a Gaussian variational approximation, with two Gauss-Hermite nodes:

    E l[t](b[t]) ≈ (l[t](m[t] - s[t]) + l[t](m[t] + s[t])) / 2,        s[t]² = (H⁻¹)[t, t]

m[t] takes the place of b[t] among the parameters, and H is the information of the effects given all else. The periods'
terms add up, so two evaluations of the whole likelihood give all of them.
"""

from collections.abc import Callable

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.random_effects import Penalty, penalised, with_penalty
from netspread.numerics.bordered import Bordered
from netspread.numerics.newton import Evaluation, Maximum, damped_inverse, maximise

_LARGEST_SD = 3.0
_MAX_ROUNDS = 200
_PATIENT_ROUNDS = 25
_SETTLED_STEP = 1e-3  # on the log scale of the sds


def effect_sds(likelihood: Likelihood, information: Bordered) -> Array:
    """s, with 0 for the other parameters, from a penalised `information`. H is tridiagonal."""
    indices, result = likelihood.layout.period_indices, np.zeros(len(likelihood.layout.names))
    if not len(indices) or getattr(likelihood.structure.spec, "joint_mode", False):
        return result
    diagonal, beside = information.shared[indices, indices], information.shared[indices[:-1], indices[1:]]
    forward, backward = diagonal.copy(), diagonal.copy()
    for t in range(1, len(indices)):
        forward[t] -= beside[t - 1] ** 2 / forward[t - 1]
        backward[-t - 1] -= beside[-t] ** 2 / backward[-t]
    result[indices] = np.maximum(forward + backward - diagonal, _LARGEST_SD**-2) ** -0.5
    return result


def averaged(likelihood: Likelihood, sds: Array) -> Callable[[Array], Evaluation]:
    if not sds.any():
        return likelihood

    def evaluate(parameters: Array) -> Evaluation:
        low, high = likelihood(parameters - sds), likelihood(parameters + sds)
        information = (low.information + high.information).scaled(np.full(len(sds), 0.5**0.5))
        return Evaluation((low.value + high.value) / 2, (low.gradient + high.gradient) / 2, information)

    return evaluate


def alternate(
    likelihood: Likelihood,
    penalty: Penalty,
    parameters: Array,
    variances: Array,
    parameter_scale: Array,
    lowest: Array | float = -np.inf,
) -> tuple[Maximum, Array]:
    plain: Evaluation | None = None
    sds = np.zeros(len(parameters))
    last_move = np.zeros_like(variances)
    relaxation = longest_step = 1.0
    for done in range(_MAX_ROUNDS):
        precision = penalty.precision(variances)[0]
        objective = averaged(likelihood, sds)
        maximum = maximise(
            with_penalty(objective, precision),
            parameters,
            parameter_scale,
            penalty.layout.absent,
            likelihood.noise,
            penalised(plain or objective(parameters), parameters, precision),
            lowest,
        )
        if not maximum.converged:
            return maximum, variances
        move = _scoring_step(penalty, maximum, variances, parameter_scale, settled=maximum.parameters is parameters)
        parameters, plain = maximum.parameters, penalised(maximum.at, maximum.parameters, precision, -1.0)
        new_sds = effect_sds(likelihood, maximum.at.information)
        if not np.allclose(new_sds, sds, rtol=_SETTLED_STEP, atol=1e-4):
            sds, plain = new_sds, None
            if move is None:
                continue
        if move is None:
            return maximum, variances
        if done >= _PATIENT_ROUNDS and last_move @ move < 0:
            # Swings that last so long bracket the solution, and are halved until they no longer matter.
            longest_step = min(longest_step, relaxation * np.abs(last_move).max()) / 2
            if longest_step < _SETTLED_STEP:
                return maximum, variances
        # The rounds can swing or creep; Aitken's factor evens that out.
        change = move - last_move
        relaxation = 1.0 if last_move @ change >= 0 else -relaxation * (last_move @ change) / (change @ change)
        relaxation = min(max(relaxation, 0.05), 2.0, longest_step / np.abs(move).max())
        variances, last_move = np.maximum(variances + relaxation * move, penalty.lowest), move
    return Maximum(parameters, maximum.at, False), variances


def _scoring_step(
    penalty: Penalty, maximum: Maximum, variances: Array, parameter_scale: Array, settled: bool
) -> Array | None:
    """A Fisher scoring step for the variances, or None if they are stationary.

    `settled` says that the last step was too small to move the coefficients, whose tolerance then limits the score's.
    """
    inverse = damped_inverse(maximum.at.information.without(penalty.layout.absent), parameter_scale)[0]
    score, information = penalty.score_and_information(variances, maximum.parameters, inverse.blocks())
    free = (variances > penalty.lowest + 1e-9) | (score > 0)
    if np.abs(score[free]).max(initial=0) < 1e-4 * np.sqrt(penalty.layout.n_units):
        return None
    curvatures, axes = np.linalg.eigh(information[np.ix_(free, free)])
    along, step = score[free] @ axes, np.zeros_like(variances)
    step[free] = axes @ (along / np.maximum(np.abs(curvatures), np.abs(along) + 1e-300))
    return None if settled and score @ step < 1e-6 else step
