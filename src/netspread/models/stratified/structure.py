"""The mean of each stratum in each area. Arrays are (periods, strata, n), or broadcast to that."""

from functools import reduce
from operator import add, itemgetter

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError, located
from netspread.expressions.jet import Jet
from netspread.models.design import Regressor, rows
from netspread.models.endemic_epidemic.layout import Effect, Layout
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.models.endemic_epidemic.structure import SIZE, Structure
from netspread.models.icar import icar_basis
from netspread.models.interface import Problem
from netspread.models.stratified.mixing import POWER, Mixing
from netspread.models.stratified.stacking import STRATUM, Cells

_WITHOUT_ICAR = {"icar": None, "icar+iid": "iid"}


class StratifiedStructure:
    """Covers the periods before `stop`. Jets number their derivatives by position in `channels`."""

    def __init__(self, spec: Stratified, problem: Problem, stop: int) -> None:
        self.spec, self.panel, self.parts = spec, problem.panel, spec.parts
        self.cells, self.stop = Cells(self.panel), max(stop, 2)
        self.n_strata = len(self.cells.names)
        self.summed = spec.likelihood == "totals" or not self.cells.counted
        if spec.likelihood == "strata" and self.summed:
            raise InputError("likelihood: strata needs a stratum column in the counts; add it, or remove the key")
        if self.summed and spec.dispersion == STRATUM:
            raise InputError("dispersion: area totals have no size for each stratum; remove the key")
        self.mixing = Mixing(spec, self.cells)
        # ICAR effects are over areas, which the wide panel repeats, so they are added afterwards.
        parts = {
            name: part.model_copy(update={"random": _WITHOUT_ICAR.get(part.random or "", part.random)})
            for name, part in self.parts.items()
        }
        self.wide = Structure(spec.model_copy(update=parts), Problem(self.cells.wide_panel(), problem.weights), stop)
        self.drivers, self.first = self.wide.drivers, self.wide.first
        self.layout = layout = Layout(self._effects(), self.panel.units, self.stop * self.n_strata)
        self.channels = [*self.drivers.names, *self.parts, *self.mixing.channels]
        self.driver_places = self._places(self.drivers.names)
        self.lowest = np.full(len(layout.effects), -np.inf)
        self.lowest[self.driver_places] = self.wide.lowest[self.wide.driver_places]
        self.mixing_places = self._places(self.mixing.channels)
        for place in self._places([*self.drivers.names, SIZE, POWER]):
            layout.names[place] = layout.names[place].removesuffix(".intercept")

    def _places(self, channels: list[str]) -> Array:
        return np.array([place for name in channels for place in self.layout.in_channel(name)], dtype=int)

    def _effects(self) -> list[Effect]:
        effects = [
            Effect(effect.channel, self.cells.stacked(effect.regressor, self.stop), effect.random)
            for effect in (*self.wide.layout.shared, *self.wide.layout.local)
        ]
        if self.mixing.free:
            # The entries of a free matrix take the place of the intercept; a 0 keeps the channel in being.
            effects = [self._emptied(effect) for effect in effects]
        for name, part in self.parts.items():
            if part.random not in _WITHOUT_ICAR:
                continue
            with located(name):
                if any(e.channel == name and e.regressor.name == "intercept" for e in self.wide.layout.local):
                    raise InputError("a part has either fixed intercepts by unit or random ones, not both")
                for k, loading in enumerate(icar_basis(self.panel, self.spec.graph).T):
                    effects.append(Effect(name, Regressor(f"icar{k}", "", np.ones((1, 1)), loading), "icar"))
        return effects + self.mixing.effects(self.stop)

    @staticmethod
    def _emptied(effect: Effect) -> Effect:
        own = effect.regressor
        if (effect.channel, own.name) != ("ar", "intercept") or own.units is not None:
            return effect
        return Effect("ar", Regressor(own.name, "", own.basis, own.loading, np.zeros(len(own.loading), bool)))

    def stacked_rows(self, periods: range) -> slice:
        return slice(periods.start * self.n_strata, periods.stop * self.n_strata)

    def predictor(self, channel: str, coefficients: Array, periods: range) -> Array:
        values = self.layout.predictor(channel, coefficients, self.stacked_rows(periods))
        return values[None] if self.layout.bases[channel].constant else values.reshape(-1, *self.cells.shape)

    def sizes(self, coefficients: Array) -> Array:
        """(strata, n), or (1, n) for area totals."""
        log_size = np.full(1, np.inf)
        if SIZE in self.layout.bases:
            log_size = self.predictor(SIZE, coefficients, range(1))[0].clip(-60, 60)
        return np.broadcast_to(np.exp(log_size), self.cells.shape)[: 1 if self.summed else None]

    def rates(self, coefficients: Array, periods: range, derivatives: bool = False) -> dict[str, Jet]:
        """What multiplies each part's driver."""
        result = {}
        for name in self.parts:
            rate = np.exp(self.predictor(name, coefficients, periods))
            rate = rate * self.cells.cube(rows(self.wide.offsets[name], periods.start, periods.stop))
            weights, key = self.drivers.weights, self.channels.index(name)
            if name == "network":
                rate = rate * self.cells.share
            elif name == "ar" and weights and weights.within is not None:
                rate = rate * weights.rows(weights.within, periods.start, periods.stop)[:, None]
            result[name] = Jet(rate, {key: rate}, {(key, key): rate}) if derivatives else Jet(rate)
        return result

    def mixing_weights(self, parameters: Array, derivatives: bool = False) -> list[Jet]:
        number = len(self.drivers.names) + len(self.parts)
        return self.mixing.by_source(parameters[self.mixing_places], number if derivatives else None)

    def links(self, parameters: Array, derivatives: bool = False) -> dict[str, Jet]:
        return self.drivers.link_weights(parameters[self.driver_places], derivatives)

    def lagged(self, parameters: Array, periods: range, derivatives: bool = False) -> Jet:
        lagged = self.drivers.lagged(parameters[self.driver_places], self.wide.panel.counts, periods, derivatives)
        return lagged.linear(lambda values: values.reshape(-1, *self.cells.shape))

    def driven(
        self, rates: dict[str, Jet], mixing: list[Jet], links: dict[str, Jet], lagged: Jet, periods: range
    ) -> dict[str, Jet]:
        """The parts of the mean, given the lagged counts."""
        result = dict(rates)
        if "ar" in rates:
            caused = (weights * lagged.linear(itemgetter(np.s_[:, [h]])) for h, weights in enumerate(mixing))
            result["ar"] = rates["ar"] * reduce(add, caused)
        if "network" in rates:
            received = self.drivers.of_state(lagged.linear(lambda y: y.sum(axis=1)), links, periods)["network"]
            result["network"] = rates["network"] * received.linear(lambda y: y[:, None])
        return result

    def part_means(self, parameters: Array, periods: range) -> dict[str, Array]:
        rates = self.rates(self.layout.coefficients(parameters), periods)
        lagged = self.lagged(parameters, periods)
        parts = self.driven(rates, self.mixing_weights(parameters), self.links(parameters), lagged, periods)
        return {name: np.broadcast_to(jet.value, lagged.value.shape) for name, jet in parts.items()}

    def observed_as(self, values: Array) -> Array:
        """Values by stratum, (..., strata, n), on the cells that the likelihood sees."""
        return values.sum(axis=-2, keepdims=True) if self.summed else values

    def total_size(self, means: Array, sizes: Array) -> Array:
        """The size that gives the sum over independent strata its variance."""
        means = self.observed_as(means) + 1e-100
        with np.errstate(divide="ignore"):
            return np.asarray(1 / ((means / means.sum(axis=-2, keepdims=True)) ** 2 / sizes).sum(axis=-2))
