"""What the tests give back, as plain data."""

import math
from dataclasses import dataclass, field
from typing import Literal

Question = Literal["links", "beyond_distance"]

# The hair above 5% keeps a p-value such as 10 / 200 from missing it by rounding.
LEVEL = 0.05 + 1e-12


@dataclass(frozen=True)
class Finding:
    """The answer to one question. Without a valid test `p_value` is NaN, and `note` says why.

    `controls_gain` is the rise in log-likelihood that the controls give over no network at all.
    """

    question: Question
    gain: float = math.nan
    p_value: float = math.nan
    placebo_gains: list[float] = field(default_factory=list)
    controls_gain: float = math.nan
    note: str = ""


@dataclass(frozen=True)
class Simulations:
    """The worlds of one share: what the network `carried` in them, their mean `cases`, and each one's p-values."""

    share: float
    carried: float
    cases: float
    p_values: dict[Question, list[float]]
