"""An endemic-epidemic model laid over a panel: mean[t, i] = sum over parts of offset * rate * driver."""

from copy import copy
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError, located
from netspread.models.design import Regressor, Variables, first_complete_period, regressors, rows
from netspread.models.endemic_epidemic.config import EndemicEpidemic, EndemicEpidemicKeys, Part
from netspread.models.endemic_epidemic.drivers import Drivers
from netspread.models.endemic_epidemic.layout import Effect, Layout
from netspread.models.endemic_epidemic.terms import config_key
from netspread.models.icar import MAX_UNITS, icar_basis
from netspread.models.interface import Problem
from netspread.weights.pairs import unit_column

SIZE = "size"


class Structure:
    """Covers the periods before `stop`, which may lie past the counts. The likelihood starts at period `first`.

    `past` (periods, n) holds the counts that serve as lags: the panel's, until `with_past` fills their gaps.
    """

    def __init__(self, spec: EndemicEpidemicKeys, problem: Problem, stop: int) -> None:
        self.spec, self.panel, self.parts = spec, problem.panel, spec.parts
        self.identity_parts = [name for name, part in self.parts.items() if part.link == "identity"]
        self.drivers = Drivers(spec, problem)
        self.past = self.panel.counts
        self.can_fill = isinstance(spec, EndemicEpidemic)
        asked = isinstance(spec, EndemicEpidemic) and spec.missing_lags == "fill"
        self.fills = asked and bool(self.drivers.parts) and bool(np.isnan(self.past).any())
        self._variables = Variables(self.panel, stop)
        self._inputs: dict[str, Array] = {}
        self.offsets: dict[str, Array] = {}
        effects: list[Effect] = []
        for name, part in self.parts.items():
            with located(config_key(name)):
                effects += self._part(name, part)
        self.size_groups = np.zeros(self.panel.n_units, dtype=int)
        if spec.distribution == "negbin":
            with located("dispersion"):
                effects += self._sizes(spec.dispersion)
        effects += [Effect(name, self._constant()) for name in self.drivers.names]
        self.layout = Layout(effects, self.panel.units, self._variables.stop)
        self.driver_places = np.array([self.layout.in_channel(name)[0] for name in self.drivers.names], dtype=int)
        for place, name in zip(self.driver_places, self.drivers.names, strict=True):
            self.layout.names[place] = name
        for place in self.layout.in_channel(SIZE):
            self.layout.names[place] = self.layout.names[place].removesuffix(".intercept")
        self.first = first_complete_period(list(self._inputs.values()), self.drivers.longest, self._variables)

    @cached_property
    def lowest(self) -> Array:
        """The lower bound of each parameter."""
        result = np.full(len(self.layout.effects), -np.inf)
        for term in self.drivers.terms.values():
            result[self.driver_places[term.own]] = term.weights.lowest
        return result

    def with_past(self, past: Array) -> "Structure":
        result = copy(self)
        result.past = past
        return result

    def require(self, periods: range, cells: Array | None = None) -> None:
        """Raise unless every covariate, offset and weight is known in these periods."""
        for name, values in self._inputs.items():
            self._variables.require(name, values, periods, cells)
        for term in self.drivers.terms.values():
            term.require(periods)

    def known(self, period: int) -> Array:
        """The units whose covariates and offsets are known in this period."""
        known = np.ones(self.panel.n_units, dtype=bool)
        for values in self._inputs.values():
            known &= np.isfinite(rows(values, period, period + 1)[0])
        return known

    def rates(self, coefficients: Array, periods: range) -> dict[str, Array]:
        """offset * rate of each part, (periods, n) or (1, n)."""
        result = {}
        for name, part in self.parts.items():
            rate = self.layout.predictor(name, coefficients, slice(periods.start, periods.stop))
            rate = np.exp(rate) if part.link == "log" else rate
            result[name] = rate * rows(self.offsets[name], periods.start, periods.stop)
        return result

    def sizes(self, coefficients: Array) -> Array:
        if SIZE not in self.layout.bases:
            return np.full(self.panel.n_units, np.inf)
        return np.exp(np.clip(coefficients[self.layout.bases[SIZE].span][0], -60, 60))

    def lagged(self, parameters: Array, periods: range) -> Array:
        """sum_l u[l] * past[t - l], (periods, n). A gap that is not filled counts as 0."""
        return self.drivers.lagged(parameters[self.driver_places], self.past, periods).value

    def part_means(self, parameters: Array, periods: range) -> dict[str, Array]:
        """Each part of the mean (periods, n), given `past`."""
        drivers = self.drivers.at(parameters[self.driver_places], self.past, periods)
        shape = (len(periods), self.panel.n_units)
        return {
            name: np.broadcast_to(rate * drivers[name].value if name in drivers else rate, shape)
            for name, rate in self.rates(self.layout.coefficients(parameters), periods).items()
        }

    def _part(self, name: str, part: Part) -> list[Effect]:
        key = config_key(name)
        text = part.offset or ("population" if name == "endemic" else "1")
        offset = self._inputs[f"{key}: the offset '{text}'"] = self._variables.values(text)
        if (offset < 0).any():
            raise InputError(f"the offset '{text}' is negative for {self.panel.cell_name(*np.argwhere(offset < 0)[0])}")
        self.offsets[name] = np.nan_to_num(offset, posinf=0)
        fixed = regressors(part.formula, self._variables)
        if not fixed:
            raise InputError("the formula leaves no term")
        for regressor in fixed:
            self._inputs[f"{key}: '{regressor.name}'"] = regressor.basis
            self._inputs[f"{key}: the unit value of '{regressor.name}'"] = regressor.loading[None]
        effects = [Effect(name, regressor) for regressor in fixed]
        if part.random and any(r.units is not None and r.name == "intercept" for r in fixed):
            raise InputError("a part has either fixed intercepts by unit or random ones, not both")
        if part.random in ("iid", "correlated", "icar+iid"):
            kind = "correlated" if part.random == "correlated" else "iid"
            effects.append(Effect(name, self._constant("random", by_unit=True), kind))
        if part.random in ("icar", "icar+iid"):
            parts = sum("icar" in (other.random or "") for other in self.parts.values())
            if parts > 1 and parts * self.panel.n_units > MAX_UNITS:
                raise InputError(
                    f"ICAR effects in {parts} parts are limited to {MAX_UNITS // parts} units, and the data have "
                    f"{self.panel.n_units}; use iid effects in some"
                )
            basis = icar_basis(self.panel, self.spec.graph)
            effects += [Effect(name, self._constant(f"icar{k}", column), "icar") for k, column in enumerate(basis.T)]
        return effects

    def _sizes(self, group: str | None) -> list[Effect]:
        if group is None:
            return [Effect(SIZE, self._constant())]
        if group == "unit":
            self.size_groups = np.arange(self.panel.n_units)
            return [Effect(SIZE, self._constant(by_unit=True))]
        column = unit_column(self.panel, group)
        if column.first is not None or (column.values == "" if column.is_text else np.isnan(column.values)).any():
            raise InputError(f"'{group}' must have one value for each unit, and none missing")
        levels, self.size_groups = np.unique(np.broadcast_to(column.values[0], self.panel.n_units), return_inverse=True)
        labels = [level if column.is_text else f"{level:g}" for level in levels]
        return [
            Effect(SIZE, self._constant(f"{group}[{label}]", 1.0 * (self.size_groups == k)))
            for k, label in enumerate(labels)
        ]

    def _constant(self, name: str = "intercept", loading: Array | None = None, by_unit: bool = False) -> Regressor:
        ones = np.ones(self.panel.n_units)
        return Regressor(name, "", np.ones((1, 1)), ones if loading is None else loading, ones > 0 if by_unit else None)
