"""Newton's method with Levenberg damping, for an objective whose information is an Arrow."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.arrow import Arrow, Inverse
from netspread.models.endemic_epidemic.likelihood import Evaluation

MAX_EVALUATIONS = 300
_TOLERANCE = 1e-7  # on twice the gain that another step promises
_RIDGE = 1e-10
_LONGEST_STEP = 4.0  # in predictor units


@dataclass(frozen=True)
class Maximum:
    parameters: Array
    at: Evaluation
    converged: bool


def damped_inverse(information: Arrow, reach: Array, damping: float = 0.0) -> tuple[Inverse, float]:
    """The inverse with the least damping, from `damping` up, that makes the matrix positive definite."""
    damping = max(damping, _RIDGE)
    while damping < 1e30:
        try:
            return Inverse(information.plus_diagonal(damping * reach**2)), damping
        except np.linalg.LinAlgError:
            damping *= 10
    raise np.linalg.LinAlgError("the information matrix is not finite")


def maximise(
    objective: Callable[[Array], Evaluation],
    start: Array,
    reach: Array,
    fixed: Array,
    noise: float,
    at: Evaluation | None = None,
) -> Maximum:
    """Climb from `start`, where the objective may be known as `at`.

    A parameter whose maximum lies at infinity, such as the log of a rate of 0, runs on until nothing is left to gain.
    """
    parameters, at, floor = start, at or objective(start), 0.0
    for _ in range(MAX_EVALUATIONS):
        if not np.isfinite(at.value):
            break
        information, gradient = at.information.without(fixed), np.where(fixed, 0.0, at.gradient)
        try:
            inverse, damping = damped_inverse(information, reach)
            step = inverse @ gradient
            if gradient @ step < _TOLERANCE:
                return Maximum(parameters, at, damping < 1e-3)
            while damping < floor or np.abs(step * reach).max() > _LONGEST_STEP:
                inverse, damping = damped_inverse(information, reach, max(4 * damping, floor))
                step = inverse @ gradient
        except np.linalg.LinAlgError:
            break
        trial = objective(parameters + step)
        if not trial.value >= at.value - noise:
            step = step / 3
            trial = objective(parameters + step)
        if trial.value >= at.value - noise:
            parameters, at, floor = parameters + step, trial, 0.0
        else:
            # Enough damping to shorten this step a good deal, and to turn it towards the gradient.
            floor = max(10 * damping, float(gradient @ step / np.sum((step * reach) ** 2)))
    return Maximum(parameters, at, False)
