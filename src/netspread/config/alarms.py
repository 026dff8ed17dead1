"""The config of alarms against a normal year."""

from typing import Annotated

from pydantic import Field

from netspread.config.base import Block, Switched
from netspread.config.weights import WeightScheme


class Alarms(Block):
    periods: int = Field(default=52, ge=1, strict=True, description="The number of last periods that are judged.")
    level: float = Field(
        default=0.01, ge=1e-9, lt=0.5, description="The greatest chance that a normal count raises an alarm."
    )
    fdr: float = Field(
        default=0.1, gt=0, lt=1, description="The false discovery rate: a `q_value` up to this is a `discovery`."
    )
    years: int = Field(default=8, ge=2, strict=True, description="The most past years that make a normal year.")
    weights: WeightScheme | None = Field(
        default=None,
        description="A scheme, or the name of one. Each unit is then also judged together with its five strongest "
        "ties, in either direction: with all that equal the fifth, and none under a tenth of the first. Weights that "
        "change are averaged over the year before; parameters keep their starting values.",
    )


AlarmsOrNone = Annotated[Alarms | None, Switched()]
