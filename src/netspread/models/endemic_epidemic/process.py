"""The mean of one period after another, for pasts that are made up on the way."""

import numpy as np

from netspread.arrays import Array
from netspread.expressions.jet import Jet
from netspread.models.design import rows
from netspread.models.endemic_epidemic.mean import MeanStructure


class Process:
    """The model at one value of its parameters."""

    def __init__(self, structure: MeanStructure, parameters: Array, periods: range) -> None:
        self._exposure = structure.exposure
        self._first_period = periods.start
        self._own = structure.exposure_parameters(parameters)
        coefficients = structure.layout.coefficients(parameters)
        with np.errstate(all="ignore"):
            rates = structure.rates(coefficients, periods)
            self.observation = structure.observation(coefficients)
        self._rates = {name: np.minimum(np.nan_to_num(rate), 1e100) for name, rate in rates.items()}
        self._lag_weights = self._exposure.lag_weights(self._own).value[::-1]
        self._link_weights = self._exposure.link_weights(self._own)

    def parts(self, past: Array, period: int) -> dict[str, Array]:
        """Each part of the mean, from the last counts (draws, lags, m)."""
        lagged, step = Jet(np.einsum("l,dli->di", self._lag_weights, past)), period - self._first_period
        exposures = self._exposure.of_lagged(lagged, self._own, self._link_weights, range(period, period + 1))
        return {
            name: rows(rate, step, step + 1) * (exposures[name].value if name in exposures else 1)
            for name, rate in self._rates.items()
        }
