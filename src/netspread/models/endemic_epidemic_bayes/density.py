"""The log posterior density and its gradient, with the random effects non-centred.

A point lists the model's parameters and then each group's log standard deviations and inverse-tanh partial
correlations. In a point, a random effect b is held as u * sd ** centring, where b = sd * (correlation root @ u) and
u is standard normal. Centring 0 is the usual non-centred form; near 1 suits an effect that the data fix well.
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.priors import Prior
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.random_effects import Group, Penalty
from netspread.models.endemic_epidemic.structure import SIZE, Structure

_MEAN_LOG_SIZE = 2.0


def normal_prior(structure: Structure, prior: Prior) -> tuple[Array, Array]:
    """Each parameter's prior mean and precision; the precision is 0 for random effects."""
    layout = structure.layout
    mean, variance = np.zeros(len(layout.effects)), np.full(len(layout.effects), prior.fixed)
    for place, effect in enumerate(layout.effects):
        if effect.channel == SIZE:
            mean[place], variance[place] = _MEAN_LOG_SIZE, prior.log_size
        elif effect.channel in ("ar", "network") and effect.regressor.name == "intercept":
            variance[place] = prior.log_rate or prior.fixed
    for place, name, start in zip(
        structure.driver_places, structure.drivers.names, structure.drivers.start, strict=True
    ):
        mean[place] = start
        variance[place] = prior.log_lag if name.startswith("lags.") else prior.weights * (start**2 or 1)
    return mean, np.where(layout.random, 0.0, 1 / variance)


@dataclass(frozen=True)
class Block:
    """A group of random effects, with the places in a point of its log sds and its correlations."""

    group: Group
    log_sd: Array
    correlations: Array


def blocks_of(penalty: Penalty) -> list[Block]:
    result, used = [], len(penalty.layout.effects)
    for group in penalty.groups:
        k = len(group.channels)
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


class Density:
    def __init__(self, likelihood: Likelihood, penalty: Penalty, prior: Prior, centring: Array) -> None:
        self.likelihood, self.gamma, self.blocks = likelihood, prior.precision, blocks_of(penalty)
        self.mean, self.precision = normal_prior(likelihood.structure, prior)
        self._centring = [centring[block.group.places] for block in self.blocks]

    def natural(self, point: Array) -> tuple[Array, Array]:
        """The parameters and the `spread` of the plain model."""
        parameters, spread = point[: len(self.mean)].copy(), [np.zeros(0)]
        for block, centring in zip(self.blocks, self._centring, strict=True):
            log_sd, places = point[block.log_sd], block.group.places
            root = np.exp(log_sd)[:, None] * _Correlation(point[block.correlations], len(log_sd)).root
            parameters[places] = (point[places] * np.exp(-centring * log_sd)) @ root.T
            np.fill_diagonal(root, np.log(root.diagonal()))
            spread.append(root[np.tril_indices(len(root))])
        return parameters, np.concatenate(spread)

    def __call__(self, point: Array) -> tuple[float, Array]:
        parameters, steps = point[: len(self.mean)].copy(), []
        for block, centring in zip(self.blocks, self._centring, strict=True):
            log_sd, places = point[block.log_sd], block.group.places
            correlation = _Correlation(point[block.correlations], len(log_sd)) if len(log_sd) > 1 else None
            sd, stretch = np.exp(log_sd), np.exp(-centring * log_sd)
            standard = point[places] * stretch
            parameters[places] = sd * (standard @ correlation.root.T if correlation else standard)
            steps.append((block, centring, correlation, log_sd, sd, stretch, standard))
        value, slope = self.likelihood.value_and_gradient(parameters)
        pull = self.precision * (parameters - self.mean)
        value -= pull @ (parameters - self.mean) / 2
        gradient = np.zeros(len(point))
        gradient[: len(slope)] = slope - pull
        for block, centring, correlation, log_sd, sd, stretch, standard in steps:
            places = block.group.places
            own = slope[places]
            by_standard = own * sd
            if correlation:
                value += correlation.log_prior
                gradient[block.correlations] = correlation.gradient(by_standard.T @ standard)
                by_standard = by_standard @ correlation.root
            by_standard -= standard
            # The gamma prior of the precision, carried over to log(sd), and the Jacobian of the centring.
            power, decay = 2 * self.gamma.shape + centring.sum(axis=0), self.gamma.rate / sd**2
            value -= np.vdot(standard, standard) / 2 + (power * log_sd + decay).sum()
            gradient[places] = by_standard * stretch
            through_effects = own * parameters[places] - centring * by_standard * standard
            gradient[block.log_sd] = through_effects.sum(axis=0) - power + 2 * decay
        return float(value), gradient
