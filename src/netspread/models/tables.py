"""Arrays by period and unit as long tables."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel


def cell_columns(panel: Panel, period: Array, unit: Array) -> Table:
    labels = np.array(panel.calendar.labels(0, int(period.max(initial=0)) + 1))
    return {"time": labels[period], "unit": np.array(panel.units)[unit]}


def fitted_table(panel: Panel, fitted: dict[str, Array]) -> Table:
    period, unit = np.nonzero(~np.isnan(fitted["mean"]))
    columns = {"observed": panel.counts, **fitted}
    return cell_columns(panel, period, unit) | {name: values[period, unit] for name, values in columns.items()}


def compartments_table(panel: Panel, **compartments: Array) -> Table:
    """From the state (periods, n) at the end of each period."""
    totals = {name: values.sum(axis=1) for name, values in compartments.items()}
    return {"time": np.array(panel.calendar.labels(0, len(totals["susceptible"]))), **totals}
