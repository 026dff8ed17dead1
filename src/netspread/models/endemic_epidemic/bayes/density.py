"""The log posterior density and its gradient, with the random effects non-centred.

A point lists the model's parameters and then each group's log standard deviations and inverse-tanh partial
correlations. In a point, a random effect b is held as u * sd ** centring, where b = sd * (correlation root @ u) and
u is standard normal. Centring 0 is the usual non-centred form; near 1 suits an effect that the data fix well.
The effects of a Convolution have centring 0 here, and are centred there.

A Convolution is a change of variables for a part with both iid and ICAR effects, of which the data see only the sum.
Along each eigenvector of the graph, the two standardised effects are turned into one that makes up the sum and one
that the data never see. The turn follows the two standard deviations, so these can trade off while the sum stays.
At the reference standard deviations nothing changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.config.priors import LOG_SIZE_MEAN, Prior
from netspread.models.endemic_epidemic.layout import Layout
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.predictors import SIZE
from netspread.models.endemic_epidemic.random_effects import Group, Penalty
from netspread.numerics.bordered import Inverse

Backward = Callable[[Array, Array], tuple[Array, Array, Array]]


class Convolution:
    """`iid` and `icar` are the effects' indices; `sd` and `covariance` are the reference's, for every parameter."""

    def __init__(self, layout: Layout, iid: Array, icar: Array, sd: Array, covariance: Inverse) -> None:
        self.iid, self.icar = iid, icar
        name = f"{layout.effects[iid[0]].predictor}.intercept"
        # The intercept, if there is one, gives way as the mean of the iid effects moves with their sd.
        self.intercept, self.iid_sd = np.flatnonzero(np.array(layout.names) == name), sd[iid[0]]
        basis = np.array([layout.effects[index].regressor.loading for index in icar])
        self._lengths = np.linalg.norm(basis, axis=1)
        self._vectors = basis / self._lengths[:, None]
        self._sum_sd, self._turn = self._polar(sd[[iid[0], icar[0]]])
        self._centring = np.empty(len(icar))
        for k, vector in enumerate(self._vectors):
            seen = np.zeros(len(sd))
            seen[iid], seen[icar[k]] = vector, self._lengths[k]
            self._centring[k] = np.clip(1 - seen @ (covariance @ seen) / self._sum_sd[k] ** 2, 0, 1)

    def _polar(self, sds: Array) -> tuple[Array, Array]:
        pair = sds[0] + 1j * sds[1] * self._lengths
        length = np.abs(pair)
        return length, pair / length

    def __call__(self, iid: Array, icar: Array, log_sds: Array) -> tuple[Array, Array, float, Backward]:
        """The standardised effects, the log Jacobian, and the map of gradients back to the three arguments.

        A pair of effects is held as a complex number, so that turning it is a product.
        """
        sum_sd, turn = self._polar(np.exp(log_sds))
        log_stretch = self._centring * np.log(self._sum_sd / sum_sd)
        stretch, along = np.exp(log_stretch), self._vectors @ iid
        turned = (along + 1j * icar) / self._turn
        turned.real *= stretch
        pair = turned * turn

        def backward(by_iid: Array, by_icar: Array) -> tuple[Array, Array, Array]:
            by_along = self._vectors @ by_iid
            by_turned = (by_along + 1j * by_icar) / turn
            by_log_sum_sd = -self._centring * (by_turned.real * turned.real + 1)
            through_turn = (by_turned * turned.conj()).imag @ (turn.real * turn.imag)
            by_log_sds = [by_log_sum_sd @ turn.real**2 - through_turn, by_log_sum_sd @ turn.imag**2 + through_turn]
            by_turned.real *= stretch
            by_pair = by_turned * self._turn
            return by_iid + (by_pair.real - by_along) @ self._vectors, by_pair.imag, np.array(by_log_sds)

        return iid + (pair.real - along) @ self._vectors, pair.imag, log_stretch.sum(), backward


def normal_prior(structure: MeanStructure, prior: Prior) -> tuple[Array, Array]:
    """Each parameter's prior mean and precision; the precision is 0 for random effects."""
    layout = structure.layout
    mean, variance = np.zeros(len(layout.effects)), np.full(len(layout.effects), prior.fixed)
    for index, effect in enumerate(layout.effects):
        is_slope = structure.spec.has_size_formula and effect.regressor.name != "intercept"
        if effect.predictor == SIZE and not is_slope:
            mean[index], variance[index] = LOG_SIZE_MEAN, prior.log_size
        elif effect.predictor in structure.lagged.parts and effect.regressor.name == "intercept":
            variance[index] = prior.log_rate or prior.fixed
    mean[structure.weight_indices], variance[structure.weight_indices] = structure.lagged.start, prior.log_lag
    for term in structure.lagged.terms.values():
        variance[structure.weight_indices[term.own]] = prior.weights * term.weights.typical**2
    return mean, np.where(layout.random, 0.0, np.where(layout.shrinkage > 0, layout.shrinkage, 1 / variance))


