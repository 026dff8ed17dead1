"""A normal approximation of the posterior, in whose whitened coordinates the sampler takes few, long steps.

It changes where the chains start and how fast they mix, never what they converge to.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from netspread.arrays import Array
from netspread.config.priors import Prior
from netspread.models.endemic_epidemic.bayes.convolution import Convolution
from netspread.models.endemic_epidemic.bayes.density import Density, normal_prior
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.random_effects import Penalty, penalised
from netspread.models.endemic_epidemic.search import Search, can_have_several_maxima
from netspread.models.endemic_epidemic.start import starting_values
from netspread.numerics.bordered import Bordered, Inverse
from netspread.numerics.newton import Evaluation, Maximum, damped_inverse, maximise

_ROUNDS = 12
_SMALLEST_SD = 0.05


@dataclass(frozen=True)
class Whitening:
    """point = centre + columns @ z[dense] + each unit's block @ its own z."""

    centre: Array
    columns: Array
    dense: Array
    blocks: Array
    local: slice

    def point(self, z: Array) -> Array:
        result = self.centre + self.columns @ z[self.dense]
        result[self.local] += (self.blocks @ z[self.local].reshape(*self.blocks.shape[:2], 1)).ravel()
        return np.asarray(result)

    def pull_back(self, gradient: Array) -> Array:
        result = np.empty(len(gradient))
        result[self.dense] = gradient @ self.columns
        result[self.local] = (gradient[self.local].reshape(len(self.blocks), 1, -1) @ self.blocks).ravel()
        return result


def whiten(likelihood: Likelihood, penalty: Penalty, prior: Prior, sensitivity: Array) -> tuple[Density, Whitening]:
    layout = likelihood.layout
    mode, covariance, sd = _penalised_fit(likelihood, penalty, prior, sensitivity)
    n, g, size = len(mode), len(layout.shared), len(mode) + len(penalty.start)
    # The share of an effect's prior variance that the data remove tells how far to centre it.
    learnt = np.where(layout.random, np.clip(1 - covariance.blocks().diagonal() / sd**2, 0, 1), 1.0)
    places = {(*group.predictors, group.term.name): group.places[:, 0] for group in penalty.groups}
    convolutions = [
        Convolution(layout, places[name, "iid"], places[name, "icar"], sd, covariance)
        for name, part in likelihood.structure.parts.items()
        if part.random == "icar+iid"
    ]
    centring = learnt.copy()
    for convolution in convolutions:
        centring[convolution.iid] = centring[convolution.icar] = 0
    density, scale = Density(likelihood, penalty, prior, centring, convolutions), sd ** (centring - 1)
    centre, columns = np.zeros(size), np.zeros((size, size - n + g))
    centre[:n] = scale * mode
    for k in range(g):
        columns[:n, k] = scale * covariance.root_times(1.0 * (np.arange(n) == k))
    for block in density.blocks:
        centre[block.log_sd] = np.log(sd[block.group.places[0]])
        columns[block.correlations, block.correlations - n + g] = 0.5
    for block in density.blocks:
        for place, effects in zip(block.log_sd, block.group.places.T, strict=True):
            # As log(sd) grows the mode moves; the point must make up what the change of variables does not.
            moved = covariance @ (2 * np.isin(np.arange(n), effects) * mode / sd**2)
            carried = (density.natural(centre + 1e-6 * (np.arange(size) == place))[0] - mode) / 1e-6
            width = (1 + 2 * np.sum(learnt[effects] ** 2) + 4 * prior.precision.shape) ** -0.5
            columns[:n, place - n + g], columns[place, place - n + g] = width * scale * (moved - carried), width
    slots = len(layout.local)
    local = np.zeros((layout.n_units, slots, slots))
    for k in range(slots):
        noise = layout.join(np.zeros(g), np.tile(np.eye(slots)[k], layout.n_units))
        local[..., k] = layout.split(scale * covariance.root_times(noise))[1]
    return density, Whitening(centre, columns, np.r_[:g, n:size], local, slice(g, n))


def _penalised_fit(
    likelihood: Likelihood, penalty: Penalty, prior: Prior, sensitivity: Array
) -> tuple[Array, Inverse, Array]:
    """The mode and covariance given the effects' sds, with those found by MacKay's update; the sd is 1 elsewhere."""
    layout, (mean, precision) = likelihood.layout, normal_prior(likelihood.structure, prior)
    mode, sd = starting_values(likelihood.observations, likelihood.stop), np.where(layout.random, 0.5, 1.0)
    nothing = penalty.precision(penalty.start)[0].scaled(np.zeros(len(mode)))
    for round_ in range(_ROUNDS):
        priors = nothing.plus_diagonal(precision + layout.random / sd**2)

        def objective(x: Array, priors: Bordered = priors) -> Evaluation:
            return penalised(likelihood(x), x - mean, priors)

        maximum = maximise(
            objective, mode, sensitivity, layout.absent, likelihood.noise, lowest=likelihood.structure.lowest
        )
        if round_ == 0 and can_have_several_maxima(likelihood.structure):
            maximum = _highest(likelihood, objective, maximum, sensitivity)
        mode, covariance = maximum.parameters, damped_inverse(maximum.at.information, sensitivity)[0]
        learnt, better = np.clip(1 - covariance.blocks().diagonal() / sd**2, 0, 1), sd.copy()
        for effects in (column for group in penalty.groups for column in group.places.T):
            squares = mode[effects] @ mode[effects] + 2 * prior.precision.rate
            better[effects] = max(np.sqrt(squares / (learnt[effects].sum() + 2 * prior.precision.shape)), _SMALLEST_SD)
        used, sd = sd, better
        if np.allclose(used, better, rtol=0.05):
            break
    return mode, covariance, used


def _highest(
    likelihood: Likelihood, objective: Callable[[Array], Evaluation], maximum: Maximum, sensitivity: Array
) -> Maximum:
    """Chains seldom cross from one mode to another, so they start at the highest."""
    usual_start = partial(starting_values, likelihood.observations, likelihood.stop)
    search = Search(
        likelihood.structure,
        objective,
        usual_start,
        sensitivity,
        likelihood.noise,
        likelihood.stop,
        max(likelihood.n_obs, 1),
    )
    higher = search.around(maximum.parameters, maximum.converged).higher
    return maximum if higher is None else Maximum(higher, objective(higher), True)
