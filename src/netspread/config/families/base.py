"""What the config of every model family has in common."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveInt

from netspread.config.base import Block
from netspread.config.families.network_terms import NetworkTerm


def _refit(value: Any) -> Any:
    if value in ("every", "once") or (type(value) is int and value > 0):
        return value
    raise ValueError("refit is 'every', 'once' or a number of periods")


Refit = Annotated[Literal["every", "once"] | PositiveInt, BeforeValidator(_refit)]


class ModelSpec(Block):
    """`family` names the sub-package of `netspread.models` whose `model.py` has the function `build`."""

    family: str
    weights: list[str] | None = Field(None, description="The weight schemes to use; by default all of the dataset's.")
    priors: list[str] | None = Field(None, description="The priors to use; by default all of the dataset's.")
    refit: Refit | None = Field(None, description="Overrides the dataset's refit.")

    @property
    def uses_weights(self) -> bool:
        return False

    @property
    def uses_priors(self) -> bool:
        return False

    @property
    def named_terms(self) -> Mapping[str, NetworkTerm]:
        """The network terms that bring their own weights, and so are the same in all of the model's runs."""
        return {}

    def graphs(self) -> set[str]:
        """The networks that the model reads itself, beside those in weights."""
        return set()
