"""What missing counts cost: on a dense network, one of them takes the next period from every unit."""

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError


def _advice(can_fill: bool) -> str:
    if can_fill:
        return "set missing_lags: fill, or exclude units with long gaps"
    return "exclude units with long gaps, or use the latent family, or endemic_epidemic with missing_lags: fill"


def lost_to_gaps(counts: Array, used: Array, first: int, stop: int, can_fill: bool = False) -> list[str]:
    """A warning if many known counts are not `used`. Both are (periods, n)."""
    known = np.isfinite(counts[first:stop])
    if (known & ~used[first:stop]).sum() <= 0.1 * known.sum():
        return []
    advice = _advice(can_fill)
    return [f"over a tenth of the known counts are left out, as their mean depends on a missing count; {advice}"]


def require_counts(counts: Array, used: Array, first: int, stop: int, can_fill: bool = False) -> None:
    if not used[:stop].any():
        if np.isfinite(counts[first:stop]).any():
            advice = _advice(can_fill)
            raise InputError(f"no count is left to fit, because every mean depends on a missing count; {advice}")
        raise InputError(f"no count is left to fit in {stop} periods, of which the first {first} serve as lags")
