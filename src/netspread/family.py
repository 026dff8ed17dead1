"""What a model family in another package imports from netspread. See docs/architecture.md."""

from netspread.arrays import Array, Table, table_from_rows
from netspread.config.family import ModelSpec
from netspread.data.panel import Panel
from netspread.distributions.observation import Bernoulli, NegativeBinomial, Poisson
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError
from netspread.models.estimates import normal_draws, wald_row
from netspread.models.interface import ESTIMATE_COLUMNS, Fit, Model, Problem, Summary
from netspread.weights.weights import Weights

__all__ = [
    "ESTIMATE_COLUMNS",
    "Array",
    "Bernoulli",
    "Fit",
    "InputError",
    "Model",
    "ModelSpec",
    "NegativeBinomial",
    "Panel",
    "Poisson",
    "Predictive",
    "Problem",
    "Summary",
    "Table",
    "Weights",
    "normal_draws",
    "table_from_rows",
    "wald_row",
]
