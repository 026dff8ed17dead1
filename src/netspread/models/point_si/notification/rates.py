"""The parameters, and the rates of infection that they imply."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.formula import Terms
from netspread.data.panel import Panel
from netspread.errors import InputError, listing
from netspread.models.point_si.kernel import Kernel
from netspread.terms.predictor import linear_predictor
from netspread.terms.term import Supported
from netspread.terms.variables import Variables


@dataclass(frozen=True)
class Rates:
    """For some sets of parameters. `between[set, j, i]` is the rate at which j, not yet notified, infects i."""

    outside: Array
    between: Array
    notified_infectivity: Array
    delay: Array
    shape: float


class Transmission:
    """A set of parameters is a row: background, spread, the kernel's own, the coefficients of susceptibility and of
    infectivity, notified_infectivity and the mean delay. The covariates are (columns, n).
    """

    def __init__(self, kernel: Kernel, susceptibility: Array, infectivity: Array, shape: float) -> None:
        self.kernel, self.susceptibility, self.infectivity, self.shape = kernel, susceptibility, infectivity, shape
        ends = np.cumsum([2, len(kernel.start), len(susceptibility), len(infectivity)])
        self.of_kernel, self.of_susceptibility, self.of_infectivity = map(slice, ends, ends[1:])

    def links(self, sets: Array) -> tuple[Array, Array]:
        """The kernel's weights (sets, n, n) and its factor, which is NaN where they are not valid."""
        values, factor = self.kernel.at(sets[:, self.of_kernel])
        return values.take(self.kernel.classes, axis=1) * self.kernel.multiples, factor

    def multipliers(self, sets: Array) -> tuple[Array, Array]:
        """Infectivity and susceptibility (sets, n)."""
        infectivity = np.exp(sets[:, self.of_infectivity] @ self.infectivity)
        return infectivity, np.exp(sets[:, self.of_susceptibility] @ self.susceptibility)

    def rates(self, sets: Array, links: Array | None = None) -> Rates:
        infectivity, susceptibility = self.multipliers(sets)
        between = (self.links(sets)[0] if links is None else links) * susceptibility[:, None]
        between *= (sets[:, 1:2] * infectivity)[:, :, None]
        return Rates(sets[:, :1] * susceptibility, between, sets[:, -2], sets[:, -1], self.shape)


def centred_covariates(terms: Terms | None, panel: Panel) -> dict[str, Array]:
    """The formula's columns (n,) by name. The two rates stand for its intercept."""
    supported = Supported("the family point_si", advice="use plain terms")
    predictor = linear_predictor(terms or (), Variables(panel, panel.n_periods), supported)
    for regressor in predictor.fixed:
        if regressor.units is not None:
            raise InputError("a unit is infected at most once, so it cannot have its own coefficient; remove 'unit'")
        if regressor.basis_key:
            raise InputError(f"'{regressor.name}' changes over time; use only columns with one value for each unit")
    predictor.inputs.require(range(1))
    columns = {each.name: each.loading - each.loading.mean() for each in predictor.fixed if each.name != "intercept"}
    matrix = np.array([values / (np.abs(values).max() or 1) * (np.ptp(values) > 0) for values in columns.values()])
    if columns and np.linalg.matrix_rank(matrix, 1e-8) < len(columns):
        raise InputError(
            f"the effects of {listing(columns)} cannot be told apart from each other or from the average rate; "
            "remove a term that is constant or repeats others, and any '0 +'"
        )
    return columns
