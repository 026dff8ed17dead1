"""The config of a time-series SIR model."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from netspread.config.family import COUPLING_MEANING, SIZE_MEANING, ModelSpec, ReportingRate, estimate_or_number
from netspread.config.formula import Formula

SourcePower = Annotated[
    Literal["estimate"] | float, estimate_or_number("source_power", lambda x: 0 < x <= 3, "above 0 and at most 3")
]


class TSIR(ModelSpec):
    model_class = "netspread.models.tsir.model:TSIRModel"
    main_parameters: ClassVar = {
        "alpha": "the mixing exponent, 1 for homogeneous mixing",
        "susceptible": "the mean share of the population that is susceptible",
        **COUPLING_MEANING,
        **SIZE_MEANING,
    }

    family: Literal["tsir"] = "tsir"
    distribution: Literal["poisson", "negbin"] = Field(
        "poisson", description="Of the new infections. Real counts nearly always need negbin."
    )
    births: str = Field("births", description="The column, or an expression, for new susceptibles in each period.")
    transmission: Formula = Field(
        ((), ("unit",), ("season(2)",)),
        description="The formula for the log transmission rate; by default unit + season(2).",
    )
    network: bool = Field(False, description="Infectives of other units count too, by the weights.")
    source_power: SourcePower = Field(1.0, description="The power of the infections of other units, or `estimate`.")
    alpha: float | None = Field(None, gt=0, le=2, description="The mixing exponent; estimated by default.")
    susceptible: float | None = Field(
        None, gt=0, le=1, description="The mean share of the population that is susceptible; estimated by default."
    )
    reporting_rate: ReportingRate = Field(
        "estimate", description="The share of infections that are counted, or `estimate` for one rate for each unit."
    )
    reporting_span: int | None = Field(
        None, ge=2, description="Lets estimated reporting rates drift, with a bend about every this many periods."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reporting_span and self.reporting_rate != "estimate":
            raise ValueError("reporting_span needs reporting_rate: estimate")
        if self.source_power != 1 and not self.network:
            raise ValueError("source_power needs network: true")
        return self

    @property
    def uses_weights(self) -> bool:
        return self.network

    @property
    def network_keys(self) -> set[str]:
        return {"network", "source_power"}
