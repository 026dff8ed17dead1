"""Names for the array types used throughout."""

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
