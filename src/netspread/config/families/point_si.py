"""The config of a susceptible-infectious model of individuals."""

from typing import Literal

from pydantic import Field

from netspread.config.families.base import ModelSpec


class PointSI(ModelSpec):
    family: Literal["point_si"] = "point_si"
    network: bool = Field(True, description="The infected infect others, by the weights; false leaves the background.")
    duration: str = Field("1", description="A column or expression by time for the length of each period.")
    draws: int = Field(
        500, ge=20, le=100_000, description="Draws kept from each of four chains, after half as many for warm-up."
    )

    @property
    def uses_weights(self) -> bool:
        return self.network

    @property
    def uses_priors(self) -> bool:
        return self.network
