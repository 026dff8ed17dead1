"""Maps the parameter vector to predictors, and derivatives by predictor back to the parameters.

A channel is anything that the likelihood of a cell depends on through one linear predictor: a part of the mean, the
log size, a weight parameter. Sums over time are taken unit by unit, for each pair of bases; loadings come after.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.design import Regressor
from netspread.numerics.bordered import Bordered


@dataclass(frozen=True)
class Effect:
    """A regressor in a channel. `random` is "iid" or "correlated" for one by unit, "icar" for a shared one."""

    channel: str
    regressor: Regressor
    random: str | None = None


class _Bases:
    """The distinct bases of one channel, those by time alone first, at positions `span` among all channels'."""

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
        self.largest = [np.abs(basis).max() for basis in bases]

    def sums(self, values: Array, periods: slice) -> Array:
        """sum_t basis[t, i] * values[t, i] for each basis, (bases, n)."""
        timed = self.by_time[:, periods] @ values
        cells = [np.einsum("ti,ti->i", basis[periods], values) for basis in self.by_cell]
        return np.vstack([timed, *cells]) if cells else timed


class Layout:
    """The parameters in the order of a Bordered matrix. `absent` marks places of units without that coefficient."""

    def __init__(self, effects: list[Effect], units: tuple[str, ...], stop: int) -> None:
        self.n_units = n = len(units)
        self.shared = [effect for effect in effects if effect.regressor.units is None]
        self.local = [effect for effect in effects if effect.regressor.units is not None]
        self.bases: dict[str, _Bases] = {}
        self.n_bases = 0
        for channel in dict.fromkeys(effect.channel for effect in effects):
            self.bases[channel] = _Bases([e for e in effects if e.channel == channel], self.n_bases, stop)
            self.n_bases = self.bases[channel].span.stop
        self._shared_basis, self._local_basis = self._positions(self.shared), self._positions(self.local)
        present = np.array([e.regressor.units for e in self.local], dtype=bool).reshape(-1, n).T
        self._shared_loading, self._local_loading = self._loadings(self.shared), self._loadings(self.local) * present
        self.effects = [*self.shared, *self.local * n]
        self.absent = self.join(np.zeros(len(self.shared), bool), ~present)
        self.random = np.array([effect.random is not None for effect in self.effects])
        self.names = [f"{e.channel}.{e.regressor.name}" for e in self.shared]
        self.names += [f"{e.channel}.{e.regressor.unit_name(unit)}" for unit in units for e in self.local]
        largest = np.array([size for bases in self.bases.values() for size in bases.largest])
        reach = self.join(
            largest[self._shared_basis] * np.abs(self._shared_loading).max(axis=0),
            largest[self._local_basis] * np.abs(self._local_loading),
        )
        # How far a predictor can move for a unit change of each parameter.
        self.reach = np.where(reach > 0, reach, 1.0)

    @staticmethod
    def join(shared: Array, local: Array) -> Array:
        return np.concatenate([shared, local.ravel()])

    def split(self, parameters: Array) -> tuple[Array, Array]:
        g = len(self.shared)
        return parameters[:g], parameters[g:].reshape(self.n_units, len(self.local))

    def in_channel(self, channel: str) -> Array:
        return np.flatnonzero([effect.channel == channel for effect in self.effects])

    def coefficients(self, parameters: Array) -> Array:
        """Each unit's coefficient of each basis, (bases, n)."""
        shared, local = self.split(parameters)
        everywhere = np.arange(self.n_bases)[:, None]
        result = ((self._shared_basis == everywhere) * shared) @ self._shared_loading.T
        return np.asarray(result + (self._local_basis == everywhere) @ (local * self._local_loading).T)

    def predictor(self, channel: str, coefficients: Array, periods: slice) -> Array:
        """(periods, n), or (1, n) if constant in time."""
        bases = self.bases[channel]
        own = coefficients[bases.span]
        if bases.constant:
            return own
        result = bases.by_time[:, periods].T @ own[: len(bases.by_time)]
        for basis, coefficient in zip(bases.by_cell, own[len(bases.by_time) :], strict=True):
            result += basis[periods] * coefficient
        return result

    def add_score(self, total: Array, channel: str, values: Array, periods: slice) -> None:
        """Add the cells' first derivatives by one predictor to `total` (bases, n)."""
        total[self.bases[channel].span] += self.bases[channel].sums(values, periods)

    def add_information(self, total: Array, first: str, second: str, values: Array, periods: slice) -> None:
        """Add the cells' negative second derivatives by two predictors to `total` (bases, bases, n), both ways."""
        a, b = self.bases[first], self.bases[second]
        if a.constant:
            block = b.sums(values, periods)[None]
        elif not a.by_cell and not b.by_cell:
            products = (a.by_time[:, None, periods] * b.by_time[:, periods]).reshape(-1, len(values))
            block = (products @ values).reshape(len(a.by_time), len(b.by_time), -1)
        else:
            block = np.stack([b.sums(values * basis, periods) for basis in self._each(a, periods)])
        total[a.span, b.span] += block
        if first != second:
            total[b.span, a.span] += block.swapaxes(0, 1)

    def gradient(self, score: Array) -> Array:
        shared = np.einsum("gi,ig->g", score[self._shared_basis], self._shared_loading)
        return self.join(shared, score[self._local_basis].T * self._local_loading)

    def information(self, total: Array) -> Bordered:
        by_unit = total.transpose(2, 0, 1)
        shared = np.empty((len(self.shared), len(self.shared)))
        for basis in np.unique(self._shared_basis):
            own = self._shared_basis == basis
            shared[own] = self._shared_loading[:, own].T @ (
                by_unit[:, basis, self._shared_basis] * self._shared_loading
            )
        local_rows = by_unit[:, self._local_basis] * self._local_loading[..., None]
        cross = local_rows[:, :, self._shared_basis] * self._shared_loading[:, None]
        return Bordered(shared, cross, local_rows[:, :, self._local_basis] * self._local_loading[:, None])

    @staticmethod
    def _each(bases: _Bases, periods: slice) -> Iterator[Array]:
        yield from bases.by_time[:, periods, None]
        yield from (basis[periods] for basis in bases.by_cell)

    def _positions(self, effects: list[Effect]) -> Array:
        return np.array([self.bases[e.channel].position[e.regressor.basis_key] for e in effects], dtype=int)

    def _loadings(self, effects: list[Effect]) -> Array:
        loadings = np.array([effect.regressor.loading for effect in effects]).reshape(-1, self.n_units).T
        return np.nan_to_num(loadings, posinf=0, neginf=0)
