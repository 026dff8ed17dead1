"""From the parameter vector to linear predictors, and from derivatives by predictor back to the parameters.

A regressor is basis[t] * loading[i]. Sums over time are taken series by series, for each basis; loadings come after.
So no matrix of cells × parameters is ever made.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.numerics.bordered import Bordered
from netspread.terms.regressors import Regressor
from netspread.terms.term import Term

_FIXED = Term("fixed", [])


@dataclass(frozen=True)
class Effect:
    """A column in a predictor, with the `term` that has its prior. One with a `period` acts in that period alone."""

    predictor: str
    regressor: Regressor
    term: Term = _FIXED
    period: int | None = None


class Bases:
    """The distinct bases of one predictor, those by time alone first, at positions `span` among all predictors'."""

    def __init__(self, effects: list[Effect], offset: int, stop: int) -> None:
        distinct = {effect.regressor.basis_key: effect.regressor.basis for effect in effects}
        keys = sorted(distinct, key=lambda key: distinct[key].shape[1] > 1)
        bases = [np.nan_to_num(distinct[key], posinf=0, neginf=0) for key in keys]
        by_time = [np.broadcast_to(basis[:, 0], stop) for basis in bases if basis.shape[1] == 1]
        self.by_time = np.array(by_time).reshape(-1, stop)
        self.by_cell = bases[len(by_time) :]
        self.constant = keys == [""]
        self.position = {key: offset + k for k, key in enumerate(keys)}
        self.span = slice(offset, offset + len(keys))
        self.past_count_terms = {
            self.position[effect.regressor.basis_key]: effect.regressor.past_count_term
            for effect in effects
            if effect.regressor.past_count_term
        }
        self.largest = [np.abs(basis).max() for basis in bases]

    def sums(self, values: Array, periods: slice) -> Array:
        """sum_t basis[t, i] * values[t, i] for each basis, (bases, m)."""
        timed = self.by_time[:, periods] @ values
        cells = [np.einsum("ti,ti->i", basis[periods], values) for basis in self.by_cell]
        return np.vstack([timed, *cells]) if cells else timed

    def each(self, periods: slice) -> Iterator[Array]:
        yield from self.by_time[:, periods, None]
        yield from (basis[periods] for basis in self.by_cell)


