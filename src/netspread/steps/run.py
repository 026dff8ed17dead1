"""A run's model, from its settings and the prepared data."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.data.panel import Panel
from netspread.models.interface import Model
from netspread.outlook.recipe import Recipe
from netspread.results.arrays import read_arrays
from netspread.steps import Given, Labelled


class RunSettings(Labelled):
    """The config's blocks as plain data. A model that takes no weights or no prior has None."""

    model: dict[str, Any]
    weights: dict[str, Any] | None
    prior: dict[str, Any] | None
    seed: int


OfRun = TypeVar("OfRun", bound=RunSettings)


def prepared_panel(data: Path, networks: list[str], *more: str) -> Panel:
    """`more` are the Panel's fields that have files of their own: versions, shapes, ledger."""
    links = {name: read_arrays(data / "networks" / f"{name}.arrays") for name in networks}
    fields = {name: read_arrays(data / f"{name}.arrays") for name in more}
    return replace(read_arrays(data / "panel.arrays"), networks=links, **fields)


def recipe_of(settings: RunSettings, nowcast: bool = False) -> Recipe:
    scheme = WeightScheme.model_validate(settings["weights"]) if settings["weights"] else None
    prior = Prior.model_validate(settings["prior"] or {})
    return Recipe(model_spec(settings["model"]), scheme, prior, settings["seed"], nowcast)


def prepared_model(given: Given[OfRun], data: Path) -> Model[Any]:
    return recipe_of(given.settings).on(prepared_panel(data, given.networks, "versions"))
