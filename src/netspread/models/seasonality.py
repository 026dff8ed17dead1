"""The factor by which a part's harmonics alone multiply it, over the longest cycle among them:

factor[t] = exp(sum_k a[k] sin(2π k t / period) + b[k] cos(2π k t / period))
"""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from netspread.arrays import Array, Table, table_from_rows

# As `terms.regressors` names them.
_HARMONIC = re.compile(r"(sin|cos)(\d+)(?:_period([\d.]+))?")


def seasonality_table(
    parts: Mapping[str, Iterable[tuple[str, Array | float]]], frequency: int, names: Sequence[str], pool: bool = True
) -> dict[str, Table]:
    """Each part gives its bases by key, with a coefficient for each of `names` or one for all; others are ignored.

    With `pool`, curves that are all the same stand once, as "all".
    """
    rows = []
    for part, coefficients in parts.items():
        waves = [
            (getattr(np, match[1]), int(match[2]), float(match[3] or frequency), coefficient)
            for key, coefficient in coefficients
            if (match := _HARMONIC.fullmatch(key))
        ]
        if not waves:
            continue
        t = np.arange(np.ceil(max(period for _, _, period, _ in waves)))[:, None]
        factor = np.exp(sum(coefficient * wave(2 * np.pi * k * t / period) for wave, k, period, coefficient in waves))
        shown = ["all"] if pool and np.allclose(factor, factor[:, :1]) else names
        rows += [(part, name, *row) for k, name in enumerate(shown) for row in enumerate(factor[:, k])]
    return {"seasonality": table_from_rows(["part", "unit", "t", "factor"], rows)} if rows else {}
