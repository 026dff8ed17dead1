"""Scores of the cells whose count is known."""

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions.predictive import Predictive
from netspread.evaluation.scores import score_table


def scored_cells(cells: Table, predictive: Predictive, observed: Array) -> Table:
    known = ~np.isnan(observed)
    return {name: values[known] for name, values in cells.items()} | score_table(predictive[known], observed[known])
