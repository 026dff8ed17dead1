"""The one loop that maximises a likelihood. With the gradient g, an information matrix H and a damping λ, it repeats

    solve               step = H⁻¹ g
    check convergence   the Newton decrement g' step, twice the gain that the step promises, is below a tolerance
    damp                step = (H + λ D)⁻¹ g, with a diagonal D: shorter, and turned towards the gradient
    line search         move along the step if that gains, and otherwise raise λ

A `Solver` does all but the check: `Levenberg` for the observed information, and `FisherScoring` for the expected one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.numerics.bordered import Bordered, Inverse

MAX_EVALUATIONS = 300
_SAME_HEIGHT = 0.005
_LEAST_DAMPING, _MOST_DAMPING = 1e-10, 1e30


@dataclass(frozen=True)
class Evaluation:
    """An objective at one point. `information` is minus its matrix of second derivatives, or the mean of that."""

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


def damped_inverse(information: Bordered, parameter_scale: Array, damping: float = 0.0) -> tuple[Inverse, float]:
    """The inverse with the least damping, from `damping` up, that makes the matrix positive definite."""
    damping = max(damping, _LEAST_DAMPING)
    while damping < _MOST_DAMPING:
        try:
            return Inverse(information.plus_diagonal(damping * parameter_scale**2)), damping
        except np.linalg.LinAlgError:
            damping *= 10
    raise np.linalg.LinAlgError("the information matrix is not finite")


@dataclass
class Solver(ABC):
    """The steps of one climb. A step times `parameter_scale` is about its change to a linear predictor.

    Values of the objective that differ by `noise` or less may do so by rounding.
    """

    objective: Callable[[Array], Evaluation]
    parameter_scale: Array
    noise: float
    lowest: Array | float

    damping = 0.0
    is_stuck = False
    # On the decrement: of any climb, and of one that can go no further.
    tolerance = 1e-7
    tolerance_when_stuck = -np.inf

    @abstractmethod
    def solve(self, information: Bordered, gradient: Array) -> tuple[Array, bool]:
        """The full step, and whether the information is positive definite."""

    @abstractmethod
    def damp(self, information: Bordered, gradient: Array, step: Array) -> Array:
        """The step to try in place of the full one."""

    @abstractmethod
    def line_search(self, parameters: Array, at: Evaluation, gradient: Array, step: Array) -> tuple[Array, Evaluation]:
        """The next point, which is the same one if nothing was gained."""


class Levenberg(Solver):
    """Newton's method. The observed information may be indefinite, so λ is raised until H + λ D is not."""

    DEFINITE_BELOW = 1e-3  # the damping
    LONGEST_STEP, LONGEST_LATE_STEP = 4.0, 1e3  # in predictor units
    PATIENCE = 25  # steps after which longer ones are tried, and times that a step may leave the domain
    MOST_CUTS, CUT = 8, 3  # of one step, and the factor by which each shortens it

    least_damping = 0.0
    longest = LONGEST_STEP
    steps = 0
    steps_outside = 0

    def solve(self, information: Bordered, gradient: Array) -> tuple[Array, bool]:
        inverse, self.damping = damped_inverse(information, self.parameter_scale)
        return inverse @ gradient, self.damping < self.DEFINITE_BELOW

    def damp(self, information: Bordered, gradient: Array, step: Array) -> Array:
        while self.damping < self.least_damping or np.abs(step * self.parameter_scale).max() > self.longest:
            more = max(4 * self.damping, self.least_damping)
            inverse, self.damping = damped_inverse(information, self.parameter_scale, more)
            step = inverse @ gradient
        return step

    def line_search(self, parameters: Array, at: Evaluation, gradient: Array, step: Array) -> tuple[Array, Evaluation]:
        for cuts in range(self.MOST_CUTS):
            moved = np.maximum(parameters + step / self.CUT**cuts, self.lowest)
            trial = self.objective(moved)
            gains = trial.value >= at.value - self.noise
            if gains or (cuts and np.isfinite(trial.value)):
                break
            self.steps_outside += not cuts and not np.isfinite(trial.value)
        self.is_stuck = self.steps_outside > self.PATIENCE
        may_lengthen = self.steps > self.PATIENCE and not cuts
        self.steps += 1
        if not gains:
            # Enough damping to shorten this step a good deal, and to turn it towards the gradient.
            curvature = float(gradient @ step / np.sum((step * self.parameter_scale) ** 2))
            self.least_damping = max(10 * self.damping, 3 * curvature)
            return parameters, at
        self.least_damping = 0.0
        if may_lengthen:
            self.longest = min(2 * self.longest, self.LONGEST_LATE_STEP)
        else:
            self.longest = max(self.longest / 4, self.LONGEST_STEP)
        return moved, trial


