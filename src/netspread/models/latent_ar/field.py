"""The Gaussian part of the model: z, the units' effects and the shared coefficients, given hyperparameters.

z and the effects are the local variables, numbered layer * n + unit. Their precision is sparse. The few shared
coefficients touch every cell, and are handled as a border by their Schur complement.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.models.latent_ar import ordering
from netspread.models.latent_ar.cholesky import Plan, TridiagonalPlan
from netspread.models.latent_ar.dynamics import Links, Process
from netspread.models.latent_ar.effects import Effects
from netspread.models.latent_ar.hyperparameters import Values
from netspread.models.latent_ar.structure import Design

MAX_ENTRIES = 30_000_000
MAX_STORAGE = 100_000_000
MAX_WORK = 3e11
_CHUNK = 5_000_000


@dataclass(frozen=True)
class Sites:
    """Each cell's likelihood is stood in for by exp(shift * x - precision * x² / 2) in its log mean x."""

    precision: Array
    shift: Array

    def within(self, used: Array) -> "Sites":
        """These sites on other periods; cells that are new say nothing yet."""
        result = np.zeros((2, *used.shape))
        common = min(len(used), len(self.shift))
        result[:, :common] = self.precision[:common], self.shift[:common]
        return Sites(*result * used)


class Field:
    """The layout of the variables for a design's periods. `links` is None if there is no z."""

    def __init__(self, design: Design, links: Links | None, effects: Effects, fixed_variance: float) -> None:
        self.design, self.links, self.effects, self.fixed_variance = design, links, effects, fixed_variance
        (periods, n), k = design.known.shape, len(design.effects)
        self.periods, self.n, self.layers = periods, n, periods if links else 0
        count = self.layers * (len(links.keys) + len(links.first) + k * n) if links else 0
        _limit(count / MAX_ENTRIES)
        variables = np.arange((self.layers + k) * n).reshape(-1, n)
        z, own = variables[: self.layers], variables[self.layers :]
        self.effect_pairs = np.triu_indices(k, 1)
        blocks = [
            links.entries(periods) if links else (z, z),
            np.broadcast_arrays(z, own[:, None]),
            (own[self.effect_pairs[0]], own[self.effect_pairs[1]]),
            tuple(ends + self.layers * n for ends in effects.entries),
        ]
        stops = np.cumsum([block[0].size for block in blocks]).tolist()
        self.process_entries, self.mixed_entries, self.pair_entries, self.effect_entries = map(
            slice, [0, *stops], stops
        )
        self.plan = self._plan(variables, *(np.concatenate(ends, axis=None) for ends in zip(*blocks, strict=True)))
        _limit(max(self.plan.storage / MAX_STORAGE, self.plan.work / MAX_WORK))

    def to_cells(self, local: Array) -> Array:
        """What local variables (variables, columns) add to the cells (periods, n, columns)."""
        local = local.reshape(len(local) // self.n, self.n, local.shape[1])
        result = local[: self.layers] if self.links else np.zeros((self.periods, *local.shape[1:]))
        for values, own in zip(self.design.effects, local[self.layers :], strict=True):
            result = result + values[..., None] * own
        return result

    def to_local(self, cells: Array) -> Array:
        """The transpose of `to_cells`."""
        own = np.einsum("kti,tic->kic", self.design.effects, cells)
        return np.concatenate([cells[: self.layers], own]).reshape((self.layers + len(own)) * self.n, cells.shape[2])

    def _plan(self, variables: Array, rows: Array, columns: Array) -> Plan | TridiagonalPlan:
        links = self.links
        if links and not links.weights and len(variables) == self.layers > 1:
            return TridiagonalPlan(self.periods, self.n)
        # The ICAR effects are all tied together by their constraint, and so come last.
        inner, last = (variables[:-1], [variables[-1]]) if "icar" in self.effects.kinds else (variables, [])
        if not links or not links.weights:
            return Plan(ordering.by_unit(inner) + last, rows, columns)
        orders = [ordering.by_time(variables, self.periods)]
        if len(links.first) < self.n**2 / 6 and self.periods < self.n / 2:
            orders.append(ordering.by_dissection(inner, links.first, links.second) + last)
        return min((Plan(groups, rows, columns) for groups in orders), key=lambda plan: plan.work)


def _limit(ratio: float) -> None:
    if ratio > 1:
        raise InputError(
            f"the latent field is {ratio:.2g} times as large as the limit; "
            "use fewer periods or units, a sparser network, or the endemic-epidemic family"
        )


class FieldPrior:
    """A field at given hyperparameters. `offset` is the part of the log mean that is not estimated."""

    def __init__(self, field: Field, values: Values, offset: Array | None = None) -> None:
        self.field, self.values = field, values
        self.offset = field.design.log_offset if offset is None else offset
        self.process = Process(field.links, field.periods, values) if field.links else None
        self.effects = field.effects.at(values)
        parts = [part for part in (self.process, self.effects) if part]
        self.diagonal = np.concatenate([part.diagonal for part in parts])
        self.log_determinant = sum(part.log_determinant for part in parts)
        self.log_determinant -= field.design.shared.shape[2] * np.log(field.fixed_variance)


class Gaussian:
    """The prior times the sites. `mean` and `variance` (periods, n) are those of the cells' log means."""

    def __init__(self, prior: FieldPrior, sites: Sites) -> None:
        self.prior, self.sites, self._field = prior, sites, prior.field
        field, shared = prior.field, prior.field.design.shared
        cells, p = field.periods * field.n, shared.shape[2]
        self._factor = field.plan.factor(*self._local_precision())
        pull = (sites.shift - sites.precision * prior.offset)[..., None]
        weighted = np.concatenate([sites.precision[..., None] * shared, pull], axis=2)
        solved = self._factor.solve(field.to_local(weighted))
        # What the local variables cannot take over of each shared term.
        free = shared - field.to_cells(solved[:, :p])
        schur = free.reshape(cells, p).T @ weighted.reshape(cells, p + 1)
        root = np.linalg.cholesky(schur[:, :p] + np.eye(p) / field.fixed_variance)
        self._shared_root = lapack.dtrtri(root, lower=1)[0].T if p else root
        self._shared_mean = self._shared_root @ (self._shared_root.T @ schur[:, p])
        self._local_mean = solved[:, p] - solved[:, :p] @ self._shared_mean
        # Loadings on p independent standard normals, which carry all that the shared coefficients add.
        self._local_loadings = -solved[:, :p] @ self._shared_root
        self.loadings = (free.reshape(cells, p) @ self._shared_root).reshape(shared.shape)
        self.mean = prior.offset + shared @ self._shared_mean + field.to_cells(self._local_mean[:, None])[..., 0]
        self._log_determinant = self._factor.log_determinant + 2 * np.log(root.diagonal()).sum()

    @cached_property
    def variance(self) -> Array:
        field, effects = self._field, self._field.design.effects
        local = self._factor.inverse_diagonal().reshape(-1, field.n)
        result = np.einsum("tip,tip->ti", self.loadings, self.loadings) + (local[: field.layers] if field.links else 0)
        if len(effects):
            result += (effects**2 * local[field.layers :, None]).sum(axis=0)
            pairs = self._factor.inverse_off_diagonal(field.pair_entries).reshape(-1, field.n)
            for a, b, covariance in zip(*field.effect_pairs, pairs, strict=True):
                result += 2 * effects[a] * effects[b] * covariance
            if field.links:
                mixed = self._factor.inverse_off_diagonal(field.mixed_entries).reshape(effects.shape)
                result += 2 * (effects * mixed).sum(axis=0)
        return np.asarray(np.maximum(result, 1e-14))

    def log_density_ratio(self) -> float:
        """log(prior / this Gaussian), at the mean."""
        field, prior, local = self._field, self.prior, self._local_mean.reshape(-1, self._field.n)
        roughness = (self._shared_mean**2).sum() / field.fixed_variance + prior.effects.roughness(local[field.layers :])
        roughness += prior.process.roughness(local[: field.layers]) if prior.process else 0
        return float(prior.log_determinant - self._log_determinant - roughness) / 2

    def prior_gradient(self) -> Values:
        """The expected gradient of the log prior density by the hyperparameters."""
        field, factor, layers = self._field, self._factor, self._field.layers
        variance = factor.inverse_diagonal().reshape(-1, field.n)
        columns = np.column_stack([self._local_mean, self._local_loadings])
        paths = columns.reshape(len(variance), field.n, columns.shape[1]).swapaxes(1, 2)
        result: Values = {}
        if field.effects.kinds:
            covariance = factor.inverse_off_diagonal(field.effect_entries)
            result |= self.prior.effects.gradient(variance[layers:], covariance, paths[layers:])
        if self.prior.process:
            covariance = factor.inverse_off_diagonal(field.process_entries)
            result |= self.prior.process.gradient(variance[:layers], covariance, paths[:layers])
        return result

    def coefficients(self) -> tuple[Array, Array]:
        """Means and variances of the shared coefficients, and then of the units' effects."""
        own = slice(self._field.layers * self._field.n, None)
        variance = self._factor.inverse_diagonal()[own] + (self._local_loadings[own] ** 2).sum(axis=1)
        return (
            np.concatenate([self._shared_mean, self._local_mean[own]]),
            np.concatenate([(self._shared_root**2).sum(axis=1), variance]),
        )

    def unit_chunks(self) -> list[Array]:
        """Sets of units small enough for `covariance_with`."""
        n = self._field.n
        return np.array_split(np.arange(n), min(self.mean.size * n // _CHUNK + 1, n))

    def covariance_with(self, units: Array) -> Array:
        """(periods, n, units): between all log means and those of these units in the last period."""
        picks = np.zeros((*self.mean.shape, len(units)))
        picks[-1, units, np.arange(len(units))] = 1
        local = self._field.to_cells(self._factor.solve(self._field.to_local(picks)))
        return np.asarray(local + self.loadings @ self.loadings[-1, units].T)

    def draw(self, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Joint draws of the coefficients, ordered as in `coefficients`, and of z in the last period."""
        field, size = self._field, len(self._local_mean)
        shared = rng.standard_normal((len(self._shared_mean), draws))
        wanted = slice(max(field.layers - 1, 0) * field.n, None)
        local = self._local_mean[wanted, None] + self._local_loadings[wanted] @ shared
        for chunk in np.array_split(np.arange(draws), size * draws // _CHUNK + 1):
            local[:, chunk] += self._factor.draw(rng.standard_normal((size, len(chunk))))[wanted]
        z, own = np.split(local, [field.n]) if field.links else (np.zeros((field.n, draws)), local)
        return np.concatenate([self._shared_mean[:, None] + self._shared_root @ shared, own]).T, z.T

    def _local_precision(self) -> tuple[Array, Array]:
        field, prior, precision = self._field, self.prior, self.sites.precision
        effects, process = field.design.effects, prior.process.off_diagonal if prior.process else np.zeros(0)
        if not len(effects):
            return prior.diagonal + precision[: field.layers].ravel(), process
        mixed = effects * precision
        gram = np.einsum("ati,bti->abi", mixed, effects)
        diagonal = np.concatenate([precision[: field.layers], gram.diagonal().T], axis=None)
        blocks = [process, mixed[:, : field.layers], gram[field.effect_pairs], prior.effects.off_diagonal]
        return prior.diagonal + diagonal, np.concatenate(blocks, axis=None)
