"""What is known of a parameter: its row of estimates.csv, and draws from its normal approximation."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy import special

from netspread.arrays import Array, Table
from netspread.numerics.jackknife import Jackknife

# Name, estimate, standard error, and the limits of the 95% interval.
Row = tuple[str, float, float, float, float]
Scale = Literal["identity", "log", "logit"]

_QUANTILES = (0.025, 0.975)
_NORMAL_MARGIN = float(special.ndtri(_QUANTILES[1]))


def natural(value: Any, scale: Scale) -> Any:
    """From the scale on which a parameter is estimated."""
    return np.exp(value) if scale == "log" else special.expit(value) if scale == "logit" else value


def wald_limits(value: float, se: float) -> Array:
    return np.asarray(value + se * special.ndtri(_QUANTILES))


def wald_row(name: str, value: float, se: float, scale: Scale = "identity") -> Row:
    """`value` and `se` are on the `scale`. The limits are carried over from it, and the error by the delta method."""
    estimate = natural(value, scale)
    lower, upper = natural(wald_limits(value, se), scale)
    slope = {"identity": 1.0, "log": estimate, "logit": estimate * (1 - estimate)}[scale]
    return name, estimate, slope * se, lower, upper


def robust_errors(jackknife: Jackknife, gradient: Array | None = None) -> Array:
    """Of the parameters or of one function of them, enlarged so that Wald limits are those of the jackknife's t."""
    return jackknife.se(None if gradient is None else jackknife.shifts @ gradient) * jackknife.critical / _NORMAL_MARGIN


def with_robust(estimates: Table, rows: list[Row]) -> Table:
    """With the robust columns, from the `rows` that `robust_errors` give.

    A jackknife is poor for a parameter that few blocks inform, so they are never narrower than the model's own.
    """
    by_name = {row[0]: row[2:] for row in rows}
    se, lower, upper = np.reshape([by_name.get(name, [np.nan] * 3) for name in estimates["parameter"]], (-1, 3)).T
    return estimates | {
        "robust_se": np.maximum(se, estimates["se"]),
        "robust_lower": np.minimum(lower, estimates["lower"]),
        "robust_upper": np.maximum(upper, estimates["upper"]),
    }


def normal_draws(estimate: Array, root: Callable[[Array], Array], count: int, rng: np.random.Generator) -> Array:
    """(count, parameters). `root` turns standard normal noise into an error with the estimate's covariance."""
    return np.array([estimate + root(noise) for noise in rng.standard_normal((count, len(estimate)))])