class Layout:
    """The parameters: those that units share, any `by_period`, then each unit's `local` ones, which its strata share.

    Coefficients and scores have a row for each basis, and then one for each period effect.
    `absent` marks the coefficients that a unit does not have. `parameter_scale` says how far a predictor can move for
    a unit change of each parameter. `shrinkage` is the prior precision of a shrunk term, and else 0.
    """

    def __init__(self, effects: list[Effect], units: tuple[str, ...], n_strata: int, stop: int) -> None:
        self.n_units = n = len(units)
        self.n_strata = n_strata
        self.n_series = n_strata * n
        self.by_period = [effect for effect in effects if effect.period is not None]
        self.period_predictor = self.by_period[0].predictor if self.by_period else None
        effects = [effect for effect in effects if effect.period is None]
        self.shared = [effect for effect in effects if effect.regressor.units is None]
        self.local = [effect for effect in effects if effect.regressor.units is not None]
        self.bases: dict[str, Bases] = {}
        self.n_bases = 0
        for predictor in dict.fromkeys(effect.predictor for effect in effects):
            self.bases[predictor] = Bases([e for e in effects if e.predictor == predictor], self.n_bases, stop)
            self.n_bases = self.bases[predictor].span.stop
        self.shared_basis = self._positions(self.shared)
        self.local_basis = self._positions(self.local)
        present = np.array([e.regressor.units for e in self.local], dtype=bool).reshape(-1, self.n_series).T[:n]
        self.shared_loading = self._loadings(self.shared)
        self.local_loading = self._loadings(self.local) * np.tile(present, (n_strata, 1))
        self.period_indices = len(self.shared) + np.arange(len(self.by_period))
        self.effects = [*self.shared, *self.by_period, *self.local * n]
        self.absent = self.join(np.zeros(len(self.shared), bool), ~present, False)
        self.random = np.array([effect.term.prior.is_random for effect in self.effects])
        self.shrinkage = np.array([effect.term.sd**-2 for effect in self.effects])
        self.names = [f"{e.predictor}.{e.regressor.name}" for e in (*self.shared, *self.by_period)]
        self.names += [f"{e.predictor}.{e.regressor.unit_name(unit)}" for unit in units for e in self.local]
        largest = np.array([size for bases in self.bases.values() for size in bases.largest])
        parameter_scale = self.join(
            largest[self.shared_basis] * np.abs(self.shared_loading).max(axis=0),
            largest[self.local_basis] * self._by_stratum(np.abs(self.local_loading)).max(axis=0),
            1.0,
        )
        self.parameter_scale = np.where(parameter_scale > 0, parameter_scale, 1.0)

    def join(self, shared: Array, local: Array, by_period: Array | float = 0.0) -> Array:
        return np.concatenate([shared, np.broadcast_to(by_period, len(self.by_period)), local.ravel()])

    def split(self, parameters: Array) -> tuple[Array, Array]:
        """The shared parameters and the local ones, as views."""
        g = len(self.shared)
        return parameters[:g], parameters[g + len(self.by_period) :].reshape(self.n_units, len(self.local))

    def indices_of(self, *predictors: str) -> Array:
        return np.flatnonzero([effect.predictor in predictors for effect in self.effects])

    def coefficients(self, parameters: Array) -> Array:
        """Each series' coefficient of each basis, (bases, m)."""
        shared, local = self.split(parameters)
        everywhere = np.arange(self.n_bases)[:, None]
        result = ((self.shared_basis == everywhere) * shared) @ self.shared_loading.T
        by_series = (local * self._by_stratum(self.local_loading)).reshape(self.local_loading.shape)
        result += (self.local_basis == everywhere) @ by_series.T
        if not self.by_period:
            return np.asarray(result)
        return np.vstack([result, np.repeat(parameters[self.period_indices, None], self.n_series, axis=1)])

    def linear_predictor(self, predictor: str, coefficients: Array, periods: slice) -> Array:
        """(periods, m), or (1, m) if constant in time."""
        bases = self.bases[predictor]
        own = coefficients[bases.span]
        if bases.constant and predictor != self.period_predictor:
            return own
        result = bases.by_time[:, periods].T @ own[: len(bases.by_time)]
        for basis, coefficient in zip(bases.by_cell, own[len(bases.by_time) :], strict=True):
            result += basis[periods] * coefficient
        if predictor == self.period_predictor:
            by_period = coefficients[self.n_bases :][periods]  # there are none past the counts
            result[: len(by_period)] += by_period
        return result

    def no_score(self) -> Array:
        return np.zeros((self.n_bases + len(self.by_period), self.n_series))

    def add_score(self, score: Array, predictor: str, values: Array, periods: slice) -> None:
        """Add the cells' first derivatives by one predictor to `score` (bases, m)."""
        score[self.bases[predictor].span] += self.bases[predictor].sums(values, periods)
        if predictor == self.period_predictor:
            score[self.n_bases :][periods] += values

    def gradient(self, score: Array) -> Array:
        shared = np.einsum("gi,ig->g", score[self.shared_basis], self.shared_loading)
        local = self.by_unit(score[self.local_basis].T * self.local_loading)
        return self.join(shared, local, score[self.n_bases :].sum(axis=1))

    def gradient_of_sum(self, slopes: dict[str, Array], periods: range) -> Array:
        """Of a sum over cells, from their derivatives (periods, m) by some predictors."""
        score = self.no_score()
        for predictor, values in slopes.items():
            self.add_score(score, predictor, values, slice(periods.start, periods.stop))
        return self.gradient(score)

    def by_unit(self, values: Array) -> Array:
        """From (m, ...) to (n, ...), by summing over the strata."""
        return values if self.n_strata == 1 else self._by_stratum(values).sum(axis=0)

    def _by_stratum(self, values: Array) -> Array:
        return values.reshape(self.n_strata, self.n_units, *values.shape[1:])

    def _positions(self, effects: list[Effect]) -> Array:
        return np.array([self.bases[e.predictor].position[e.regressor.basis_key] for e in effects], dtype=int)

    def _loadings(self, effects: list[Effect]) -> Array:
        loadings = np.array([effect.regressor.loading for effect in effects]).reshape(-1, self.n_series).T
        return np.nan_to_num(loadings, posinf=0, neginf=0)


