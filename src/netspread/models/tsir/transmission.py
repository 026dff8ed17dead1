"""One step of the TSIR model: the mean and size of a period's infections, and their derivatives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import xlogy

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.distributions.observation import with_size
from netspread.errors import InputError, located
from netspread.models.mechanistic.inputs import expression_values
from netspread.models.mechanistic.mle import Linearisation
from netspread.models.mechanistic.parameters import Parameter, scheme_parameters, weight_parameters
from netspread.models.tsir.config import TSIR
from netspread.terms.predictor import linear_predictor
from netspread.terms.regressors import Regressor
from netspread.terms.term import Supported
from netspread.terms.variables import Variables, rows
from netspread.weights.weights import Weights

# Below this share of their mean the susceptibles level off, since a reconstruction can go negative.
FLOOR = 0.1
_MAX_VALUES = 100_000_000
_SIZES = {"size": 10, "size_per_infective": 1, "size_per_arrival": 1}  # with their starting values


@dataclass(frozen=True)
class Past:
    """The state before some periods, as arrays (periods or draws, n), and the usual population (n,).

    Under-reported infections are known only by their mean and `variance`.
    """

    infections: Array
    surplus: Array
    usual_population: Array
    variance: Array | None = None


def levelled(ratio: Array) -> tuple[Array, Array]:
    """The identity above FLOOR, joined smoothly to a hyperbola that stays positive; and its derivative."""
    below = FLOOR / (2 * FLOOR - np.minimum(ratio, FLOOR))
    return np.where(ratio > FLOOR, ratio, FLOOR * below), below**2


def power_mean(mean: Array, variance: Array, power: Any) -> Array:
    """About E x ** power for a gamma variable x. It is exact for the powers 1 and 2, and without variance."""
    mean = np.maximum(mean, 1e-100)
    return np.asarray(mean * (mean + power / 2 * variance / mean) ** (power - 1))


def clumping(at: dict[str, Any], infectives: Array, own: Array) -> tuple[Array, Array]:
    """What the offspring of each infective, and the varying number of arrivals among them, add to 1 / size.

    Without the second, a fit would lower the background to make the size small after a fade-out.
    """
    return 1 / (at["size_per_infective"] * infectives), (1 - own / infectives) / (at["size_per_arrival"] * infectives)


class Transmission:
    """The model's inputs for the periods before `stop`. Births and population are not needed for the last of them."""

    def __init__(self, spec: TSIR, panel: Panel, weights: Weights | None, stop: int) -> None:
        self.spec, self.weights = spec, weights
        if spec.births == "births" and "births" not in panel.columns:
            raise InputError(
                "tsir needs the births in each period; add a column 'births' to the units or covariates file, "
                "or give the model's 'births' another column or an expression such as 0.0006 * population"
            )
        known = max(stop - 1, panel.n_periods)
        self.births = expression_values(panel, "births", spec.births, known)
        self.population = expression_values(panel, "population", "population", known)
        with located("transmission"):
            predictor = linear_predictor(spec.transmission, Variables(panel, stop), Supported("the family tsir"))
            self.columns = _columns(predictor.fixed, panel)
            self.first = predictor.inputs.first_period(1)
            predictor.inputs.require(range(self.first, stop))
        if weights:
            weights.require(self.first, stop)

    def parameters(self, past: Past) -> list[Parameter]:
        """With starting values at which one case makes one more, and a hundredth of them come from elsewhere."""
        spec = self.spec
        span = slice(self.first, self.first + len(past.infections))
        deepest = np.median((-past.surplus / past.usual_population).max(axis=0))
        share = spec.susceptible or float(np.clip(3 * deepest, 0.02, 0.5))
        columns = {name: rows(values, span.start, span.stop) for name, values in self.columns.items()}
        result = [
            Parameter(name, -np.log(share) * _is_level(name, columns), typical_change=1 / (np.abs(values).max() or 1.0))
            for name, values in columns.items()
        ]
        if spec.alpha is None:
            result.append(Parameter("alpha", 1.0, typical_change=0.2))
        if spec.susceptible is None:
            result.append(Parameter("susceptible", np.log(share / (1 - share)), "logit"))
        result.append(Parameter("background", np.log(0.5), "log"))
        if self.weights:
            arriving = self.weights.received_in(range(span.start, span.stop), past.infections, self.weights.at().value)
            ratio = past.infections.sum() / (arriving.sum() or 1.0)
            result += [Parameter("coupling", np.log(0.01 * ratio or 1.0), "log"), *weight_parameters(self.weights)]
            if spec.source_power == "estimate":
                result.append(Parameter("source_power", 0.0, "log", typical_change=0.2))
        if spec.distribution == "negbin":
            result += [Parameter(name, np.log(start), "log") for name, start in _SIZES.items()]
        return result

    def infectives(self, at: dict[str, Any], past: Past, periods: range) -> tuple[Array, dict[str, Array]]:
        """In all, and by origin under the names that the parts of the mean have in every family."""
        parts = {"ar": past.infections}
        if self.weights:
            parts["network"] = at["coupling"] * self.weights.received_in(
                periods, self.sent(at, past), self.link_weights(at)
            )
        parts["endemic"] = np.full(past.infections.shape, at["background"])
        return np.sum(list(parts.values()), axis=0), parts

    def sent(self, at: dict[str, Any], past: Past) -> Array:
        """What each unit passes along a link of weight 1, before the coupling."""
        power = at.get("source_power", self.spec.source_power)
        if past.variance is None:
            return np.asarray(past.infections**power)
        return power_mean(past.infections, past.variance, power)

    def usual_population(self, periods: int) -> Array:
        return np.asarray(self.population[:periods].mean(axis=0))

    def log_beta(self, at: dict[str, Any], periods: range) -> Array:
        terms = (at[name] * rows(values, periods.start, periods.stop) for name, values in self.columns.items())
        return np.asarray(sum(terms))

    def susceptibles(self, at: dict[str, Any], past: Past) -> Array:
        usual = at.get("susceptible", self.spec.susceptible) * past.usual_population
        return np.asarray(usual * levelled(1 + past.surplus / usual)[0])

    def expected(self, at: dict[str, Any], past: Past, periods: range, infectives: Array) -> tuple[Array, Array]:
        """Mean and size of the infections in `periods`."""
        share = self.susceptibles(at, past) / self.population[periods.start - 1 : periods.stop - 1]
        mean = np.exp(self.log_beta(at, periods)) * share * infectives ** at.get("alpha", self.spec.alpha)
        if self.spec.distribution == "poisson":
            return mean, np.full(mean.shape, np.inf)
        return mean, 1 / (1 / at["size"] + sum(clumping(at, infectives, past.infections)))

    def linearise(self, at: dict[str, Any], past: Past, periods: range, rates: Array, used: Array) -> Linearisation:
        """For the counts in the cells `used`, with the past taken as known."""
        infectives, parts = self.infectives(at, past, periods)
        mean, size = self.expected(at, past, periods, infectives)
        # Each d_x holds the derivatives of x by the parameters, on their scales: log(coupling), logit(susceptible), ...
        d_log_infectives = {"background": parts["endemic"] / infectives}
        if self.weights:
            d_log_infectives["coupling"] = parts["network"] / infectives
            sent = self.sent(at, past)
            if "source_power" in at:
                arriving = self.weights.received_in(periods, xlogy(sent, sent), self.link_weights(at))
                d_log_infectives["source_power"] = at["coupling"] * arriving / infectives
            for k, d_weights in self.weights.at(scheme_parameters(at), derivatives=True).first.items():
                arriving = self.weights.received_in(periods, sent, d_weights)
                d_log_infectives[f"weights.{self.weights.names[k]}"] = at["coupling"] * arriving / infectives
        d_log_mean = {name: rows(values, periods.start, periods.stop) for name, values in self.columns.items()}
        alpha = at["alpha"] if self.spec.alpha is None else self.spec.alpha
        d_log_mean |= {name: alpha * each for name, each in d_log_infectives.items()}
        if "alpha" in at:
            d_log_mean["alpha"] = np.log(infectives)
        if "susceptible" in at:
            deviation = past.surplus / (at["susceptible"] * past.usual_population)
            level, d_level = levelled(1 + deviation)
            d_log_mean["susceptible"] = (1 - deviation * d_level / level) * (1 - at["susceptible"])
        d_log_size = {}
        if "size" in at:
            offspring, arrivals = (size * part for part in clumping(at, infectives, past.infections))
            by_infectives = offspring + 2 * arrivals - size / (at["size_per_arrival"] * infectives)
            d_log_size = {name: by_infectives * each for name, each in d_log_infectives.items()}
            d_log_size |= {"size": size / at["size"], "size_per_infective": offspring, "size_per_arrival": arrivals}

        def cells(derivatives: dict[str, Array]) -> dict[str, Array]:
            return {name: np.broadcast_to(values, used.shape)[used] for name, values in derivatives.items()}

        return Linearisation((rates * mean)[used], with_size(size[used]), cells(d_log_mean), cells(d_log_size))

    def link_weights(self, at: dict[str, Any]) -> Array:
        assert self.weights
        return self.weights.at(scheme_parameters(at)).value


def _is_level(name: str, columns: dict[str, Array]) -> bool:
    """The intercept, or what stands in for it in a formula without one."""
    if "transmission.intercept" in columns:
        return name == "transmission.intercept"
    return ":" not in name and bool(np.isin(columns[name], (0, 1)).all())


def _columns(found: list[Regressor], panel: Panel) -> dict[str, Array]:
    """The formula's columns, each in the smallest shape that broadcasts to (periods, n)."""
    columns = {}
    count = sum(1 if regressor.units is None else int(regressor.units.sum()) for regressor in found)
    if count * panel.counts.size > _MAX_VALUES:
        raise InputError(
            f"{count} columns for {panel.counts.size:,} counts are too many; give a short formula without unit"
        )
    for regressor in found:
        loading = regressor.loading[:1] if (regressor.loading == regressor.loading[0]).all() else regressor.loading
        values = regressor.basis * loading
        if regressor.units is None:
            columns[f"transmission.{regressor.name}"] = values
        else:
            for unit in np.flatnonzero(regressor.units):
                own = np.arange(panel.n_units) == unit
                columns[f"transmission.{regressor.unit_name(panel.units[unit])}"] = values * own
    return columns
