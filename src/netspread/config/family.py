"""What the config of every model family has in common."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, PositiveInt

from netspread.config.base import Titled
from netspread.config.network_terms import NetworkTerm
from netspread.config.weights import WeightScheme


def _refit(value: Any) -> Any:
    if value in ("every", "once") or (type(value) is int and value > 0):
        return value
    raise ValueError("refit is 'every', 'once' or a number of periods")


def estimate_or_number(key: str, allows: Callable[[float], bool], limits: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if value == "estimate" or (type(value) in (int, float) and allows(value)):
            return value
        raise ValueError(f"{key} is 'estimate' or a number {limits}")

    return BeforeValidator(check)


COUPLING_MEANING = {"coupling": "what a case in another unit counts for, against one at home, at a weight of 1"}
SIZE_MEANING = {"size": "of the negative binomial, smaller for more overdispersion"}
RATE_MEANINGS = {
    "lambda": "the new cases in a unit for each of its recent ones",
    "rho": "the same in another unit, along a link of weight 1",
}
Refit = Annotated[Literal["every", "once"] | PositiveInt, BeforeValidator(_refit)]
ReportingRate = Annotated[
    Literal["estimate"] | float, estimate_or_number("reporting_rate", lambda x: 0 < x <= 1, "above 0 and at most 1")
]


class ModelSpec(Titled):
    """A family's config keys, and what the rest of the study may know about it."""

    # As `module:class`: the Model, which is built from this spec and a Problem. Checking a config does not import it.
    model_class: ClassVar[str]
    # Rows of estimates.csv for the report's table of main estimates, each with its meaning.
    main_parameters: ClassVar[Mapping[str, str]] = {}
    # Keys that choose outputs or steer a sampler, and so do not change the model.
    technical_keys: ClassVar[frozenset[str]] = frozenset()
    # Whether a model that uses weights also runs where there are none.
    weights_are_optional: ClassVar[bool] = False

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

    @property
    def own_schemes(self) -> Iterable[tuple[str, WeightScheme]]:
        """All weights that the model brings itself, each with a name to go by."""
        return [(name, term.weights) for name, term in self.named_terms.items()]

    @property
    def built_from(self) -> list[type["ModelSpec"]]:
        """The families of its members."""
        return []

    @property
    def prior_keys(self) -> set[str]:
        """The keys of a prior that it reads, beside `weights`."""
        return set()

    @property
    def keys_without_effect(self) -> dict[str, str]:
        """Keys that were given but do nothing beside the others, each with the reason. Users are warned of them."""
        return {}

    @property
    def network_keys(self) -> set[str]:
        """The keys that say nothing once the network parts are taken away."""
        return {"network", "networks"}

    @property
    def preference_for_placebo_tests(self) -> tuple[int, ...]:
        """Of a dataset's models, the test is made from the highest. The first number is 0 if it can take no part."""
        return (0,)

    def without_network(self) -> dict[str, Any]:
        """What the matched model without the network has to agree in."""
        return self.model_dump(mode="json", exclude={"weights", "priors", *self.technical_keys, *self.network_keys})

    def graphs(self) -> set[str]:
        """The networks that the model reads itself, beside those in weights."""
        return set()
