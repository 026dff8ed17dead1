"""A normal approximation of the posterior, in whose whitened coordinates the sampler takes few, long steps.

It changes where the chains start and how fast they mix, never what they converge to.
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.priors import Prior
from netspread.models.endemic_epidemic.bayes.density import Convolution, Density, normal_prior
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.random_effects import Penalty, penalised
from netspread.models.endemic_epidemic.search import Search, can_have_several_maxima
from netspread.models.endemic_epidemic.start import starting_values
from netspread.numerics.bordered import Bordered, Inverse
from netspread.numerics.newton import Evaluation, Maximum, damped_inverse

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


def whiten(likelihood: Likelihood, penalty: Penalty, prior: Prior, parameter_scale: Array) -> tuple[Density, Whitening]:
    layout = likelihood.layout
    mode, covariance, sd = _penalised_fit(likelihood, penalty, prior, parameter_scale)
    n, g, size = len(mode), len(layout.shared), len(mode) + len(penalty.start)
    # The share of an effect's prior variance that the data remove tells how far to centre it.
    learnt = np.where(layout.random, np.clip(1 - covariance.blocks().diagonal() / sd**2, 0, 1), 1.0)
    indices = {(*group.predictors, group.term.name): group.indices[:, 0] for group in penalty.groups}
    convolutions = [
        Convolution(layout, indices[name, "iid"], indices[name, "icar"], sd, covariance)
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
        centre[block.log_sd] = np.log(sd[block.group.indices[0]])
        columns[block.correlations, block.correlations - n + g] = 0.5
    for block in density.blocks:
        for index, effects in zip(block.log_sd, block.group.indices.T, strict=True):
            # As log(sd) grows the mode moves; the point must make up what the change of variables does not.
            moved = covariance @ (2 * np.isin(np.arange(n), effects) * mode / sd**2)
            followed = (density.natural(centre + 1e-6 * (np.arange(size) == index))[0] - mode) / 1e-6
            width = (1 + 2 * np.sum(learnt[effects] ** 2) + 4 * prior.precision.shape) ** -0.5
            columns[:n, index - n + g], columns[index, index - n + g] = width * scale * (moved - followed), width
    slots = len(layout.local)
    local = np.zeros((layout.n_units, slots, slots))
    for k in range(slots):
        noise = layout.join(np.zeros(g), np.tile(np.eye(slots)[k], layout.n_units))
        local[..., k] = layout.split(scale * covariance.root_times(noise))[1]
    return density, Whitening(centre, columns, np.r_[:g, n:size], local, slice(g, n))


def _penalised_fit(
    likelihood: Likelihood, penalty: Penalty, prior: Prior, parameter_scale: Array
) -> tuple[Array, Inverse, Array]:
    """The mode and covariance given the effects' sds, with those found by MacKay's update; the sd is 1 elsewhere."""
    layout, (mean, precision) = likelihood.layout, normal_prior(likelihood.structure, prior)
    mode, sd = starting_values(likelihood.observations, likelihood.stop), np.where(layout.random, 0.5, 1.0)
    nothing = penalty.precision(penalty.start)[0].scaled(np.zeros(len(mode)))
    for round_ in range(_ROUNDS):
        priors = nothing.plus_diagonal(precision + layout.random / sd**2)

        def objective(x: Array, priors: Bordered = priors) -> Evaluation:
            return penalised(likelihood(x), x - mean, priors)

        maximum = likelihood.maximum(objective, mode, parameter_scale)
        if round_ == 0 and can_have_several_maxima(likelihood.structure):
            # Chains seldom cross from one mode to another, so they start at the highest.
            search = Search(likelihood, objective, parameter_scale, max(likelihood.n_obs, 1))
            if (higher := search.around(maximum.parameters, maximum.converged).higher) is not None:
                maximum = Maximum(higher, objective(higher), True)
        mode, covariance = maximum.parameters, damped_inverse(maximum.at.information, parameter_scale)[0]
        learnt, better = np.clip(1 - covariance.blocks().diagonal() / sd**2, 0, 1), sd.copy()
        for effects in (column for group in penalty.groups for column in group.indices.T):
            squares = mode[effects] @ mode[effects] + 2 * prior.precision.rate
            better[effects] = max(np.sqrt(squares / (learnt[effects].sum() + 2 * prior.precision.shape)), _SMALLEST_SD)
        used, sd = sd, better
        if np.allclose(used, better, rtol=0.05):
            break
    return mode, covariance, used
