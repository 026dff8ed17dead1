"""A maximum likelihood estimate, with its standard errors and its normal approximation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.models.estimates import Row, normal_draws, wald_row
from netspread.models.interface import Fit
from netspread.models.mechanistic.parameters import Parameter, named, typical_changes
from netspread.models.weight_limits import with_possible_limits
from netspread.weights.weights import Weights

RIDGE = 1e-8
UNDETERMINED_VARIANCE = 1e3


@dataclass(frozen=True)
class MLE(Fit):
    """`values` are on the parameters' scales. `information` is in units of their typical changes."""

    parameters: tuple[Parameter, ...]
    values: Array
    information: Array
    undetermined: Array
    loglik: float
    n_obs: int

    def named(self, values: Array | None = None) -> dict[str, Any]:
        """Natural values by name, of the estimate or of `values` (..., parameters)."""
        return named(self.parameters, self.values if values is None else values)

    def restart(self) -> Array:
        """Where a later fit begins. A rate that has sunk to 0 has no gradient left with which to come back."""
        return np.where(self.undetermined, [parameter.start for parameter in self.parameters], self.values)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """From the normal approximation, held to a few typical changes where the data say little."""
        variances, axes = np.linalg.eigh(covariance_of(self.information, self.undetermined, 0.1))
        root = typical_changes(self.parameters)[:, None] * axes * np.sqrt(np.maximum(variances, 0))
        return normal_draws(self.values, lambda noise: self.converged * root @ noise, count, rng)

    def statistics(self) -> dict[str, Any]:
        count = len(self.values)
        return {"n_obs": self.n_obs, "n_parameters": count, "loglik": self.loglik, "aic": 2 * (count - self.loglik)}

    def rows(self, weights: Weights | None) -> list[Row]:
        axes = np.eye(len(self.values))
        # A negative binomial at its Poisson limit has an infinite size, as in the other families.
        sizes = np.array([parameter.name.startswith("size") for parameter in self.parameters])
        values = np.where(sizes & self.undetermined & (self.values > 10), np.inf, self.values)
        rows = [
            wald_row(parameter.name, value, np.nan if lost else self._standard_error(axis), parameter.scale)
            for parameter, value, lost, axis in zip(self.parameters, values, self.undetermined, axes, strict=True)
        ]
        names = [parameter.name for parameter in self.parameters if parameter.name.startswith("weights.")]
        return with_possible_limits(rows, names, weights) if weights else rows

    def derived_row(self, name: str, function: Callable[[dict[str, Any]], float]) -> Row:
        """A positive function of the named parameters, with the delta method on its logarithm."""
        steps = np.diag(1e-5 * typical_changes(self.parameters))
        up, down = (np.log([function(self.named(self.values + sign * step)) for step in steps]) for sign in (1, -1))
        gradient = (up - down) / (2 * steps.diagonal())  # d log(function) / d values
        lost = (np.abs(gradient * typical_changes(self.parameters))[self.undetermined] > 0.01).any()
        return wald_row(name, np.log(function(self.named())), np.nan if lost else self._standard_error(gradient), "log")

    def _standard_error(self, gradient: Array) -> float:
        if not self.converged:
            return np.nan
        scaled = gradient * typical_changes(self.parameters)
        return float(np.sqrt(scaled @ covariance_of(self.information, flat_in(self.information), RIDGE) @ scaled))


def flat_in(information: Array) -> Array:
    return np.asarray(information.diagonal() < 1 / UNDETERMINED_VARIANCE)


def covariance_of(information: Array, held: Array, ridge: float) -> Array:
    free = np.outer(~held, ~held)
    precisions, axes = np.linalg.eigh(information * free)
    return np.asarray(axes / (np.maximum(precisions, 0) + ridge) @ axes.T * free)
