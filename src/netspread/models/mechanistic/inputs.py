"""What the families with susceptibles ask of the data."""

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.errors import InputError, located
from netspread.models.interface import Problem
from netspread.terms.variables import Variables
from netspread.weights.weights import Weights


def require_population(panel: Panel, family: str) -> None:
    if (panel.population.window(0, 1) <= 1).all():
        raise InputError(
            f"{family} needs the number of individuals in each unit; add that column to the units or covariates file, "
            "and name it under the dataset's 'population'"
        )


def coupling_weights(problem: Problem, network: bool) -> Weights | None:
    if network and problem.weights is None:
        raise InputError("network: true needs a scheme under the dataset's 'weights', such as exp(-distance / 10)")
    if network and problem.weights and problem.weights.scheme.within:
        raise InputError("this family has no use for 'within: true'; list other schemes under the model's 'weights'")
    return problem.weights if network else None


def expression_values(panel: Panel, key: str, text: str, stop: int) -> Array:
    """The expression given for `key`, as (stop, n). It must be finite and not negative."""
    variables = Variables(panel, stop)
    with located(key):
        values = np.broadcast_to(variables.values(text)[:stop], (stop, panel.n_units))
        variables.require(f"'{text}'", values, range(stop))
        if (values < 0).any():
            raise InputError(f"'{text}' is negative for {panel.cell_name(*np.argwhere(values < 0)[0])}; correct it")
    return values
