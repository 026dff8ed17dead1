"""What missing counts cost: on a dense network, one of them takes the next period from every unit."""

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError

_ADVICE = "exclude units with long gaps, or use the latent family"


def lost_to_gaps(counts: Array, used: Array, first: int, stop: int) -> list[str]:
    """A warning if many known counts are not `used`. Both are (periods, n)."""
    known = np.isfinite(counts[first:stop])
    if (known & ~used[first:stop]).sum() <= 0.1 * known.sum():
        return []
    return [f"over a tenth of the known counts are left out, as their mean depends on a missing count; {_ADVICE}"]


def require_counts(counts: Array, used: Array, first: int, stop: int) -> None:
    if not used[:stop].any():
        if np.isfinite(counts[first:stop]).any():
            raise InputError(f"no count is left to fit, because every mean depends on a missing count; {_ADVICE}")
        raise InputError(f"no count is left to fit in {stop} periods, of which the first {first} serve as lags")
