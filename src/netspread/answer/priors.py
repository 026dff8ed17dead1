"""How far the prior moves each result."""

import math
from typing import Any

from netspread.arrays import Table, table_from_rows
from netspread.results.dataset import DatasetResults, as_number
from netspread.results.dataset_tables import PRIORS

LOG_SCORE = "logs"


def prior_ranges(results: DatasetResults) -> Table:
    """The rows of priors.csv: whatever a model has estimated or scored under several priors that converged."""
    values: dict[tuple[str, str, str], dict[str, float]] = {}
    for run in results.converged:
        own: dict[str, Any] = {name: row["estimate"] for name, row in results.estimates.get(run, {}).items()}
        own[LOG_SCORE] = results.scores.get(run, {}).get("logs")
        for quantity, value in own.items():
            if not math.isnan(as_number(value)):
                values.setdefault((run.model, run.weights, quantity), {})[run.prior] = value
    rows = []
    for key, by_prior in values.items():
        if len(by_prior) > 1:
            low, high = min(by_prior, key=by_prior.__getitem__), max(by_prior, key=by_prior.__getitem__)
            rows.append((*key, len(by_prior), by_prior[low], by_prior[high], low, high))
    return table_from_rows(PRIORS.names, rows)
