"""The config of one part of an endemic-epidemic model."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from netspread.config.base import Block
from netspread.config.formula import Formula
from netspread.config.network_terms import NetworkTerm
from netspread.models.endemic_epidemic.combinations import Feature, present, require_compatible

# Each pair of free weights has an array of second derivatives.
MOST_FREE_LAGS = 12


class Lags(Block):
    kind: Literal["geometric", "poisson", "free"] | None = Field(
        None, description="The shape, whose parameter is estimated; free estimates the weight of each lag."
    )
    max: int = Field(5, ge=2, le=104, description="The longest lag of that shape; at most 12 for free.")
    weights: list[NonNegativeFloat] | None = Field(
        None, max_length=104, description="Given weights of lags 1, 2, ..., which are scaled to sum to 1."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.kind is None) == (self.weights is None):
            raise ValueError("give one of kind and weights")
        if self.weights is not None and not sum(self.weights):
            raise ValueError("weights needs a positive entry")
        if self.kind == "free" and self.max > MOST_FREE_LAGS:
            raise ValueError(f"free weights are limited to {MOST_FREE_LAGS} lags; use kind: geometric or poisson")
        return self


class Part(Block):
    shorthand = "formula"
    formula: Formula = Field(((),), description="The terms of the logarithm of the rate.")
    offset: str | None = Field(None, description="An expression that multiplies the part; endemic default: population.")
    random: Literal["iid", "correlated", "icar", "icar+iid"] | None = Field(
        None, description="Random intercepts by unit. Parts marked correlated share one covariance matrix."
    )
    period_effect: Literal["iid", "ar1"] | None = Field(
        None, description="A random effect that all units share in a period: independent, or autoregressive."
    )
    link: Literal["log", "identity"] = Field(
        "log", description="identity lets the rate be negative, as long as every mean stays positive."
    )
    lag: int | None = Field(
        None, ge=0, le=104, description="The one lag of this part; 0 is for a network without a cycle."
    )
    lags: Lags | None = Field(None, description="Distributed lags of this part, in place of the model's.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.link == "identity":
            has = {Feature.RANDOM: self.random, Feature.PERIOD_EFFECT: self.period_effect}
            require_compatible({Feature.IDENTITY_IN_PART, *present(has)}, ValueError)
        if self.lag is not None and self.lags:
            raise ValueError("give lag or lags, not both")
        return self

    @property
    def own_lags(self) -> Lags | int | None:
        return self.lags or self.lag


class ZeroPart(Block):
    shorthand = "formula"
    formula: Formula = Field(((),), description="The terms of the logit.")
    random: Literal["iid", "correlated", "icar", "icar+iid"] | None = Field(None, description="As in other parts.")


class NetworkPart(Part, NetworkTerm):
    shorthand = "weights"
