"""Named network terms: further networks in one model, each with its own weights, formula and rate."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from netspread.config.base import Block
from netspread.config.formula import Formula
from netspread.config.weights import WeightScheme


def _term_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w\-]{0,39}", name):
        raise ValueError(
            f"{name!r} cannot name a network term; use up to 40 letters, digits, '_' or '-', and do not start with '-'"
        )
    return name


TermName = Annotated[str, AfterValidator(_term_name)]


class NetworkTerm(Block):
    shorthand = "weights"
    weights: WeightScheme = Field(description="The name of one of the dataset's weight schemes, or a scheme itself.")
    formula: Formula = Field(((),), description="The terms of its rate; default: an intercept.")
