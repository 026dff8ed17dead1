"""Parts of a summary that the families with susceptibles share."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel


def residuals(counts: Array, mean: Array, size: Array | float) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray((counts - mean) / np.sqrt(np.maximum(mean + mean**2 / size, 1e-300)))


def compartments_table(panel: Panel, **compartments: Array) -> Table:
    """From the state (periods, n) at the end of each period."""
    totals = {name: values.sum(axis=1) for name, values in compartments.items()}
    return {"time": np.array(panel.calendar.labels(0, len(totals["susceptible"]))), **totals}
