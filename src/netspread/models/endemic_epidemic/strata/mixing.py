"""Transmission within an area: a case in stratum h gives g the weight rate[h, g] * population[g] / population[h]."""

from functools import partial, reduce
from operator import add

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Strata
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.layout import Effect
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.terms.regressors import Regressor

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


class MixingMatrix:
    """M, for units whose strata have the population `shares` (strata, n).

    `predictors` are those that it adds: one for each source stratum, the log of the power, or none. If it
    `is_free`, its entries take the place of the intercept of `ar`. If it `crosses_areas`, networks carry `sent`.
    """

    def __init__(self, spec: Stratified, strata: Strata, shares: Array, is_counted: bool) -> None:
        assert strata.population is not None
        self.crosses_areas = spec.across_areas == "contacts"
        if (spec.transmission == "contacts" or self.crosses_areas) and strata.contacts is None:
            raise InputError(
                f"{'across_areas' if self.crosses_areas else 'transmission'}: contacts needs a contact matrix; "
                "add 'strata: {contacts: FILE}', a table of source, target and value, to the dataset"
            )
        n_strata, n = shares.shape
        kind = spec.transmission if n_strata > 1 and spec.ar else "separate"
        if kind == "estimated" and not is_counted:
            raise InputError(
                "area totals cannot tell which stratum infects which; add a stratum column to the counts, "
                "or set transmission to contacts, homogeneous or separate"
            )
        self.is_free = kind == "estimated"
        self.label = f"{kind} {spec.power}"
        people = strata.population.T
        self._ratio = people / np.where(people > 0, people, np.inf)[:, None]  # [h, g, i] = N[g, i] / N[h, i]
        self._fixed = shares[:, None] if kind == "homogeneous" else np.eye(n_strata)[..., None]
        self.effects: list[Effect] = []
        self.start = np.zeros(0)
        if self.is_free:
            is_target = np.repeat(np.eye(n_strata), n, axis=1)
            self.effects = [
                Effect(f"transmission.{source}", Regressor(f"to.{target}", "", np.ones((1, 1)), is_target[g]))
                for source in strata.names
                for g, target in enumerate(strata.names)
            ]
            self.start = np.log((np.eye(n_strata) + shares.mean(axis=1)[:, None] + 1e-6) / 2).ravel()
        self._is_estimated_within = kind in ("estimated", "contacts")
        self._given = None
        if (kind == "contacts" or self.crosses_areas) and n_strata > 1 and strata.contacts is not None:
            if spec.power == 1:
                self._given = strata.contacts / strata.contacts.sum(axis=1).mean()
            elif spec.power:
                self._given = ContactPower(strata.contacts).at(np.log(spec.power))[0]
            else:
                self._contacts = ContactPower(strata.contacts)
                self.effects = [Effect(POWER, Regressor("intercept", "", np.ones((1, 1)), np.ones(shares.size)))]
                self.start = np.zeros(1)
        if kind == "contacts" and self._given is not None:
            self._fixed = self._given.T[..., None]
        self.predictors = list(dict.fromkeys(effect.predictor for effect in self.effects))

    def applied(self, lagged: Jet, parameters: Array, first_key: int | None) -> Jet:
        n_strata, _, n = self._ratio.shape

        def cases_in(source: int, values: Array) -> Array:
            return np.tile(values[:, source * n : (source + 1) * n], n_strata)

        sources = enumerate(self.by_source(parameters, first_key))
        return reduce(add, (weights * lagged.linear(partial(cases_in, h)) for h, weights in sources))

    def sent(self, lagged: Jet, parameters: Array, first_key: int | None) -> Jet:
        """Σ_h C[h, g] x[h, j], where C is the power of the contact matrix with each row scaled to sum to 1."""
        if self._given is not None:
            matrix = Jet(self._given)
        else:
            value, first, second = self._contacts.at(parameters[0])
            key = first_key
            matrix = Jet(value) if key is None else Jet(value, {key: first}, {(key, key): second})
        matrix /= matrix.linear(lambda entries: entries.sum(axis=1, keepdims=True))
        return lagged.bilinear(matrix, lambda x, c: (c.T @ x.reshape(len(x), len(c), -1)).reshape(x.shape))

    def by_source(self, parameters: Array, first_key: int | None = None) -> list[Jet]:
        """The weight (m,) of a case in each source stratum. Derivatives are numbered from `first_key`, if given."""
        if not (self.predictors and self._is_estimated_within):
            return [Jet(weights.ravel()) for weights in self._fixed * self._ratio]
        n_strata = len(self._ratio)
        if self.is_free:
            matrices = (np.exp(parameters).reshape(n_strata, n_strata).T,) * 3
        else:
            matrices = self._contacts.at(parameters[0])
        result = []
        for source, ratio in enumerate(self._ratio):
            value, first, second = ((matrix[:, [source]] * ratio).ravel() for matrix in matrices)
            key = (first_key or 0) + source * self.is_free
            result.append(Jet(value) if first_key is None else Jet(value, {key: first}, {(key, key): second}))
        return result
