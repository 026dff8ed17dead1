"""The config of a susceptible-infectious model of individuals."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from netspread.config.family import ModelSpec


class PointSI(ModelSpec):
    model_class = "netspread.models.point_si.model:PointSIModel"
    main_parameters: ClassVar = {
        "background": "the rate at which one individual is infected from outside",
        "spread": "the rate at which one case infects others while all are healthy",
    }
    technical_keys = frozenset({"risk_within", "draws"})

    family: Literal["point_si"] = "point_si"
    network: bool = Field(True, description="The infected infect others, by the weights; false leaves the background.")
    duration: str = Field("1", description="A column or expression by time for the length of each period.")
    risk_within: list[Annotated[int, Field(ge=2, le=520)]] = Field(
        [], max_length=5, description="Also map the risk of infection within these numbers of periods after the fit."
    )
    draws: int = Field(
        500, ge=20, le=100_000, description="Draws kept from each of four chains, after half as many for warm-up."
    )

    @property
    def uses_weights(self) -> bool:
        return self.network

    @property
    def uses_priors(self) -> bool:
        return self.network
