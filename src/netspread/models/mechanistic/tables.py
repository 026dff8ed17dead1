"""Parts of a summary that the families with susceptibles share."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel


def compartments_table(panel: Panel, **compartments: Array) -> Table:
    """From the state (periods, n) at the end of each period."""
    totals = {name: values.sum(axis=1) for name, values in compartments.items()}
    return {"time": np.array(panel.calendar.labels(0, len(totals["susceptible"]))), **totals}
