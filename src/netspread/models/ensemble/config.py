"""The config of an ensemble, and of the preset."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, WithJsonSchema, model_validator

from netspread.config.base import Block, KeyFault
from netspread.config.family import ModelSpec
from netspread.config.priors import Prior
from netspread.config.registry import model_spec, spec_class
from netspread.config.weights import WeightScheme

MOST_MEMBERS = 50
Combination = Literal["quantiles", "pool"]


class Member(Block):
    """One run. A study's config gives its name, which is then replaced by this."""

    name: str | None = None
    model: Annotated[SerializeAsAny[ModelSpec], BeforeValidator(model_spec)]
    weights: WeightScheme | None = None
    prior: Prior = Prior()

    @model_validator(mode="before")
    @classmethod
    def _not_a_name(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError(f"'{value}' names no run here; write a mapping with model, and any weights and prior")
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model.uses_weights and not self.weights and not self.model.weights_are_optional:
            raise ValueError("this member needs weights")
        if self.weights and not self.model.uses_weights:
            raise ValueError("this member has no network part that takes weights")
        return self


class Ensemble(ModelSpec):
    model_class = "netspread.models.ensemble.model:EnsembleModel"

    family: Literal["ensemble"] = "ensemble"
    members: list[Annotated[Member, WithJsonSchema({"type": ["string", "object"]})]] = Field(
        min_length=2,
        max_length=MOST_MEMBERS,
        description="Runs, as model, model/weights or model/weights/prior; a name stands for all runs that begin with "
        "it. In the library, mappings with `model` and any `weights` and `prior`. The ensemble fits them "
        "itself, at its own `refit`, and converges only if all do. None can be an ensemble named in the "
        "config, and point_si mixes with no other family.",
    )
    combine: Combination = Field(
        "quantiles",
        description="For horizon, backtest and simulate: average the members' quantiles, or pool their paths, which "
        "gives wider intervals where they disagree.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({member.model.family == "point_si" for member in self.members}) > 1:
            raise KeyFault(
                ("members",), "point_si forecasts single individuals, and cannot be mixed with other families"
            )
        names = [member.name for member in self.members if member.name]
        if twice := [name for name in names if names.count(name) > 1]:
            raise KeyFault(("members",), f"'{twice[0]}' is listed twice")
        return self

    @property
    def own_schemes(self) -> Iterator[tuple[str, WeightScheme]]:
        for member in self.members:
            yield from member.model.own_schemes
            if member.weights:
                yield member.weights.expression, member.weights

    @property
    def built_from(self) -> list[type[ModelSpec]]:
        return [kind for member in self.members for kind in (type(member.model), *member.model.built_from)]

    @property
    def keys_without_effect(self) -> dict[str, str]:
        by_member = enumerate((member.model.keys_without_effect for member in self.members), 1)
        return {f"members.{number}.{key}": reason for number, keys in by_member for key, reason in keys.items()}

    def graphs(self) -> set[str]:
        return {graph for member in self.members for graph in member.model.graphs()}


class Preset(ModelSpec):
    model_class = "netspread.models.ensemble.preset:PresetModel"
    weights_are_optional = True

    family: Literal["preset"] = "preset"
    preset: Literal["forecast"] = Field(description="A model that adapts itself to the data.")
    network: bool = Field(
        True, description="false leaves out the dataset's weights, for a matched model to compare with."
    )

    @property
    def uses_weights(self) -> bool:
        return self.network

    @property
    def built_from(self) -> list[type[ModelSpec]]:
        return [spec_class("endemic_epidemic")]
