"""The mean of one period after another, for pasts that are made up on the way."""

import numpy as np

from netspread.arrays import Array
from netspread.expressions.jet import Jet
from netspread.models.design import rows
from netspread.models.endemic_epidemic.structure import Structure


class Process:
    """The model at one value of its parameters."""

    def __init__(self, structure: Structure, parameters: Array, periods: range) -> None:
        self.drivers, self.start, own = structure.drivers, periods.start, parameters[structure.driver_places]
        coefficients = structure.layout.coefficients(parameters)
        with np.errstate(all="ignore"):
            rates, self.sizes = structure.rates(coefficients, periods), structure.sizes(coefficients)
        self.rates = {name: np.minimum(np.nan_to_num(rate), 1e100) for name, rate in rates.items()}
        self.lag_weights = self.drivers.lag_weights(own).value[::-1]
        self.links = self.drivers.link_weights(own)

    def parts(self, past: Array, period: int) -> dict[str, Array]:
        """Each part of the mean, from the last counts (draws, lags, n)."""
        lagged, step = np.einsum("l,dli->di", self.lag_weights, past), period - self.start
        driven = self.drivers.of_state(Jet(lagged), self.links, range(period, period + 1))
        return {
            name: rows(rate, step, step + 1) * (driven[name].value if name in driven else 1)
            for name, rate in self.rates.items()
        }
