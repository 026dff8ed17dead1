"""The config of a susceptible-infectious model of individuals."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from netspread.config.base import Block
from netspread.config.family import ModelSpec, estimate_or_number
from netspread.config.formula import Formula

NotifiedInfectivity = Annotated[
    Literal["estimate"] | float, estimate_or_number("notified_infectivity", lambda x: 0 <= x <= 1, "from 0 to 1")
]


def _draws(value: Any) -> Any:
    if value == "auto" or (type(value) is int and 20 <= value <= 100_000):
        return value
    raise ValueError("draws is a whole number from 20 to 100000, or 'auto' for a model with 'notified'")


class Delay(Block):
    """The gamma distribution of the time from infection to notification."""

    shorthand = "mean"
    mean: PositiveFloat = Field(description="The mean that is expected, in days or in the units of `duration`.")
    shape: float = Field(4.0, ge=1, le=100, description="The delay's sd is its mean over the root of this.")
    log_sd: float = Field(
        0.25,
        ge=0,
        le=1,
        description="The sd of the normal prior on log(mean), around yours; 0 takes the mean as known.",
    )


class PointSI(ModelSpec):
    model_class = "netspread.models.point_si.model:PointSIModel"
    main_parameters: ClassVar = {
        "background": "the rate at which one individual is infected from outside",
        "spread": "the rate at which one case infects others while all are healthy",
        "notified_infectivity": "the share of its infectivity that a unit keeps once it is notified",
        "delay": "the mean time from infection to notification",
        "undetected": "the units that are infected, but neither notified nor removed, when the fit ends",
    }
    technical_keys = frozenset({"risk_within", "draws"})

    family: Literal["point_si"] = "point_si"
    network: bool = Field(True, description="The infected infect others, by the weights; false leaves the background.")
    duration: str = Field("1", description="A column or expression by time for the length of each period.")
    risk_within: list[Annotated[int, Field(ge=2, le=520)]] = Field(
        [],
        max_length=5,
        description="Also map the risk of infection within up to five numbers of periods after the fit.",
    )
    draws: Annotated[Literal["auto"] | int, BeforeValidator(_draws)] = Field(
        500,
        description="Draws kept from each of four chains, after half as many for warm-up. With `notified` the default "
        "is `auto`, which goes on until the chains have converged, up to 4,000.",
    )

    notified: str | None = Field(
        None,
        description="The column with each unit's date of notification, if any. The counts must be these "
        "notifications. Dates are taken at noon, rates are per day, and dates after the last period are "
        "not used. With numbered periods, dates are numbers too; for exact times, give the counts "
        "`surveys` and the model `duration: interval`.",
    )
    removed: str | None = Field(
        None, description="The column with each unit's date of removal, if any. Without it no unit is removed."
    )
    delay: Delay | None = Field(None, description="The time from infection to notification; required with `notified`.")
    notified_infectivity: NotifiedInfectivity = Field(
        "estimate",
        description="The share of its infectivity that a notified unit keeps until its removal; `estimate` has a "
        "uniform prior.",
    )
    susceptibility: Formula | None = Field(None, description="A formula for the log of a unit's susceptibility.")
    infectivity: Formula | None = Field(None, description="A formula for the log of a unit's infectivity.")

    @model_validator(mode="before")
    @classmethod
    def _default_draws(cls, given: Any) -> Any:
        return {"draws": "auto"} | given if isinstance(given, dict) and given.get("notified") else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = ("removed", "delay", "susceptibility", "infectivity")
        given = [key for key in keys if getattr(self, key) is not None]
        given += ["notified_infectivity"] * (self.notified_infectivity != "estimate")
        given += ["draws: auto"] * (self.draws == "auto")
        if given and not self.notified:
            raise ValueError(f"{given[0]} needs 'notified', the column with the dates of notification")
        if self.notified and not self.delay:
            raise ValueError("notified needs 'delay', the mean time from infection to notification, as in delay: 7")
        if not self.network and (unused := [key for key in given if key.endswith("infectivity")]):
            raise ValueError(f"{unused[0]} needs network: true")
        return self

    @property
    def network_keys(self) -> set[str]:
        return {"network", "infectivity", "notified_infectivity"}

    @property
    def uses_weights(self) -> bool:
        return self.network

    @property
    def uses_priors(self) -> bool:
        return self.network
