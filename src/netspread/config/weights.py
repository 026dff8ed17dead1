"""A weight scheme."""

from typing import Literal, Self

from pydantic import Field, model_validator

from netspread.config.base import Titled
from netspread.expressions.syntax import parse, variables


class WeightScheme(Titled):
    shorthand = "expression"
    expression: str = Field(description="The weight from source to target, such as sqrt(trade).")
    scale: Literal["none", "mean", "source", "target"] = Field(
        "none",
        description="mean: the positive weights of all periods average 1. source, target: each such unit's weights "
        "sum to 1 in each period.",
    )
    estimate: dict[str, float] = Field(
        {},
        description="Parameters of the expression, with their starting values. Each is `weights.NAME` in the "
        "estimates.",
    )
    diagonal: bool = Field(False, description="Keep each unit's weight on itself in the network term.")
    within: bool = Field(
        False,
        description="Multiply the own-lag term by each unit's weight on itself, such as the trade within a region. "
        "With any `scale` these average 1. Not with `diagonal` or `estimate`, and for one scheme of a "
        "model only.",
    )
    requires: list[str] = Field([], description="Files without which this scheme is left out.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        unused = sorted(set(self.estimate) - self.names())
        if unused:
            raise ValueError(f"estimate lists '{unused[0]}', which '{self.expression}' does not use")
        if self.within and (self.diagonal or self.estimate):
            raise ValueError("within cannot be combined with diagonal or estimate")
        return self

    def names(self) -> set[str]:
        return variables(parse(self.expression))
