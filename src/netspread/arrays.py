"""The array types used throughout, and small operations on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Columns of equal length. Jobs avoid pandas, whose import would be paid hundreds of times in a study.
Table = dict[str, Array]


def table_from_rows(names: list[str], rows: list[tuple[Any, ...]]) -> Table:
    return {name: np.array([row[k] for row in rows]) for k, name in enumerate(names)}


def stacked(tables: list[Table]) -> Table:
    """The rows of one table after another's, in the columns of the first."""
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def ratio(above: Array, below: Array, otherwise: float = 0.0) -> Array:
    """`otherwise` where there is nothing below."""
    return np.asarray(np.divide(above, below, np.full(np.broadcast(above, below).shape, otherwise), where=below > 0))


def carried_forward(values: Array) -> Array:
    """Each NaN replaced by the last value before it along the first axis, if there is one."""
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    return np.take_along_axis(values, np.maximum.accumulate(~np.isnan(values) * rows, axis=0), axis=0)
