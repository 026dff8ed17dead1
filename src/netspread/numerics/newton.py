"""Newton's method with Levenberg damping, for an objective whose information is a Bordered matrix."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.numerics.bordered import Bordered, Inverse

MAX_EVALUATIONS = 300
_TOLERANCE = 1e-7  # on twice the gain that another step promises
_SAME_HEIGHT = 0.005
_RIDGE = 1e-10
_LONGEST_STEP = 4.0  # in predictor units
_PATIENCE = 25  # steps after which longer ones are tried, and times that a step may leave the domain


@dataclass(frozen=True)
class Evaluation:
    """An objective at one point. `information` is minus its matrix of second derivatives."""

    value: float
    gradient: Array
    information: Bordered


@dataclass(frozen=True)
class Maximum:
    """`last_step` was too short to be worth another evaluation."""

    parameters: Array
    at: Evaluation
    converged: bool
    last_step: Array | float = 0.0


def damped_inverse(information: Bordered, sensitivity: Array, damping: float = 0.0) -> tuple[Inverse, float]:
    """The inverse with the least damping, from `damping` up, that makes the matrix positive definite."""
    damping = max(damping, _RIDGE)
    while damping < 1e30:
        try:
            return Inverse(information.plus_diagonal(damping * sensitivity**2)), damping
        except np.linalg.LinAlgError:
            damping *= 10
    raise np.linalg.LinAlgError("the information matrix is not finite")


def maximise(
    objective: Callable[[Array], Evaluation],
    start: Array,
    sensitivity: Array,
    fixed: Array,
    noise: float,
    at: Evaluation | None = None,
    lowest: Array | float = -np.inf,
    known: Maximum | None = None,
) -> Maximum:
    """Climb from `start`, where the objective may be known as `at`, with no parameter below `lowest`.

    A parameter whose maximum lies at infinity, such as the log of a rate of 0, runs on until nothing is left to gain.
    A climb that is about to end at the height of a `known` maximum gives that one, and spares its last steps.
    """
    parameters, at, floor, longest, blocked = start, at or objective(start), 0.0, _LONGEST_STEP, 0
    for steps in range(MAX_EVALUATIONS):
        if not np.isfinite(at.value) or blocked > _PATIENCE:
            break
        held = fixed | ((parameters <= lowest) & (at.gradient <= 0))
        information, gradient = at.information.without(held), np.where(held, 0.0, at.gradient)
        try:
            inverse, damping = damped_inverse(information, sensitivity)
            step = inverse @ gradient
            # Beside a curved ridge the information is indefinite until the gradient has all but vanished.
            if gradient @ step < (_TOLERANCE if damping < 1e-3 else _TOLERANCE**2):
                return Maximum(parameters, at, damping < 1e-3, step)
            if known and damping < 1e-3 and max(float(gradient @ step), abs(known.at.value - at.value)) < _SAME_HEIGHT:
                return known
            while damping < floor or np.abs(step * sensitivity).max() > longest:
                inverse, damping = damped_inverse(information, sensitivity, max(4 * damping, floor))
                step = inverse @ gradient
        except np.linalg.LinAlgError:
            break
        for cuts in range(8):
            moved = np.maximum(parameters + step / 3**cuts, lowest)
            trial = objective(moved)
            if trial.value >= at.value - noise or (cuts and np.isfinite(trial.value)):
                break
            blocked += not cuts and not np.isfinite(trial.value)
        if trial.value >= at.value - noise:
            parameters, at, floor = moved, trial, 0.0
            longest = min(2 * longest, 1e3) if steps > _PATIENCE and not cuts else max(longest / 4, _LONGEST_STEP)
        else:
            # Enough damping to shorten this step a good deal, and to turn it towards the gradient.
            floor = max(10 * damping, 3 * float(gradient @ step / np.sum((step * sensitivity) ** 2)))
    return Maximum(parameters, at, False)
