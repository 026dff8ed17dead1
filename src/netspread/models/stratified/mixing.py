"""Transmission within an area: a case in stratum h gives g the weight rate[h, g] * population[g] / population[h]."""

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.design import Regressor
from netspread.models.endemic_epidemic.layout import Effect
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.models.stratified.stacking import Cells

POWER = "contacts.power"


class ContactPower:
    """activity[a] * (P ** power)[a, b], where the rows of P are the contacts' shares and activity has mean 1."""

    def __init__(self, contacts: Array) -> None:
        totals = contacts.sum(axis=1, keepdims=True)
        values, vectors = np.linalg.eig(contacts / totals)
        if np.linalg.cond(vectors) > 1e7:
            raise InputError("the contact matrix has no fractional powers; make it reciprocal, or set power: 1")
        kept = np.abs(values) > 1e-12
        self._logs = np.log(values[kept].astype(complex))
        self._left, self._right = totals / totals.mean() * vectors[:, kept], np.linalg.inv(vectors)[kept]

    def at(self, log_power: float) -> tuple[Array, Array, Array]:
        """The matrix, with negative entries set to 0, and its first two derivatives by log(power)."""
        exponents = np.exp(min(log_power, 30)) * self._logs
        exponents = np.minimum(exponents.real, 0) + 1j * exponents.imag
        value, first, second = (
            ((self._left * np.exp(exponents) * factor) @ self._right).real
            for factor in (1, exponents, exponents * (1 + exponents))
        )
        return value * (value > 0), first * (value > 0), second * (value > 0)


class Mixing:
    """`channels` name the predictors that the mixing adds: one for each source stratum, or the log of the power."""

    def __init__(self, spec: Stratified, cells: Cells) -> None:
        self.cells, strata = cells, len(cells.names)
        if spec.transmission == "contacts" and cells.contacts is None:
            raise InputError(
                "transmission: contacts needs a contact matrix; "
                "add 'strata: {contacts: FILE}', a table of source, target and value, to the dataset"
            )
        kind = spec.transmission if strata > 1 and spec.ar else "separate"
        if kind == "estimated" and not cells.counted:
            raise InputError(
                "area totals cannot tell which stratum infects which; add a stratum column to the counts, "
                "or set transmission to contacts, homogeneous or separate"
            )
        self.free, self.channels = kind == "estimated", list[str]()
        people = cells.population
        self._ratio = people / np.where(people > 0, people, np.inf)[:, None]
        self._fixed = cells.share[:, None] if kind == "homogeneous" else np.eye(strata)[..., None]
        if self.free:
            self.channels = [f"transmission.{name}" for name in cells.names]
        elif kind == "contacts" and cells.contacts is not None:
            if spec.power == 1:
                self._fixed = (cells.contacts / cells.contacts.sum(axis=1).mean()).T[..., None]
            elif spec.power:
                self._fixed = ContactPower(cells.contacts).at(np.log(spec.power))[0].T[..., None]
            else:
                self.channels, self._contacts = [POWER], ContactPower(cells.contacts)

    def effects(self, stop: int) -> list[Effect]:
        strata, n = self.cells.shape
        if not self.free:
            return [Effect(name, Regressor("intercept", "", np.ones((1, 1)), np.ones(n))) for name in self.channels]
        is_target = np.tile(np.eye(strata), (stop, 1))
        return [
            Effect(channel, Regressor(f"to.{name}", f"target {g}", is_target[:, [g]], np.ones(n)))
            for channel in self.channels
            for g, name in enumerate(self.cells.names)
        ]

    def start(self) -> Array:
        if not self.free:
            return np.zeros(len(self.channels))
        share = self.cells.share.mean(axis=1) + 1e-6
        return np.log((np.eye(len(share)) + share[:, None]) / 2).ravel()

    def by_source(self, parameters: Array, number: int | None = None) -> list[Jet]:
        """The weights (targets, n) of a case in each source. `number`, the first channel's, asks for derivatives."""
        if not self.channels:
            return [Jet(weights) for weights in self._fixed * self._ratio]
        strata = len(self._ratio)
        matrices = [np.exp(parameters).reshape(strata, strata).T] * 3 if self.free else self._contacts.at(parameters[0])
        result = []
        for source, ratio in enumerate(self._ratio):
            value, first, second = (matrix[:, [source]] * ratio for matrix in matrices)
            key = (number or 0) + source * self.free
            result.append(Jet(value) if number is None else Jet(value, {key: first}, {(key, key): second}))
        return result
