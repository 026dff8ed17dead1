"""A field's prior at given hyperparameters, and its Gaussian posterior given a Gaussian site for each count."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from netspread.arrays import Array
from netspread.models.latent_ar.config import Values
from netspread.models.latent_ar.effects import SharedEffectsPrior, UnitEffectsPrior
from netspread.models.latent_ar.field import Field
from netspread.models.latent_ar.predictor import Design
from netspread.models.latent_ar.process import ProcessPrior
from netspread.numerics.block_tridiagonal import BlockTridiagonalFactor
from netspread.numerics.sparse_cholesky import SparseFactor, TridiagonalFactor

_CHUNK, _COVARIANCE_CHUNK = 5_000_000, 1_000_000


@dataclass(frozen=True)
class Sites:
    """The Gaussian stand-in for each cell's likelihood: exp(shift * x - precision * x² / 2) in its log mean x."""

    precision: Array
    shift: Array

    def aligned_to(self, used: Array) -> "Sites":
        """These sites on other periods; cells that are new say nothing yet."""
        result = np.zeros((2, *used.shape))
        common = min(len(used), len(self.shift))
        result[:, :common] = self.precision[:common], self.shift[:common]
        return Sites(*result * used)


@dataclass(frozen=True)
class LinearCombination:
    """A predictor of one unit, by its offset and its columns, plus `on_z` (n,) times z in the last period but one."""

    unit: int
    log_offset: float
    shared: Array
    effects: Array
    on_z: Array


class Draws(NamedTuple):
    """Coefficients as in `Gaussian.coefficients`, z (last periods, draws, n), and a period effect (periods, draws)."""

    coefficients: Array
    z: Array
    period_effect: Array


class FieldPrior:
    """A field at given hyperparameters. `offset` is the part of the log mean that is not estimated.

    With `float32`, the posterior's precision matrix is factored in that type; see `Gaussian.rounding_error`.
    """

    def __init__(self, field: Field, values: Values, offset: Array | None = None, float32: bool = False) -> None:
        self.field, self.values, self.float32 = field, values, float32
        self.dtype: np.dtype[Any] = np.dtype(np.float32 if float32 else np.float64)
        self.offset = field.design.log_offset if offset is None else offset
        self.process = ProcessPrior(field.transition, field.periods, values) if field.transition else None
        self.effects = UnitEffectsPrior(field.effects, values)
        parts = [part for part in (self.process, self.effects) if part]
        self.diagonal = np.concatenate([part.diagonal for part in parts])
        self.shared = SharedEffectsPrior(field.shared, values)
        self.log_determinant = sum(part.log_determinant for part in parts) + self.shared.log_determinant


