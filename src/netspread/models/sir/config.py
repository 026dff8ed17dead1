"""The config of an SIR model, for one population or many."""

from typing import ClassVar, Literal

from pydantic import Field

from netspread.config.family import COUPLING_MEANING, SIZE_MEANING, ModelSpec, ReportingRate
from netspread.config.tables import Texts

SHORTEST_INFECTIOUS_PERIOD = 0.05


class SIR(ModelSpec):
    model_class = "netspread.models.sir.model:SIRModel"
    main_parameters: ClassVar = {
        "R0": "the cases that one case causes where no one is immune",
        "infectious_period": "its mean, in periods",
        **COUPLING_MEANING,
        **SIZE_MEANING,
    }

    family: Literal["sir"] = "sir"
    distribution: Literal["poisson", "negbin"] = Field("poisson", description="Of a count, given its mean.")
    observed: Literal["incidence", "prevalence"] = Field(
        "incidence",
        description="Whether a count is of new infections in the period, or of those infectious at its end.",
    )
    network: bool = Field(
        False, description="Prevalence in other units adds to the force of infection, by the weights."
    )
    background: bool = Field(False, description="A constant force of infection from outside is estimated too.")
    infectious_period: float | None = Field(
        None,
        ge=SHORTEST_INFECTIOUS_PERIOD,
        description="1 / gamma, in periods; estimated by default. Give it if you can, as incidence says little about "
        "it.",
    )
    reporting_rate: ReportingRate = Field(1.0, description="The share of cases that are counted, or `estimate`.")
    susceptible: str = Field("1", description="The share that is not immune at first: a number or an expression.")
    seeds: Texts = Field([], description="The units that are infectious at first; by default those of the first cases.")

    @property
    def uses_weights(self) -> bool:
        return self.network
