"""A few named parameters, each estimated on the scale of its link."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.weights.weights import Weights

Link = Literal["identity", "log", "logit"]


def natural(value: Any, link: Link) -> Any:
    return np.exp(value) if link == "log" else special.expit(value) if link == "logit" else value


@dataclass(frozen=True)
class Parameter:
    """`start` is on the scale of the link, and `scale` is a change there that alters the model a good deal."""

    name: str
    start: float
    link: Link = "identity"
    scale: float = 1.0


def weight_parameters(weights: Weights) -> list[Parameter]:
    pairs = zip(weights.names, weights.start, strict=True)
    return [Parameter(f"weights.{name}", start, scale=abs(start) or 1.0) for name, start in pairs]


def weight_values(at: dict[str, Any]) -> Array:
    """The weights' own parameters among the named values."""
    return np.array([value for name, value in at.items() if name.startswith("weights.")])


def named(parameters: Sequence[Parameter], values: Array) -> dict[str, Any]:
    return {parameter.name: natural(values[..., k], parameter.link) for k, parameter in enumerate(parameters)}


def scales_of(parameters: Sequence[Parameter]) -> Array:
    return np.array([parameter.scale for parameter in parameters])
