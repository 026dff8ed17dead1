"""A run's model, from its settings and the prepared data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.data.panel import Panel
from netspread.models.interface import Model, Problem, build_model
from netspread.results.arrays import read_arrays
from netspread.weights.weights import Weights


def prepared_panel(panel: Path, networks: list[Path]) -> Panel:
    return replace(read_arrays(panel), networks={path.stem: read_arrays(path) for path in networks})


def prepared_model(panel: Path, networks: list[Path], settings: dict[str, Any]) -> Model[Any]:
    data = prepared_panel(panel, networks)
    weights = Weights(WeightScheme.model_validate(settings["weights"]), data) if settings["weights"] else None
    problem = Problem(data, weights, Prior.model_validate(settings["prior"] or {}), settings["seed"])
    return build_model(model_spec(settings["model"]), problem)