class Information:
    """Gathers the cells' negative second derivatives by pairs of predictors, in `sums` (bases, bases, m)."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.sums = np.zeros((layout.n_bases, layout.n_bases, layout.n_series))
        self._period_by_basis = np.zeros((layout.n_bases, len(layout.by_period), layout.n_series))
        self._period_diagonal = np.zeros(len(layout.by_period))

    def add(self, one: str, other: str, values: Array, periods: slice) -> None:
        a, b = self.layout.bases[one], self.layout.bases[other]
        if a.constant:
            block = b.sums(values, periods)[None]
        elif not a.by_cell and not b.by_cell:
            products = (a.by_time[:, None, periods] * b.by_time[:, periods]).reshape(-1, len(values))
            block = (products @ values).reshape(len(a.by_time), len(b.by_time), -1)
        else:
            block = np.stack([b.sums(values * basis, periods) for basis in a.each(periods)])
        self.sums[a.span, b.span] += block
        if one != other:
            self.sums[b.span, a.span] += block.swapaxes(0, 1)
        if self.layout.period_predictor in (one, other):
            partner = b if one == self.layout.period_predictor else a
            for position, basis in enumerate(partner.each(periods), partner.span.start):
                self._period_by_basis[position, periods] += values * basis
            if one == other:
                self._period_diagonal[periods] += values.sum(axis=1)

    def add_chain_rule(
        self,
        first: dict[str, Array],
        mean_information: Array,
        second: dict[tuple[str, str], Array],
        mean_score: Array | float,
        periods: slice,
    ) -> None:
        """-d²l/dμ² * dμ/dη[a] * dμ/dη[b] - dl/dμ * d²μ/dη[a] dη[b], from μ's `first` and `second` derivatives."""
        predictors = list(first)
        for k, a in enumerate(predictors):
            weighted = mean_information * first[a]
            for b in predictors[k:]:
                values = weighted * first[b]
                if (a, b) in second:
                    values -= mean_score * second[a, b]
                self.add(a, b, values, periods)

    def matrix(self) -> Bordered:
        """By the parameters."""
        layout, by_series = self.layout, self.sums.transpose(2, 0, 1)
        shared = np.empty((len(layout.shared), len(layout.shared)))
        for basis in np.unique(layout.shared_basis):
            own = layout.shared_basis == basis
            rows = by_series[:, basis, layout.shared_basis] * layout.shared_loading
            shared[own] = layout.shared_loading[:, own].T @ rows
        local_rows = by_series[:, layout.local_basis] * layout.local_loading[..., None]
        cross = local_rows[:, :, layout.shared_basis] * layout.shared_loading[:, None]
        local = local_rows[:, :, layout.local_basis] * layout.local_loading[:, None]
        if layout.by_period:
            with_shared = np.einsum("gti,ig->gt", self._period_by_basis[layout.shared_basis], layout.shared_loading)
            with_local = self._period_by_basis[layout.local_basis].transpose(2, 0, 1) * layout.local_loading[..., None]
            shared = np.block([[shared, with_shared], [with_shared.T, np.diag(self._period_diagonal)]])
            cross = np.concatenate([cross, with_local], axis=2)
        return Bordered(shared, layout.by_unit(cross), layout.by_unit(local))
