"""Integrates a posterior in which an sd may be all but 0.

Towards that end the likelihood forgets the coordinates that describe what the sd scales, and the posterior widens to
their prior: a funnel, whose mouth the curvature at the mode does not show. So nodes are first spread over the mouth.
Then, in rounds, the interpolation is centred and scaled on its own mean and covariance, and gets a batch of nodes
where its uncertainty matters most, until it predicts them.
"""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.numerics.integration import ACCURATE, ROUGH, Integral, Objective, most_uncertain, principal_axes
from netspread.numerics.interpolated_density import InterpolatedDensity, even_normals

# How far below the mode the mouth is probed, and the fall of the log density there beyond which it holds no mass.
_REACH, _EMPTY_FALL = 2.0, 9.0
# Of `step_scale`: about the sd of a prior.
_PRIOR_WIDTH = 2.0
# Of the posterior's covariance, for the normal that the interpolation becomes far from all nodes.
_WIDENING = 1.5
# For each dimension.
_FIRST_NODES, _BATCH, _SAMPLE = 8, 4, 512
_LEAST_ROUNDS, _MAX_ROUNDS = 2, 5
# More nodes in more dimensions would make the interpolation dearer than the evaluations.
_MAX_DIMENSIONS = 6
# Of the density at the last rounds' nodes, as a share of a typical density: the error aimed at, and the most to trust.
_PREDICTION_ERROR, _SETTLED_ERROR = 0.1, 0.3


def has_mouth(objective: Objective, first: Integral, axis: int) -> bool:
    """Whether the density still counts far below the mode in the sd's coordinate `axis`."""
    mode = first.nodes[0]
    probe = objective(mode.point - _REACH * np.eye(len(mode.point))[axis], ROUGH)
    return bool(mode.value - probe.value < _EMPTY_FALL)


def over_funnel(objective: Objective, first: Integral, axis: int, step_scale: Array) -> Integral:
    """Extends the `first` integral, around the mode. The coordinates before `axis` are those that are forgotten."""
    d, nodes = len(step_scale), list(first.nodes)
    if first.density is None or d > _MAX_DIMENSIONS:
        return replace(first, settled=False)
    u, weights, _ = first.density.sample(_SAMPLE * d)
    centre, covariance = _moments(first.density.point(u), weights)
    widths = _PRIOR_WIDTH * step_scale * (np.arange(d) < axis)
    centre[axis], widths[axis] = nodes[0].point[axis] - _REACH / 2, _REACH / 2
    axes = principal_axes(np.linalg.inv(covariance + np.diag(widths**2)))
    tried = centre + even_normals(_FIRST_NODES * d, d) @ axes
    batch = [objective(point, ACCURATE) for point in tried]
    errors: list[float] = []
    while True:
        nodes += [node for node in batch if np.isfinite(node.value)]
        points, values, gradients = map(np.array, zip(*((n.point, n.value, n.gradient) for n in nodes), strict=True))
        density = InterpolatedDensity(centre, axes, points, values, gradients)
        error = np.mean(errors[-_LEAST_ROUNDS:]) if len(errors) >= _LEAST_ROUNDS else np.inf
        if error < _PREDICTION_ERROR or len(errors) == _MAX_ROUNDS:
            break
        u, weights, _ = density.sample(_SAMPLE * d)
        centre, covariance = _moments(density.point(u), weights)
        axes = principal_axes(np.linalg.inv(_WIDENING * covariance))
        points, expected, typical, _ = most_uncertain(density, u, weights, tried, _BATCH * d)
        batch, tried = [objective(point, ACCURATE) for point in points], np.vstack([tried, points])
        found = np.array([node.value for node in batch])
        errors.append(np.abs(np.exp(np.minimum(found - typical, 5)) - np.exp(expected - typical)).mean())
    density.correct(np.array([node.correction for node in nodes]))
    u, weights, log_total = density.sample(4 * _SAMPLE * d)
    weights = density.node_weights(u, weights)
    return Integral(nodes, weights, first.curvature, log_total, density, settled=bool(error < _SETTLED_ERROR))


def _moments(points: Array, weights: Array) -> tuple[Array, Array]:
    mean = weights @ points
    return mean, (points - mean).T * weights @ (points - mean)
