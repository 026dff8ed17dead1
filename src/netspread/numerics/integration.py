"""Integrates a posterior in a few dimensions, where each evaluation of its log density and gradient is costly.

1. Find the mode by BFGS.
2. Evaluate a node on each side of it along each principal axis.
3. Interpolate the log density between the nodes, and add nodes until the interpolation can be trusted.
4. Integrate the interpolation, which is cheap, and give each node a weight.

If a coordinate may have a long shoulder, the ridge along it is followed from the mode first, and these steps are taken
in the coordinates that straighten it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.numerics.interpolated_density import InterpolatedDensity
from netspread.numerics.ridge import Ridge, StraightenedDensity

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
# A ridge is followed until the log density has fallen by this much. A shoulder below that holds no mass that matters.
_RIDGE_FALL = 12.0
# If it can be followed no further than this fall, mass may have been missed.
_LEAST_RIDGE_FALL = 6.0
_MAX_RIDGE_STEPS = 25
# The spread about a ridge still changes along it, which the first nodes do not show. This scales both tolerances.
_RIDGE_TOLERANCE = 1 / 3
# Of a mode that is kept as the first node without being part of the integral. Callers take the weights' logarithms.
_TOKEN_WEIGHT = 1e-9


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
    density: InterpolatedDensity | StraightenedDensity | None = None
    converged: bool = True
    settled: bool = True


def integrate(
    objective: Objective, start: Array, step_scale: Array, curvature: Array | None = None, shoulder: int | None = None
) -> Integral:
    """`step_scale` is a large step in each coordinate, and `curvature` a guess at minus the Hessian.

    `shoulder` is a coordinate in which the likelihood may flatten, and leave a long tail to the prior.
    """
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
    if shoulder is None:
        return _around_mode(objective, centre, curvature, step_scale)
    centre, curvature, found = _find_mode(objective, centre, curvature, step_scale)
    if found and (integral := _along_ridge(objective, centre, curvature, step_scale, shoulder)):
        return integral
    return replace(_around_mode(objective, centre, curvature, step_scale), settled=False)


def _around_mode(
    objective: Objective, centre: Evaluation, curvature: Array, step_scale: Array, tolerance: float = 1.0
) -> Integral:
    for _ in range(_MAX_RESTARTS):
        centre, curvature, found = _find_mode(objective, centre, curvature, step_scale)
        if not found:
            break
        nodes, curvature = _axial_nodes(objective, centre, curvature, step_scale)
        density, settled = _refine(objective, nodes, principal_axes(curvature), tolerance)
        best = max(nodes, key=lambda node: node.value)
        if best.value < centre.value + 1:
            density.correct(np.array([node.correction for node in nodes]))
            u, weights, log_total = density.sample(4 * _SAMPLE * len(step_scale))
            return Integral(nodes, density.node_weights(u, weights), curvature, log_total, density, True, settled)
        centre = best
    return Integral([centre], np.ones(1), curvature, np.nan, None, False)


def _along_ridge(
    objective: Objective, mode: Evaluation, curvature: Array, step_scale: Array, axis: int
) -> Integral | None:
    """The integral in the coordinates that straighten the ridge along `axis`; None if that fails."""
    below, above = (_follow_ridge(objective, mode, curvature, step_scale, axis, sign) for sign in (-1, 1))
    crests = [*below[::-1], _crest(mode, curvature, axis), *above]
    points, values, gradients = map(np.array, zip(*((c.point, c.value, c.gradient) for c in crests), strict=True))
    slopes = gradients[:, axis]
    if not (slopes[0] > 0 > slopes[-1] and values[[0, -1]].max() < values.max() - _LEAST_RIDGE_FALL):
        return None
    ridge = Ridge(axis, points, values, slopes)

    def straightened(point: Array, slack: float) -> Evaluation:
        at = objective(ridge.original(point), slack)
        value, gradient = ridge.log_density(point, at.value, at.gradient)
        return replace(at, point=point, value=value, gradient=gradient)

    centre = straightened(np.zeros(len(step_scale)), ACCURATE)
    if not np.isfinite(centre.value):
        return None
    # The score is standard normal, and independent of the rest.
    guess, scale = curvature.copy(), step_scale.copy()
    guess[axis] = guess[:, axis] = 0
    guess[axis, axis] = scale[axis] = 1
    integral = _around_mode(straightened, centre, guess, scale, _RIDGE_TOLERANCE)
    if not isinstance(integral.density, InterpolatedDensity):
        return None
    return replace(
        integral,
        nodes=[mode, *(replace(node, point=ridge.original(node.point)) for node in integral.nodes)],
        weights=np.append(_TOKEN_WEIGHT, (1 - _TOKEN_WEIGHT) * integral.weights),
        curvature=curvature,
        density=StraightenedDensity(ridge, integral.density),
    )


def _follow_ridge(
    objective: Objective, mode: Evaluation, curvature: Array, step_scale: Array, axis: int, sign: int
) -> list[Evaluation]:
    """Points of the ridge on one side of the mode, in steps that grow while the density changes slowly."""
    rest = np.arange(len(step_scale)) != axis
    covariance = np.linalg.inv(curvature)
    tangent = covariance[axis] / covariance[axis, axis]
    length = min(np.sqrt(covariance[axis, axis]), step_scale[axis])
    curvature = curvature.copy()
    last, top = _crest(mode, curvature, axis), mode.value
    crests = []
    for _ in range(_MAX_RIDGE_STEPS):
        length = min(length, 3 / np.abs(tangent / step_scale).max())
        at = objective(last.point + sign * length * tangent, ACCURATE)
        if np.isfinite(at.value) and rest.any():
            at, curvature[np.ix_(rest, rest)] = _conditional_mode(objective, at, curvature, step_scale, rest)
        if not last.value - at.value < _RIDGE_FALL:
            length /= 3
            continue
        crest = _crest(at, curvature, axis, tangent)
        crests.append(crest)
        top = max(top, crest.value)
        if crest.value < top - _RIDGE_FALL and sign * crest.gradient[axis] < 0:
            break
        tangent = (crest.point - last.point) / (sign * length)
        # The further down, the less the shape matters.
        change = 1.5 + (top - crest.value) / 2
        length = min(1.5 * length, change / max(abs(crest.gradient[axis]), 1e-9))
        last = crest
    return crests


def _conditional_mode(
    objective: Objective, at: Evaluation, curvature: Array, step_scale: Array, free: Array
) -> tuple[Evaluation, Array]:
    """The mode in the coordinates of the mask `free`, and the curvature in those."""

    def restricted(whole: Evaluation) -> Evaluation:
        return replace(whole, point=whole.point[free], gradient=whole.gradient[free], detail=whole)

    def conditional(part: Array, slack: float) -> Evaluation:
        point = at.point.copy()
        point[free] = part
        return restricted(objective(point, slack))

    mode, curvature, _ = _find_mode(conditional, restricted(at), curvature[np.ix_(free, free)], step_scale[free])
    return mode.detail, curvature


def _crest(near: Evaluation, curvature: Array, axis: int, tangent: Array | None = None) -> Evaluation:
    """The point of the ridge beside an evaluation, by a Newton step that is not evaluated."""
    rest = np.arange(len(near.point)) != axis
    step, gradient = np.zeros((2, len(rest)))
    step[rest] = np.linalg.solve(curvature[np.ix_(rest, rest)], near.gradient[rest])
    # A search that stopped short of the ridge gives no licence for a long step.
    step /= max(float(step @ near.gradient), 1.0) ** 0.5
    gradient[axis] = near.gradient[axis] - curvature[axis] @ step if tangent is None else near.gradient @ tangent
    return Evaluation(near.point + step, near.value + float(step @ near.gradient) / 2, gradient)


def _positive_definite(curvature: Array, step_scale: Array) -> Array:
    scale = np.outer(step_scale, step_scale)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2 * scale)
    return np.asarray((vectors * np.maximum(np.abs(values), 0.1)) @ vectors.T / scale)


def principal_axes(curvature: Array) -> Array:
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
        axes = principal_axes(curvature)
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


def _refine(
    objective: Objective, nodes: list[Evaluation], axes: Array, tolerance: float
) -> tuple[InterpolatedDensity, bool]:
    """Makes the interpolation trustworthy, by adding nodes where its uncertainty matters most to the integral."""
    d = len(axes)
    # A moving average, which starts high so that some nodes are always tried.
    prediction_error = 2.5 * _PREDICTION_ERROR
    tried: list[Array] = []
    while True:
        points, values, gradients = map(np.array, zip(*((n.point, n.value, n.gradient) for n in nodes), strict=True))
        density = InterpolatedDensity(points[0], axes, points, values, gradients)
        u, weights, _ = density.sample(_SAMPLE * d)
        (point,), (expected,), typical, uncertain_mass = most_uncertain(density, u, weights, np.array(tried), 1)
        excess = max(prediction_error / _PREDICTION_ERROR, uncertain_mass / _UNCERTAIN_MASS)
        if excess < tolerance or len(tried) == _EXTRA_NODES * d or values[-1] > values[0] + 1:
            return density, bool(excess < 5)
        tried.append(point)
        node = objective(point, ACCURATE)
        if np.isfinite(node.value):
            nodes.append(node)
        error = abs(np.exp(min(node.value - typical, 5)) - np.exp(expected - typical))
        prediction_error = 0.55 * prediction_error + 0.45 * min(error, 2)


def most_uncertain(
    density: InterpolatedDensity, u: Array, weights: Array, tried: Array, count: int
) -> tuple[Array, Array, float, float]:
    """Points of a sample where the interpolation's uncertainty matters most, apart from each other and those `tried`.

    With them: their expected log density, the typical one, and the share that one sd of uncertainty adds to the mass.
    """
    d, mean = u.shape[1], weights @ u
    u, weights = u[:_SAMPLE], weights[:_SAMPLE] / weights[:_SAMPLE].sum()
    expected, upper = density.log_density(u), density.log_density(u, 1.0)
    typical = weights @ expected
    # Mass far out moves the posterior's mean and sd the most.
    priority = (np.exp(upper - typical) - np.exp(expected - typical)) * (1 + ((u - mean) ** 2).sum(axis=1) / d)
    others, chosen = density.standard(tried.reshape(-1, d)), list[int]()
    for _ in range(count):
        for other in others:
            priority *= -np.expm1(-4 * ((u - other) ** 2).sum(axis=1))
        chosen.append(int(priority.argmax()))
        others = u[chosen[-1:]]
    return density.point(u[chosen]), expected[chosen], typical, weights @ np.expm1(np.minimum(upper - expected, 10))
