"""Integrates a posterior in a few dimensions, where each evaluation of its log density and gradient is costly.

1. Find the mode by BFGS.
2. Evaluate a node on each side of it along each principal axis.
3. Interpolate the log density between the nodes, and add nodes until the interpolation can be trusted.
4. Integrate the interpolation, which is cheap, and give each node a weight.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.numerics.interpolated_density import InterpolatedDensity

_MAX_STEPS = 80
# The squared distance from the mode, in posterior sds, that is near enough to centre the nodes on.
_NEAR = 0.1
# The interpolation is trusted once it predicts the density at new nodes to this share of a typical density,
_PREDICTION_ERROR = 0.12
# and one sd of its own uncertainty would add no more than this share to the mass.
_UNCERTAIN_MASS = 0.35
_MAX_RESTARTS = 4
# For each dimension.
_EXTRA_NODES = 15
_SAMPLE = 512
# Factors on the objective's own tolerance. With FROZEN it does not iterate, so that its gradients can be differenced.
EXACT = 1e-4
ACCURATE = 1.0
ROUGH = 300.0
ROUGHEST = 1e4
FROZEN = np.inf
# Of `step_scale`, for the first guess at the curvature.
_DIFFERENCE_STEP = 0.02


@dataclass(frozen=True)
class Evaluation:
    """The log posterior at a point; minus infinity where it could not be had. `detail` is the caller's.

    `correction` is a small further term of the value whose gradient is not known.
    """

    point: Array
    value: float
    gradient: Array
    detail: Any = None
    rough: bool = False
    correction: float = 0.0


# Takes a point and a factor on its tolerance.
Objective = Callable[[Array, float], Evaluation]


@dataclass(frozen=True)
class Integral:
    """The first node is at the mode. `density` is None if there is nothing to integrate over, or no mode was found.

    `settled` says that the interpolation came near enough to being trusted.
    """

    nodes: list[Evaluation]
    weights: Array
    curvature: Array
    log_total: float
    density: InterpolatedDensity | None = None
    converged: bool = True
    settled: bool = True


def integrate(objective: Objective, start: Array, step_scale: Array, curvature: Array | None = None) -> Integral:
    """`step_scale` is a large step in each coordinate, and `curvature` a guess at minus the Hessian."""
    if not len(start):
        # One evaluation is the whole integral, so it can afford to be exact.
        centre = objective(start, EXACT)
    elif curvature is None:
        centre = objective(start, ROUGH)
    else:
        # A known curvature comes with a start near the mode.
        centre = objective(start, ACCURATE)
    if not len(start) or not np.isfinite(centre.value):
        return Integral(
            [centre], np.ones(1), np.diag(step_scale**-2), centre.value, None, bool(np.isfinite(centre.value))
        )
    if curvature is None:
        steps = _DIFFERENCE_STEP * step_scale
        sides = [objective(start + step, FROZEN) for step in np.diag(steps)]
        middle = objective(start, FROZEN)
        curvature = _positive_definite(
            np.array([middle.gradient - side.gradient for side in sides]) / steps, step_scale
        )
    for _ in range(_MAX_RESTARTS):
        centre, curvature, found = _find_mode(objective, centre, curvature, step_scale)
        if not found:
            break
        nodes, curvature = _axial_nodes(objective, centre, curvature, step_scale)
        density, settled = _refine(objective, nodes, _axes(curvature))
        best = max(nodes, key=lambda node: node.value)
        if best.value < centre.value + 1:
            density.correct(np.array([node.correction for node in nodes]))
            u, weights, log_total = density.sample(4 * _SAMPLE * len(start))
            return Integral(nodes, density.node_weights(u, weights), curvature, log_total, density, True, settled)
        centre = best
    return Integral([centre], np.ones(1), curvature, np.nan, None, False)


def _positive_definite(curvature: Array, step_scale: Array) -> Array:
    scale = np.outer(step_scale, step_scale)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2 * scale)
    return np.asarray((vectors * np.maximum(np.abs(values), 0.1)) @ vectors.T / scale)


def _axes(curvature: Array) -> Array:
    """Rows that are one sd long and uncorrelated. The symmetric root changes smoothly with the curvature."""
    scale = np.sqrt(curvature.diagonal())
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    return np.asarray((vectors / np.sqrt(values)) @ vectors.T / scale)


def _find_mode(
    objective: Objective, at: Evaluation, curvature: Array, step_scale: Array
) -> tuple[Evaluation, Array, bool]:
    """Damped BFGS steps of limited length. Far from the mode, rough evaluations do."""
    radius = 1.0
    for _ in range(_MAX_STEPS):
        step = np.linalg.solve(curvature, at.gradient)
        distance = step @ at.gradient
        if distance < _NEAR or radius < 1e-3:
            if not at.rough:
                return at, curvature, bool(distance < 10 * _NEAR)
            exact = objective(at.point, ACCURATE)
            if not np.isfinite(exact.value):
                break
            at = exact
            radius = max(radius, 0.1)
            continue
        length = float(np.abs(step / step_scale).max())
        step *= min(radius / length, 1)
        trial = objective(at.point + step, max(ACCURATE, min(3 * float(step @ at.gradient), ROUGHEST)))
        if not np.isfinite(trial.value):
            radius = min(radius, length) / 3
            continue
        change, expected = at.gradient - trial.gradient, curvature @ step
        # Minus the second derivative along the step: as the gradients show it, and as `curvature` has it.
        observed, assumed = change @ step, expected @ step
        # Powell's damping keeps the update positive definite.
        if observed < 0.2 * assumed:
            change = expected + (change - expected) * 0.8 * assumed / (assumed - observed)
        if trial.value > at.value - 0.02 - 0.05 * assumed:
            at = trial
            radius = min(2 * radius, 1.5)
        else:
            radius = min(radius, length) / 3
        if observed < 100 * assumed or at is trial:
            curvature = curvature + np.outer(change, change) / (change @ step) - np.outer(expected, expected) / assumed
            curvature = _positive_definite(curvature, step_scale)
    return at, curvature, False


def _axial_nodes(
    objective: Objective, centre: Evaluation, curvature: Array, step_scale: Array
) -> tuple[list[Evaluation], Array]:
    """Nodes on both sides of the mode along each axis, and the curvature that their gradients show."""
    d = len(step_scale)
    for _ in range(3):
        axes = _axes(curvature)
        pairs = [[_axial_node(objective, centre, sign * np.sqrt(d + 1.5) * axis) for sign in (1, -1)] for axis in axes]
        nodes = [centre, *(node for pair in pairs for node in pair if np.isfinite(node.value))]
        steps = np.array([node.point - centre.point for node in nodes[1:]]).reshape(-1, d) @ np.linalg.inv(axes)
        changes = np.array([centre.gradient - node.gradient for node in nodes[1:]]).reshape(-1, d) @ axes.T
        # A steep side says little about where the mass lies.
        trust = 1 / (1e-2 + np.abs((steps * changes).sum(axis=1, keepdims=True)) / (d + 1.5)).clip(0.5)
        seen = np.linalg.solve(steps.T @ (trust * steps) + 1e-6 * np.eye(d), steps.T @ (trust * changes))
        values, vectors = np.linalg.eigh((seen + seen.T) / 2)
        root = np.linalg.solve(axes, vectors * np.sqrt(values.clip(0.15, 50)))
        curvature = _positive_definite(root @ root.T, step_scale)
        if values.min() > 0.2 and values.max() < 4:
            break
    return nodes, curvature


def _axial_node(objective: Objective, centre: Evaluation, step: Array) -> Evaluation:
    """A node in this direction, moved closer while its density is negligible."""
    for _ in range(4):
        node = objective(centre.point + step, ACCURATE)
        if centre.value - node.value < 15 + len(step):
            break
        step = step / 2
    return node


def _refine(objective: Objective, nodes: list[Evaluation], axes: Array) -> tuple[InterpolatedDensity, bool]:
    """Makes the interpolation trustworthy, by adding nodes where its uncertainty matters most to the integral."""
    d = len(axes)
    # A moving average, which starts high so that some nodes are always tried.
    prediction_error = 2.5 * _PREDICTION_ERROR
    tried: list[Array] = []
    while True:
        points, values, gradients = map(np.array, zip(*((n.point, n.value, n.gradient) for n in nodes), strict=True))
        density = InterpolatedDensity(points[0], axes, points, values, gradients)
        u, weights, _ = density.sample(_SAMPLE * d)
        mean = weights @ u
        u, weights = u[:_SAMPLE], weights[:_SAMPLE] / weights[:_SAMPLE].sum()
        expected, upper = density.log_density(u), density.log_density(u, 1.0)
        uncertain_mass = weights @ np.expm1(np.minimum(upper - expected, 10))
        excess = max(prediction_error / _PREDICTION_ERROR, uncertain_mass / _UNCERTAIN_MASS)
        if excess < 1 or len(tried) == _EXTRA_NODES * d or values[-1] > values[0] + 1:
            return density, bool(excess < 5)
        typical = weights @ expected
        # Mass far out moves the posterior's mean and sd the most.
        priority = (np.exp(upper - typical) - np.exp(expected - typical)) * (1 + ((u - mean) ** 2).sum(axis=1) / d)
        for other in density.standard(np.reshape(tried, (-1, d))):
            priority *= -np.expm1(-4 * ((u - other) ** 2).sum(axis=1))
        choice = int(priority.argmax())
        tried.append(density.point(u[choice]))
        node = objective(tried[-1], ACCURATE)
        if np.isfinite(node.value):
            nodes.append(node)
        error = abs(np.exp(min(node.value - typical, 5)) - np.exp(expected[choice] - typical))
        prediction_error = 0.55 * prediction_error + 0.45 * min(error, 2)