class Gaussian:
    """The prior times the sites. `mean` and `variance` (periods, n) are those of the cells' log means."""

    def __init__(self, prior: FieldPrior, sites: Sites) -> None:
        self.prior, self.sites, self._field = prior, sites, prior.field
        field, shared = prior.field, prior.field.design.shared
        cells = field.periods * field.n
        p = shared.shape[2]
        self._factor = self._factorise()
        centred_shift = (sites.shift - sites.precision * prior.offset)[..., None]
        weighted = np.concatenate([sites.precision[..., None] * shared, centred_shift], axis=2)
        solved = self._factor.solve(field.to_local(weighted))
        # Each shared column's residual after its regression on the local variables.
        residual = shared - field.to_cells(solved[:, :p])
        schur = residual.reshape(cells, p).T @ weighted.reshape(cells, p + 1)
        root = np.linalg.cholesky(schur[:, :p] + prior.shared.precision)
        self._shared_root = lapack.dtrtri(root, lower=1)[0].T if p else root
        self._shared_mean = self._shared_root @ (self._shared_root.T @ schur[:, p])
        self._local_mean = solved[:, p] - solved[:, :p] @ self._shared_mean
        # Loadings on p independent standard normals, which carry all that the shared coefficients add.
        self._local_loadings = -solved[:, :p] @ self._shared_root
        self.loadings = (residual.reshape(cells, p) @ self._shared_root).reshape(shared.shape)
        self.mean = prior.offset + shared @ self._shared_mean + field.to_cells(self._local_mean[:, None])[..., 0]
        self._log_determinant = self._factor.log_determinant + 2 * np.log(root.diagonal()).sum()

    @cached_property
    def variance(self) -> Array:
        own = self._factor.inverse_diagonal().reshape(-1, self._field.n)[: self._field.layers]
        return np.asarray(np.maximum(self._covariance(slice(None), slice(None), own), 1e-14))

    def rounding_error(self) -> float:
        """A generous estimate of how far rounding in the factor moves the log evidence.

        Each variable's rounding error is magnified by its variance over its variance given all others, and each
        cell's also by its cavity's variance over its own.
        """
        diagonal = self.prior.diagonal + self._site_diagonal()
        inflation = diagonal * self._factor.inverse_diagonal()
        cavity = 1 / np.maximum(1 - self.sites.precision * self.variance, 1e-13)
        return float(np.finfo(self.prior.dtype).eps * (inflation.sum() + cavity.sum()))

    def response(self, extra_shift: Array) -> Array:
        """How the means move if `extra_shift` (periods, n, ...) is added to the sites' shifts."""
        local = self._local_covariance_times(np.atleast_3d(extra_shift)).reshape(extra_shift.shape)
        return np.asarray(local + self.loadings @ np.tensordot(self.loadings, extra_shift, ((0, 1), (0, 1))))

    def lag_correlation(self) -> Array:
        """(periods - 1, n): of each log mean with the same unit's next one."""
        transition = self._field.transition
        steps = self._field.periods - 1
        own = np.zeros(0)
        if transition:
            lagged = self._factor.inverse_off_diagonal(slice(0, steps * len(transition.keys)))
            own = lagged.reshape(steps, len(transition.keys))[:, transition.own]
        covariance = self._covariance(slice(0, -1), slice(1, None), own)
        return np.asarray(covariance / np.sqrt(self.variance[:-1] * self.variance[1:]))

    def log_density_ratio(self) -> float:
        """log(prior / this Gaussian), at the mean."""
        field, prior = self._field, self.prior
        local = self._local_mean.reshape(-1, field.n)
        quadratic_form = self._shared_mean @ prior.shared.precision @ self._shared_mean
        quadratic_form += prior.effects.quadratic_form(local[field.layers :])
        quadratic_form += prior.process.quadratic_form(local[: field.layers]) if prior.process else 0
        return float(prior.log_determinant - self._log_determinant - quadratic_form) / 2

    def prior_gradient(self) -> Values:
        """E[d log p(field) / d hyperparameter], by name."""
        field, factor, layers = self._field, self._factor, self._field.layers
        variance = factor.inverse_diagonal().reshape(-1, field.n)
        columns = np.column_stack([self._local_mean, self._local_loadings])
        paths = columns.reshape(len(variance), field.n, columns.shape[1]).swapaxes(1, 2)
        result = self.prior.shared.gradient(self._shared_mean, self._shared_root)
        if field.effects.kinds:
            covariance = factor.inverse_off_diagonal(field.effect_entries)
            result |= self.prior.effects.gradient(variance[layers:], covariance, paths[layers:])
        if self.prior.process:
            covariance = factor.inverse_off_diagonal(field.process_entries)
            result |= self.prior.process.gradient(variance[:layers], covariance, paths[:layers])
        return result

    def coefficients(self) -> tuple[Array, Array]:
        """Means and variances of the shared coefficients, a period effect aside, and then of the units' effects."""
        count = self._field.shared.count
        own = slice(self._field.layers * self._field.n, None)
        variance = self._factor.inverse_diagonal()[own] + (self._local_loadings[own] ** 2).sum(axis=1)
        return (
            np.concatenate([self._shared_mean[:count], self._local_mean[own]]),
            np.concatenate([(self._shared_root[:count] ** 2).sum(axis=1), variance]),
        )

    def curves(self) -> tuple[Array, Array]:
        """Means and variances of the smooth terms on their grids."""
        rows, count = self._field.shared.on_grids, self._field.shared.count
        return rows @ self._shared_mean[:count], ((rows @ self._shared_root[:count]) ** 2).sum(axis=1)

    def period_effect(self) -> tuple[Array, Array]:
        """Its means and variances by period; empty if there is none."""
        count = self._field.shared.count
        return self._shared_mean[count:], (self._shared_root[count:] ** 2).sum(axis=1)

    def unit_chunks(self) -> list[Array]:
        """Sets of units small enough for `covariance_with`."""
        n = self._field.n
        return np.array_split(np.arange(n), min(self.mean.size * n // _COVARIANCE_CHUNK + 1, n))

    def covariance_with(self, units: Array) -> Array:
        """(periods, n, units): between all log means and those of these units in the last period."""
        picks = np.zeros((*self.mean.shape, len(units)))
        picks[-1, units, np.arange(len(units))] = 1
        local = self._local_covariance_times(picks)
        return np.asarray(local + self.loadings @ self.loadings[-1, units].T)

    def covariance_among(self, cells: Array) -> Array:
        """Between the log means of a few cells, which are numbered t * n + i."""
        indices = np.unravel_index(cells, self.mean.shape)
        result = []
        for chunk in np.array_split(cells, min(self.mean.size * len(cells) // _CHUNK + 1, len(cells))):
            picks = np.zeros((*self.mean.shape, len(chunk)))
            picks.reshape(-1, len(chunk))[chunk, np.arange(len(chunk))] = 1
            result.append(self._local_covariance_times(picks)[indices])
        return np.asarray(np.hstack(result) + self.loadings[indices] @ self.loadings[indices].T)

    def predictor_variance(self, design: Design) -> Array:
        """(periods, n): of the log means without z and a period effect, for any periods' design."""
        field, count = self._field, self._field.shared.count
        p = len(self._shared_mean)
        own = self._local_loadings[field.layers * field.n :].reshape(len(design.effects), field.n, p)
        loadings = design.shared[..., :count] @ self._shared_root[:count]
        loadings += np.einsum("kti,kip->tip", design.effects, own)
        within = np.einsum("ati,abi,bti->ti", design.effects, self._effects_covariance(), design.effects)
        return np.asarray((loadings**2).sum(axis=2) + within)

    def marginal(self, combination: LinearCombination) -> tuple[float, float, Array]:
        """Its mean, its variance, and its covariance (periods, n) with the cells' log means."""
        field = self._field
        shared = np.pad(combination.shared, (0, len(self._shared_mean) - len(combination.shared)))
        picks = np.zeros((field.layers + len(combination.effects), field.n))
        picks[field.layers :, combination.unit] = combination.effects
        if combination.on_z.any():
            picks[field.layers - 2] = combination.on_z
        local = picks.ravel()
        solved = self._factor.solve(local[:, None])
        loadings = shared @ self._shared_root + local @ self._local_loadings
        return (
            combination.log_offset + shared @ self._shared_mean + local @ self._local_mean,
            local @ solved[:, 0] + loadings @ loadings,
            field.to_cells(solved)[..., 0] + self.loadings @ loadings,
        )

    def draw(self, draws: int, rng: np.random.Generator, periods: int = 1) -> Draws:
        """Joint draws, with z in this many last periods."""
        field = self._field
        size = len(self._local_mean)
        shared = rng.standard_normal((len(self._shared_mean), draws))
        wanted = slice(max(field.layers - periods, 0) * field.n, None)
        local = self._local_mean[wanted, None] + self._local_loadings[wanted] @ shared
        for chunk in np.array_split(np.arange(draws), size * draws // _CHUNK + 1):
            local[:, chunk] += self._factor.draw(rng.standard_normal((size, len(chunk))))[wanted]
        z, own = (
            np.split(local, [periods * field.n]) if field.transition else (np.zeros((periods * field.n, draws)), local)
        )
        common, period_effect = np.split(self._shared_mean[:, None] + self._shared_root @ shared, [field.shared.count])
        return Draws(np.concatenate([common, own]).T, z.reshape(periods, field.n, draws).swapaxes(1, 2), period_effect)

    def _local_covariance_times(self, columns: Array) -> Array:
        """The log means' covariance given the shared coefficients, times columns (periods, n, columns)."""
        return self._field.to_cells(self._factor.solve(self._field.to_local(columns)))

    def _covariance(self, one: slice, other: slice, of_z: Array) -> Array:
        """Between each unit's log means in two sets of periods, given the local covariance of its z."""
        field, effects = self._field, self._field.design.effects
        result = np.einsum("tip,tip->ti", self.loadings[one], self.loadings[other]) + (of_z if field.transition else 0)
        if not len(effects):
            return np.asarray(result)
        own = self._effects_covariance()
        result += (effects[:, one] * np.einsum("abi,bti->ati", own, effects[:, other])).sum(axis=0)
        if field.transition:
            mixed = self._factor.inverse_off_diagonal(field.mixed_entries).reshape(effects.shape)
            result += (effects[:, one] * mixed[:, other] + effects[:, other] * mixed[:, one]).sum(axis=0)
        return np.asarray(result)

    def _effects_covariance(self) -> Array:
        """(k, k, n): between each unit's own effects, given the shared coefficients."""
        field = self._field
        k = len(field.design.effects)
        own = np.zeros((k, k, field.n))
        if k:
            own[np.diag_indices(k)] = self._factor.inverse_diagonal().reshape(-1, field.n)[field.layers :]
            pairs = self._factor.inverse_off_diagonal(field.pair_entries).reshape(-1, field.n)
            own[field.effect_pairs] = own[field.effect_pairs[::-1]] = pairs
        return own

    def _factorise(self) -> BlockTridiagonalFactor | SparseFactor | TridiagonalFactor:
        field, prior, precision = self._field, self.prior, self.sites.precision
        if field.pattern is None:
            assert prior.process is not None
            return BlockTridiagonalFactor(prior.process.autoregression(), precision, prior.dtype)
        effects = field.design.effects
        off_diagonal = prior.process.off_diagonal if prior.process else np.zeros(0)
        if len(effects):
            mixed = effects * precision
            gram = np.einsum("ati,bti->abi", mixed, effects)
            blocks = [off_diagonal, mixed[:, : field.layers], gram[field.effect_pairs], prior.effects.off_diagonal]
            off_diagonal = np.concatenate(blocks, axis=None, dtype=prior.dtype)
        return field.pattern.factor(prior.diagonal + self._site_diagonal(), off_diagonal)

    def _site_diagonal(self) -> Array:
        """What the sites add to the diagonal of the local variables' precision."""
        effects, precision = self._field.design.effects, self.sites.precision
        if not len(effects):
            return precision[: self._field.layers].ravel()
        return np.concatenate([precision[: self._field.layers], (effects**2 * precision).sum(axis=1)], axis=None)
