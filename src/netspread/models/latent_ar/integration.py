"""Finds the mode of a log posterior in a few dimensions, and nodes around it that cover its mass."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.models.latent_ar.surface import Surface

_MAX_STEPS = 80
# The squared distance from the mode, in posterior sds, that is near enough to centre the nodes on.
_NEAR = 0.1
_SURPRISE = 0.12
_DOUBT = 0.35
_EXTRA_NODES = 15
_SAMPLE = 512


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


# Takes a point and a slack: 1 for full accuracy, and more where a rough value will do.
Objective = Callable[[Array, float], Evaluation]


@dataclass(frozen=True)
class Integral:
    """The first node is at the mode. `surface` is None if there is nothing to integrate over, or no mode was found."""

    nodes: list[Evaluation]
    weights: Array
    curvature: Array
    log_total: float
    surface: Surface | None = None
    converged: bool = True
    settled: bool = True


def integrate(objective: Objective, start: Array, reach: Array, curvature: Array | None = None) -> Integral:
    """`reach` is a large step in each coordinate, and `curvature` a guess at minus the Hessian."""
    # Where one evaluation is the whole fit, it can afford to be exact.
    centre = objective(start, 1e-4 if not len(start) else 300 if curvature is None else 1)
    if not len(start) or not np.isfinite(centre.value):
        return Integral([centre], np.ones(1), np.diag(reach**-2), centre.value, None, bool(np.isfinite(centre.value)))
    if curvature is None:
        sides = [objective(start + step, np.inf) for step in np.diag(0.02 * reach)]
        still = objective(start, np.inf)
        curvature = _positive(np.array([still.gradient - side.gradient for side in sides]) / (0.02 * reach), reach)
    for _ in range(4):
        centre, curvature, found = _climb(objective, centre, curvature, reach)
        if not found:
            break
        nodes, curvature = _star(objective, centre, curvature, reach)
        surface, settled = _fill(objective, nodes, _axes(curvature))
        best = max(nodes, key=lambda node: node.value)
        if best.value < centre.value + 1:
            surface.correct(np.array([node.correction for node in nodes]))
            u, weights, log_total = surface.sample(4 * _SAMPLE * len(start))
            return Integral(nodes, surface.node_weights(u, weights), curvature, log_total, surface, True, settled)
        centre = best
    return Integral([centre], np.ones(1), curvature, np.nan, None, False)


def _positive(curvature: Array, reach: Array) -> Array:
    scale = np.outer(reach, reach)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2 * scale)
    return np.asarray((vectors * np.maximum(np.abs(values), 0.1)) @ vectors.T / scale)


def _axes(curvature: Array) -> Array:
    """Rows that are one sd long and uncorrelated. The symmetric root changes smoothly with the curvature."""
    scale = np.sqrt(curvature.diagonal())
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    return np.asarray((vectors / np.sqrt(values)) @ vectors.T / scale)


def _climb(objective: Objective, at: Evaluation, curvature: Array, reach: Array) -> tuple[Evaluation, Array, bool]:
    """Damped BFGS steps of limited length. Far from the mode, rough evaluations do."""
    radius = 1.0
    for _ in range(_MAX_STEPS):
        step = np.linalg.solve(curvature, at.gradient)
        distance = step @ at.gradient
        if distance < _NEAR or radius < 1e-3:
            if not at.rough:
                return at, curvature, bool(distance < 10 * _NEAR)
            exact = objective(at.point, 1)
            if not np.isfinite(exact.value):
                break
            at, radius = exact, max(radius, 0.1)
            continue
        length = float(np.abs(step / reach).max())
        step *= min(radius / length, 1)
        trial = objective(at.point + step, max(1.0, min(3 * float(step @ at.gradient), 1e4)))
        if not np.isfinite(trial.value):
            radius = min(radius, length) / 3
            continue
        change, expected = at.gradient - trial.gradient, curvature @ step
        bend, assumed = change @ step, expected @ step
        if bend < 0.2 * assumed:
            change = expected + (change - expected) * 0.8 * assumed / (assumed - bend)
        if trial.value > at.value - 0.02 - 0.05 * assumed:
            at, radius = trial, min(2 * radius, 1.5)
        else:
            radius = min(radius, length) / 3
        if bend < 100 * assumed or at is trial:
            curvature = curvature + np.outer(change, change) / (change @ step) - np.outer(expected, expected) / assumed
            curvature = _positive(curvature, reach)
    return at, curvature, False


def _star(objective: Objective, centre: Evaluation, curvature: Array, reach: Array) -> tuple[list[Evaluation], Array]:
    """Nodes on both sides of the mode along each axis, and the curvature that their gradients show."""
    d = len(reach)
    for _ in range(3):
        axes = _axes(curvature)
        pairs = [[_arm(objective, centre, sign * np.sqrt(d + 1.5) * axis) for sign in (1, -1)] for axis in axes]
        nodes = [centre, *(node for pair in pairs for node in pair if np.isfinite(node.value))]
        steps = np.array([node.point - centre.point for node in nodes[1:]]).reshape(-1, d) @ np.linalg.inv(axes)
        changes = np.array([centre.gradient - node.gradient for node in nodes[1:]]).reshape(-1, d) @ axes.T
        # A steep side says little about where the mass lies.
        trust = 1 / (1e-2 + np.abs((steps * changes).sum(axis=1, keepdims=True)) / (d + 1.5)).clip(0.5)
        seen = np.linalg.solve(steps.T @ (trust * steps) + 1e-6 * np.eye(d), steps.T @ (trust * changes))
        values, vectors = np.linalg.eigh((seen + seen.T) / 2)
        root = np.linalg.solve(axes, vectors * np.sqrt(values.clip(0.15, 50)))
        curvature = _positive(root @ root.T, reach)
        if values.min() > 0.2 and values.max() < 4:
            break
    return nodes, curvature


def _arm(objective: Objective, centre: Evaluation, step: Array) -> Evaluation:
    """A node in this direction, drawn in if it falls off a cliff."""
    for _ in range(4):
        node = objective(centre.point + step, 1)
        if centre.value - node.value < 15 + len(step):
            break
        step = step / 2
    return node


def _fill(objective: Objective, nodes: list[Evaluation], axes: Array) -> tuple[Surface, bool]:
    """Add nodes where the surface leaves the most mass in doubt, until little is left and it foretells their values."""
    d, surprise = len(axes), 2.5 * _SURPRISE
    tried: list[Array] = []
    while True:
        points, values, gradients = map(np.array, zip(*((n.point, n.value, n.gradient) for n in nodes), strict=True))
        surface = Surface(points[0], axes, points, values, gradients)
        u, weights, _ = surface.sample(_SAMPLE * d)
        u, weights, mean = u[:_SAMPLE], weights[:_SAMPLE] / weights[:_SAMPLE].sum(), weights @ u
        expected, hoped = surface.log_density(u), surface.log_density(u, 1.0)
        doubt = weights @ np.expm1(np.minimum(hoped - expected, 10))
        roughness = max(surprise / _SURPRISE, doubt / _DOUBT)
        if roughness < 1 or len(tried) == _EXTRA_NODES * d or values[-1] > values[0] + 1:
            return surface, bool(roughness < 5)
        typical = weights @ expected
        # Mass far out moves the posterior's mean and sd the most.
        need = (np.exp(hoped - typical) - np.exp(expected - typical)) * (1 + ((u - mean) ** 2).sum(axis=1) / d)
        for other in surface.standard(np.reshape(tried, (-1, d))):
            need *= -np.expm1(-4 * ((u - other) ** 2).sum(axis=1))
        choice = int(need.argmax())
        tried.append(surface.point(u[choice]))
        node = objective(tried[-1], 1)
        if np.isfinite(node.value):
            nodes.append(node)
        error = abs(np.exp(min(node.value - typical, 5)) - np.exp(expected[choice] - typical))
        surprise = 0.55 * surprise + 0.45 * min(error, 2)
