"""What the tests give back, as plain data."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Question = Literal["links", "beyond_distance", "timing", "arrival"]
# The questions that are put through the model with controls. Their rows come first in every table.
THROUGH_CONTROLS: tuple[Question, ...] = ("links", "beyond_distance")
Code = Literal[
    "too_few_units",
    "no_cases",
    "individuals",
    "too_large",
    "same_period",
    "too_few_periods",
    "no_fit",
    "not_converged",
    "no_coordinates",
    "distance_only",
    "uniform_weights",
    "star",
    "no_net_flow",
    "too_few_arrivals",
    "no_population",
    "crashed",
]

# The hair above 5% keeps a p-value such as 10 / 200 from missing it by rounding.
LEVEL = 0.05 + 1e-12


class Obstacle(NamedTuple):
    """Why there is no test: `code` is for programs, and `note` for people."""

    code: Code
    note: str


@dataclass(frozen=True)
class Finding:
    """The answer to one question. Without a valid test `p_value` is NaN, and `code` and `note` say why.

    `controls_gain` is the rise in log-likelihood that the controls give over no network at all.
    """

    question: Question
    gain: float = math.nan
    p_value: float = math.nan
    placebo_gains: list[float] = field(default_factory=list)
    controls_gain: float = math.nan
    note: str = ""
    code: Code | Literal[""] = ""

    @property
    def was_tested(self) -> bool:
        return not self.code and not math.isnan(self.p_value)

    @classmethod
    def untested(cls, question: Question, obstacle: Obstacle) -> "Finding":
        return cls(question, note=obstacle.note, code=obstacle.code)


@dataclass(frozen=True)
class Simulations:
    """The worlds of one share: the share `attributed` to the network, their mean `cases`, and their p-values.

    If none could be simulated, `code` and `note` say why.
    """

    share: float
    attributed: float
    cases: float
    p_values: dict[Question, list[float]]
    note: str = ""
    code: Code | Literal[""] = ""
