"""A few named parameters, each estimated on a scale on which it has no bounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.models.estimates import Scale, natural
from netspread.weights.weights import Weights


@dataclass(frozen=True)
class Parameter:
    """`start` and `typical_change` are on the `scale`. A typical change alters the model a good deal."""

    name: str
    start: float
    scale: Scale = "identity"
    typical_change: float = 1.0


def weight_parameters(weights: Weights) -> list[Parameter]:
    each = zip(weights.names, weights.start, weights.typical, strict=True)
    return [Parameter(f"weights.{name}", start, typical_change=typical) for name, start, typical in each]


def scheme_parameters(at: dict[str, Any]) -> Array:
    """The weights' own parameters among the named values."""
    return np.array([value for name, value in at.items() if name.startswith("weights.")])


def named(parameters: Sequence[Parameter], values: Array) -> dict[str, Any]:
    return {parameter.name: natural(values[..., k], parameter.scale) for k, parameter in enumerate(parameters)}


def typical_changes(parameters: Sequence[Parameter]) -> Array:
    return np.array([parameter.typical_change for parameter in parameters])
