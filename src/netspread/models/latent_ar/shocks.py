"""Where the rates would lie if each period had a level of its own, so that shocks that units share could not move them.

The sites make the counts Gaussian, with the precision K = P - P cov(log means) P and the scores r = K (data - offset).
U puts a period's level into its cells, and Σ_k is the derivative of the data's covariance by hyperparameter k. With
the levels integrated out,

    A = U'KU + I / variance of a level,        K* = K - KU A⁻¹ U'K,        r* = r - KU A⁻¹ U'r
    the score gains        (r*' Σ_k r* - r' Σ_k r + trace(A⁻¹ U'K Σ_k KU)) / 2
    the information is     (Σ_k r*)' K* (Σ_l r*) / 2        (the average information of Gilmour et al. 1995)

One scoring step from the fit then gives the rates, without a new factor.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from netspread.arrays import Array
from netspread.models.estimates import Row
from netspread.models.latent_ar.gaussian import Gaussian
from netspread.models.latent_ar.hyperparameters import Hyperparameters
from netspread.numerics.marginals import Marginal

# As good as flat on the log scale, but proper where a period has no counts.
_LEVEL_VARIANCE = 10.0
# Up to this many periods A and the trace are exact. Beyond, each probe has random signs in every third period.
_FEW_PERIODS, _PROBES = 30, 3
_TOLERANCE = 0.05
# A long series that is not stationary can magnify Σ_k r beyond this, and rounding then swamps the information.
_LARGEST_DIRECTION = 1e6


def robust_rates(gaussian: Gaussian, hyper: Hyperparameters, mode: Array, curves: dict[str, Marginal]) -> list[Row]:
    """Each rate's posterior in `curves`, moved and stretched by the step from the `mode`. The error holds the move."""
    transition = gaussian.prior.field.transition
    assert transition is not None
    try:
        names, gain, before, after = _scoring(gaussian)
        prior = hyper.prior_precision(mode, names)
        plain, free = (np.linalg.inv(np.linalg.cholesky(information + prior)) for information in (before, after))
    except np.linalg.LinAlgError:
        return []
    rates = {"lambda", *(name for term in transition.terms for name in term.rate_names)}
    rows: list[Row] = []
    for name, move, plain_sd, sd in zip(
        names, gain @ free.T @ free, *np.linalg.norm([plain, free], axis=1), strict=True
    ):
        if name in rates:
            curve, bound = curves[name], 1 if hyper.link(name) == "fisher_z" else np.inf
            # The posterior is the wider one where other hyperparameters, which are held here, matter.
            stretch = sd / min(plain_sd, curve.sd)
            limits = curve.mean + move + stretch * (np.array([curve.lower, curve.upper]) - curve.mean)
            lower, upper = np.clip(limits, -bound, bound)
            rows.append((name, curve.mean, np.hypot(move, stretch * curve.sd), lower, upper))
    return rows


def _scoring(gaussian: Gaussian) -> tuple[list[str], Array, Array, Array]:
    """The process's parameters, what their score gains, and their information by K and by K*."""
    process, precision = gaussian.prior.process, gaussian.sites.precision[..., None]
    assert process is not None

    def scores(data: Array) -> Array:
        """K data, for (periods, n or 1, columns)."""
        return np.asarray(precision * (data - gaussian.response(precision * data)))

    periods = len(precision)
    solve = _solver(gaussian, lambda levels: scores(levels[:, None]).sum(axis=1) + levels / _LEVEL_VARIANCE)
    count = periods if periods <= _FEW_PERIODS else _PROBES
    signs = np.random.default_rng(1).choice([-1.0, 1.0], (periods, 1))
    probes = (np.arange(periods)[:, None] % count == np.arange(count)) * signs
    plain = gaussian.sites.shift[..., None] - precision * gaussian.mean[..., None]
    levels = solve(np.hstack([plain.sum(axis=1), probes]))
    taken, left, right = np.split(scores(np.hstack([levels, probes])[:, None]), [1, 1 + count], axis=2)
    both = np.concatenate([plain, plain - taken], axis=2)
    derivatives = process.covariance_derivatives(np.concatenate([both, right], axis=2))
    signed = np.concatenate([both * [-1, 1], left], axis=2)
    gain = np.array([np.vdot(signed, each) for each in derivatives.values()]) / 2

    k = len(gain)
    directions = np.stack([each[..., column] for column in (0, 1) for each in derivatives.values()], axis=2)
    if not np.abs(directions).max() < _LARGEST_DIRECTION:
        raise np.linalg.LinAlgError("the process explodes")
    answers = scores(directions)
    information, totals = np.tensordot(directions, answers, ((0, 1), (0, 1))) / 2, answers[..., k:].sum(axis=1)
    return list(derivatives), gain, information[:k, :k], information[k:, k:] - totals.T @ solve(totals) / 2


def _solver(gaussian: Gaussian, times: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A⁻¹ times columns. Conjugate gradients are guided by the covariance of a period's mean, were all units alike."""
    process, periods = gaussian.prior.process, len(gaussian.mean)
    assert process is not None
    if periods <= _FEW_PERIODS:
        matrix = times(np.eye(periods))
        return lambda right: np.linalg.solve(matrix, right)
    n, steps = process.transition.n, process.autoregression()
    carried = steps.entries.sum(axis=1).mean() / n
    bands = n * steps.noise_precision * np.outer([-carried, 1 + carried**2], np.ones(periods))
    bands[1] += 1 / _LEVEL_VARIANCE
    total = gaussian.sites.precision.sum(axis=1, keepdims=True) + 1 / _LEVEL_VARIANCE
    # The predictor takes up these patterns of levels, so only their prior holds them.
    free = linalg.orth(gaussian.prior.field.design.shared.mean(axis=1)) * np.sqrt(_LEVEL_VARIANCE)

    def solve(right: Array) -> Array:
        def operator(function: Callable[[Array], Array]) -> LinearOperator:
            return LinearOperator((right.size,) * 2, lambda x: function(x.reshape(right.shape)).ravel(), dtype=float)

        sizes = np.linalg.norm(right, axis=0) + np.finfo(float).tiny
        guide = operator(lambda x: x / total + linalg.solveh_banded(bands, x) + free @ (free.T @ x))
        solution = cg(operator(times), (right / sizes).ravel(), rtol=_TOLERANCE, M=guide)[0]
        return np.asarray(solution.reshape(right.shape) * sizes)

    return solve