class FisherScoring(Solver):
    """For a few shared parameters without bounds, whose derivatives may come from differences.

    The expected information is never indefinite, but can understate the curvature, so that steps overshoot.
    """

    RIDGE, RELATIVE_RIDGE = 1e-8, 1e-14
    DAMPED_SHARE = 1e-3  # of the information's diagonal, which is added to D
    STUCK_ABOVE = 1e8  # the damping
    LONGEST_STEP = 2.0  # in predictor units
    LEAST_GAIN, SHORTEST_CUT = 0.2, 0.1  # shares of the gain that the slope promises, and of the step

    tolerance = 1e-6
    tolerance_when_stuck = 1e-3

    def solve(self, information: Bordered, gradient: Array) -> tuple[Array, bool]:
        return self._step(information, gradient, 0.0), True

    def damp(self, information: Bordered, gradient: Array, step: Array) -> Array:
        step = self._step(information, gradient, self.damping)
        return np.asarray(step / max(1.0, np.abs(step * self.parameter_scale).max() / self.LONGEST_STEP))

    def line_search(self, parameters: Array, at: Evaluation, gradient: Array, step: Array) -> tuple[Array, Evaluation]:
        trial = self.objective(parameters + step)
        gain, slope = trial.value - at.value, gradient @ step
        if gain < self.LEAST_GAIN * slope:
            # The step overshoots: go to the top of the parabola along it.
            step = step * max(slope / (2 * (slope - gain)), self.SHORTEST_CUT)
            trial = self.objective(parameters + step)
        if trial.value > at.value - self.noise:
            self.damping /= 10
            return parameters + step, trial
        self.damping = max(10 * self.damping, 1.0)
        self.is_stuck = self.damping > self.STUCK_ABOVE
        return parameters, at

    def _step(self, information: Bordered, gradient: Array, damping: float) -> Array:
        scale = self.parameter_scale
        matrix, score = information.shared / np.outer(scale, scale), gradient / scale
        # Adding the score keeps steps to one predictor unit, and is the curvature for a log rate on its way to 0.
        diagonal = np.abs(score) + self.RIDGE + self.RELATIVE_RIDGE * matrix.diagonal()
        diagonal += damping * (1 + self.DAMPED_SHARE * matrix.diagonal())
        return np.asarray(np.linalg.solve(matrix + np.diag(diagonal), score) / scale)


def maximise(
    objective: Callable[[Array], Evaluation],
    start: Array,
    parameter_scale: Array,
    fixed: Array,
    noise: float,
    at: Evaluation | None = None,
    lowest: Array | float = -np.inf,
    known: Maximum | None = None,
    method: type[Solver] = Levenberg,
) -> Maximum:
    """Climb from `start`, where the objective may be known as `at`, with no parameter below `lowest`.

    A parameter whose maximum lies at infinity, such as the log of a rate of 0, runs on until nothing is left to gain.
    A climb that is about to end at the height of a `known` maximum gives that one, and spares its last steps.
    """
    solver = method(objective, parameter_scale, noise, lowest)
    parameters = start
    at = at or objective(start)
    decrement = np.inf
    for _ in range(MAX_EVALUATIONS):
        if not np.isfinite(at.value) or solver.is_stuck:
            break
        held = fixed | ((parameters <= lowest) & (at.gradient <= 0))
        information, gradient = at.information.without(held), np.where(held, 0.0, at.gradient)
        try:
            step, is_definite = solver.solve(information, gradient)
            decrement = float(gradient @ step)
            # Beside a curved ridge the information is indefinite until the gradient has all but vanished.
            if decrement < (solver.tolerance if is_definite else solver.tolerance**2):
                return Maximum(parameters, at, is_definite, step)
            if known and is_definite and max(decrement, abs(known.at.value - at.value)) < _SAME_HEIGHT:
                return known
            step = solver.damp(information, gradient, step)
        except np.linalg.LinAlgError:
            return Maximum(parameters, at, False)
        parameters, at = solver.line_search(parameters, at, gradient, step)
    return Maximum(parameters, at, decrement < solver.tolerance_when_stuck)
