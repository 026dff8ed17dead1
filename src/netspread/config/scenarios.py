"""The config of scenarios, and of the ranking of units by what cutting them off would avert."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from netspread.config.base import Block, KeyFault, Switched
from netspread.config.sources import Moment
from netspread.config.tables import Condition, Texts

LINK_FACTORS = ("links", "outgoing", "incoming")
FACTORS = (*LINK_FACTORS, "own", "endemic")


def _no_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a factor: 0 stops all, 0.2 leaves a fifth, and 1 changes nothing")
    return value


def _as_conditions(value: Any) -> Any:
    return value if isinstance(value, dict) else {"unit": value}


Factor = Annotated[float, Field(ge=0, le=1000), BeforeValidator(_no_truth)]
_Units = Annotated[
    dict[str, Condition],
    BeforeValidator(_as_conditions, json_schema_input_type=dict[str, Any] | list[str | float] | str | float),
]


class Scenario(Block):
    model_config = Block.model_config | {"serialize_by_alias": True}

    start: Moment | None = Field(
        default=None,
        alias="from",
        description="The measure's first period; by default the first after the data. One within the data asks about "
        "the past.",
    )
    until: Moment | None = Field(default=None, description="Its last period. Cases are still counted to the end.")
    units: _Units | None = Field(
        default=None,
        description="Ids, `{near: UNIT, within: DISTANCE}`, or columns with values as in `where`; by default all.",
    )
    links: Factor = Field(default=1, description="The factor on every link that starts or ends in these units, once.")
    outgoing: Factor = Field(default=1, description="A further factor on the links that start there.")
    incoming: Factor = Field(default=1, description="A further factor on the links that end there.")
    own: Factor = Field(default=1, description="The factor on these units' own-lag part.")
    endemic: Factor = Field(default=1, description="The factor on their endemic part.")
    networks: Texts | None = Field(
        default=None, description="The networks to cut, by the name of a term or of a run's scheme; by default all."
    )

    @property
    def cuts_links(self) -> bool:
        return any(getattr(self, key) != 1 for key in LINK_FACTORS)

    @property
    def within(self) -> float | None:
        """The radius, if the units are those near one."""
        if not self.units or not {"near", "within"} & set(self.units):
            return None
        near, within = self.units.get("near"), self.units.get("within")
        if not (isinstance(near, list) and isinstance(within, list) and len(within) == 1):
            raise KeyFault(("units",), "give both near and within, as in {near: Bern, within: 20}")
        try:
            if (radius := float(within[0])) >= 0:
                return radius
        except ValueError:
            pass
        raise KeyFault(("units", "within"), f"give a distance of 0 or more, as a bare number, not '{within[0]}'")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.units == {}:
            raise KeyFault(("units",), "names no unit; leave the key out to mean all")
        _ = self.within
        if self.networks == []:
            raise KeyFault(("networks",), "the list is empty; leave the key out to cut all")
        if self.networks and not set(LINK_FACTORS) & self.model_fields_set:
            raise KeyFault(("networks",), "says which networks to cut, but not by how much; add links: 0 or so")
        return self


class Levers(Block):
    best: int = Field(default=5, ge=1, le=1000, strict=True, description="How many units the best set has.")


LeversOrNone = Annotated[Levers | None, Switched()]