@dataclass(frozen=True)
class Block:
    """A group of random effects, with the indices in a point of its log sds and its correlations."""

    group: Group
    log_sd: Array
    correlations: Array


def blocks_of(penalty: Penalty) -> list[Block]:
    result, used = [], len(penalty.layout.effects)
    for group in penalty.groups:
        k = len(group.predictors)
        own = used + np.arange(k * (k + 1) // 2)
        result.append(Block(group, own[:k], own[k:]))
        used += len(own)
    return result


class _Correlation:
    """The Cholesky root of a correlation matrix from its partial correlations, uniform over such matrices a priori."""

    def __init__(self, unbounded: Array, k: int) -> None:
        self._below = np.tril_indices(k, -1)
        self._partial = np.tanh(unbounded)
        full, rest = np.eye(k), np.ones((k, k + 1))
        full[self._below], rest[:, 1:][self._below] = self._partial, 1 / np.cosh(unbounded)
        self._length = np.cumprod(rest, axis=1)[:, :-1]
        self.root = full * self._length
        self._shape = (k - self._below[1]) / 2
        self.log_prior = float(-2 * self._shape @ np.log(np.cosh(unbounded)))

    def gradient(self, by_root: Array) -> Array:
        """Of the prior plus a function whose gradient by the root is given."""
        terms, r = by_root * self.root, self._partial
        later = terms.sum(axis=1, keepdims=True) - terms.cumsum(axis=1)
        return np.asarray(
            (by_root * self._length)[self._below] * (1 - r**2) - r * (later[self._below] + 2 * self._shape)
        )


class _Unfolded(NamedTuple):
    """A point's parameters, with what the gradient needs: each effect's sd, its du / dpoint, and u."""

    parameters: Array
    sd: Array
    stretch: Array
    standard: Array
    log_jacobian: float
    backwards: list[Backward]
    correlations: list[_Correlation]


class Density:
    """Known up to a constant. All groups are handled in one sweep, since a call is mostly NumPy's overhead."""

    def __init__(
        self, likelihood: Likelihood, penalty: Penalty, prior: Prior, centring: Array, convolutions: list[Convolution]
    ) -> None:
        self.likelihood, self.rate, self.blocks = likelihood, prior.precision.rate, blocks_of(penalty)
        self.mean, self.precision = normal_prior(likelihood.structure, prior)
        self._random, size = np.flatnonzero(penalty.layout.random), len(self.mean) + len(penalty.start)
        self._bounded = np.flatnonzero(np.isfinite(likelihood.structure.lowest))
        self._lowest = likelihood.structure.lowest[self._bounded]
        sd_index = np.zeros(len(self.mean), dtype=int)
        for block in self.blocks:
            sd_index[block.group.indices] = block.log_sd
        self._sd_indices, self._sd_of_effect = np.unique(sd_index[self._random], return_inverse=True)
        self._centring, self._size = centring[self._random], size
        # The gamma prior of a precision, carried over to log(sd), and the Jacobian of the centring.
        self._power = 2 * prior.precision.shape + self._by_sd(self._centring)
        self._correlated = [
            (block, np.searchsorted(self._random, block.group.indices))
            for block in self.blocks
            if len(block.log_sd) > 1
        ]
        self._convolutions = [
            (
                own,
                self._random.searchsorted(own.iid),
                self._random.searchsorted(own.icar),
                sd_index[[own.iid[0], own.icar[0]]],
            )
            for own in convolutions
        ]

    def _by_sd(self, values: Array) -> Array:
        return np.bincount(self._sd_of_effect, values, len(self._sd_indices))

    def _unfold(self, point: Array) -> _Unfolded:
        log_sd = point[self._sd_indices][self._sd_of_effect]
        sd, stretch = np.exp(log_sd), np.exp(-self._centring * log_sd)
        standard = point[self._random] * stretch
        log_jacobian, backwards = 0.0, []
        for convolution, iid, icar, sds in self._convolutions:
            standard[iid], standard[icar], change, backward = convolution(standard[iid], standard[icar], point[sds])
            log_jacobian += change
            backwards.append(backward)
        mixed, correlations = standard.copy(), []
        for block, own in self._correlated:
            correlations.append(_Correlation(point[block.correlations], len(block.log_sd)))
            mixed[own] = standard[own] @ correlations[-1].root.T
        parameters = point[: len(self.mean)].copy()
        parameters[self._random] = sd * mixed
        if len(self._bounded):
            # Folding at a bound keeps the density exact, and spares the sampler a wall.
            parameters[self._bounded] = self._lowest + np.abs(parameters[self._bounded] - self._lowest)
        for convolution, iid, _, _ in self._convolutions:
            parameters[convolution.intercept] -= (sd[iid[0]] - convolution.iid_sd) * standard[iid].sum() / len(iid)
        return _Unfolded(parameters, sd, stretch, standard, log_jacobian, backwards, correlations)

    def natural(self, point: Array) -> tuple[Array, Array]:
        """The parameters and the `variances` of the plain model."""
        parameters, *_, correlations = self._unfold(point)
        variances = [np.zeros(0)]
        for block in self.blocks:
            if len(block.log_sd) == 1:
                variances.append(point[block.log_sd])
                continue
            root = np.exp(point[block.log_sd])[:, None] * correlations.pop(0).root
            np.fill_diagonal(root, np.log(root.diagonal()))
            variances.append(root[np.tril_indices(len(root))])
        return parameters, np.concatenate(variances)

    def __call__(self, point: Array) -> tuple[float, Array]:
        parameters, sd, stretch, standard, log_jacobian, backwards, correlations = self._unfold(point)
        value, slope = self.likelihood.value_and_gradient(parameters)
        deviation, log_sd = parameters - self.mean, point[self._sd_indices]
        pull, decay = self.precision * deviation, self.rate * np.exp(-2 * log_sd)
        value -= (pull @ deviation + standard @ standard) / 2 + self._power @ log_sd + decay.sum()
        gradient = np.zeros(self._size)
        gradient[: len(slope)] = slope - pull
        if len(self._bounded):
            gradient[self._bounded] *= np.sign(point[self._bounded] - self._lowest)
        by_effect = slope[self._random]
        by_standard = by_effect * sd
        for (block, own), correlation in zip(self._correlated, correlations, strict=True):
            value += correlation.log_prior
            gradient[block.correlations] = correlation.gradient(by_standard[own].T @ standard[own])
            by_standard[own] = by_standard[own] @ correlation.root
        by_standard -= standard
        for (convolution, iid, icar, sds), backward in zip(self._convolutions, backwards, strict=True):
            by_mean = gradient[convolution.intercept].sum() / len(iid)
            by_standard[iid] -= by_mean * (sd[iid[0]] - convolution.iid_sd)
            by_standard[iid], by_standard[icar], gradient[sds] = backward(by_standard[iid], by_standard[icar])
            gradient[sds[0]] -= by_mean * parameters[convolution.iid].sum()
        gradient[self._random] = by_standard * stretch
        by_log_sd = by_effect * parameters[self._random] - self._centring * by_standard * standard
        gradient[self._sd_indices] += self._by_sd(by_log_sd) - self._power + 2 * decay
        return float(value + log_jacobian), gradient
