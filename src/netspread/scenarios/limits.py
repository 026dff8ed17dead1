"""95% limits from the versions of a fit, and the cases in which they cannot be trusted."""

from collections.abc import Collection

import numpy as np

from netspread.arrays import Array
from netspread.models.branching import FIRST_BLOCK, WITH_SHOCKS, Branching

_LEVELS = (0.025, 0.975)
# Expected cases in a period, over the most that any period had, from which susceptibles would matter.
_GROWTH = 2


def limits(values: Array, branching: Branching, parts: Collection[str]) -> Array:
    """(2, ...), of the `values` (versions, ...) of an effect of cutting these parts; NaN if the data do not fix one.

    They are the quantiles of the draws, stretched about the estimate until the interval is as wide as the jackknife's.
    That alone would be too narrow for whatever only a few periods or a prior inform. One limit then moves on by as
    much as lasting shocks would move the estimate.
    """
    if set(parts) & set(branching.undetermined):
        return np.full((2, *values.shape[1:]), np.nan)
    return _with_sign_of(values, values[0] + _reaches(values, branching)[1])


def range_of_futures(futures: Array, expected: Array, branching: Branching) -> Array:
    """(2, ...), of the `futures`, which follow the draws. What `limits` adds to the `expected` value's variance is
    added to theirs."""
    of_draws, reach = _reaches(expected, branching)
    ends = np.quantile(futures, _LEVELS, axis=0, method="inverted_cdf")
    own = np.maximum((ends - expected[0]) * np.sign(reach), 0)
    more = np.sqrt(own**2 + reach**2 - of_draws**2) - own
    return _with_sign_of(futures, np.round(ends + np.sign(reach) * more) + 0.0)


def _reaches(values: Array, branching: Branching) -> tuple[Array, Array]:
    """From the estimate to each limit: by the draws alone, and in all."""
    jackknife = branching.jackknife
    shifted, drawn = np.split(values[FIRST_BLOCK:], [len(jackknife.shifts)])
    lower, upper = np.quantile(drawn, _LEVELS, axis=0, method="weibull") - values[0]
    reach = np.array([np.minimum(lower, 0), np.maximum(upper, 0)])
    own, wanted = reach[1] - reach[0], 2 * jackknife.critical * jackknife.se(shifted)
    stretch, bias = np.fmax(wanted / np.where(own > 0, own, np.inf), 1), values[WITH_SHOCKS] - values[0]
    return reach, stretch * reach + np.array([np.minimum(bias, 0), np.maximum(bias, 0)])


def _with_sign_of(values: Array, ends: Array) -> Array:
    """Limits do not cross 0 if no value does."""
    return np.clip(ends, np.where(values.min(axis=0) < 0, -np.inf, 0), np.where(values.max(axis=0) > 0, np.inf, 0))


def cautions(branching: Branching, parts: Collection[str], expected: Array | None) -> list[str]:
    """Keys of report.scenarios.CAUTIONS. `expected` are all cases in each period ahead, or None in the past."""
    found = {
        "shared_shocks": branching.shares_shocks,
        "undetermined": bool(set(parts) & set(branching.undetermined)),
        "growth": expected is not None and not expected.max() <= _GROWTH * branching.filled.sum(axis=1).max(),
        "depletion": expected is None,
    }
    return [code for code, applies in found.items() if applies]
