"""Where an estimate would move if the model had a factor 1 + b[t] on all means, with autoregressive b.

Shocks that units share and that last pass for spread, and no standard error allows for that bias. One Gauss-Newton
step does, without a refit. With each period's score u and information D for its b, their cross information X with the
parameters, and the parameters' covariance C:

    M = diag(D) - X C X',      b = (M + Cov(b)⁻¹)⁻¹ u,      shift = -C X' b

The sd and the autocorrelation of b maximise the marginal likelihood of u, on a grid.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.predictors import ZERO
from netspread.numerics.newton import damped_inverse

_AUTOCORRELATIONS = (0.0, 0.4, 0.65, 0.8, 0.92)
_VARIANCES = np.geomspace(1e-4, 4, 40)[:, None]
# In log-likelihood over independent shocks: a one-sided test at 5%.
_CLEAR_GAIN = 1.35
# The work grows with the cube of their number. Earlier periods are taken to have no shocks.
_MOST_PERIODS = 800


@dataclass(frozen=True)
class LastingShocks:
    """The `shift` of the parameters, and the `last` period's b."""

    shift: Array
    last: float = 0.0
    autocorrelation: float = 0.0

    def factor(self, steps_ahead: int) -> float:
        return max(1 + self.last * self.autocorrelation**steps_ahead, 0.0)


@np.errstate(all="ignore")
def lasting_shocks(model: CountModel, parameters: Array, variances: Array, held: Array) -> LastingShocks:
    """Of a fit to all periods, whose random effects have these `variances`. Nothing moves unless shocks do last."""
    structure, layout, series = model.structure, model.structure.layout, model.structure.series
    stop, coefficients = structure.panel.n_periods, layout.coefficients(parameters)
    periods, weighted_counts = model.observations.periods, model.observations.weighted_counts(parameters, stop, True)
    used = model.observations.used[periods.start :]
    derivatives = structure.differentiated(structure.rates(coefficients, periods), weighted_counts, periods, used)
    mean, slopes = structure.expectation(derivatives, coefficients, periods)
    (counts, given), mean = model.in_likelihood(parameters, stop), series.as_observed(mean)
    weight, steps = np.where(mean > 0, mean / given.variance, 0.0), np.arange(len(periods))[-_MOST_PERIODS:]
    score, by_series = (weight * (counts - mean)).sum(axis=1)[steps], series.from_observed(weight)
    by_period = ({name: by_series[k] * own[k, None] for name, own in slopes.items()} for k in steps)
    cross = np.array([layout.gradient_of_sum(own, periods[k : k + 1]) for k, own in zip(steps, by_period, strict=True)])

    moves = np.array(list(map(expected_covariance(model, parameters, variances, held), cross)))
    left = np.diag((weight * mean).sum(axis=1)[steps]) - moves @ cross.T

    fits = [_best_shocks(score, left, r) for r in _AUTOCORRELATIONS]
    best = int(np.argmax([loglik for loglik, _ in fits]))
    if not fits[best][0] - fits[0][0] > _CLEAR_GAIN:
        return LastingShocks(0 * parameters)
    return LastingShocks(-moves.T @ fits[best][1], float(fits[best][1][-1]), _AUTOCORRELATIONS[best])


def expected_covariance(
    model: CountModel, parameters: Array, variances: Array, held: Array, scale: Array | float = 1.0
) -> Callable[[Array], Array]:
    """Multiplies by that of the mean's parameters, from the expected information. `scale` lifts any that is tiny."""
    structure, held, scale = model.structure, held.copy(), np.broadcast_to(scale, len(held))
    held[structure.layout.indices_of(*structure.distribution_parameters, ZERO)] = True
    stop = structure.panel.n_periods
    information = model.likelihood(stop).expected_information(parameters) + model.penalty.precision(variances)[0]
    inverse = damped_inverse(information.scaled(scale).without(held), model.parameter_scale(stop))[0]
    return lambda vector: ~held * scale * (inverse @ (~held * scale * vector))


def _best_shocks(score: Array, information: Array, autocorrelation: float) -> tuple[float, Array]:
    """The marginal log-likelihood and b at the best variance."""
    steps = np.arange(len(score))
    root = np.linalg.cholesky((autocorrelation**steps)[np.abs(steps - steps[:, None])])
    values, vectors = np.linalg.eigh(root.T @ information @ root)
    rotated, learnt = score @ root @ vectors, _VARIANCES * np.maximum(values, 0)
    effects = rotated * _VARIANCES / (1 + learnt)
    loglik = (rotated * effects - np.log1p(learnt)).sum(axis=1) / 2
    return float(loglik.max()), root @ (vectors @ effects[loglik.argmax()])
